package sqlite

import (
	"cmp"
	"container/list"
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"

	"modernc.org/sqlite"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/fair"
	"github.com/satchel/satchel/internal/panics"
)

const (
	// maxStatements bounds a connection's cache, since callers choose the shapes
	// of queries. Statements longer than maxStatementSize are not worth keeping.
	maxStatements    = 128
	maxStatementSize = 8 << 10
)

// driverConn is what the driver's connections can do.
type driverConn interface {
	driver.Conn
	sqlite.DBStatus
	sqlite.HookRegisterer
	sqlite.AuthorizerRegisterer
}

// driverStmt is what the driver's statements can do.
type driverStmt interface {
	io.Closer
	driver.StmtQueryContext
	driver.StmtExecContext
}

// A conn is one connection with its prepared statements, for one goroutine at a
// time. It uses the driver directly: database/sql's pool and statement handling
// cost as much as a lookup by key.
type conn struct {
	driver driverConn
	// handle is SQLite's own for the connection.
	handle uintptr
	// running is the context of the statement that is running, or nil. Only a reader has a pacer.
	running context.Context
	pacer   fair.Pacer
	// statements points into recent, which has the last used at its front.
	statements map[string]*list.Element
	recent     list.List

	// A reader has its pool's cache of counts, that cache's version when the
	// reader was lent, and the pool's generation when the reader was opened.
	counts     *countCache
	lentAt     int64
	generation int
}

type prepared struct {
	sql string
	driverStmt
}

func openConn(address string) (*conn, error) {
	opened, err := sharedDriver().Open(address)
	if err != nil {
		return nil, translate(err)
	}
	full, ok := opened.(driverConn)
	if !ok {
		return nil, errors.Join(fmt.Errorf("unsupported driver connection %T", opened), opened.Close())
	}
	c := &conn{driver: full, statements: map[string]*list.Element{}}
	if err := c.watchProgress(); err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	return c, nil
}

func (c *conn) Query(ctx context.Context, s store.Statement) (result store.Rows, err error) {
	if s.Reusable && c.counts != nil {
		return c.counts.query(ctx, c, s)
	}
	result.Columns, err = c.scan(ctx, s, s.Collect(&result))
	if err != nil {
		return store.Rows{}, err
	}
	return result, nil
}

func (c *conn) Scan(ctx context.Context, s store.Statement, use func([]driver.Value) error) error {
	_, err := c.scan(ctx, s, use)
	return err
}

func (c *conn) scan(ctx context.Context, s store.Statement, use func([]driver.Value) error) (columns []string, err error) {
	err = c.with(ctx, s, func(stmt driverStmt) error {
		rows, err := stmt.QueryContext(context.Background(), numbered(s.Args))
		if err != nil {
			return err
		}
		columns = rows.Columns()
		// Rows that were left open would hold the connection to an old state of the file.
		err = panics.Catch(func() error { return c.each(rows, len(columns), use) })
		closeErr := rows.Close()
		return cmp.Or(err, closeErr)
	})
	return columns, err
}

func (c *conn) Exec(ctx context.Context, s store.Statement) (result driver.Result, err error) {
	err = c.with(ctx, s, func(stmt driverStmt) error {
		result, err = stmt.ExecContext(context.Background(), numbered(s.Args))
		return err
	})
	if err == nil && result == nil {
		result = driver.RowsAffected(0) // the statement was only a comment
	}
	return result, err
}

// run executes a statement that takes no values and that nothing may cancel.
func (c *conn) run(sql string) error {
	_, err := c.Exec(context.Background(), store.Statement{SQL: sql})
	return err
}

func (c *conn) each(rows driver.Rows, width int, use func([]driver.Value) error) error {
	// Reading a large row takes long but few of SQLite's instructions, so the progress handler would miss it.
	const largeRow = 16 << 10
	for {
		row := make([]driver.Value, width)
		err := rows.Next(row)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		large := store.SizeOf(row) > largeRow
		if err := use(row); err != nil {
			return err
		}
		if large {
			if err := c.step(); err != nil {
				return err
			}
		}
	}
}

func numbered(args []driver.Value) []driver.NamedValue {
	named := make([]driver.NamedValue, len(args))
	for i, arg := range args {
		named[i] = driver.NamedValue{Ordinal: i + 1, Value: arg}
	}
	return named
}

// with calls use with the statement prepared, and stops that when ctx ends.
func (c *conn) with(ctx context.Context, s store.Statement, use func(driverStmt) error) error {
	run := func() error {
		return c.interruptibly(ctx, func() error { return c.withOwn(s, use) })
	}
	if s.Guard != nil {
		return c.guarded(s.Guard, run)
	}
	return run()
}

// withOwn is withPrepared, which for the statements that Satchel compiles also gets round
// the faults of the schema if it can, and otherwise explains them.
func (c *conn) withOwn(s store.Statement, use func(driverStmt) error) error {
	err := c.withPrepared(s, use)
	if err == nil || s.Foreign || s.Guard != nil {
		return err
	}
	if scanning := countingByScan(s.SQL, err); scanning != s.SQL {
		s.SQL = scanning
		err = c.withPrepared(s, use)
	}
	if s.Once {
		return err
	}
	return blameSchema(err)
}

// withPrepared takes the statement from the cache if it may.
func (c *conn) withPrepared(s store.Statement, use func(driverStmt) error) error {
	if element, ok := c.statements[s.SQL]; ok {
		c.recent.MoveToFront(element)
		return translate(use(element.Value.(prepared).driverStmt))
	}
	opened, err := c.driver.Prepare(s.SQL)
	if err != nil {
		return translate(err)
	}
	stmt := opened.(driverStmt)
	if s.Once || len(s.SQL) > maxStatementSize {
		defer discard(stmt)
		return translate(use(stmt))
	}
	if c.recent.Len() == maxStatements {
		oldest := c.recent.Remove(c.recent.Back()).(prepared)
		delete(c.statements, oldest.sql)
		discard(oldest)
	}
	c.statements[s.SQL] = c.recent.PushFront(prepared{sql: s.SQL, driverStmt: stmt})
	return translate(use(stmt))
}

// discard frees a statement. Closing one only repeats its last error.
func discard(stmt io.Closer) { _ = stmt.Close() }

func (c *conn) close() error {
	for _, element := range c.statements {
		discard(element.Value.(prepared))
	}
	watched.Delete(c.handle)
	return c.driver.Close()
}
