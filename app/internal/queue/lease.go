package queue

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
)

// A worker's lease is a row of satchel_leases, whose name is this and the worker's ID. It goes by the real clock.
const leasePrefix = "jobs of "

// mostCrashes is how often a job's process may die under it. The job itself may be the cause.
const mostCrashes = 10

// isRunning finds the running jobs by the index. Once nearly all jobs have one state, SQLite would else read the whole table.
const isRunning = "id IN (SELECT id FROM satchel_jobs WHERE state = 'running') AND state = 'running'"

func (w *worker) claims() []claim {
	w.held.Lock()
	defer w.held.Unlock()
	return slices.Collect(maps.Keys(w.running))
}

// renewalDue reports whether a third of the lease has passed.
func (w *worker) renewalDue() bool {
	w.held.Lock()
	defer w.held.Unlock()
	return time.Now().Round(0).Sub(w.renewed).Abs() >= w.Lease/3
}

// inTx runs fn in a transaction that PostgreSQL ends if this process falls silent in it. A frozen
// process keeps its connections, and the locks that it holds would stop the others' jobs for as long.
func (w *worker) inTx(ctx context.Context, fn func(context.Context) error) error {
	return w.db.InTx(ctx, func(ctx context.Context) error {
		if w.db.Bun(ctx).Dialect().Name() == dialect.PG {
			if _, err := w.exec(ctx, "SET LOCAL idle_in_transaction_session_timeout = '5s'"); err != nil {
				return err
			}
		}
		return fn(ctx)
	})
}

// whileRenewing runs fn in a transaction that also renews the lease, if that is due.
func (w *worker) whileRenewing(ctx context.Context, fn func(context.Context) error) error {
	var renewed time.Time
	err := w.inTx(ctx, func(ctx context.Context) error {
		if err := fn(ctx); err != nil || !w.renewalDue() {
			return err
		}
		renewed = time.Now().Round(0)
		_, err := w.exec(ctx, `INSERT INTO satchel_leases VALUES (?, 'alive', ?)
			ON CONFLICT (name) DO UPDATE SET holder = 'alive', expires = excluded.expires`, leasePrefix+w.id, renewed.Add(w.Lease).UnixMilli())
		return err
	})
	if err == nil && !renewed.IsZero() {
		w.held.Lock()
		defer w.held.Unlock()
		w.renewed = renewed
	}
	return err
}

// keepLease renews the lease while there are jobs to keep.
func (w *worker) keepLease(ctx context.Context) error {
	if len(w.claims()) == 0 || !w.renewalDue() {
		return nil
	}
	return w.whileRenewing(ctx, func(context.Context) error { return nil })
}

// endUnwanted ends the contexts of the jobs that have been cancelled, or taken over.
func (w *worker) endUnwanted(ctx context.Context) error {
	claims := w.claims()
	if len(claims) == 0 {
		return nil
	}
	var rows []struct {
		ID, Starts int64
		Cancelled  bool
	}
	if err := w.scan(ctx, &rows, "SELECT id, starts, cancelled FROM satchel_jobs WHERE "+isRunning+" AND worker = ?", w.id); err != nil {
		return err
	}
	causes := map[claim]error{}
	for _, c := range claims {
		causes[c] = errTakenOver
	}
	for _, row := range rows {
		c := claim{ID: row.ID, Starts: row.Starts}
		delete(causes, c)
		if row.Cancelled {
			causes[c] = errCancelled
		}
	}
	w.held.Lock()
	defer w.held.Unlock()
	for c, cause := range causes {
		if cancel := w.running[c]; cancel != nil {
			cancel(cause)
		}
	}
	return nil
}

// releaseUnstarted puts back the jobs that this worker has claimed without learning of it.
func (w *worker) releaseUnstarted(ctx context.Context) error {
	if !w.unsure {
		return nil
	}
	started := []int64{0}
	for _, c := range w.claims() {
		started = append(started, c.ID)
	}
	_, err := w.exec(ctx, "? WHERE "+isRunning+" AND worker = ? AND id NOT IN (?)", w.putBack("FALSE"), w.id, bun.List(started))
	w.unsure = err != nil
	return err
}

// takeOver puts back the jobs of the workers whose leases have run out.
func (w *worker) takeOver(ctx context.Context) error {
	// A lease that ends too far ahead was written by a wrong clock.
	now := time.Now()
	var silent []string
	err := w.scan(ctx, &silent, `SELECT DISTINCT worker FROM satchel_jobs j WHERE `+isRunning+` AND worker <> ?
		AND NOT EXISTS (SELECT 1 FROM satchel_leases WHERE name = ? || j.worker AND expires BETWEEN ? AND ?)`,
		w.id, leasePrefix, now.UnixMilli(), now.Add(time.Hour).UnixMilli())
	if err != nil {
		return err
	}
	for _, other := range silent {
		if err := w.inTx(ctx, func(ctx context.Context) error { return w.doubt(ctx, other) }); err != nil {
			return err
		}
		w.look()
	}
	return nil
}

// doubt gives a silent worker a little longer the first time, and takes its jobs the second. A live one cannot
// renew its lease while a long write such as an import has the writer, and must get its turn afterwards.
func (w *worker) doubt(ctx context.Context, other string) error {
	now := time.Now()
	var holder string
	err := w.scan(ctx, &holder, `INSERT INTO satchel_leases AS old VALUES (?0, 'doubted', ?1)
		ON CONFLICT (name) DO UPDATE SET expires = ?1, holder = CASE WHEN old.holder = 'alive' THEN 'doubted' ELSE 'dead' END
		WHERE old.expires NOT BETWEEN ?2 AND ?3 RETURNING holder`,
		leasePrefix+other, now.Add(w.Lease/3).UnixMilli(), now.UnixMilli(), now.Add(time.Hour).UnixMilli())
	if err != nil || holder != "dead" {
		return err
	}
	taken, err := w.exec(ctx, `?, crashes = crashes + 1, error = 'its process ended while it was running'
		WHERE id IN (SELECT id FROM satchel_jobs WHERE `+isRunning+` AND worker = ?`+w.skipLocked()+")",
		w.putBack(fmt.Sprint("crashes + 1 >= ", mostCrashes)), other)
	if taken > 0 {
		w.logger.WarnContext(ctx, "took over the jobs of a process that has ended", "count", taken)
	}
	return err
}
