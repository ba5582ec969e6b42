package web_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/auth"
)

const jobsPage = "/admin/_pages/jobs"

func defineIdleJobs(a *app.App) {
	jobs.Define(a.Jobs, "zzwork", func(context.Context, int) error { return nil })
	a.Jobs.Schedule("zzyearly", "0 0 1 1 *", func(context.Context) error { return nil })
}

// addJob stores a job as another process might have left it, and returns its ID. One that waits is due in a day.
func (s *site) addJob(name, state, key, failure string) (id string) {
	s.t.Helper()
	at := time.Now()
	if state == "waiting" {
		at = at.AddDate(0, 0, 1)
	}
	ctx := s.t.Context()
	must(s.t, s.DB.Bun(ctx).NewRaw(`INSERT INTO satchel_jobs (kind, args, organization_id, job_key, state, at, created, starts, error)
		VALUES (?, '1', ?, ?, ?, ?, ?, 1, ?) RETURNING id`,
		name, auth.DefaultOrganizationID, key, state, at.UnixMilli(), time.Now().UnixMilli(), failure).Scan(ctx, &id))
	return id
}

func (c *clerk) awaitJobs() { c.RunDue() }

func (c *clerk) jobForm(state, action string) filledForm {
	id := c.addJob("zzwork", state, "", "")
	return c.open(jobsPage + "?name=zzwork&tab=" + state).formTo("/" + id + "/" + action).then(c.awaitJobs)
}

func (o *tour) tourJobs(v *visitor) {
	tabs := func() {
		for _, tab := range []string{"waiting", "running", "failed", "cancelled", "done", "schedules"} {
			o.open(v, jobsPage+"?tab="+tab)
		}
	}
	tabs()
	waiting, failed := o.addJob("zzwork", "waiting", "zzkey", "zzbusy"), o.addJob("zzwork", "failed", "zzkey", "zzpanic\nzzstack")
	o.addJob("zzgone", "waiting", "", "")
	o.addJob("zzyearly", "failed", "schedule", "zzdown")
	done := o.addJob("satchel.webhook", "done", "", "")
	tabs()
	o.open(v, jobsPage+"?tab=failed&name=zzwork", jobsPage+"?name=zznone", jobsPage+"?key=zznone",
		jobsPage+"?tab=done&after=1&after_at=1")
	o.check(409, v.post(jobsPage+"/"+failed+"/retry", ""))
	o.check(409, v.post(jobsPage+"/"+done+"/cancel", ""))
	o.check(404, v.post(jobsPage+"/0/run", ""))
	o.check(200, v.post(jobsPage+"/retry-failed", ""))
	o.check(200, v.post(jobsPage+"/"+waiting+"/cancel", ""))
	o.check(200, v.post(jobsPage+"/run-schedule", "schedule=zzyearly"))
}

func TestADoubleClickDoesNotActOnTheRowThatMovesUnderIt(t *testing.T) {
	s := serve(t, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		defineIdleJobs(a)
		return nil
	})
	for range 4 {
		s.addJob("zzwork", "waiting", "", "")
	}
	const cancel = "form[action*=cancel] button"
	b := s.browse().open(jobsPage).goTo(cancel).notices("Job 1 is cancelled")
	// The next page has come between the clicks.
	x := evaluate[float64](b, `document.querySelector("`+cancel+`").getBoundingClientRect().left + 5`)
	y := evaluate[float64](b, `document.querySelector("`+cancel+`").getBoundingClientRect().top + 5`)
	evaluate[any](b, `addEventListener("submit", () => (window.sent = true))`)
	b.do(chromedp.MouseClickXY(x, y, chromedp.ClickCount(2)))
	const sent = `window.sent === true || !document.querySelector("form[action*='/2/cancel']")`
	equal(t, "whether the second click has sent a form", evaluate[bool](b, sent), false)
	b.goTo(cancel).notices("Job 2 is cancelled")
}

func walkJobs(t *testing.T) {
	s := serve(t, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		defineIdleJobs(a)
		return nil
	})
	long := strings.Repeat("long", 50)
	s.addJob("zzwork", "waiting", long, "")
	s.addJob("gone", "waiting", "", "")
	s.addJob("zzyearly", "failed", "schedule", "panic: "+long+"\ngoroutine 1 [running]:\n\t/"+long)
	i := inspect(s.browse().open(jobsPage))
	i.check("jobs")
	i.open(jobsPage + "?tab=failed").click(".job-error summary").click("[popovertarget=retry-all]")
	i.check("jobs-failed")
	i.open(jobsPage + "?tab=schedules")
	i.check("schedules")
}
