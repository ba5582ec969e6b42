package postgres

import (
	"cmp"
	"context"
	"database/sql/driver"
	"math"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/fair"
)

// A conn is a connection on loan from a pool, for one goroutine at a time.
type conn struct {
	backend *backend
	loan    *pgxpool.Conn
	claim   *fair.Claim
	pg      *pgconn.PgConn
	// tenantSet is set once a statement has set the tenant for row-level security. The setting lasts
	// until the transaction ends, so each later statement must set it too, if only to none.
	tenantSet bool
}

func (c *conn) Query(ctx context.Context, s store.Statement) (store.Rows, error) {
	var rows store.Rows
	done, err := c.run(ctx, s, s.Collect(&rows))
	if err != nil {
		return store.Rows{}, err
	}
	rows.Columns = done.columns
	return rows, nil
}

func (c *conn) Scan(ctx context.Context, s store.Statement, use func([]driver.Value) error) error {
	_, err := c.run(ctx, s, use)
	return err
}

func (c *conn) Exec(ctx context.Context, s store.Statement) (driver.Result, error) {
	done, err := c.run(ctx, s, func([]driver.Value) error { return nil })
	return driver.RowsAffected(done.tag.RowsAffected()), err
}

// An outcome is what a statement leaves besides its rows.
type outcome struct {
	columns []string
	tag     pgconn.CommandTag
}

// The states of a connection's transaction.
const (
	idle   = 'I'
	failed = 'E'
)

func (c *conn) run(ctx context.Context, s store.Statement, use func([]driver.Value) error) (outcome, error) {
	if len(s.Args) > math.MaxUint16 {
		return outcome{}, store.ErrTooLarge
	}
	var refusal error
	watch := c.watchForStall(store.SizeOf(s.Args) + int64(len(s.SQL)))
	defer watch.end()
	done, err := c.send(ctx, s, func(row []driver.Value) bool {
		watch.steps.Add(1)
		defer watch.steps.Add(1)
		refusal = use(row)
		return refusal == nil
	})
	if err != nil {
		return outcome{}, c.translate(ctx, s, err)
	}
	return done, refusal
}

// send sends a statement, after one that sets its tenant where that is needed.
func (c *conn) send(ctx context.Context, s store.Statement, yield func([]driver.Value) bool) (outcome, error) {
	tenant := c.backend.options.TenantOf(ctx)
	c.tenantSet = c.tenantSet || tenant != ""
	named := c.tenantSet && c.pg.TxStatus() != failed
	if len(s.Args) == 0 {
		if named {
			s.SQL = strings.Replace(setTenant, "$1", store.Literal(tenant), 1) + ";" + s.SQL
		}
		return read(c.pg.Exec(ctx, s.SQL), named, s.Foreign, yield)
	}
	batch := new(pgconn.Batch)
	cache := c.statements(ctx)
	if named {
		if err := cache.queue(ctx, batch, store.Statement{SQL: setTenant, Args: []driver.Value{tenant}}); err != nil {
			return outcome{}, err
		}
	}
	if err := cache.queue(ctx, batch, s); err != nil {
		return outcome{}, err
	}
	return read(c.pg.ExecBatch(ctx, batch), named, s.Foreign, yield)
}

func read(results *pgconn.MultiResultReader, skipFirst, native bool, yield func([]driver.Value) bool) (done outcome, err error) {
	for skip := skipFirst; results.NextResult(); skip = false {
		result := results.ResultReader()
		fields := result.FieldDescriptions()
		for more := !skip; more && result.NextRow(); {
			more = yield(decodeRow(fields, result.Values(), native))
		}
		done.columns = nil
		if native {
			for _, field := range fields {
				done.columns = append(done.columns, field.Name)
			}
		}
		if done.tag, err = result.Close(); err != nil {
			break
		}
	}
	closeErr := results.Close()
	return done, cmp.Or(err, closeErr)
}

// control runs statements of our own that take no values and read no tenant's rows.
func (c *conn) control(ctx context.Context, sql string) (tag pgconn.CommandTag, err error) {
	defer c.watchForStall(0).end()
	done, err := read(c.pg.Exec(ctx, sql), false, false, func([]driver.Value) bool { return false })
	if err != nil {
		return tag, c.translate(ctx, store.Statement{SQL: sql}, err)
	}
	return done.tag, nil
}
