package app_test

import (
	"context"
	"html"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
	"github.com/satchel/satchel/web"
)

func TestTheJobsPageShowsJobsButNeverTheirArguments(t *testing.T) {
	w := newJoinery(t)
	due := time.Date(2100, 3, 4, 12, 30, 0, 0, time.UTC)
	check(t, w.mend.Enqueue(w.AsIn("acme", auth.Owner).Context(), "private words", jobs.At(due), jobs.Key("chair <7>")))
	w.fail(w.paint, "private words")
	w.fail(w.mend, "panic")
	addMany(t, w.DB, 1, "dropped", queue.Waiting, "''")
	addMany(t, w.DB, 1, "satchel.webhook", queue.Waiting, "''")

	waiting := w.tab("")
	wantOutput(t, waiting, "Waiting 3 Running 0 Failed 2", "mend #1 Due 4 Mar 2100", "12:30:00", "Organisation acme Key chair <7>",
		"dropped #4 unknown name", "Deliver to a webhook #5 Due")
	wantOutput(t, wordsOf(w.owner.With("Cookie", "satchel_zone=Asia/Tokyo").Get(jobsPage)), "21:30:00", "Tokyo time")
	failed := string(w.owner.Get(jobsPage + "?tab=failed").Body)
	wantOutput(t, failed, "no glue", "<summary>panic: the bench broke</summary>", "goroutine")
	wantNone(t, waiting+failed, "private words")

	painted := w.tab("tab=failed&name=paint")
	wantOutput(t, painted, "Waiting 0 Running 0 Failed 1", "no glue")
	wantNone(t, painted, "the bench broke")
	for _, query := range []string{"tab=lost", "name=%00", "name=%ff", "name=a;b"} {
		w.owner.Get(jobsPage + "?" + query).Want(404)
	}
}

func TestAJobIsFoundByItsKey(t *testing.T) {
	w := newJoinery(t)
	addMany(t, w.DB, 120, "mend", queue.Waiting, "'chair ' || n")
	addMany(t, w.DB, 60, "paint", queue.Failed, "'door'")
	found := w.tab("key=chair+11")
	wantOutput(t, found, "mend #11 ")
	wantNone(t, found, "mend #1 ", "mend #110 ")
	for _, key := range []string{"chair", "%00", "%ff", "door"} {
		wantOutput(t, w.tab("key="+key), "No job here has exactly that key")
	}
	wantOutput(t, w.tab("tab=failed"), "That is 60 jobs.")
	// "Retry all" would not go by the key.
	page := w.owner.Get(jobsPage + "?tab=failed&key=door")
	wantNone(t, wordsOf(page), "Retry all")
	wantOutput(t, string(page.Body), "after=131&amp;after_at=1700000000000&amp;key=door")
}

func TestPagingJobsMeetsEachOnceAndCountsStop(t *testing.T) {
	w := newJoinery(t)
	nextLink := regexp.MustCompile(`href="([^"]*)">Next`)
	for _, state := range []queue.State{queue.Waiting, queue.Failed} {
		addMany(t, w.DB, 60, "mend", state, "''")
		addMany(t, w.DB, 40, "dropped", state, "''")
		var seen []string
		var pages int
		for link := []string{"", jobsPage + "?tab=" + string(state)}; link != nil; pages++ {
			page := string(w.owner.Get(html.UnescapeString(link[1])).Want(200).Body)
			seen = append(seen, regexp.MustCompile(`>#\d+<`).FindAllString(page, -1)...)
			link = nextLink.FindStringSubmatch(page)
		}
		if distinct := slices.Compact(slices.Sorted(slices.Values(seen))); pages != 2 || len(seen) != 100 || len(distinct) != 100 {
			t.Errorf("%d pages have the %s jobs %q", pages, state, seen)
		}
	}
	addMany(t, w.DB, 9_901, "paint", queue.Waiting, "''")
	wantOutput(t, w.tab(""), "Waiting more than 10,000")
	wantOutput(t, w.tab("name=paint"), "Waiting 9,901")
}

func TestAFormForAJobThatHasChangedSaysHowItIsNow(t *testing.T) {
	w := newJoinery(t)
	refused := func(status int, path string, words ...string) {
		t.Helper()
		wantOutput(t, wordsOf(w.owner.Post(jobsPage+path, "").Want(status)), words...)
	}
	id := w.add(w.mend, "", jobs.After(time.Hour))
	refused(409, "/"+id+"/retry", "job 1 is already waiting")
	wantOutput(t, w.press("/"+id+"/cancel?tab=waiting&name=mend", ""), "Job 1 is cancelled", "There is no “mend” job here")
	refused(409, "/"+id+"/run", "job 1 has been cancelled meanwhile")
	wantOutput(t, w.press("/"+id+"/retry", ""), "Job 1 is queued again")
	w.RunDue()
	refused(409, "/"+id+"/cancel", "job 1 has finished meanwhile")
	refused(404, "/99/cancel", "no longer there")

	failed := w.fail(w.mend, "", jobs.Key("chair"))
	later := w.add(w.mend, "", jobs.Key("chair"), jobs.After(time.Hour))
	refused(409, "/"+failed+"/retry", "another with its key")
	wantOutput(t, w.press("/"+later+"/run", ""), "is due now")
	w.RunDue()
	if w.stateOf(later) != queue.Done || w.stateOf(failed) != queue.Failed {
		t.Errorf("the jobs are %s and %s", w.stateOf(later), w.stateOf(failed))
	}

	nap := w.add(w.nap, "")
	testwait.Receive(t, "the nap to begin", w.napping)
	refused(409, "/"+nap+"/run", "is already running")
	w.press("/"+nap+"/cancel", "")
	testwait.Until(t, "the nap to end", func() bool { return w.stateOf(nap) == queue.Cancelled })
}

func TestRetryingAllLeavesTheJobsWhoseKeysAreTaken(t *testing.T) {
	w := newJoinery(t)
	older, newer := w.fail(w.mend, "", jobs.Key("chair")), w.fail(w.mend, "", jobs.Key("chair"))
	taken := w.fail(w.mend, "", jobs.Key("table"))
	w.add(w.mend, "", jobs.Key("table"), jobs.After(time.Hour))
	plain, other := w.fail(w.mend, ""), w.fail(w.paint, "")
	replaced := w.fail(w.mend, "", jobs.Key("stool"))
	must(w.DB.Bun(w.system).ExecContext(w.system, "UPDATE satchel_jobs SET superseded = TRUE WHERE id = ?", replaced))

	wantOutput(t, w.press("/retry-failed?tab=failed&name=mend", ""), "2 jobs are queued again. 3 failed jobs were left")
	w.RunDue()
	for id, want := range map[string]queue.State{
		newer: queue.Done, plain: queue.Done, older: queue.Failed, taken: queue.Failed, replaced: queue.Failed, other: queue.Failed,
	} {
		if got := w.stateOf(id); got != want {
			t.Errorf("job %s is %s, want %s", id, got, want)
		}
	}
	wantOutput(t, w.press("/retry-failed?name=nap", ""), "no failed jobs left")
}

func TestRetryingAllGoesThroughEveryBatch(t *testing.T) {
	w := newJoinery(t)
	addMany(t, w.DB, 1100, "dropped", queue.Failed, "CAST(n % 700 AS text)")
	addMany(t, w.DB, 3, "lost", queue.Failed, "''")
	wantOutput(t, w.press("/retry-failed", ""), "703 jobs are queued again. 400 failed jobs were left", "Waiting 703", "Failed 400")
}

func TestAScheduleShowsItsLastRunHoweverLongAgo(t *testing.T) {
	w := newJoinery(t)
	w.SetClock(time.Date(2029, 1, 1, 0, 0, 0, 0, time.UTC))
	wantOutput(t, w.tab("tab=schedules"), "0 7 29 2 * Its zone Europe/Berlin Next run 29 Feb 2032", "06:00:00 Last run none yet")
	w.broken.Store(true)
	wantOutput(t, w.press("/run-schedule?tab=schedules", "schedule=sweep"), "A run of “sweep” is queued")
	wantError(t, w.TryDue(), "no glue")
	wantOutput(t, w.tab("tab=schedules"), "sweep failed", "Last run 1 Jan 2029", "no glue")

	w.broken.Store(false)
	w.Advance(24 * time.Hour)
	w.press("/run-schedule", "schedule=sweep")
	w.Advance(20 * 24 * time.Hour)
	check(t, queue.Of(w.Jobs).Prune(w.system))
	wantOutput(t, w.tab("tab=schedules"), "sweep done", "Last run 2 Jan 2029")
	w.owner.Post(jobsPage+"/run-schedule", "schedule=mend").Want(404)
}

func TestPruningJobsGoesThroughEveryBatch(t *testing.T) {
	w := newJoinery(t)
	addMany(t, w.DB, 1100, "mend", queue.Done, "''")
	w.add(w.mend, "")
	w.RunDue()
	check(t, queue.Of(w.Jobs).Prune(w.system))
	wantOutput(t, w.tab(""), "Done 1 ")
}

func TestARetryLosesAKeyToATransactionThatTookItFirst(t *testing.T) {
	w := newJoinery(t)
	failed := w.fail(w.mend, "", jobs.Key("chair"))
	answers := make(chan *apptest.Response, 1)
	check(t, w.DB.InTx(w.system, func(ctx context.Context) error {
		check(t, w.mend.Enqueue(ctx, "", jobs.Key("chair"), jobs.After(time.Hour)))
		go func() { answers <- w.owner.Post(jobsPage+"/"+failed+"/retry", "") }()
		// On SQLite the retry cannot begin before this ends.
		testwait.Until(t, "the retry to wait for the key", func() bool {
			const blocked = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid'"
			return !dbtest.OnPostgres() || len(old{t: t, address: w.Settings().DB}.texts(blocked)) > 0
		})
		return nil
	}))
	wantOutput(t, wordsOf(testwait.Receive(t, "the retry", answers).Want(409)), "another with its key")
}

func TestJobsAreClosedToOtherOrganizationsWhateverTheyHold(t *testing.T) {
	roles := []auth.Role{{Name: auth.Owner, Capabilities: []string{"_jobs.*"}}, {Name: "watcher", Capabilities: []string{"_jobs.read"}}}
	w := startJoinery(t, app.Config{Accounts: auth.Policy{Roles: roles}}, app.Settings{})
	id := w.fail(w.mend, "")
	stranger, watcher := w.AsIn("acme", auth.Owner), w.As("watcher")
	stranger.Get(jobsPage).Want(403)
	stranger.Post(jobsPage+"/"+id+"/retry", nil).Want(403)
	wantNone(t, string(stranger.Get("/admin/_settings/account").Want(200).Body), "_pages/jobs")

	page := wordsOf(watcher.Get(jobsPage + "?tab=failed").Want(200))
	wantOutput(t, page, "no glue")
	wantNone(t, page, "Retry")
}

func TestAGrantOfATableNamedLikeTheCapabilityOpensNeitherJobsNorMail(t *testing.T) {
	o := old{t: t, address: dbtest.New(t)}
	o.exec("CREATE TABLE _jobs (id INTEGER PRIMARY KEY)")
	o.exec("CREATE TABLE _mail (id INTEGER PRIMARY KEY)")
	a := apptest.Start(t, app.Config{Existing: true}, app.Settings{DB: o.address}, nil)
	a.Grant("clerk", "_jobs.*", "_mail.*")
	clerk := a.As("clerk")
	for table, page := range map[string]string{"_jobs": jobsPage, "_mail": web.PagePath("mail")} {
		clerk.Get("/api/" + table).Want(200)
		clerk.Get(page).Want(403)
		a.As(auth.Owner).Get(page).Want(200)
	}
}

func TestAnAppKeepsItsOwnPageNamedJobs(t *testing.T) {
	a := apptest.New(t, func(a *app.App) error {
		a.AddPage(web.Page{Name: "jobs", Title: "Vacancies", Routes: map[string]web.Handler{
			"GET /": func(w http.ResponseWriter, r *http.Request) error {
				return web.Render(w, r, http.StatusOK, "Vacancies", templ.Raw("We are hiring"))
			},
		}})
		return nil
	})
	owner := a.As(auth.Owner)
	wantOutput(t, wordsOf(owner.Get(jobsPage).Want(200)), "We are hiring")
	ours := string(owner.Get("/admin/_pages/satchel-jobs").Want(200).Body)
	wantOutput(t, ours, "No job is waiting", "/_pages/satchel-jobs?tab=failed")
}

func TestReadOnlyShowsJobsAndChangesNone(t *testing.T) {
	t.Chdir(t.TempDir()) // the accounts beside a PostgreSQL database are in the working folder
	address := dbtest.New(t)
	t.Run("written", func(t *testing.T) {
		w := startJoinery(t, app.Config{}, app.Settings{DB: address})
		w.system = crud.AsSystemIn(context.Background(), w.AsIn("acme", auth.Owner).Caller.OrganizationID)
		w.fail(w.mend, "")
	})
	w := startJoinery(t, app.Config{}, app.Settings{DB: address, ReadOnly: true})
	page := w.tab("tab=failed")
	wantOutput(t, page, "read-only", "Organisation acme no glue")
	wantNone(t, page+w.tab("tab=schedules"), "Retry", "Run now")
	for _, path := range []string{"/1/retry", "/retry-failed", "/run-schedule"} {
		wantOutput(t, wordsOf(w.owner.Post(jobsPage+path, "schedule=sweep").Want(403)), "read-only")
	}
}

func TestAReadOnlyDatabaseOfFormat1HasNoJobs(t *testing.T) {
	o := newOld(t)
	t.Chdir(t.TempDir())
	setup := func(a *app.App) error {
		a.Jobs.Schedule("sweep", "@daily", func(context.Context) error { return nil })
		return nil
	}
	owner := apptest.Start(t, app.Config{}, app.Settings{DB: o.address, ReadOnly: true}, setup).As(auth.Owner)
	wantOutput(t, wordsOf(owner.Get(jobsPage).Want(200)), "No job is waiting")
	wantOutput(t, wordsOf(owner.Get(jobsPage+"?tab=schedules").Want(200)), "none yet")
	wantOutput(t, string(owner.Get("/metrics").Want(200).Body), "satchel_jobs_readable 1")

	p := program{t: t, config: app.Config{Name: "old"}, setup: setup, db: o.address}
	if out := p.run("job", "list", "--read-only"); strings.Count(out, "\n") != 1 {
		t.Errorf("the list is %s", out)
	}
	_, err := p.try("job", "run", "sweep", "--read-only")
	wantError(t, err, "read-only")
}
