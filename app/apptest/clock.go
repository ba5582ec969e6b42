package apptest

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/satchel/satchel/app/internal/queue"
)

// jobsTimeout fails a test whose jobs never end.
var jobsTimeout = 5 * time.Minute

// failures collects the errors of jobs. It is safe for concurrent use.
type failures struct {
	mu  sync.Mutex
	all []error
}

func (f *failures) note(try queue.Try) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if try.Err != nil {
		f.all = append(f.all, fmt.Errorf("the job %q: %w", try.Kind, try.Err))
	}
}

func (f *failures) take() []error {
	f.mu.Lock()
	defer f.mu.Unlock()
	all := f.all
	f.all = nil
	return all
}

// RunDue returns when every job and schedule that is due has run, with the jobs that those have queued.
// Jobs run in the background as they do on a server, so some may have run before the call.
// If any has failed since the last such call, the test fails. [App.TryDue] allows that.
func (a *App) RunDue() {
	a.t.Helper()
	if err := a.TryDue(); err != nil {
		a.t.Fatal(err)
	}
}

// TryDue is [App.RunDue] for a test that expects jobs to fail. It returns their errors, joined.
func (a *App) TryDue() error {
	a.t.Helper()
	a.drain()
	return errors.Join(a.failures.take()...)
}

func (a *App) drain() {
	a.t.Helper()
	ctx, cancel := context.WithTimeout(a.t.Context(), jobsTimeout)
	defer cancel()
	if err := queue.Of(a.Jobs).Drain(ctx); err != nil {
		a.t.Fatalf("the jobs that are due do not end: %v", err)
	}
}

// Advance lets what is due run, and then moves the app's clock forward. What falls due by that starts to run, and
// [App.RunDue] waits for it. As after downtime, a schedule runs once however many of its periods have passed.
//
// The clock is that of [app.App.Now], jobs, schedules and the times of records. It goes on running.
// Sign-ins and links expire by the real time.
func (a *App) Advance(d time.Duration) {
	a.t.Helper()
	if d < 0 {
		a.t.Fatalf("the clock cannot advance by %v; use SetClock", d)
	}
	a.drain()
	a.moveClock(a.Now().Add(d), false)
}

// SetClock sets the clock of [App.Advance] to a time, past or future. The schedules begin
// then, with nothing to catch up on. Call it first, in a test that depends on the day or the hour.
func (a *App) SetClock(t time.Time) {
	a.t.Helper()
	a.drain()
	a.moveClock(t, true)
}

func (a *App) moveClock(to time.Time, freshSchedules bool) {
	a.t.Helper()
	if time.Until(to).Abs() > 200*365*24*time.Hour {
		a.t.Fatalf("the clock cannot be moved to %v, which is over 200 years away", to)
	}
	if err := queue.Of(a.Jobs).SetClock(a.t.Context(), to, freshSchedules); err != nil {
		a.t.Fatalf("cannot move the clock: %v", err)
	}
}
