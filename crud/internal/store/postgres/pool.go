package postgres

import (
	"cmp"
	"context"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/fair"
)

// pingTimeout is how long a connection that has been idle gets to answer, before another is taken.
const pingTimeout = time.Second

// A pool lends connections in fair shares.
type pool struct {
	*pgxpool.Pool
	shares *fair.Pool
}

func newPool(ctx context.Context, config *pgxpool.Config, spare int32, wait time.Duration, settings map[string]string) (*pool, error) {
	shares := fair.NewPool(int64(config.MaxConns), int64(spare))
	config = config.Copy()
	config.MaxConns += spare
	config.PingTimeout = cmp.Or(config.PingTimeout, min(pingTimeout, wait/4))
	config.BeforeClose = func(c *pgx.Conn) {
		// The pool would keep a broken connection's place until the server has said goodbye.
		if c.IsClosed() {
			_ = c.PgConn().Conn().Close() // it may be closed already
		}
	}

	settings["lock_timeout"] = milliseconds(wait)
	maps.Copy(settings, sessionSettings)
	// A pooler would refuse these as parameters of the connection, or drop them.
	var script strings.Builder
	for name, value := range settings {
		script.WriteString("SET " + name + " = " + store.Literal(value) + ";")
	}
	config.ConnConfig.AfterConnect = func(ctx context.Context, c *pgconn.PgConn) error {
		ctx, cancel := context.WithTimeout(ctx, connectTimeout)
		defer cancel()
		if err := c.Exec(ctx, script.String()).Close(); err != nil {
			return err
		}
		process, err := processOf(ctx, c)
		c.CustomData()[processKey] = process
		return err
	}
	connections, err := pgxpool.NewWithConfig(context.WithoutCancel(ctx), config)
	if err != nil {
		return nil, err
	}
	return &pool{Pool: connections, shares: shares}, nil
}

var sessionSettings = map[string]string{
	// Compiling a query takes longer than running the ones that requests make.
	"jit": "off",
	// Values are read and written as text, in these forms.
	"timezone": "UTC", "datestyle": "ISO", "client_encoding": "UTF8", "bytea_output": "hex",
	"extra_float_digits": "1", "standard_conforming_strings": "on",
	// A replica whose machine is lost closes no connection, and would keep its locks for hours.
	"tcp_keepalives_idle": "10", "tcp_keepalives_interval": "5", "tcp_keepalives_count": "3",
}

// milliseconds writes a limit, to which zero would mean none.
func milliseconds(d time.Duration) string {
	return strconv.FormatInt(min(max(d.Milliseconds(), 1), 1<<31-1), 10)
}

// take lends a connection of a pool. After wait it gives up with a [store.LimitError] for a cause.
func (b *backend) take(ctx context.Context, p *pool, wait time.Duration, cause error) (*conn, error) {
	// One limit covers the wait for a share, and that for a connection.
	waiting, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	c, err := b.acquire(waiting, p)
	switch {
	case err == nil:
		return c, nil
	case b.closed.Load():
		return nil, store.ErrClosed
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case waiting.Err() != nil:
		return nil, &store.LimitError{Err: cause, Limit: wait}
	}
	return nil, unreachable(err)
}

func (b *backend) acquire(ctx context.Context, p *pool) (*conn, error) {
	claim := p.shares.Claim(b.options.Party(ctx))
	if err := claim.Wait(ctx, 1); err != nil {
		return nil, err
	}
	loan, err := p.Acquire(ctx)
	if err != nil {
		claim.Release()
		return nil, err
	}
	return &conn{backend: b, loan: loan, claim: claim, pg: loan.Conn().PgConn()}, nil
}

// release gives the connection back. The pool closes one that is still in a transaction.
func (c *conn) release() {
	c.loan.Release()
	c.claim.Release()
}
