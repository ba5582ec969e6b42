package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/internal/panics"
)

// A Tx is a transaction, or a savepoint within one. It is a [Conn], and safe
// for concurrent use.
type Tx struct {
	store   *Store
	session *session
	parent  *Tx
	// inner is held while a savepoint is open in this Tx. Savepoints form a
	// stack, so goroutines that share a Tx must open them one at a time.
	inner chan struct{}

	// Guarded by session.mu.
	done        bool
	afterCommit []func()
	bun         *bun.DB
}

// A session is the connection that a transaction shares with its savepoints.
type session struct {
	mu sync.Mutex
	Transaction
	// signalled lists the topics of [Tx.SignalHere].
	signalled []string
	// aborted is why the watchdog has rolled the transaction back, or nil.
	aborted error
	watchdog
	overflow
}

type txKey struct{ store *Store }

// Tx returns the transaction that ctx carries, or nil.
func (s *Store) Tx(ctx context.Context) *Tx {
	tx, _ := ctx.Value(txKey{s}).(*Tx)
	return tx
}

func (s *Store) withTx(ctx context.Context, tx *Tx) context.Context {
	return context.WithValue(ctx, txKey{s}, tx)
}

// Write runs fn in a transaction, or in a savepoint if ctx already carries one.
// All of fn's work is undone if it fails or panics, or if ctx ends before it does.
func (s *Store) Write(ctx context.Context, fn func(context.Context, *Tx) error) error {
	if ctx, tx := s.inline(ctx); tx != nil {
		return fn(ctx, tx)
	}
	return s.WriteWithin(ctx, s.options.WriteWait, fn)
}

// WriteWithin is [Store.Write] with its own limit on the wait to begin.
func (s *Store) WriteWithin(ctx context.Context, wait time.Duration, fn func(context.Context, *Tx) error) error {
	return s.within(ctx, wait, s.Begin, fn)
}

// WriteSchema is [Store.Write] in a transaction from [Backend.Reshape].
func (s *Store) WriteSchema(ctx context.Context, fn func(context.Context, *Tx) error) error {
	return s.within(ctx, s.options.WriteWait, s.Reshape, fn)
}

// A beginFunc starts a back end's transaction.
type beginFunc func(context.Context, time.Duration) (Transaction, error)

func (s *Store) within(ctx context.Context, wait time.Duration, start beginFunc, fn func(context.Context, *Tx) error) (err error) {
	tx, err := s.begin(ctx, wait, start)
	if err != nil {
		return err
	}
	succeeded := false
	defer func() {
		// A failed group commit overrides fn's own error, which may rest on writes that were lost with it.
		if endErr := tx.end(ctx, succeeded); endErr != nil {
			err = endErr
		}
	}()
	if err := panics.Catch(func() error { return fn(s.withTx(ctx, tx), tx) }); err != nil {
		return err
	}
	err = ctx.Err()
	succeeded = err == nil
	return err
}

func (s *Store) begin(ctx context.Context, wait time.Duration, start beginFunc) (*Tx, error) {
	if s.options.ReadOnly {
		return nil, ErrReadOnly
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	tx := &Tx{store: s, parent: s.Tx(ctx), inner: make(chan struct{}, 1)}
	if tx.parent == nil {
		transaction, err := start(ctx, wait)
		if errors.Is(err, ErrBusy) {
			return nil, s.busy(wait)
		}
		if err != nil {
			return nil, err
		}
		tx.session = &session{Transaction: transaction}
		tx.watch(ctx)
		return tx, nil
	}
	tx.session = tx.parent.session
	if !isTimed(ctx) {
		tx.session.liftDeadline()
	}
	if !tx.parent.holdInner(wait) {
		return nil, s.busy(wait)
	}
	if _, err := tx.Exec(ctx, Statement{SQL: "SAVEPOINT satchel_inner"}); err != nil {
		<-tx.parent.inner
		return nil, err
	}
	return tx, nil
}

func (s *Store) busy(wait time.Duration) error {
	limit := &LimitError{Err: ErrBusy, Limit: wait, Culprit: s.slowCall.Load().describe()}
	return fmt.Errorf("%w; if this write is made in a hook or in InTx, "+
		"it is waiting for its own transaction and must use the context it was given", limit)
}

// holdInner waits until no savepoint is open in tx, and reports whether it has then taken tx.inner.
func (tx *Tx) holdInner(wait time.Duration) bool {
	select {
	case tx.inner <- struct{}{}:
		return true
	default:
	}
	select {
	case tx.inner <- struct{}{}:
		return true
	case <-time.After(wait):
		return false
	}
}

// end commits or rolls back, and runs what was waiting for the commit.
func (tx *Tx) end(ctx context.Context, commit bool) error {
	if tx.parent == nil {
		defer tx.session.closeOverflow()
	}
	// A goroutine may be in the middle of a write, which must not be cut in half.
	idle := tx.holdInner(tx.store.options.WriteWait)
	err := tx.commitOrRollBack(ctx, commit && idle)
	if !idle {
		return errors.New("a write inside the transaction was still running when it ended")
	}
	<-tx.inner
	if err != nil || !commit || tx.parent != nil {
		return err
	}
	for _, fn := range tx.afterCommit {
		fn()
	}
	tx.awaitFinish(ctx)
	return nil
}

// awaitFinish waits for [Transaction.Finish]. A client waits only briefly, as its write has been made.
func (tx *Tx) awaitFinish(ctx context.Context) {
	const clientsWait = 2 * time.Second
	if !tx.session.deadline.IsZero() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, clientsWait)
		defer cancel()
	}
	tx.session.Finish(ctx)
}

// commitOrRollBack ends the transaction, or the savepoint, in the database.
func (tx *Tx) commitOrRollBack(ctx context.Context, commit bool) error {
	tx.session.mu.Lock()
	defer tx.session.mu.Unlock()
	unusable := tx.unusable()
	tx.done = true
	tx.closeBun()
	if tx.parent == nil {
		tx.session.timer.Stop()
		if unusable != nil {
			return unusable
		}
		return tx.session.End(commit)
	}
	defer func() { <-tx.parent.inner }()
	if unusable != nil {
		return unusable
	}
	ctx = context.WithoutCancel(ctx)
	if !commit {
		// If this fails the whole transaction is gone, and its commit says so.
		_, _ = tx.session.Exec(ctx, Statement{SQL: "ROLLBACK TO SAVEPOINT satchel_inner"})
		_, _ = tx.session.Exec(ctx, Statement{SQL: "RELEASE SAVEPOINT satchel_inner"})
		return nil
	}
	tx.parent.afterCommit = append(tx.parent.afterCommit, tx.afterCommit...)
	_, err := tx.session.Exec(ctx, Statement{SQL: "RELEASE SAVEPOINT satchel_inner"})
	return err
}

// unusable returns why nothing more can be done in the transaction, or nil.
func (tx *Tx) unusable() error {
	if tx.session.aborted == nil && tx.ended() {
		return ErrTxDone
	}
	return tx.session.aborted
}

func (tx *Tx) ended() bool {
	return tx.done || (tx.parent != nil && tx.parent.ended())
}

// AfterCommit arranges for fn to run once the context's transaction is on disk,
// and never if it is undone. Outside a transaction fn runs at once.
func (s *Store) AfterCommit(ctx context.Context, fn func(context.Context)) error {
	tx := s.Tx(ctx)
	if tx == nil {
		s.runAfterCommit(ctx, fn)
		return nil
	}
	tx.session.mu.Lock()
	defer tx.session.mu.Unlock()
	if err := tx.unusable(); err != nil {
		return err
	}
	tx.afterCommit = append(tx.afterCommit, func() {
		s.runAfterCommit(s.withTx(notLarge(context.WithoutCancel(ctx)), nil), fn)
	})
	return nil
}

// runAfterCommit contains a panic: the write has happened, and must be answered.
func (s *Store) runAfterCommit(ctx context.Context, fn func(context.Context)) {
	panics.Log(ctx, s.options.Logger, "after-commit hook", func() { fn(ctx) })
}

// Query implements [Conn].
func (tx *Tx) Query(ctx context.Context, s Statement) (rows Rows, err error) {
	err = tx.run(ctx, s, func(ctx context.Context) error {
		rows, err = tx.session.Query(ctx, s)
		return err
	})
	return rows, err
}

// Scan implements [Conn].
func (tx *Tx) Scan(ctx context.Context, s Statement, use func([]driver.Value) error) error {
	return tx.run(ctx, s, func(ctx context.Context) error { return tx.session.Scan(ctx, s, use) })
}

// Exec implements [Conn].
func (tx *Tx) Exec(ctx context.Context, s Statement) (result driver.Result, err error) {
	err = tx.run(ctx, s, func(ctx context.Context) error {
		result, err = tx.session.Exec(ctx, s)
		return err
	})
	return result, err
}

// run calls do, which runs s. Interrupting a statement can undo other callers' writes, so
// only a time limit does that, and never the end of ctx.
func (tx *Tx) run(ctx context.Context, s Statement, do func(context.Context) error) error {
	tx.session.mu.Lock()
	defer tx.session.mu.Unlock()
	if err := tx.unusable(); err != nil {
		return err
	}
	tx.session.statements++

	ctx = context.WithoutCancel(ctx)
	if !tx.session.deadline.IsZero() {
		var cancel context.CancelFunc
		deadline, limit := tx.deadlineOf(s)
		ctx, cancel = context.WithDeadlineCause(ctx, deadline, limit)
		defer cancel()
	}
	err := do(ctx)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	if limit, ok := errors.AsType[*LimitError](err); ok {
		limit.Culprit = tx.store.slowCall.Load().describe()
	}
	return err
}

// deadlineOf returns when a statement must have ended, and the error if it has not.
func (tx *Tx) deadlineOf(s Statement) (time.Time, *LimitError) {
	options := &tx.store.options
	if forRead := time.Now().Add(options.ReadTimeout); s.OnlyReads() && !s.Long && forRead.Before(tx.session.deadline) {
		return forRead, &LimitError{Err: ErrTimeout, Limit: options.ReadTimeout}
	}
	return tx.session.deadline, &LimitError{Err: ErrWriteTimeout, Limit: options.WriteTimeout}
}
