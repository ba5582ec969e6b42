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

// The writes of another process cannot say that they want the turn. For them, a heavy write
// indexes for longestIndexSlice at most, and then leaves the file alone for indexPause.
const (
	longestIndexSlice = 250 * time.Millisecond
	indexPause        = 5 * time.Millisecond
)

// A backlog is the rows that heavy writes have left queued for indexing. Those writes index them in
// later turns of their own. Other writes index only the rows queued after them, or each would take as long.
type backlog struct {
	// ends holds the backlog's last position in each index's queue, by the index's ID.
	ends sync.Map
}

// end returns 0 for an index that has no backlog.
func (b *backlog) end(id int64) int64 {
	stored, _ := b.ends.Load(id)
	end, _ := stored.(int64)
	return end
}

func (b *backlog) clear() { b.ends.Clear() }

// updateIndexes indexes the rows that have changed, for a bounded time.
func (w *writer) updateIndexes() error {
	ctx := context.Background()
	info, err := w.schema.current(ctx, w.conn)
	if err != nil {
		return err
	}
	for _, index := range info.indexes {
		if index.Stale {
			continue
		}
		if err := w.updateIndex(ctx, index); err != nil {
			return fmt.Errorf("table %s: %w", index.Table, err)
		}
	}
	return nil
}

func (w *writer) updateIndex(ctx context.Context, index *store.SearchIndex) error {
	b := w.batch
	after := w.backlog.end(index.ID)
	if b.kind == indexingTurn {
		after = 0
	}
	d, err := drain(ctx, w.conn, index, after, w.hasIndexedEnough(b.heavy))
	if err != nil {
		return err
	}
	switch {
	case d.left && b.heavy:
		end, err := lastQueued(ctx, w.conn, index)
		if err != nil {
			return err
		}
		w.backlog.ends.Store(index.ID, end)
		b.unindexed = true
	case !d.left && b.kind == indexingTurn:
		w.backlog.ends.Delete(index.ID)
	}
	if !d.some {
		return nil
	}
	return w.mergeSome(ctx, index)
}

// A commit that indexes anything adds a segment, and each makes searches slower. So every mergeEvery
// commits merge some, for mergePages at most, and the following ones go on until that is done.
const (
	mergeEvery = 16
	mergePages = 64
)

func (w *writer) mergeSome(ctx context.Context, index *store.SearchIndex) error {
	x := indexSQL(index)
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
	before, err := store.SelectInt(ctx, w.conn, "SELECT total_changes()")
	if err != nil {
		return err
	}
	if err := w.conn.run(x.Merge(mergePages)); err != nil {
		return err
	}
	after, err := store.SelectInt(ctx, w.conn, "SELECT total_changes()")
	w.untilMerge[index.ID] = mergeEvery - 1
	if after-before >= mergePages {
		w.untilMerge[index.ID] = 0
	}
	return err
}

// hasIndexedEnough returns the test of whether a turn's indexing is to stop. One that yields stops early for other writes.
func (w *writer) hasIndexedEnough(yields bool) func(spent time.Duration) bool {
	return func(spent time.Duration) bool {
		return spent > drainBudget || (yields && spent > longestIndexSlice) || (yields && spent > indexSlice && w.turn.isWanted())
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
	for !w.closing.Load() {
		if !w.turn.isWanted() {
			time.Sleep(indexPause)
		}
		more, err := w.indexSome()
		if err != nil && !errors.Is(err, store.ErrClosed) {
			w.options.Logger.Warn("the search index is behind after a large write", "error", err)
		}
		if !more {
			return
		}
	}
}

// indexSome takes a turn in which it only commits, and reports whether rows are left to index.
func (w *write) indexSome() (more bool, err error) {
	if err := w.takeBatch(context.Background(), w.party, time.Now().Add(w.options.WriteWait), mode{kind: indexingTurn}); err != nil {
		return false, err
	}
	b := w.batch
	w.endTurn(w.commit())
	return b.unindexed && b.err == nil, b.err
}
