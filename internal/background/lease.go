package background

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"sync"
	"time"

	"github.com/uptrace/bun"
)

// A Database is where leases are kept and rows expire.
type Database struct {
	Bun bun.IDB
	// SkipLocked ends a query so that it passes over the rows that another transaction holds.
	SkipLocked string
	// LeaseTime is how long a lease lasts unless it is renewed, and so how soon the
	// work of a process that has died is taken over. The default is 30 seconds.
	LeaseTime time.Duration
}

// A lease is a row of satchel_leases. Until it expires, nobody else starts its task.
// The holder renews it while the task runs, and then extends it to the end of the period.
type lease struct {
	db           *Database
	name, holder string
	// term is the database's LeaseTime. The first term counts from asked, and not from when the row was written.
	term  time.Duration
	asked time.Time
}

// runLeased runs a task if its lease is free, and returns when it is next worth asking.
func (db *Database) runLeased(ctx context.Context, task Task) (time.Duration, error) {
	l := lease{db: db, name: task.Name, holder: rand.Text(), term: cmp.Or(db.LeaseTime, 30*time.Second), asked: time.Now()}
	period := task.Every
	wait, err := l.take(ctx, period)
	if wait > 0 {
		return wait, err
	}
	err = l.whileHeld(ctx, task.runOnce)
	if ctx.Err() != nil {
		period = 0 // the run was cut short, so another process is to do it
	}
	_, extendErr := l.extend(context.WithoutCancel(ctx), period)
	return period, errors.Join(err, extendErr)
}

// take returns 0 if it has got the lease, and else how long to wait before the next try.
func (l lease) take(ctx context.Context, period time.Duration) (wait time.Duration, err error) {
	// Reading first leaves the writer alone when the task is not due.
	var expires int64
	err = l.db.Bun.NewRaw("SELECT expires FROM satchel_leases WHERE name = ?", l.name).Scan(ctx, &expires)
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return l.term, err
	}
	// A lease that outlasts the period was written by a wrong clock, and does not count.
	if left := time.Until(time.UnixMilli(expires)); 0 < left && left <= period+l.term {
		return left, nil
	}
	// After a long wait for the writer, as behind an import, the lease would expire before its first renewal.
	ctx, cancel := context.WithDeadline(ctx, l.asked.Add(l.term/3))
	defer cancel()
	taken, err := l.write(ctx, `INSERT INTO satchel_leases AS old (name, holder, expires) VALUES (?, ?, ?)
		ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, expires = excluded.expires WHERE old.expires = ?`,
		l.name, l.holder, l.asked.Add(l.term).UnixMilli(), expires)
	switch {
	case taken:
		return 0, nil
	case ctx.Err() != nil: // a busy writer is no failure
		err = nil
	}
	return min(l.term, period), err
}

// extend makes the lease expire after a time, and reports whether it was still this holder's.
func (l lease) extend(ctx context.Context, d time.Duration) (held bool, err error) {
	expires := time.Now().Add(d).UnixMilli()
	return l.write(ctx, "UPDATE satchel_leases SET expires = ? WHERE name = ? AND holder = ?", expires, l.name, l.holder)
}

func (l lease) write(ctx context.Context, query string, args ...any) (changed bool, err error) {
	result, err := l.db.Bun.ExecContext(ctx, query, args...)
	if err != nil {
		return false, err
	}
	rows, err := result.RowsAffected()
	return rows > 0, err
}

// whileHeld calls run with a context that ends if the lease is lost or cannot be renewed in time.
func (l lease) whileHeld(ctx context.Context, run func(context.Context) error) error {
	var renewing sync.WaitGroup
	defer renewing.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	expiry := time.AfterFunc(time.Until(l.asked.Add(l.term)), cancel)
	defer expiry.Stop()

	renewing.Go(func() {
		for Sleep(ctx, l.term/3) {
			until := time.Now().Add(l.term)
			held, err := l.extend(ctx, l.term)
			if held {
				expiry.Reset(time.Until(until))
			} else if err == nil {
				cancel()
			}
		}
	})
	return run(ctx)
}
