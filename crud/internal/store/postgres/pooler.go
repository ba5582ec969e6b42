package postgres

import (
	"cmp"
	"context"
	"errors"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
)

var errTransactionPooling = errors.New("it is behind a pooler that shares the server's connections between clients, " +
	"which would pass Satchel's settings and locks on to others; set pool_mode = session for this database, or connect to the server itself")

// checkPooler refuses a pooler in transaction or statement mode. It sets nothing, so nothing is left behind.
func checkPooler(ctx context.Context, config *pgconn.Config) (err error) {
	connectErr := connectOnce(ctx, config, func(first *pgconn.PgConn) {
		var pid string
		// A pooler makes up the number that a client is told as it connects.
		if pid, err = serverPID(ctx, first); err == nil && pid != strconv.FormatUint(uint64(first.PID()), 10) {
			err = checkSessions(ctx, config, first, pid)
		}
	})
	if connectErr != nil {
		return unreachable(connectErr)
	}
	return err
}

// checkSessions has two clients ask which process answers them. Each must keep its own,
// whether the pooler gives out the connection that was used last or goes round.
func checkSessions(ctx context.Context, config *pgconn.Config, first *pgconn.PgConn, firstPID string) (err error) {
	connectErr := connectOnce(ctx, config, func(second *pgconn.PgConn) {
		pids := map[*pgconn.PgConn]string{first: firstPID}
		for _, c := range []*pgconn.PgConn{first, second, second, first, second, first, first} {
			var pid string
			if pid, err = serverPID(ctx, c); err != nil {
				return
			}
			pids[c] = cmp.Or(pids[c], pid)
			if pids[c] != pid || pids[first] == pids[second] {
				err = errTransactionPooling
				return
			}
		}
	})
	if connectErr != nil {
		return unreachable(connectErr)
	}
	return err
}

func serverPID(ctx context.Context, c *pgconn.PgConn) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	results, err := c.Exec(ctx, "SELECT pg_backend_pid()").ReadAll()
	if err != nil {
		return "", unreachable(err)
	}
	return string(results[0].Rows[0][0]), nil
}
