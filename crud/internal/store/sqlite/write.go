package sqlite

import (
	"cmp"
	"context"
	"database/sql/driver"
	"fmt"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/fair"
)

// A write is one caller's part of a batch. It has the turn until it ends.
type write struct {
	*writer
	party fair.Party
	// deadline is that of its context, or zero.
	deadline time.Time
	// follows is set unless it is the first of its batch. It then has a savepoint. The first needs
	// none, and for as long as one is open SQLite keeps in memory a copy of each page that is changed.
	follows bool
	// bytes counts the values that its statements have bound and returned.
	bytes int64
	// unindexed is set if its commit has left it rows to index.
	unindexed bool
}

// join adds a write to the open batch.
func (w *writer) join(ctx context.Context, party fair.Party) (store.Transaction, error) {
	joined := &write{writer: w, party: party, follows: w.batch.writes > 0}
	joined.deadline, _ = ctx.Deadline()
	w.batch.writes++
	if joined.follows {
		if err := w.conn.run("SAVEPOINT satchel_write"); err != nil {
			w.endTurn(err)
			return nil, err
		}
	}
	return joined, nil
}

func (w *write) Query(ctx context.Context, s store.Statement) (store.Rows, error) {
	if w.batch.lost {
		return store.Rows{}, store.ErrAborted
	}
	s, err := w.strict(ctx, s)
	if err != nil {
		return store.Rows{}, err
	}
	rows, err := w.conn.queryOrInsert(ctx, s)
	w.count(s.Args)
	for _, row := range rows.Values {
		w.count(row)
	}
	return rows, err
}

func (w *write) Scan(ctx context.Context, s store.Statement, use func([]driver.Value) error) error {
	if w.batch.lost {
		return store.ErrAborted
	}
	return w.conn.Scan(ctx, s, func(row []driver.Value) error {
		w.count(row)
		return use(row)
	})
}

func (w *write) Exec(ctx context.Context, s store.Statement) (driver.Result, error) {
	if w.batch.lost {
		return nil, store.ErrAborted
	}
	s, err := w.strict(ctx, s)
	if err != nil {
		return nil, err
	}
	w.count(s.Args)
	return w.conn.Exec(ctx, s)
}

func (w *write) count(values []driver.Value) {
	w.bytes += store.SizeOf(values)
	w.batch.heavy = w.batch.heavy || w.bytes > store.LargeBytes
}

func (w *write) HoldsUpCommit() (waiting, overdue bool) {
	deadline := w.batch.deadline
	return w.follows, w.follows && !deadline.IsZero() && time.Now().After(deadline)
}

func (w *write) End(commit bool) error {
	b := w.batch
	var refusal error
	switch {
	case commit && b.lost:
		refusal = store.ErrAborted
	case commit:
		refusal = w.checkDeferred()
	}
	keep := commit && refusal == nil
	if b.lost || (!keep && !w.follows) {
		w.endTurn(store.ErrAborted)
		return refusal // without one, this write's own error says why
	}

	heavy := b.heavy
	w.pass(keep)
	<-b.done
	w.unindexed = heavy && b.unindexed
	if w.unindexed && (!keep || b.err != nil) {
		w.backlog.clear() // nobody will call Finish
	}
	return cmp.Or(b.err, refusal)
}

// pass keeps or undoes the write's work, and then hands the batch on or commits it.
func (w *write) pass(keep bool) {
	if w.follows {
		if err := w.release("satchel_write", keep); err != nil {
			w.endTurn(fmt.Errorf("%w: %w", store.ErrAborted, err))
			return
		}
	}
	b := w.batch
	if !w.deadline.IsZero() && (b.deadline.IsZero() || w.deadline.Before(b.deadline)) {
		b.deadline = w.deadline
	}
	full := b.alone || b.heavy || b.writes >= maxBatchWrites || time.Since(b.started) > maxBatchAge
	if full || !w.handOn() {
		w.endTurn(w.commit())
	}
}
