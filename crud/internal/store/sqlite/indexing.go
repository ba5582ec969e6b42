package sqlite

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/panics"
)

// indexSlice is how long a heavy write goes on indexing once another write wants the turn.
const indexSlice = 20 * time.Millisecond

// A backlog is the search indexes that a heavy write has left behind, and is catching up
// with in turns of its own. Other writes leave those alone, or each would take as long.
type backlog struct{ ids sync.Map }

func (b *backlog) has(id int64) bool {
	_, found := b.ids.Load(id)
	return found
}

func (b *backlog) set(id int64, behind bool) {
	if behind {
		b.ids.Store(id, true)
	} else {
		b.ids.Delete(id)
	}
}

func (b *backlog) clear() { b.ids.Clear() }

// updateIndexes indexes the rows that have changed, for a bounded time.
func (w *writer) updateIndexes() error {
	ctx, b := context.Background(), w.batch
	facts, err := w.schema.current(ctx, w.conn)
	if err != nil {
		return err
	}
	for _, index := range facts.indexes {
		if index.Stale || (b.kind != indexingTurn && w.backlog.has(index.ID)) {
			continue
		}
		d, err := drain(ctx, w.conn, index, w.hasIndexedEnough(b.heavy))
		if err == nil && d.some {
			err = w.mergeSome(ctx, index)
		}
		if b.heavy {
			behind := d.left && err == nil
			w.backlog.set(index.ID, behind)
			b.unindexed = b.unindexed || behind
		}
		if err != nil {
			return fmt.Errorf("table %s: %w", index.Table, err)
		}
	}
	return nil
}

// A commit that indexes anything adds a segment, and each makes searches slower. So every mergeEvery
// commits merge some, for mergePages at most, and the following ones go on until that is done.
const (
	mergeEvery = 16
	mergePages = 64
)

func (w *writer) mergeSome(ctx context.Context, index *store.SearchIndex) error {
	x := statements(index)
	wait, known := w.untilMerge[index.ID]
	if wait > 0 {
		w.untilMerge[index.ID]--
		return nil
	}
	if !known {
		if err := store.Define(ctx, w.conn, x.DeferMerges()...); err != nil {
			return err
		}
	}
	before, err := w.totalChanges(ctx)
	if err != nil {
		return err
	}
	if err := w.conn.run(x.Merge(mergePages)); err != nil {
		return err
	}
	after, err := w.totalChanges(ctx)
	w.untilMerge[index.ID] = mergeEvery - 1
	if after-before >= mergePages {
		w.untilMerge[index.ID] = 0
	}
	return err
}

func (w *writer) totalChanges(ctx context.Context) (int64, error) {
	rows, err := selectAll(ctx, w.conn, "SELECT total_changes()")
	if err != nil {
		return 0, err
	}
	return store.Int(rows[0][0]), nil
}

// hasIndexedEnough returns the test of whether a turn's indexing is to stop. One that yields stops early for other writes.
func (w *writer) hasIndexedEnough(yields bool) func(spent time.Duration) bool {
	return func(spent time.Duration) bool {
		return spent > drainBudget || (yields && spent > indexSlice && w.turn.isWanted())
	}
}

// Finish indexes the rest of a heavy write's rows.
func (w *write) Finish(ctx context.Context) {
	if !w.unindexed {
		return
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		panics.Log(ctx, w.options.Logger, "the indexing after a large write", w.indexRest)
	}()
	select {
	case <-done:
	case <-ctx.Done():
	}
}

// indexRest stops at a failure, and when the writer is closed. Later commits and searches then do the rest.
func (w *write) indexRest() {
	defer w.backlog.clear()
	for more := true; more && !w.closing.Load(); {
		var err error
		if more, err = w.indexSome(); err != nil && !errors.Is(err, store.ErrClosed) {
			w.options.Logger.Warn("the search index is behind after a large write", "error", err)
		}
	}
}

// indexSome takes a turn in which it only commits, and reports whether rows are left to index.
func (w *write) indexSome() (more bool, err error) {
	if err := w.takeBatch(context.Background(), w.party, time.Now().Add(w.options.WriteWait), mode{kind: indexingTurn}); err != nil {
		return false, err
	}
	b := w.batch
	w.finish(w.commit())
	return b.unindexed && b.err == nil, b.err
}
