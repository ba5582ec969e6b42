package jobs_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/testwait"
)

type Visit struct {
	crud.Base
	crud.Tenant
	Patient string `json:"patient"`
}

var errDown = errors.New("the printer is down")

func TestAJobCommitsWithItsTransactionOrNotAtAll(t *testing.T) {
	var did journal
	r := start(t, did.add)
	undone := func(ctx context.Context) error { return errors.Join(r.work.Enqueue(ctx, "undone"), errDown) }
	if err := r.DB.InTx(r.system, undone); !errors.Is(err, errDown) {
		t.Fatal(err)
	}
	check(t, r.DB.InTx(r.system, func(ctx context.Context) error {
		if err := r.DB.InTx(ctx, undone); !errors.Is(err, errDown) {
			return fmt.Errorf("the inner transaction gave %w", err)
		}
		return r.work.Enqueue(ctx, "kept")
	}))
	r.RunDue()
	did.want(t, "kept")
}

func TestArgumentsArriveAsTheyWereQueued(t *testing.T) {
	type args struct {
		Text  string
		Big   int64
		Bytes []byte
		When  time.Time
	}
	sent := args{Text: "it's ?0 ? \x00 \\ \"é\" 😀", Big: math.MaxInt64, Bytes: []byte{0, 255}, When: time.Unix(1e9, 1).UTC()}
	got := make(chan args, 1)
	var job *jobs.Job[args]
	a := apptest.New(t, func(a *app.App) error {
		job = jobs.Define(a.Jobs, "echo", func(_ context.Context, in args) error {
			got <- in
			return nil
		})
		return nil
	})
	check(t, job.Enqueue(t.Context(), sent, jobs.Key("it's ?1")))
	a.RunDue()
	if received := testwait.Receive(t, "the job", got); fmt.Sprint(received) != fmt.Sprint(sent) {
		t.Errorf("the job got %+v, want %+v", received, sent)
	}
}

func TestAJobRunsAsTheSystemInTheOrganisationWhereItWasQueued(t *testing.T) {
	var did journal
	var visits *crud.Resource[Visit]
	r := startOn(t, "", func(a *app.App) { visits = crud.NewResource[Visit](a.DB) }, func(ctx context.Context, who string) error {
		caller, signedIn := crud.CallerFrom(ctx)
		if signedIn || caller.UserID != "" || caller.Role != "" {
			return fmt.Errorf("it runs as %+v", caller)
		}
		page, err := visits.List(ctx, query.Query{})
		if err != nil {
			return err
		}
		for _, visit := range page.Items {
			_ = did.add(ctx, who+" sees "+visit.Patient)
		}
		return nil
	})
	ann, bob := r.As("owner"), r.AsIn("north", "viewer")
	for patient, org := range map[string]string{"Ada": auth.DefaultOrganizationID, "Ben": bob.Caller.OrganizationID} {
		_, err := visits.Create(crud.AsSystemIn(t.Context(), org), &Visit{Patient: patient})
		check(t, err)
	}
	for who, ctx := range map[string]context.Context{
		"ann": ann.Context(), "bob": bob.Context(), "bob's hook": crud.AsSystem(bob.Context()), "a visitor": t.Context(),
		"north": crud.AsSystemIn(ann.Context(), bob.Caller.OrganizationID), "the system": r.system,
	} {
		check(t, r.work.Enqueue(ctx, who))
	}
	r.RunDue()
	did.want(t, "ann sees Ada", "bob sees Ben", "bob's hook sees Ben", "a visitor sees Ada", "north sees Ben",
		"the system sees Ada", "the system sees Ben")
}

func TestAJobOfAPublicWriteRunsInTheOrganisationOfItsRecord(t *testing.T) {
	var did journal
	var r *rig
	var north string
	r = startOn(t, "", func(a *app.App) {
		a.Mount("/visits", crud.NewResource[Visit](a.DB, crud.Public(crud.ActionCreate),
			crud.WithScope[Visit](func(context.Context) []query.Condition {
				return []query.Condition{query.Field("organization_id").Eq(north)}
			}),
			crud.WithHooks(crud.Hooks[Visit]{AfterCreate: func(ctx context.Context, _ *Visit) error {
				return errors.Join(r.work.Enqueue(ctx, ""), r.work.Enqueue(crud.AsSystem(ctx), ""))
			}})))
	}, func(ctx context.Context, _ string) error {
		caller, _ := crud.CallerFrom(ctx)
		return did.add(ctx, caller.OrganizationID)
	})
	north = r.AsIn("north", "owner").Caller.OrganizationID
	r.Visitor().Post("/api/visits", `{}`).Want(201)
	r.As("owner").Post("/api/visits", `{}`).Want(201)
	r.RunDue()
	did.want(t, north, north, north, north)
}

func TestAJobWaitsForItsTime(t *testing.T) {
	var did journal
	r := start(t, did.add)
	r.enqueue("tomorrow", jobs.At(r.Now().Add(24*time.Hour)))
	r.enqueue("in an hour", jobs.After(time.Hour))
	r.enqueue("overdue", jobs.At(r.Now().Add(-time.Hour)))
	check(t, r.pass(50*time.Minute))
	did.want(t, "overdue")
	check(t, r.pass(11*time.Minute))
	did.want(t, "in an hour")
	check(t, r.pass(23*time.Hour))
	did.want(t, "tomorrow")
}

func TestAJobStartsByItselfAndNeverEarly(t *testing.T) {
	started := make(chan time.Time, 1)
	r := start(t, func(context.Context, string) error {
		started <- time.Now()
		return nil
	})
	due := time.Now().Add(50*time.Millisecond + 999*time.Microsecond)
	r.enqueue("", jobs.At(due))
	if at := testwait.Receive(t, "the job", started); at.Before(due) {
		t.Errorf("it started %v early", due.Sub(at))
	}
}

func TestAFailingJobIsTriedAgainAfterLongerPausesUntilItHasFailed(t *testing.T) {
	var did journal
	r := start(t, func(ctx context.Context, _ string) error {
		run := jobs.Current(ctx)
		_ = did.add(ctx, fmt.Sprint(run.Try, run.Last))
		return errDown
	}, jobs.Tries(4), jobs.Backoff(time.Hour, 5*time.Hour))
	r.enqueue("")
	if err := r.TryDue(); !errors.Is(err, errDown) {
		t.Fatalf("the first try gave %v", err)
	}
	did.want(t, "1 false")
	for i, pause := range []time.Duration{time.Hour, 3 * time.Hour, 5 * time.Hour} {
		check(t, r.pass(pause*9/10))
		did.want(t)
		_ = r.pass(pause * 21 / 100)
		did.want(t, fmt.Sprint(i+2, i == 2))
	}
	check(t, r.pass(100*time.Hour))
	failed := r.only(queue.Failed)
	if failed.Failures != 4 || failed.Error != "the printer is down" {
		t.Errorf("the failed job is %+v", failed)
	}
	check(t, r.queue.Retry(r.system, failed.ID))
	_ = r.TryDue()
	did.want(t, "1 false")
}

type brokenError struct{ text string }

func (e *brokenError) Error() string { return e.text }

func TestHowATryCanFail(t *testing.T) {
	cases := map[string]struct {
		run   func(context.Context) error
		state queue.State
		text  string
	}{
		"for good": {func(context.Context) error { return fmt.Errorf("no: %w", jobs.Permanent(errDown)) }, queue.Failed, "no: the printer"},
		"panic":    {func(context.Context) error { panic("oops") }, queue.Waiting, "panic: oops"},
		"odd text": {func(context.Context) error { return errors.New("a\x00b\xff" + strings.Repeat("é", 1e6)) }, queue.Waiting, "a\uFFFDb"},
		"nil":      {func(context.Context) error { return (*brokenError)(nil) }, queue.Waiting, "<nil>"},
		"exit": {func(context.Context) error {
			runtime.Goexit()
			return nil
		}, queue.Waiting, "it ended its goroutine"},
		"time": {func(ctx context.Context) error {
			<-ctx.Done()
			return ctx.Err()
		}, queue.Waiting, "it took longer than its limit of 20ms"},
	}
	r := start(t, func(ctx context.Context, name string) error { return cases[name].run(ctx) },
		jobs.Timeout(20*time.Millisecond), jobs.Backoff(time.Hour, time.Hour))
	for name := range cases {
		r.enqueue(name, jobs.Key(name))
	}
	_ = r.TryDue()
	all := append(r.list(queue.Waiting), r.list(queue.Failed)...)
	if len(all) != len(cases) {
		t.Fatalf("%d jobs are left, want %d", len(all), len(cases))
	}
	for _, job := range all {
		if want := cases[job.Key]; job.State != want.state || job.Failures != 1 || !strings.Contains(job.Error, want.text) || len(job.Error) > 2e4 {
			t.Errorf("%s: the job is %s after %d failures, with %.100q", job.Key, job.State, job.Failures, job.Error)
		}
	}
}

func TestJobsOutlastAReleaseThatLacksThemOrChangesTheirType(t *testing.T) {
	db := dbtest.New(t)
	var did journal
	first := startOn(t, db, func(*app.App) {}, did.add)
	first.enqueue("text", jobs.After(time.Hour))
	check(t, first.Close())

	without := apptest.Start(t, app.Config{}, app.Settings{DB: db}, nil)
	without.Advance(2 * time.Hour)
	without.RunDue()
	check(t, without.Close())

	changed := apptest.Start(t, app.Config{}, app.Settings{DB: db, Logger: first.Logger}, func(a *app.App) error {
		jobs.Define(a.Jobs, "work", func(context.Context, int) error { return nil })
		return nil
	})
	changed.Advance(2 * time.Hour)
	if err := changed.TryDue(); err == nil || !strings.Contains(err.Error(), "do not fit the type int") {
		t.Fatalf("the job gave %v", err)
	}
	check(t, changed.Close())

	again := startOn(t, db, func(*app.App) {}, did.add)
	check(t, again.queue.Retry(again.system, again.only(queue.Failed).ID))
	again.RunDue()
	did.want(t, "text")
}

func TestEndedJobsAreKeptForTheirTime(t *testing.T) {
	const day = 24 * time.Hour
	var brief, never *jobs.Job[string]
	nothing := func(context.Context, string) error { return nil }
	r := startOn(t, "", func(a *app.App) {
		brief = jobs.Define(a.Jobs, "brief", nothing, jobs.Keep(day))
		never = jobs.Define(a.Jobs, "never", nothing, jobs.Keep(0))
	}, func(_ context.Context, text string) error {
		if text == "fail" {
			return jobs.Permanent(errDown)
		}
		return nil
	})
	r.enqueue("fail")
	r.enqueue("succeed")
	r.enqueue("wait", jobs.After(100*day))
	check(t, errors.Join(brief.Enqueue(r.system, ""), never.Enqueue(r.system, "")))
	for _, step := range []struct {
		pass time.Duration
		want string
	}{{0, "2 1 1"}, {2 * day, "1 1 1"}, {6 * day, "0 1 1"}, {21 * day, "0 1 1"}, {2 * day, "0 0 1"}} {
		_ = r.pass(step.pass)
		check(t, r.queue.Prune(r.system))
		if got := fmt.Sprint(len(r.list(queue.Done)), len(r.list(queue.Failed)), len(r.list(queue.Waiting))); got != step.want {
			t.Fatalf("after %v more, the done, failed and waiting jobs number %s, want %s", step.pass, got, step.want)
		}
	}
}

func TestWrongDefinitionsStopTheStartTogether(t *testing.T) {
	type private struct{ id string }
	text, none := func(context.Context, string) error { return nil }, func(context.Context) error { return nil }
	_, err := app.New(t.Context(), app.Config{Name: "test"}, app.Settings{DB: dbtest.New(t)}, func(a *app.App) error {
		jobs.Define(a.Jobs, "twice", text)
		a.Jobs.Schedule("twice", "@daily", none)
		jobs.Define(a.Jobs, "", text)
		jobs.Define(a.Jobs, "satchel.mail", text)
		jobs.Define[string](a.Jobs, "nil", nil)
		jobs.Define(a.Jobs, "options", text, jobs.Tries(0), jobs.Timeout(30), jobs.Concurrency(0), jobs.In("UTC"))
		jobs.Define(a.Jobs, "private", func(_ context.Context, in []private) error { return errors.New(in[0].id) })
		jobs.Define(a.Jobs, "reader", func(context.Context, struct{ From io.Reader }) error { return nil })
		jobs.Define(a.Jobs, "record", func(context.Context, *Visit) error { return nil })
		a.Jobs.Schedule("six", "0 0 7 * * *", none)
		a.Jobs.Schedule("zone", "@daily", none, jobs.In("Europe/Berln"))
		a.Jobs.Schedule("overlap", "@daily", none, jobs.Concurrency(2))
		return nil
	})
	if err == nil || strings.Contains(err.Error(), `"record"`) {
		t.Fatalf("the start gave %v", err)
	}
	for _, want := range []string{
		`"twice": another job`, `"": a name has`, "are Satchel's own", "its function is nil", "jobs.Tries must", "jobs.Timeout must",
		"jobs.Concurrency must", "jobs.In is for schedules", "private.id; export", ".From, an interface", "expected exactly 5 fields",
		`no time zone "Europe/Berln"`, "never overlap",
	} {
		if !strings.Contains(err.Error(), want) {
			t.Errorf("the error lacks %q:\n%v", want, err)
		}
	}
}

func TestWhatCannotBeQueuedIsRefusedWithItsCause(t *testing.T) {
	var did journal
	r := start(t, did.add)
	late := jobs.Define(r.Jobs, "late", did.add)
	for want, err := range map[string]error{
		"the limit is 65536":  r.work.Enqueue(r.system, strings.Repeat("x", 1<<16)),
		"key is empty; a new": r.work.Enqueue(r.system, "", jobs.Key("")),
		"its key is empty":    r.work.Cancel(r.system, jobs.Key("")),
		"up to 500 bytes":     r.work.Enqueue(r.system, "", jobs.Key(strings.Repeat("x", 501))),
		"must be text":        r.work.Enqueue(r.system, "", jobs.Key("a\x00")),
		"in the year 12000":   r.work.Enqueue(r.system, "", jobs.At(time.Date(12000, 1, 1, 0, 0, 0, 0, time.UTC))),
		"during setup":        late.Enqueue(r.system, ""),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	r.RunDue()
	did.want(t)
}

func TestListsPageThroughAllKindsInOrder(t *testing.T) {
	var did journal
	var other *jobs.Job[string]
	r := startOn(t, "", func(a *app.App) { other = jobs.Define(a.Jobs, "other", did.add) }, did.add)
	base := r.Now()
	for i, hours := range []int{3, 1, 2, 2, 2, 5, 4} {
		job := []*jobs.Job[string]{r.work, other}[i%2]
		check(t, job.Enqueue(r.system, "", jobs.Key(i), jobs.At(base.Add(time.Duration(hours)*time.Hour))))
	}
	got := ""
	for filter := (queue.Filter{State: queue.Waiting, Limit: 2}); ; {
		page, err := r.queue.List(r.system, filter)
		check(t, err)
		if len(page) == 0 {
			break
		}
		for _, job := range page {
			got += job.Key
			filter.AfterAt, filter.AfterID = job.At, job.ID
		}
	}
	if got != "1234065" {
		t.Errorf("the keys came as %s", got)
	}
}

func TestJobsAndTheirKeysSurviveACopyThereAndBack(t *testing.T) {
	var did journal
	r := start(t, did.add)
	r.enqueue("kept", jobs.After(time.Hour))
	r.enqueue("replaced", jobs.Key(1), jobs.After(time.Hour))
	for _, to := range []string{filepath.Join(t.TempDir(), "copy.db"), dbtest.New(t)} {
		report, err := r.DB.CopyTo(r.system, to, crud.CopyOptions{})
		check(t, errors.Join(err, r.Close()))
		if len(report.Left) > 0 {
			t.Errorf("the copy lacks %q", report.Left)
		}
		r = startOn(t, to, func(*app.App) {}, did.add)
		const twin = "INSERT INTO satchel_jobs (kind, args, organization_id, job_key, state, at, created) VALUES ('work', '', '', '1', 'waiting', 0, 0)"
		if _, err := r.DB.Bun(r.system).ExecContext(r.system, twin); err == nil {
			t.Fatal("the copy takes two waiting jobs with one key")
		}
	}
	r.enqueue("new", jobs.Key(1))
	check(t, r.pass(2*time.Hour))
	did.want(t, "kept", "new")
}

func TestAReadOnlyAppQueuesAndRunsNothing(t *testing.T) {
	var did journal
	db := dbtest.New(t)
	r := startOn(t, db, func(*app.App) {}, did.add)
	r.enqueue("waiting", jobs.After(time.Hour))
	check(t, r.Close())
	t.Chdir(t.TempDir()) // the accounts of a PostgreSQL database go here

	var work *jobs.Job[string]
	a := apptest.Start(t, app.Config{}, app.Settings{DB: db, ReadOnly: true}, func(a *app.App) error {
		work = jobs.Define(a.Jobs, "work", did.add)
		a.Jobs.Schedule("hourly", "@hourly", func(ctx context.Context) error { return did.add(ctx, "hourly") })
		return nil
	})
	if err := work.Enqueue(t.Context(), "new"); err == nil || !strings.Contains(err.Error(), "read-only") {
		t.Errorf("queueing gave %v", err)
	}
	a.Advance(2 * time.Hour)
	a.RunDue()
	did.want(t)
}
