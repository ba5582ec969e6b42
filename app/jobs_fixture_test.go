package app_test

import (
	"context"
	"errors"
	"html"
	"log/slog"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

const jobsPage = "/admin/_pages/jobs"

// A joinery has jobs that fail for as long as it is broken, one that runs until it is stopped, and a schedule.
type joinery struct {
	broken           atomic.Bool
	runs             atomic.Int64
	mend, paint, nap *jobs.Job[string]
	napping          chan struct{}
}

func (w *joinery) setup(a *app.App) error {
	work := func(_ context.Context, text string) error {
		w.runs.Add(1)
		switch {
		case !w.broken.Load():
			return nil
		case text == "panic":
			panic("the bench broke")
		}
		return errors.New("no glue")
	}
	w.mend = jobs.Define(a.Jobs, "mend", work, jobs.Tries(1))
	w.paint = jobs.Define(a.Jobs, "paint", work, jobs.Tries(1))
	w.napping = make(chan struct{}, 10)
	w.nap = jobs.Define(a.Jobs, "nap", func(ctx context.Context, _ string) error {
		w.napping <- struct{}{}
		<-ctx.Done()
		return ctx.Err()
	})
	a.Jobs.Schedule("sweep", "0 7 29 2 *", func(ctx context.Context) error { return work(ctx, "") },
		jobs.In("Europe/Berlin"), jobs.Tries(1), jobs.Keep(0))
	queue.Of(a.Jobs).Grace = 0
	return notes(a)
}

// An openJoinery is one that is being served.
type openJoinery struct {
	*joinery
	*apptest.App
	t      *testing.T
	owner  *apptest.Client
	system context.Context
}

func startJoinery(t *testing.T, config app.Config, settings app.Settings) openJoinery {
	w := openJoinery{joinery: new(joinery), t: t, system: crud.AsSystem(t.Context())}
	settings.Logger = slog.New(slog.DiscardHandler)
	w.App = apptest.Start(t, config, settings, w.setup)
	w.owner = w.As(auth.Owner).With("Content-Type", "application/x-www-form-urlencoded")
	return w
}

func newJoinery(t *testing.T) openJoinery { return startJoinery(t, app.Config{}, app.Settings{}) }

// add queues a job, and returns its ID.
func (w openJoinery) add(job *jobs.Job[string], text string, options ...jobs.EnqueueOption) string {
	check(w.t, job.Enqueue(w.system, text, options...))
	var id int64
	check(w.t, w.DB.Bun(w.system).NewRaw("SELECT max(id) FROM satchel_jobs").Scan(w.system, &id))
	return strconv.FormatInt(id, 10)
}

// fail is add for a job that has failed when it returns.
func (w openJoinery) fail(job *jobs.Job[string], text string, options ...jobs.EnqueueOption) string {
	w.broken.Store(true)
	defer w.broken.Store(false)
	id := w.add(job, text, options...)
	wantError(w.t, w.TryDue())
	return id
}

// addMany stores jobs of one name, all at one time, which is in the far future if they wait. SQL gives each its key, from its number n.
func addMany(t *testing.T, db *crud.DB, count int, name string, state queue.State, key string) {
	at := int64(1_700_000_000_000)
	if state == queue.Waiting {
		at *= 3
	}
	must(db.Bun(t.Context()).ExecContext(t.Context(), `INSERT INTO satchel_jobs (kind, args, organization_id, job_key, state, at, created)
		WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ?)
		SELECT ?, '""', '', `+key+`, ?, ?3, ?3 FROM numbers ORDER BY n`, count, name, state, at))
}

func (w openJoinery) stateOf(id string) queue.State {
	return must(queue.Of(w.Jobs).Get(w.system, must(strconv.ParseInt(id, 10, 64)))).State
}

var markup = regexp.MustCompile(`(\s|<[^>]*>)+`)

// wordsOf returns the text of a page.
func wordsOf(page *apptest.Response) string {
	return html.UnescapeString(markup.ReplaceAllString(string(page.Body), " "))
}

func (w openJoinery) tab(query string) string {
	w.t.Helper()
	return wordsOf(w.owner.Get(jobsPage + "?" + query).Want(200))
}

// press sends a form, and returns the text of the page that it leads to.
func (w openJoinery) press(path, body string) string {
	w.t.Helper()
	answer := w.owner.Post(jobsPage+path, body).Want(303)
	notice, _, _ := strings.Cut(answer.Header.Get("Set-Cookie"), ";")
	return wordsOf(w.owner.With("Cookie", notice).Get(answer.Header.Get("Location")).Want(200))
}

func wantNone(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Errorf("%q is in %s", part, text)
		}
	}
}
