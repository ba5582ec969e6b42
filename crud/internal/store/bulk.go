package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"time"
)

type (
	largeKey     struct{}
	reshapingKey struct{}
	inlineKey    struct{}
)

// Large returns a context whose transaction may write any number of rows. The back end
// then takes care that its memory does not grow with them, and that others get their turns.
func Large(ctx context.Context) context.Context { return context.WithValue(ctx, largeKey{}, true) }

// Reshaping is [Large] for a transaction whose statements may each rewrite or sort a whole table.
func Reshaping(ctx context.Context) context.Context {
	return context.WithValue(Large(ctx), reshapingKey{}, true)
}

// IsReshaping reports whether a context came from [Reshaping].
func IsReshaping(ctx context.Context) bool { return IsLarge(ctx) && ctx.Value(reshapingKey{}) != nil }

// notLarge undoes [Large], which is not meant for the writes that follow a commit.
func notLarge(ctx context.Context) context.Context { return context.WithValue(ctx, largeKey{}, nil) }

// IsLarge reports whether a context came from [Large].
func IsLarge(ctx context.Context) bool { return ctx.Value(largeKey{}) != nil }

// Inline returns a context whose next write joins the transaction that ctx carries
// without a savepoint. If that write fails, the caller must undo the transaction.
func (s *Store) Inline(ctx context.Context) context.Context {
	return context.WithValue(ctx, inlineKey{}, s.Tx(ctx))
}

// inline returns the transaction that a write is to join as it is, or nil, and the
// context for the write's own calls, which get savepoints again.
func (s *Store) inline(ctx context.Context) (context.Context, *Tx) {
	if tx, _ := ctx.Value(inlineKey{}).(*Tx); tx != nil && tx == s.Tx(ctx) {
		return context.WithValue(ctx, inlineKey{}, (*Tx)(nil)), tx
	}
	return ctx, nil
}

// ScanAll passes use each row of a statement, which must not wait for anything
// slow. The time limit is on the wait for each row, and not on the whole.
func (s *Store) ScanAll(ctx context.Context, statement Statement, use func([]driver.Value) error) error {
	if tx := s.Tx(ctx); tx != nil {
		return tx.Scan(ctx, statement, use)
	}
	limit := s.options.ReadTimeout
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(limit, func() { cancel(&LimitError{Err: ErrTimeout, Limit: limit}) })
	defer watchdog.Stop()
	c, release, err := s.Reader(ctx)
	if err == nil {
		defer release()
		err = c.Scan(ctx, statement, func(row []driver.Value) error {
			watchdog.Reset(limit)
			return use(row)
		})
	}
	if cause := context.Cause(ctx); err != nil && errors.Is(cause, ErrTimeout) {
		return cause
	}
	return err
}
