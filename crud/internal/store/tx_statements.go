package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"time"
)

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
	if forRead := time.Now().Add(options.ReadTimeout); s.OnlyReads() && forRead.Before(tx.session.deadline) {
		return forRead, &LimitError{Err: ErrTimeout, Limit: options.ReadTimeout}
	}
	return tx.session.deadline, &LimitError{Err: ErrWriteTimeout, Limit: options.WriteTimeout}
}
