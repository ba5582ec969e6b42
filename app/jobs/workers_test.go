package jobs_test

import (
	"context"
	"fmt"
	"regexp"
	"sync/atomic"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

func TestConcurrentServersRunEachJobOnceAndKeepToTheirLimitTogether(t *testing.T) {
	const limit, total = 3, 60
	var did journal
	var running, most atomic.Int32
	run := func(ctx context.Context, text string) error {
		now := running.Add(1)
		defer running.Add(-1)
		for seen := most.Load(); now > seen && !most.CompareAndSwap(seen, now); {
			seen = most.Load()
		}
		time.Sleep(5 * time.Millisecond)
		return did.add(ctx, text)
	}
	db := dbtest.New(t)
	servers := []*rig{
		startOn(t, db, func(*app.App) {}, run, jobs.Concurrency(limit)), startOn(t, db, func(*app.App) {}, run, jobs.Concurrency(limit)),
	}
	var want []string
	for i := range total {
		want = append(want, fmt.Sprint(i))
		servers[i%2].enqueue(want[i])
	}
	servers[0].RunDue()
	did.want(t, want...)
	if most.Load() > limit {
		t.Errorf("%d ran at once, and the limit is %d", most.Load(), limit)
	}
}

func TestAFullKindHoldsUpNoOther(t *testing.T) {
	g := newGate()
	var did journal
	var other *jobs.Job[string]
	r := startOn(t, "", func(a *app.App) { other = jobs.Define(a.Jobs, "other", did.add) }, g.run, jobs.Concurrency(2))
	for _, text := range []string{"a", "b", "c"} {
		r.enqueue(text)
	}
	check(t, other.Enqueue(r.system, "other"))
	testwait.Until(t, "the other job", func() bool { return did.count() == 1 })
	if waiting := r.only(queue.Waiting); waiting.Args != `"c"` {
		t.Errorf("%s waits, and not the last", waiting.Args)
	}
}

func TestAStopWaitsForAJobAndThenPutsItBackWithoutAFailure(t *testing.T) {
	db, g := dbtest.New(t), newGate()
	patient := startOn(t, db, func(a *app.App) { queue.Of(a.Jobs).Grace = testwait.Limit }, g.run)
	patient.enqueue("finishes")
	testwait.Receive(t, "the first job", g.entered)
	time.AfterFunc(50*time.Millisecond, func() { g.outcome <- nil })
	check(t, patient.Close())

	hasty := startOn(t, db, func(*app.App) {}, g.run, jobs.Tries(1))
	hasty.enqueue("is cut short")
	testwait.Receive(t, "the second job", g.entered)
	check(t, hasty.Close())

	var did journal
	last := startOn(t, db, func(*app.App) {}, func(ctx context.Context, text string) error {
		return did.add(ctx, fmt.Sprint(text, " ", jobs.Current(ctx).Try))
	})
	last.RunDue()
	did.want(t, "is cut short 1")
}

func TestAnOperatorCanCancelRetryAndRunNow(t *testing.T) {
	g := newGate()
	r := start(t, g.run)
	r.enqueue("job", jobs.After(time.Hour))
	id := r.only(queue.Waiting).ID
	refused := func(err error, want crud.Code) {
		t.Helper()
		if crud.CodeOf(err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	refused(r.queue.Retry(r.system, id), crud.CodeConflict)
	refused(r.queue.Cancel(r.system, id+1), crud.CodeNotFound)
	check(t, r.queue.RunNow(r.system, id))
	testwait.Receive(t, "the job", g.entered)
	refused(r.queue.RunNow(r.system, id), crud.CodeConflict)

	check(t, r.queue.SetClock(r.system, r.Now().Add(time.Minute), false))
	cancelled := r.Now().Truncate(time.Millisecond)
	check(t, r.queue.Cancel(r.system, id))
	r.RunDue()
	if job := r.only(queue.Cancelled); job.Failures != 0 || job.At.Time().Before(cancelled) {
		t.Errorf("the cancelled job is %+v", job)
	}
	g.outcome <- nil
	check(t, r.queue.Retry(r.system, id))
	r.RunDue()
	r.only(queue.Done)
	refused(r.queue.Cancel(r.system, id), crud.CodeConflict)
}

const shortLease = 300 * time.Millisecond

func withShortLease(a *app.App) { queue.Of(a.Jobs).Lease = shortLease }

func TestTheJobsOfADeadProcessRunAgainButNotForEver(t *testing.T) {
	var did journal
	r := startOn(t, "", withShortLease, did.add, jobs.Tries(1))
	_, err := r.DB.Bun(r.system).ExecContext(r.system, `INSERT INTO satchel_jobs
		(kind, args, organization_id, job_key, state, at, created, worker, starts, crashes, cancelled) VALUES
		('work', '"once"', '', '', 'running', 1, 1, 'gone', 1, 0, FALSE), ('work', '"fatal"', '', '', 'running', 1, 1, 'gone', 10, 9, FALSE),
		('work', '"cancelled"', '', '', 'running', 1, 1, 'gone', 1, 0, TRUE)`)
	check(t, err)
	r.RunDue()
	did.want(t, "once")
	if failed := r.only(queue.Failed); failed.Error != "its process ended while it was running" {
		t.Errorf("the job that keeps ending its process is %+v", failed)
	}
}

func TestALiveProcessKeepsAJobThatOutlastsItsLease(t *testing.T) {
	testwait.SkipIfShort(t, "waits for leases")
	const lease = 2 * time.Second
	withLease := func(a *app.App) { queue.Of(a.Jobs).Lease = lease }
	db, g := dbtest.New(t), newGate()
	first := startOn(t, db, withLease, g.run)
	first.enqueue("long")
	testwait.Receive(t, "the job", g.entered)
	second := startOn(t, db, withLease, g.run)
	// On SQLite this keeps the first from renewing its lease, as an import would.
	check(t, second.DB.InTx(second.system, func(context.Context) error {
		time.Sleep(lease * 3 / 2)
		return nil
	}))
	time.Sleep(lease / 2)
	g.outcome <- nil
	first.RunDue()
	if len(g.entered) > 0 {
		t.Error("the job was started again")
	}
}

// statements counts those of the queue that bun runs outside a transaction, and the changes to the database.
type statements struct{ looks atomic.Int32 }

var aLook = regexp.MustCompile(`^WITH kinds`)

func (s *statements) BeforeQuery(ctx context.Context, _ *bun.QueryEvent) context.Context { return ctx }
func (s *statements) AfterQuery(_ context.Context, e *bun.QueryEvent) {
	if aLook.MatchString(e.Query) {
		s.looks.Add(1)
	}
}

func TestAnIdleQueueDoesNotNeedTheWriter(t *testing.T) {
	testwait.SkipIfShort(t, "waits for the worker to look")
	var did journal
	var seen statements
	r := startOn(t, "", func(a *app.App) {
		withShortLease(a)
		a.Jobs.Schedule("yearly", "@yearly", func(context.Context) error { return nil })
		a.DB.Bun(t.Context()).(*bun.DB).AddQueryHook(&seen) //nolint:staticcheck // its successor would count only those of a copy
	}, did.add)
	r.enqueue("now")
	r.enqueue("later", jobs.After(time.Hour))
	r.RunDue()
	stored := func() (text string) {
		check(t, r.DB.Bun(r.system).NewRaw(`SELECT (SELECT sum(expires) FROM satchel_leases) || ' ' || (SELECT sum(since) FROM satchel_schedules)
			|| ' ' || (SELECT sum(at + starts) FROM satchel_jobs)`).Scan(r.system, &text))
		return text
	}
	before := stored()
	// On SQLite a worker that wanted to write would stand still here.
	check(t, r.DB.InTx(r.system, func(context.Context) error {
		looks := seen.looks.Load()
		testwait.Until(t, "the worker to look", func() bool { return seen.looks.Load() >= looks+2 })
		return nil
	}))
	if after := stored(); after != before {
		t.Errorf("the queue's rows went from %s to %s", before, after)
	}
}

func TestAJobEndsThoughAnOpenTransactionIsReplacingIt(t *testing.T) {
	g := newGate()
	r := start(t, g.run)
	r.enqueue("old", jobs.Key(1))
	testwait.Receive(t, "the old job", g.entered)
	check(t, r.DB.InTx(r.system, func(ctx context.Context) error {
		err := r.work.Enqueue(ctx, "new", jobs.Key(1))
		g.outcome <- nil
		g.outcome <- nil
		time.Sleep(50 * time.Millisecond)
		return err
	}))
	r.RunDue()
	if done := r.list(queue.Done); len(done) != 2 || len(g.entered) != 1 {
		t.Errorf("the jobs that are done are %+v, after %d more starts", done, len(g.entered))
	}
}
