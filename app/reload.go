package app

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/satchel/satchel/crud"
)

// watchEvery is how soon a server notices what another process has done to the schema.
const watchEvery = 400 * time.Millisecond

// A reloader keeps what is served in step with the database.
type reloader struct {
	mu sync.Mutex
	// generation is that for which all of reloads have run.
	generation string
	reloads    []func(context.Context) error
}

// onChange arranges for reload to run at the start, and whenever the database's
// generation has changed. Its context is the system's.
func (a *App) onChange(reload func(context.Context) error) {
	a.reloader.reloads = append(a.reloader.reloads, reload)
}

// reload reports whether there was anything to do. What fails for want of the database is tried again;
// any other failure would only repeat.
func (a *App) reload(ctx context.Context) (changed bool, err error) {
	r := &a.reloader
	r.mu.Lock()
	defer r.mu.Unlock()
	generation, err := a.DB.Generation(ctx)
	if err != nil || generation == r.generation {
		return false, err
	}
	for _, reload := range r.reloads {
		err = errors.Join(err, reload(crud.AsSystem(ctx)))
	}
	if crud.CodeOf(err) != crud.CodeUnavailable {
		r.generation = generation
	}
	return true, err
}

// catchUp is reload for a running server. It is no part of any request, whose
// caller or whose end would affect what everyone is served.
func (a *App) catchUp() {
	if changed, err := a.reload(context.Background()); changed && err != nil {
		a.Logger.Error("cannot serve the database as it now is", "error", err)
	}
}
