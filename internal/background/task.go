package background

import (
	"context"
	"time"

	"github.com/satchel/satchel/internal/panics"
)

// A Task is periodic work.
type Task struct {
	// Name says what it does, so that the log can say "cannot" before it. It also names the lease.
	Name string
	// First is the wait before the first run, and Every that from the end of one run to the next.
	First, Every time.Duration
	// Wake, unless it is nil, cuts a wait short. It is of no use with a lease.
	Wake <-chan struct{}
	// Leased makes it run once in each period, on whichever process comes first, and
	// however often they restart. Otherwise each process runs it.
	Leased bool
	// Run is not run twice at once. If it fails or panics, that is logged.
	Run func(context.Context) error
}

// Chore returns a leased task that runs every hour. The first look comes soon, for a
// server that never runs a whole hour, but not at the start, which has enough to do.
func Chore(name string, run func(context.Context) error) Task {
	return Task{Name: name, First: time.Minute, Every: time.Hour, Leased: true, Run: run}
}

// logEvery keeps a frequent task that goes on failing from filling the log.
const logEvery = time.Minute

// Repeat runs a task until the group stops.
func (g *Group) Repeat(task Task) {
	if task.Leased && g.db == nil {
		return
	}
	g.Go(task.Name, func(ctx context.Context) {
		var logged time.Time
		for wait := task.First; Wait(ctx, wait, task.Wake); {
			var err error
			if task.Leased {
				wait, err = g.db.runLeased(ctx, task)
			} else {
				err = task.runOnce(ctx)
				wait = task.Every
			}
			if err != nil && ctx.Err() == nil && time.Since(logged) >= logEvery {
				logged = time.Now()
				g.logger.ErrorContext(ctx, "cannot "+task.Name, "error", err)
			}
		}
	})
}

func (t Task) runOnce(ctx context.Context) error {
	return panics.Catch(func() error { return t.Run(ctx) })
}
