package sqlite

import (
	"context"
	"fmt"
	"sync"
	"time"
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
		done, err := drain(ctx, w.conn, index, w.hasIndexedEnough(b.heavy))
		if b.heavy {
			behind := !done && err == nil
			w.backlog.set(index.ID, behind)
			b.unindexed = b.unindexed || behind
		}
		if err != nil {
			return fmt.Errorf("table %s: %w", index.Table, err)
		}
	}
	return nil
}

// hasIndexedEnough returns the test of whether a turn's indexing is to stop. One that yields stops early for other writes.
func (w *writer) hasIndexedEnough(yields bool) func(spent time.Duration) bool {
	return func(spent time.Duration) bool {
		return spent > drainBudget || (yields && spent > indexSlice && w.turn.isWanted())
	}
}

// Finish indexes the rest of a heavy write's rows. If it fails, later commits and searches do that.
func (w *write) Finish() {
	if !w.unindexed {
		return
	}
	defer w.backlog.clear()
	for more := true; more; {
		var err error
		if more, err = w.indexSome(); err != nil {
			w.options.Logger.Warn("the search index is behind after a large write", "error", err)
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
	w.finish(w.commit())
	return b.unindexed, b.err
}
