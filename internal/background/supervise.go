package background

import (
	"context"
	"errors"
	"time"

	"github.com/satchel/satchel/internal/panics"
)

const (
	// The pause after a failure doubles from the shortest to the longest. A run that outlasts the longest resets it.
	shortestPause, longestPause = time.Second, time.Minute
	// slowStop is how long work may take to return at the stop before the log names it.
	slowStop = 5 * time.Second
)

// Supervise is [Group.Go] for an app's own function, which runs again until it returns
// nil. Each error or panic is logged under the function's name, as is a slow stop.
func (g *Group) Supervise(name string, work func(context.Context) error) {
	g.Go("supervise "+name, func(ctx context.Context) {
		for pause := shortestPause; ; pause = min(2*pause, longestPause) {
			began := time.Now()
			err := g.runWatched(ctx, name, work)
			if err == nil {
				return
			}
			if ctx.Err() != nil {
				if !errors.Is(err, context.Canceled) {
					g.logger.ErrorContext(ctx, "background work failed as it stopped", "func", name, "error", err)
				}
				return
			}
			if time.Since(began) > longestPause {
				pause = shortestPause
			}
			g.logger.ErrorContext(ctx, "background work failed", "func", name, "error", err, "restart_in", pause)
			if !Sleep(ctx, pause) {
				return
			}
		}
	})
}

// runWatched runs work once, with a context that ends with the run, and warns if it holds up the stop.
func (g *Group) runWatched(ctx context.Context, name string, work func(context.Context) error) error {
	returned := make(chan struct{})
	defer close(returned)
	detach := context.AfterFunc(ctx, func() {
		select {
		case <-returned:
		case <-time.After(slowStop):
			g.logger.WarnContext(ctx, "the stop is waiting for background work, which must return when its context ends", "func", name)
		}
	})
	defer detach()

	run, end := context.WithCancel(ctx)
	defer end()
	return panics.Catch(func() error { return work(run) })
}
