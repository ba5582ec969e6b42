package postgres

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/satchel/satchel/internal/panics"
)

const (
	// The server is asked about a statement that has returned no row for firstSilence,
	// and again after twice as long each time, up to longestSilence.
	firstSilence   = 3 * time.Second
	longestSilence = 30 * time.Second
	// slowestLink is the rate, in bytes a second, from which the time for sending a statement is reckoned.
	slowestLink = 100 << 10
)

// processKey is where a connection has its [processOf].
const processKey = "process"

// processName tells one of the server's processes from all others, even from a later one with its number.
const processName = "pid || ' ' || extract(epoch FROM backend_start)"

// processOf returns the name of the process that answers a connection.
func processOf(ctx context.Context, c *pgconn.PgConn) (string, error) {
	results, err := c.Exec(ctx, "SELECT "+processName+" FROM pg_stat_get_activity(pg_backend_pid())").ReadAll()
	if err != nil || len(results[0].Rows) == 0 {
		return "", err
	}
	return string(results[0].Rows[0][0]), nil
}

// A stallWatch watches a statement. No deadline can tell one that is slow, as a migration may be
// for an hour, from one that a firewall or a proxy has swallowed. The server can, on a new connection.
type stallWatch struct {
	backend *backend
	pg      *pgconn.PgConn
	process string
	// steps counts the rows that have come and those that have been used, so it is odd while one is in use.
	steps atomic.Int64

	mu     sync.Mutex
	timer  *time.Timer
	period time.Duration
	// seen is steps at the last look.
	seen  int64
	ended bool
}

// watchForStall watches a statement of a size, until end is called.
func (c *conn) watchForStall(bytes int64) *stallWatch {
	s := &stallWatch{backend: c.backend, pg: c.pg, period: firstSilence}
	s.process, _ = c.pg.CustomData()[processKey].(string)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.timer = time.AfterFunc(s.period+time.Duration(bytes/slowestLink)*time.Second, func() {
		panics.Log(context.Background(), s.backend.options.Logger, "the watch on a silent connection", s.check)
	})
	return s
}

func (s *stallWatch) end() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ended = true
	s.timer.Stop()
}

func (s *stallWatch) check() {
	s.backend.probing.Lock()
	defer s.backend.probing.Unlock()
	if s.process != "" && s.isStillSilent() {
		s.probe()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.ended {
		s.seen = s.steps.Load()
		s.period = min(2*s.period, longestSilence)
		s.timer.Reset(s.period)
	}
}

// isStillSilent reports whether the statement is still awaited, and nothing has come since the last look.
func (s *stallWatch) isStillSilent() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.isSilent()
}

func (s *stallWatch) isSilent() bool { return !s.ended && s.steps.Load() == s.seen && s.seen%2 == 0 }

// probe gives up the connection if its process is gone, or has long been waiting for us while
// we wait for it. If the server cannot be asked, nothing is known and nothing is done.
func (s *stallWatch) probe() {
	ctx, cancel := context.WithTimeout(context.Background(), connectTimeout)
	defer cancel()
	const ofProcess = " FROM pg_stat_activity WHERE " + processName + " = $1"
	process := [][]byte{[]byte(s.process)}
	_ = connectOnce(ctx, &s.backend.readers.Config().ConnConfig.Config, func(c *pgconn.PgConn) {
		const isWorking = " AND (wait_event_type IS DISTINCT FROM 'Client' OR state_change > now() - interval '1 second')"
		working := c.ExecParams(ctx, "SELECT"+ofProcess+isWorking, process, nil, nil, nil).Read()
		if working.Err != nil || len(working.Rows) > 0 || !s.giveUp() {
			return
		}
		// The server would keep the transaction, with its locks.
		c.ExecParams(ctx, "SELECT pg_terminate_backend(pid)"+ofProcess, process, nil, nil, nil).Read()
	})
}

// giveUp breaks the connection, unless its statement has come to life meanwhile.
func (s *stallWatch) giveUp() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.isSilent() {
		return false
	}
	s.backend.options.Logger.Warn("a connection to the database has stalled, so all are replaced")
	_ = s.pg.Conn().Close() // the statement fails either way
	return true
}
