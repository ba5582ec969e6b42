package pages

import (
	"errors"
	"net/http"
	"strconv"

	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web"
)

// A jobAction is the work of a form. It returns what to tell of it.
type jobAction func(r *http.Request, place jobsPlace) (i18n.Message, error)

// acting leads back to the form's place. If the job is no longer as the form's page showed it, that place says so.
func (p Jobs) acting(action jobAction) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		ctx := r.Context()
		if err := p.checkManage(ctx); err != nil {
			return err
		}
		place, err := jobsPlaceOf(r)
		if err != nil {
			return err
		}
		if r.PathValue("id") == "" {
			guard.AllowLongAnswer(w) // there may be very many to retry
		}
		outcome, err := action(r, place)
		if refusal, refused := errors.AsType[*queue.Refusal](err); refused {
			id := jobStates[refusal.State].refusal
			if refusal.KeyTaken {
				id = "job_page.refused_key"
			}
			return p.show(w, r, http.StatusConflict, place, i18n.T(ctx, id, jobNumber(jobIDOf(r))))
		}
		if err != nil && crud.CodeOf(err) == crud.CodeNotFound {
			return p.show(w, r, http.StatusNotFound, place, i18n.T(ctx, "job_page.refused_gone"))
		}
		if err != nil {
			return err
		}
		caller, _ := crud.CallerFrom(ctx)
		p.Logger.InfoContext(ctx, "jobs were changed in the admin", "outcome", outcome.String(), "filter", place.name, "user", caller.UserID)
		return web.Redirect(w, r, p.url(place), outcome.In(i18n.LanguageOf(ctx)))
	}
}

// jobIDOf returns zero, which no job has, for what is not a number.
func jobIDOf(r *http.Request) int64 {
	id, err := strconv.ParseInt(r.PathValue("id"), 10, 64)
	if err != nil {
		return 0
	}
	return id
}

// jobNumber has no separators, so that it can be pasted into a command.
func jobNumber(id int64) i18n.Part { return i18n.Text("id", strconv.FormatInt(id, 10)) }

func (p Jobs) retry(r *http.Request, _ jobsPlace) (i18n.Message, error) {
	id := jobIDOf(r)
	return i18n.New("job_page.retried", jobNumber(id)), p.Queue.Retry(r.Context(), id)
}

func (p Jobs) runNow(r *http.Request, _ jobsPlace) (i18n.Message, error) {
	id := jobIDOf(r)
	return i18n.New("job_page.made_due", jobNumber(id)), p.Queue.RunNow(r.Context(), id)
}

func (p Jobs) cancel(r *http.Request, _ jobsPlace) (i18n.Message, error) {
	id := jobIDOf(r)
	if err := p.Queue.Cancel(r.Context(), id); err != nil {
		return i18n.Message{}, err
	}
	if p.Queue.Stopped(r.Context(), id) {
		return i18n.New("job_page.cancelled", jobNumber(id)), nil
	}
	return i18n.New("job_page.told_to_stop", jobNumber(id)), nil
}

func (p Jobs) retryFailed(r *http.Request, place jobsPlace) (i18n.Message, error) {
	outcome, err := p.Queue.RetryFailed(r.Context(), place.name)
	queued := i18n.New("job_page.retried_all", i18n.Count(outcome.Queued))
	left := i18n.New("job_page.left", i18n.Count(outcome.Left))
	switch {
	case err != nil && outcome.Queued > 0:
		p.Logger.ErrorContext(r.Context(), "cannot retry all the failed jobs", "error", err)
		return i18n.New("job_page.retried_some", i18n.Count(outcome.Queued)), nil
	case outcome == queue.Retried{}:
		return i18n.New("job_page.none_to_retry"), err
	case outcome.Queued == 0:
		return left, err
	case outcome.Left == 0:
		return queued, nil
	}
	return i18n.New("job_page.retried_and_left", i18n.Nested("retried", queued), i18n.Nested("left", left)), nil
}

func (p Jobs) runSchedule(r *http.Request, _ jobsPlace) (i18n.Message, error) {
	name := r.PostFormValue("schedule")
	return i18n.New("job_page.schedule_queued", i18n.Text("name", name)), p.Queue.RunSchedule(r.Context(), name)
}
