// Package store runs statements and transactions, on whichever [Backend] it is
// given. It knows nothing of callers or their rights.
package store

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/fair"
)

// Options configure a store and its back end.
type Options struct {
	ReadOnly bool
	// ReadTimeout bounds one read, WriteWait a write's wait to begin, and
	// WriteTimeout a transaction that is begun for a client's request.
	ReadTimeout, WriteWait, WriteTimeout time.Duration
	Logger                               *slog.Logger
	// Party returns whose share of the connections a context uses.
	Party func(context.Context) fair.Party
	// Tenant returns the organisation to whose rows a context is confined, or "".
	Tenant func(context.Context) string
}

// TenantOf returns the tenant that a statement is for, or "" for all.
func (o Options) TenantOf(ctx context.Context) string {
	if o.Tenant == nil || ctx.Value(acrossKey{}) != nil {
		return ""
	}
	return o.Tenant(ctx)
}

// A Store is an open database. It is safe for concurrent use.
type Store struct {
	Backend
	options Options
	bun     *bun.DB
	signals signalHub
	// slowCall is the app's code that a transaction was last seen waiting for, or nil.
	slowCall atomic.Pointer[call]
}

// New returns a store on a back end, which it closes when it is closed.
func New(backend Backend, options Options) *Store {
	s := &Store{Backend: backend, options: options}
	s.bun = s.newBun(nil)
	s.signals.work = background.NewGroup(options.Logger, nil)
	return s
}

// Close closes the database.
func (s *Store) Close() error {
	s.signals.work.Stop()
	return errors.Join(s.bun.Close(), s.Backend.Close())
}

// SQL returns a builder for the store's dialect, with some SQL written.
func (s *Store) SQL(sql ...string) *Builder { return NewBuilder(s.Dialect()).Write(sql...) }

// WithinReadTimeout calls fn with a context that ends at the time limit of one read.
func (s *Store) WithinReadTimeout(ctx context.Context, fn func(context.Context) error) error {
	if !isTimed(ctx) {
		return fn(ctx)
	}
	limited, cancel := context.WithTimeout(ctx, s.options.ReadTimeout)
	defer cancel()
	err := fn(limited)
	if err != nil && limited.Err() != nil && ctx.Err() == nil {
		return &LimitError{Err: ErrTimeout, Limit: s.options.ReadTimeout}
	}
	return err
}

// Read calls fn with a connection: that of the context's transaction, or else
// a reader whose statements end at the time limit.
func (s *Store) Read(ctx context.Context, fn func(context.Context, Conn) error) error {
	if tx := s.Tx(ctx); tx != nil {
		return fn(ctx, tx)
	}
	return s.WithinReadTimeout(ctx, func(ctx context.Context) error { return WithReader(ctx, s, fn) })
}

// WithReader calls fn with one of a back end's readers, for as long as it takes.
func WithReader(ctx context.Context, backend Backend, fn func(context.Context, Conn) error) error {
	c, release, err := backend.Reader(ctx)
	if err != nil {
		return err
	}
	defer release()
	return fn(ctx, c)
}

// Snapshot is [Store.Read] for several statements that must see one state.
func (s *Store) Snapshot(ctx context.Context, fn func(context.Context, Conn) error) error {
	if s.Tx(ctx) != nil {
		return s.Read(ctx, fn)
	}
	return s.Read(ctx, func(ctx context.Context, c Conn) error { return inSnapshot(ctx, c, fn) })
}

// Snapshot calls fn with a reader that sees one state, for as long as it takes.
func Snapshot(ctx context.Context, backend Backend, fn func(context.Context, Conn) error) error {
	return WithReader(ctx, backend, func(ctx context.Context, c Conn) error { return inSnapshot(ctx, c, fn) })
}

// inSnapshot calls fn in a transaction on a reader.
func inSnapshot(ctx context.Context, c Conn, fn func(context.Context, Conn) error) (err error) {
	always := context.WithoutCancel(ctx)
	if _, err := c.Exec(always, Statement{SQL: "BEGIN"}); err != nil {
		return err
	}
	defer func() {
		_, endErr := c.Exec(always, Statement{SQL: "ROLLBACK"})
		err = cmp.Or(err, endErr)
	}()
	return fn(ctx, c)
}

// Query runs one statement, as [Store.Read] does.
func (s *Store) Query(ctx context.Context, statement Statement) (rows Rows, err error) {
	err = s.Read(ctx, func(ctx context.Context, c Conn) error {
		rows, err = c.Query(ctx, statement)
		return err
	})
	return rows, err
}

// Lookup runs a statement that finds a row by its key. Only the time limit stops it
// once it has begun: stopping it can cost a connection, and it is mostly over at once.
func (s *Store) Lookup(ctx context.Context, statement Statement) (rows Rows, err error) {
	if tx := s.Tx(ctx); tx != nil {
		return tx.Query(ctx, statement)
	}
	c, release, err := s.Reader(ctx)
	if err != nil {
		return Rows{}, err
	}
	defer release()
	err = s.WithinReadTimeout(context.WithoutCancel(ctx), func(ctx context.Context) error {
		rows, err = c.Query(ctx, statement)
		return err
	})
	return rows, err
}

// Ping reports whether the database can be read. It waits for no caller's reads.
func (s *Store) Ping(ctx context.Context) error {
	if err := s.Health(); err != nil {
		return err
	}
	_, err := s.meta(fair.WithUrgency(ctx))
	return err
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
	err := WithReader(ctx, s, func(ctx context.Context, c Conn) error {
		return c.Scan(ctx, statement, func(row []driver.Value) error {
			watchdog.Reset(limit)
			return use(row)
		})
	})
	if cause := context.Cause(ctx); err != nil && errors.Is(cause, ErrTimeout) {
		return cause
	}
	return err
}
