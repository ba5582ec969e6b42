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
	maxCounts    = 256
	maxCountName = 4 << 10
)

// A countCache remembers the results of counts until any process commits anything.
type countCache struct {
	open func() (*conn, error)
	// last is the version that was last seen. It is never ahead of the file's.
	last atomic.Int64

	mu sync.Mutex
	// watcher never writes, so its data_version changes with each commit.
	watcher *conn
	counts  map[string]*cachedCount
}

// A cachedCount is a count that has been made, or is being made by whoever holds its lock.
type cachedCount struct {
	sync.Mutex
	rows *store.Rows
}

// query runs a count on a reader whose snapshot has begun, unless its result is known.
func (cc *countCache) query(ctx context.Context, c *conn, s store.Statement) (store.Rows, error) {
	s.Reusable = false
	known := cc.find(c.lentAt, s)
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

// find returns the entry for a count, or nil unless the file still has the version that it had
// before the reader's snapshot began. Only then is that known to be the snapshot's version.
func (cc *countCache) find(before int64, s store.Statement) *cachedCount {
	name := string(values.AppendBinary([]byte(s.SQL), s.Args))
	cc.mu.Lock()
	defer cc.mu.Unlock()
	now, err := cc.version()
	if err != nil || len(name) > maxCountName {
		return nil
	}
	previous := cc.last.Swap(now)
	if previous != now || len(cc.counts) >= maxCounts {
		cc.counts = map[string]*cachedCount{}
	}
	if before != now {
		return nil
	}
	if cc.counts[name] == nil {
		cc.counts[name] = new(cachedCount)
	}
	return cc.counts[name]
}

// version is never zero.
func (cc *countCache) version() (_ int64, err error) {
	if cc.watcher == nil {
		if cc.watcher, err = cc.open(); err != nil {
			return 0, err
		}
	}
	version, err := store.SelectInt(context.Background(), cc.watcher, "PRAGMA data_version")
	return version<<1 | 1, err
}

func (cc *countCache) close() error {
	cc.mu.Lock()
	defer cc.mu.Unlock()
	watcher := cc.watcher
	cc.watcher = nil
	if watcher == nil {
		return nil
	}
	return watcher.close()
}
