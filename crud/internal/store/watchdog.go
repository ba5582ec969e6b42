package store

import (
	"context"
	"fmt"
	"reflect"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/panics"
)

const (
	// A transaction that lasts is looked at this often, or more often under a short WriteWait.
	watchEvery = 250 * time.Millisecond
	// warnAfter is how long the app's code may keep a transaction idle before the log names it.
	warnAfter = 5 * time.Second
	// overduePatience takes the place of WriteWait once a write in the same commit is past its deadline.
	overduePatience = time.Second
)

// A watchdog is the part of a session that keeps the app's code from holding a
// transaction for good. That code cannot be stopped, but its transaction can be
// rolled back without it. The fields are guarded by session.mu, except calling.
type watchdog struct {
	timer *time.Timer
	// deadline is zero unless the transaction is a client's, and has a time limit.
	deadline time.Time
	// statements counts those that have begun. seen is that count at the last check, unchanged since idleSince.
	statements, seen int
	idleSince        time.Time
	warned           bool
	calling          atomic.Pointer[call]
}

// A call is a run of one of the app's functions.
type call struct {
	// what and of make a name, such as "the hook BeforeCreate" of "notes".
	what, of string
	function reflect.Value
	began    time.Time
}

// Calling notes that the context's transaction waits for fn, one of the app's functions,
// until done is called. Errors and the log call it what, of a resource if that is not "".
func (s *Store) Calling(ctx context.Context, what, resource string, fn any) (done func()) {
	tx := s.Tx(ctx)
	if tx == nil {
		return func() {}
	}
	c := &call{what: what, of: resource, function: reflect.ValueOf(fn), began: time.Now()}
	outer := tx.session.calling.Swap(c)
	return func() {
		tx.session.calling.Store(outer)
		s.slowCall.CompareAndSwap(c, nil)
	}
}

func (c *call) name() string {
	if c.of == "" {
		return c.what
	}
	return c.what + " of " + c.of
}

// describe returns "" for a nil call.
func (c *call) describe() string {
	if c == nil {
		return ""
	}
	return fmt.Sprintf("%s has been running for %v", c.name(), time.Since(c.began).Round(time.Millisecond))
}

// source says where the function is. That is for the log, and not for clients.
func (c *call) source() string {
	function := runtime.FuncForPC(c.function.Pointer())
	file, line := function.FileLine(function.Entry())
	return fmt.Sprintf("%s (%s:%d)", function.Name(), file, line)
}

// watch starts the watchdog of a transaction that has just begun.
func (tx *Tx) watch(ctx context.Context) {
	session, options := tx.session, &tx.store.options
	session.mu.Lock()
	defer session.mu.Unlock()
	session.idleSince = time.Now()
	if budget.From(ctx).IsOpen() && isTimed(ctx) {
		session.deadline = session.idleSince.Add(options.WriteTimeout)
	}
	every := max(min(watchEvery, options.WriteWait/4), time.Millisecond)
	session.timer = time.AfterFunc(every, func() {
		panics.Log(ctx, options.Logger, "the watchdog of a transaction", func() {
			if tx.checkProgress(ctx) {
				session.timer.Reset(every)
			}
		})
	})
}

func (s *session) liftDeadline() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.deadline = time.Time{}
}

// checkProgress runs between a transaction's statements. It rolls back one that must end, and reports whether it is still open.
func (tx *Tx) checkProgress(ctx context.Context) bool {
	session, options := tx.session, &tx.store.options
	session.mu.Lock()
	defer session.mu.Unlock()
	if tx.done {
		return false
	}
	if !budget.From(ctx).IsOpen() {
		session.deadline = time.Time{} // it has outlived its request, and is the app's own work
	}
	if session.seen != session.statements {
		session.seen, session.idleSince = session.statements, time.Now()
	}
	idle := time.Since(session.idleSince)
	c := session.calling.Load()
	if c != nil {
		tx.store.noteSlow(session, c)
	}

	reason := tx.abortReason(ctx, idle, c)
	worthWarning := idle >= min(warnAfter, options.WriteWait/2) || (reason != nil && ctx.Err() == nil)
	if c != nil && worthWarning && !session.warned {
		session.warned = true
		options.Logger.WarnContext(ctx, c.name()+" is holding up its transaction, for which other writes may be waiting",
			"function", c.source(), "running_for", time.Since(c.began).Round(time.Millisecond))
	}
	if reason == nil {
		return true
	}
	session.aborted = reason
	_ = session.End(false) // however that goes, this write is undone
	return false
}

// noteSlow records a call, unless it has just ended, so that the errors of writes that time out can name it.
func (s *Store) noteSlow(session *session, c *call) {
	s.slowCall.Store(c)
	if session.calling.Load() != c {
		s.slowCall.CompareAndSwap(c, nil)
	}
}

// abortReason returns why a transaction is to be rolled back now, or nil.
func (tx *Tx) abortReason(ctx context.Context, idle time.Duration, c *call) error {
	session, options := tx.session, &tx.store.options
	holdsUp, overdue := session.HoldsUpCommit()
	patience := options.WriteWait
	if overdue {
		patience = min(patience, overduePatience)
	}
	switch {
	case ctx.Err() != nil && c != nil:
		return fmt.Errorf("%w; %s", ctx.Err(), c.describe())
	case ctx.Err() != nil:
		return ctx.Err() // it would be undone at its end anyway
	case !session.deadline.IsZero() && time.Now().After(session.deadline):
		return &LimitError{Err: ErrWriteTimeout, Limit: options.WriteTimeout, Culprit: c.describe()}
	case holdsUp && idle >= patience:
		// The writes in its group commit cannot time out as queued ones can, and may hold what this one is waiting for.
		return &LimitError{Err: ErrStalled, Limit: patience, Culprit: c.describe()}
	}
	return nil
}
