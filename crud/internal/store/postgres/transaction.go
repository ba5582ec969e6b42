package postgres

import (
	"cmp"
	"context"
	"database/sql/driver"
	"fmt"
	"slices"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
)

// Advisory locks are numbered within a class, which spells "Satc".
const (
	// All writes share writeLock, and a change that reshapes tables has it alone.
	writeLock = "1398895715, 1"
	// schemaLock makes definitions take turns: even IF NOT EXISTS fails in a race.
	schemaLock = "1398895715, 2"
	// leaderClass holds a lock for each kind of work that one replica does.
	leaderClass = "1398895716"
)

// A transaction runs at READ COMMITTED. Rows that are to change are locked as they are read.
type transaction struct {
	*conn
	// defining is set once it holds the schema's lock.
	defining bool
}

func (b *backend) Begin(ctx context.Context, wait time.Duration) (store.Transaction, error) {
	return b.begin(ctx, wait, "pg_advisory_xact_lock_shared")
}

func (b *backend) Reshape(ctx context.Context, wait time.Duration) (store.Transaction, error) {
	return b.begin(ctx, wait, "pg_advisory_xact_lock")
}

func (b *backend) begin(ctx context.Context, wait time.Duration, lock string) (store.Transaction, error) {
	if b.writers == nil {
		return nil, store.ErrReadOnly
	}
	c, err := b.take(ctx, b.writers, wait, store.ErrBusy)
	if err != nil {
		return nil, err
	}
	begin := "BEGIN; SET LOCAL lock_timeout = " + milliseconds(wait) + "; SELECT " + lock + "(" + writeLock + ")"
	if err := c.controlWithin(ctx, wait+heartbeat, begin); err != nil {
		c.release()
		return nil, err
	}
	return &transaction{conn: c}, nil
}

// controlWithin is [conn.control] that takes a server which has not answered in time for lost.
func (c *conn) controlWithin(ctx context.Context, limit time.Duration, sql string) error {
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	_, err := c.control(limited, sql)
	if err != nil && limited.Err() != nil && ctx.Err() == nil {
		c.backend.dropConnections()
		return fmt.Errorf("%w: it has not answered within %v", store.ErrUnreachable, limit)
	}
	return err
}

// HoldsUpCommit is false, as each transaction has a commit of its own.
func (*transaction) HoldsUpCommit() (waiting, overdue bool) { return false, false }

// Finish has nothing to do, as a commit indexes all of its rows.
func (*transaction) Finish(context.Context) {}

func (t *transaction) Query(ctx context.Context, s store.Statement) (rows store.Rows, err error) {
	if err := t.checkScript(ctx, s); err != nil {
		return rows, err
	}
	if !s.Foreign {
		return t.conn.Query(ctx, s)
	}
	// Any failure ends a transaction here, while a hook may go on after a failed query.
	if _, err := t.control(ctx, "SAVEPOINT satchel_query"); err != nil {
		return rows, err
	}
	end := "RELEASE satchel_query"
	if rows, err = t.conn.Query(ctx, s); err != nil {
		end = "ROLLBACK TO satchel_query; " + end
	}
	_, endErr := t.control(ctx, end)
	return rows, cmp.Or(err, endErr)
}

func (t *transaction) Exec(ctx context.Context, s store.Statement) (driver.Result, error) {
	if err := t.checkScript(ctx, s); err != nil {
		return nil, err
	}
	return t.conn.Exec(ctx, s)
}

// checkScript refuses SQL that would end the transaction, and takes the schema's lock for definitions.
func (t *transaction) checkScript(ctx context.Context, s store.Statement) error {
	if !s.Once || len(s.Args) > 0 {
		return nil
	}
	defines := false
	for _, words := range statementsIn(s.SQL) {
		switch words[0].keyword() {
		case "begin", "start", "commit", "end", "abort", "prepare":
			return store.ErrTxBySQL
		case "rollback":
			if !slices.ContainsFunc(words, func(w token) bool { return w.keyword() == "to" }) {
				return store.ErrTxBySQL
			}
		case "create", "alter", "drop":
			defines = true
		}
	}
	if !defines {
		return nil
	}
	t.defining = true
	t.cache().stale = true
	_, err := t.control(ctx, "SELECT pg_advisory_xact_lock("+schemaLock+")")
	return err
}

func (t *transaction) End(commit bool) (err error) {
	defer t.release()
	ctx := context.Background()
	if t.defining {
		defer t.backend.version.Store(new(""))
	}
	if commit {
		err = t.updateIndexes(ctx)
		if err == nil {
			return t.commit(ctx)
		}
	}
	_ = t.controlWithin(ctx, connectTimeout, "ROLLBACK") // if it fails, the connection is closed, to the same effect
	return err
}

func (t *transaction) commit(ctx context.Context) error {
	tag, err := t.control(ctx, "COMMIT")
	if err == nil && tag.String() != "COMMIT" {
		return store.ErrAborted
	}
	return err
}
