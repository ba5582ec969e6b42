package postgres

import (
	"context"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/panics"
)

// heartbeat is how often a connection that only waits is tested, and how soon a lost one is replaced.
const heartbeat = time.Second

type peers struct{ backend *backend }

func (peers) CommitInOrder() bool { return false }

func (peers) Notify(ctx context.Context, tx store.Conn, topic string) error {
	_, err := store.Select(ctx, tx, "SELECT pg_notify('satchel', $1)", topic)
	return err
}

func (p peers) Listen(ctx context.Context, heard func(topic string)) {
	config := p.backend.readers.Config().ConnConfig.Config
	config.OnNotification = func(_ *pgconn.PgConn, n *pgconn.Notification) { heard(n.Payload) }
	p.keepConnected(ctx, &config, func(c *pgconn.PgConn) {
		if _, err := c.Exec(ctx, "LISTEN satchel").ReadAll(); err != nil {
			return
		}
		heard(store.AnyTopic) // whatever was said before now is lost
		receiveNotifications(ctx, c)
	})
}

// Lead holds an advisory lock on a connection of its own, so the lock ends with the process.
func (p peers) Lead(ctx context.Context, name string, work func(context.Context)) {
	ctx, finish := context.WithCancel(ctx)
	defer finish()
	config := p.backend.readers.Config().ConnConfig.Config
	p.keepConnected(ctx, &config, func(c *pgconn.PgConn) {
		if !awaitLeadership(ctx, c, name) {
			return
		}
		leading, resign := context.WithCancel(ctx)
		var watching sync.WaitGroup
		watching.Go(func() {
			defer resign()
			panics.Log(ctx, p.backend.options.Logger, "the watch on a leader's connection", func() { receiveNotifications(leading, c) })
		})
		defer watching.Wait()
		defer resign()
		work(leading)
		if leading.Err() == nil {
			finish()
		}
	})
}

// awaitLeadership reports whether it has got the lock of a name. It polls, as
// waiting for the lock would hold a snapshot open, and so hold up VACUUM.
func awaitLeadership(ctx context.Context, c *pgconn.PgConn, name string) bool {
	const tryLock = "SELECT WHERE pg_try_advisory_lock(" + leaderClass + ", hashtext(current_schema() || $1))"
	for {
		result := c.ExecParams(ctx, tryLock, [][]byte{[]byte(name)}, nil, nil, nil).Read()
		if len(result.Rows) > 0 {
			return true
		}
		if result.Err != nil || !background.Sleep(ctx, heartbeat) {
			return false
		}
	}
}

// keepConnected calls use with one connection after another, until ctx ends.
func (p peers) keepConnected(ctx context.Context, config *pgconn.Config, use func(*pgconn.PgConn)) {
	failing := false
	for more := true; more; more = background.Sleep(ctx, heartbeat) {
		err := connectOnce(ctx, config, use)
		if err != nil && !failing && ctx.Err() == nil {
			p.backend.options.Logger.WarnContext(ctx,
				"cannot connect to hear other replicas or to take scheduled work, and will keep trying", "error", err)
		}
		failing = err != nil
	}
}

// connectOnce closes the connection after a panic too, as its locks would keep every replica waiting.
func connectOnce(ctx context.Context, config *pgconn.Config, use func(*pgconn.PgConn)) error {
	c, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer disconnect(ctx, c)
	use(c)
	return nil
}

// disconnect closes a connection, which may be lost already.
func disconnect(ctx context.Context, c *pgconn.PgConn) { _ = c.Close(context.WithoutCancel(ctx)) }

// receiveNotifications takes a connection's notifications until it is lost, or ctx ends.
func receiveNotifications(ctx context.Context, c *pgconn.PgConn) {
	within := func(limit time.Duration, do func(context.Context) error) error {
		ctx, cancel := context.WithTimeout(ctx, limit)
		defer cancel()
		return do(ctx)
	}
	for ctx.Err() == nil {
		if within(heartbeat, c.WaitForNotification) != nil && within(connectTimeout, c.Ping) != nil {
			return
		}
	}
}
