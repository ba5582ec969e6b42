package app

import (
	"cmp"
	"context"
	"reflect"
	"runtime"
	"sync"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/panics"
)

// ownWork is what an app has passed to [App.OnStart] and [App.Go].
type ownWork struct {
	onStart []func(context.Context) error
	// endOnStart ends the context of those functions. It is nil until they run.
	endOnStart context.CancelFunc

	mu sync.Mutex
	// group is nil until the app serves. Until then, the functions of Go are in waiting.
	group   *background.Group
	waiting []func(context.Context) error
}

// OnStart arranges for fn to run each time the app starts to serve, once its
// resources are ready. An error or a panic stops the start. Replicas take turns
// to run it, and a read-only app does not.
//
// Its context is the system's, and ends when the app stops or is closed. A goroutine
// that fn starts is so told to stop, but nothing waits for it, as it does with [App.Go].
func (a *App) OnStart(fn func(ctx context.Context) error) {
	if !a.settings.ReadOnly {
		a.work.onStart = append(a.work.onStart, fn)
	}
}

func (a *App) runOnStart(ctx context.Context) (err error) {
	if len(a.work.onStart) == 0 {
		return nil
	}
	ctx, a.work.endOnStart = context.WithCancel(ctx)
	a.DB.Lead(ctx, "satchel start", func(leading context.Context) {
		// The context outlasts this replica's turn, unless the turn is lost before the functions have returned.
		ctx, interrupt := context.WithCancel(crud.AsSystem(ctx))
		detach := context.AfterFunc(leading, interrupt)
		defer detach()
		for _, fn := range a.work.onStart {
			if err = panics.Catch(func() error { return fn(ctx) }); err != nil {
				return
			}
		}
	})
	return cmp.Or(err, ctx.Err())
}

// Go runs fn in the background while the app serves, and never for another command.
// It starts after the functions of [App.OnStart], or at once if the app is serving
// already. Every replica runs it, a read-only one too.
//
// Its context is the system's. At the stop that is cancelled, and the database stays
// open until fn has returned. If fn returns an error or panics, that is logged and fn
// runs again, after a pause that grows from a second to a minute. If it returns nil, it is done.
func (a *App) Go(fn func(ctx context.Context) error) {
	w := &a.work
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.group == nil {
		w.waiting = append(w.waiting, fn)
		return
	}
	w.run(fn)
}

// startOwnWork starts the functions of Go. It is the last step of the start, so
// that they are awaited before anything that they may use is closed.
func (a *App) startOwnWork() {
	w := &a.work
	w.mu.Lock()
	defer w.mu.Unlock()
	w.group = background.NewGroup(a.Logger, nil)
	a.onClose(w.group.Stop)
	for _, fn := range w.waiting {
		w.run(fn)
	}
	w.waiting = nil
}

func (w *ownWork) run(fn func(context.Context) error) {
	name := runtime.FuncForPC(reflect.ValueOf(fn).Pointer()).Name()
	w.group.Supervise(name, func(ctx context.Context) error { return fn(crud.AsSystem(ctx)) })
}
