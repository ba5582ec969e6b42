// Package background runs the work that no request waits for. Each piece belongs
// to a [Group], which contains its panics, and cancels and awaits it at the stop.
//
//	group.Go("relay events", relay)
//	group.Repeat(background.Task{Name: "save the uses of keys", First: time.Minute, Every: time.Minute, Run: save})
//	group.Repeat(background.Chore("sweep files", sweep))
package background

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/satchel/satchel/internal/panics"
)

// A Group is the background work of one service. It is safe for concurrent use.
type Group struct {
	logger *slog.Logger
	db     *Database

	// ctx ends at the stop. It has no caller and no transaction.
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	// mu keeps Go from adding work while Stop waits.
	mu sync.Mutex
}

// NewGroup returns a group whose leases are in db. Without a database that can be
// written to, db is nil, and leased tasks do not run. The caller must stop the group.
func NewGroup(logger *slog.Logger, db *Database) *Group {
	ctx, cancel := context.WithCancel(context.Background())
	return &Group{logger: logger, db: db, ctx: ctx, cancel: cancel}
}

// Context returns the context that the group's work gets.
func (g *Group) Context() context.Context { return g.ctx }

// Go runs work until it returns, and again after each panic. Its context ends with
// the run, or at the stop. The name says what it does, as in "relay events".
// A group that has stopped starts nothing.
func (g *Group) Go(name string, work func(context.Context)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.ctx.Err() == nil {
		g.running.Go(func() { panics.Restart(g.ctx, g.logger, "the work to "+name, work) })
	}
}

// Stop cancels the group's work, and waits until all of it has returned.
func (g *Group) Stop() {
	g.mu.Lock()
	g.cancel()
	g.mu.Unlock()
	g.running.Wait()
}

// Sleep waits for a time, and reports whether ctx is then still alive.
func Sleep(ctx context.Context, d time.Duration) bool { return Wait(ctx, d, nil) }

// Wait is [Sleep] that a signal cuts short.
func Wait(ctx context.Context, longest time.Duration, signal <-chan struct{}) bool {
	select {
	case <-ctx.Done():
	case <-signal:
	case <-time.After(longest):
	}
	return ctx.Err() == nil
}
