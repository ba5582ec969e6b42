package sqlite

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
)

// Callers choose what is counted, so what is remembered is bounded.
const (
	maxTotals    = 256
	maxTotalName = 4 << 10
)

// totals remembers counts until any process commits anything.
type totals struct {
	open func() (*conn, error)
	// last is the version that was last seen. It is never ahead of the file's.
	last atomic.Int64

	mu sync.Mutex
	// watcher never writes, so its data_version changes with each commit.
	watcher *conn
	counts  map[string]*total
}

// A total is a count that has been made, or is being made by whoever holds its lock.
type total struct {
	sync.Mutex
	rows *store.Rows
}

// query runs a count on a reader whose snapshot has begun, unless its result is known.
func (t *totals) query(ctx context.Context, c *conn, s store.Statement) (store.Rows, error) {
	s.Reusable = false
	known := t.find(c.lentAt, s)
	if known == nil {
		return c.Query(ctx, s)
	}
	known.Lock()
	defer known.Unlock()
	if known.rows == nil {
		rows, err := c.Query(ctx, s)
		if err != nil {
			return rows, err
		}
		known.rows = &rows
	}
	return *known.rows, nil
}

// find returns the place for a count, or nil unless the file had the same version
// before the reader's snapshot began as it has now. Only then is that the snapshot's.
func (t *totals) find(before int64, s store.Statement) *total {
	name := string(values.AppendBinary([]byte(s.SQL), s.Args))
	t.mu.Lock()
	defer t.mu.Unlock()
	if now, err := t.version(); err != nil || len(name) > maxTotalName {
		return nil
	} else if t.last.Swap(now) != now || len(t.counts) >= maxTotals {
		t.counts = map[string]*total{}
	}
	if before != t.last.Load() {
		return nil
	}
	if t.counts[name] == nil {
		t.counts[name] = new(total)
	}
	return t.counts[name]
}

// version is never zero.
func (t *totals) version() (_ int64, err error) {
	if t.watcher == nil {
		if t.watcher, err = t.open(); err != nil {
			return 0, err
		}
	}
	rows, err := selectAll(context.Background(), t.watcher, "PRAGMA data_version")
	if err != nil {
		return 0, err
	}
	return store.Int(rows[0][0])<<1 | 1, nil
}

func (t *totals) close() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	watcher := t.watcher
	if t.watcher = nil; watcher == nil {
		return nil
	}
	return watcher.close()
}
