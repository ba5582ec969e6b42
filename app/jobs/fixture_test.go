package jobs_test

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/crud"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A journal lists what jobs have done. It is safe for concurrent use.
type journal struct {
	mu    sync.Mutex
	lines []string
}

func (j *journal) add(_ context.Context, line string) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.lines = append(j.lines, line)
	return nil
}

func (j *journal) count() int {
	j.mu.Lock()
	defer j.mu.Unlock()
	return len(j.lines)
}

// want checks the lines since its last call, in any order.
func (j *journal) want(t testing.TB, lines ...string) {
	t.Helper()
	j.mu.Lock()
	defer j.mu.Unlock()
	if got := slices.Sorted(slices.Values(j.lines)); !slices.Equal(got, slices.Sorted(slices.Values(lines))) {
		t.Fatalf("the jobs did %q, want %q", got, lines)
	}
	j.lines = nil
}

// A rig is an app with one job, "work", that takes text.
type rig struct {
	*apptest.App
	t      *testing.T
	work   *jobs.Job[string]
	queue  *queue.Queue
	system context.Context
}

func start(t *testing.T, run func(context.Context, string) error, options ...jobs.Option) *rig {
	t.Helper()
	return startOn(t, "", func(*app.App) {}, run, options...)
}

// startOn serves a database, or a new one. Its stop does not wait for running jobs.
func startOn(t *testing.T, db string, more func(*app.App), run func(context.Context, string) error, options ...jobs.Option) *rig {
	t.Helper()
	r := &rig{t: t, system: crud.AsSystem(t.Context())}
	r.App = apptest.Start(t, app.Config{}, app.Settings{DB: db, Logger: slog.New(slog.DiscardHandler)}, func(a *app.App) error {
		r.queue = queue.Of(a.Jobs)
		r.queue.Grace = time.Millisecond
		r.work = jobs.Define(a.Jobs, "work", run, options...)
		more(a)
		return nil
	})
	return r
}

func (r *rig) enqueue(text string, options ...jobs.EnqueueOption) {
	r.t.Helper()
	check(r.t, r.work.Enqueue(r.system, text, options...))
}

func (r *rig) list(state queue.State) []queue.Info {
	r.t.Helper()
	all, err := r.queue.List(r.system, queue.Filter{State: state, Limit: 1000})
	check(r.t, err)
	return all
}

// only returns the one job in a state.
func (r *rig) only(state queue.State) queue.Info {
	r.t.Helper()
	all := r.list(state)
	if len(all) != 1 {
		r.t.Fatalf("the jobs in the state %s are %+v, want one", state, all)
	}
	return all[0]
}

// pass advances the clock, and returns the errors of what then ran.
func (r *rig) pass(d time.Duration) error {
	r.t.Helper()
	r.Advance(d)
	return r.TryDue()
}

// A gate holds each job until the test lets it go with an outcome, or its context ends.
type gate struct {
	entered chan string
	outcome chan error
}

func newGate() *gate { return &gate{entered: make(chan string, 100), outcome: make(chan error, 100)} }

func (g *gate) run(ctx context.Context, text string) error {
	g.entered <- text
	select {
	case err := <-g.outcome:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}
