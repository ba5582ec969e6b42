package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"regexp"

	"github.com/uptrace/bun"
)

// Bun returns bun on top of the store. Its statements run in the context's
// transaction if there is one; otherwise reads use the readers, and each write
// is a transaction of its own.
func (s *Store) Bun(ctx context.Context) *bun.DB {
	tx := s.Tx(ctx)
	if tx == nil {
		return s.bun
	}
	tx.session.mu.Lock()
	defer tx.session.mu.Unlock()
	if tx.bun == nil {
		tx.bun = s.newBun(tx)
	}
	if tx.done {
		tx.closeBun()
	}
	return tx.bun
}

func (s *Store) newBun(tx *Tx) *bun.DB {
	return bun.NewDB(sql.OpenDB(sqlDriver{store: s, tx: tx}), s.Dialect().Bun())
}

func (tx *Tx) closeBun() {
	if tx.bun != nil {
		_ = tx.bun.Close() // the driver holds nothing that can fail to close
	}
}

// A sqlDriver is a database/sql driver that hands its statements to the store.
// It holds no connection, so that bun cannot get round the single writer.
type sqlDriver struct {
	store *Store
	// tx is used when a statement's context has no transaction.
	tx *Tx
}

func (d sqlDriver) Connect(context.Context) (driver.Conn, error) { return &sqlConn{sqlDriver: d}, nil }
func (d sqlDriver) Open(string) (driver.Conn, error)             { return &sqlConn{sqlDriver: d}, nil }
func (d sqlDriver) Driver() driver.Driver                        { return d }

type sqlConn struct {
	sqlDriver
	// begun is the transaction that database/sql has open on this connection.
	begun *Tx
}

// join returns a context that carries the transaction in which a statement is to run, if there is one.
func (c *sqlConn) join(ctx context.Context) context.Context {
	switch {
	case c.begun != nil:
		return c.store.withTx(ctx, c.begun)
	case c.tx != nil && c.store.Tx(ctx) == nil:
		return c.store.withTx(ctx, c.tx)
	}
	return ctx
}

func foreignStatement(query string, args []driver.NamedValue) Statement {
	s := Statement{SQL: query, Once: true, Foreign: true}
	for _, arg := range args {
		s.Args = append(s.Args, arg.Value)
	}
	return s
}

var (
	mayOnlyRead = regexp.MustCompile(`^(?is)(\s|\(|/\*.*?\*/|--[^\n]*\n)*(SELECT|WITH|VALUES|EXPLAIN)\b`)
	// Ending the writer's transaction by hand would end other callers' too.
	// The plain ways to try are refused here, which spares those callers.
	endsTransaction = regexp.MustCompile(`^(?i)\s*(BEGIN|COMMIT|END|ROLLBACK)(\s+(TRANSACTION|IMMEDIATE|DEFERRED|EXCLUSIVE))*[\s;]*$`)
)

func (c *sqlConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if endsTransaction.MatchString(query) {
		return nil, ErrTxBySQL
	}
	ctx = c.join(ctx)
	statement := foreignStatement(query, args)
	if mayOnlyRead.MatchString(query) {
		// Only running it tells whether a WITH clause leads to a write.
		if rows, err := c.store.Query(ctx, statement); !errors.Is(err, ErrReadOnly) {
			return &sqlRows{rows}, err
		}
	}
	var rows Rows
	err := c.store.Write(ctx, func(ctx context.Context, tx *Tx) (err error) {
		rows, err = tx.Query(ctx, statement)
		return err
	})
	return &sqlRows{rows}, err
}

func (c *sqlConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (result driver.Result, err error) {
	if endsTransaction.MatchString(query) {
		return nil, ErrTxBySQL
	}
	statement := foreignStatement(query, args)
	if c.begun != nil {
		// bun sets savepoints of its own here, which one of ours would cut across.
		return c.begun.Exec(ctx, statement)
	}
	err = c.store.Write(c.join(ctx), func(ctx context.Context, tx *Tx) (err error) {
		result, err = tx.Exec(ctx, statement)
		return err
	})
	return result, err
}

func (c *sqlConn) BeginTx(ctx context.Context, _ driver.TxOptions) (driver.Tx, error) {
	tx, err := c.store.begin(c.join(ctx), c.store.options.WriteWait, c.store.Begin)
	if err != nil {
		return nil, err
	}
	c.begun = tx
	return c, nil
}

func (c *sqlConn) Begin() (driver.Tx, error) {
	return c.BeginTx(context.Background(), driver.TxOptions{})
}

func (c *sqlConn) Commit() error   { return c.end(true) }
func (c *sqlConn) Rollback() error { return c.end(false) }

func (c *sqlConn) end(commit bool) error {
	tx := c.begun
	c.begun = nil
	return tx.end(context.Background(), commit)
}

func (c *sqlConn) Prepare(string) (driver.Stmt, error) {
	return nil, errors.New("statements cannot be prepared; run them directly")
}

func (c *sqlConn) Close() error { return nil }

type sqlRows struct{ rows Rows }

func (r *sqlRows) Columns() []string { return r.rows.Columns }
func (r *sqlRows) Close() error      { return nil }

func (r *sqlRows) Next(dest []driver.Value) error {
	if len(r.rows.Values) == 0 {
		return io.EOF
	}
	copy(dest, r.rows.Values[0])
	r.rows.Values = r.rows.Values[1:]
	return nil
}
