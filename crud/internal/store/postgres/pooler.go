package postgres

import (
	"cmp"
	"context"
	"errors"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
)

var errTransactionPooling = errors.New("it is behind a pooler that shares the server's connections between clients, " +
	"which would pass Satchel's settings and locks on to others; " +
	"set pool_mode = session for this database, or connect to the server itself")

// checkPooler refuses a pooler in transaction or statement mode. It sets nothing, so nothing is left behind.
func checkPooler(ctx context.Context, config *pgconn.Config) error {
	first, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return unreachable(err)
	}
	defer disconnect(ctx, first)
	firstPID, err := serverPID(ctx, first)
	if err != nil {
		return err
	}
	// A pooler makes up the process ID that a client is told as it connects.
	if firstPID == strconv.FormatUint(uint64(first.PID()), 10) {
		return nil
	}
	second, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return unreachable(err)
	}
	defer disconnect(ctx, second)

	// Each client must keep a process of its own, whether the pooler gives out the one that was used last or goes round.
	pids := map[*pgconn.PgConn]string{first: firstPID}
	for _, c := range []*pgconn.PgConn{first, second, second, first, second, first, first} {
		pid, err := serverPID(ctx, c)
		if err != nil {
			return err
		}
		pids[c] = cmp.Or(pids[c], pid)
		if pids[c] != pid || pids[first] == pids[second] {
			return errTransactionPooling
		}
	}
	return nil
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
