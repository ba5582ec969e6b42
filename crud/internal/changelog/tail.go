package changelog

import (
	"slices"
	"sync"
)

// The bounds on the entries that are kept in memory.
const (
	tailEntries = 2048
	tailBytes   = 8 << 20
)

// A tail is the latest entries.
type tail struct {
	mu sync.RWMutex
	// base is the place before the first of entries.
	base    Place
	entries []*Entry
	bytes   int
	// grown is closed, and replaced, at each change.
	grown chan struct{}
	waits waits
}

func (t *tail) head() Place {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.last()
}

// last is head for a caller who holds the lock.
func (t *tail) last() Place { return t.placeAfter(len(t.entries)) }

func (t *tail) hasWaits() bool {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return len(t.waits.all) > 0
}

// placeAfter returns the place of one who has read n of the entries.
func (t *tail) placeAfter(n int) Place {
	if n == 0 {
		return t.base
	}
	return t.entries[n-1].Place
}

// after returns some of the entries that follow a place, if the tail has that place.
func (t *tail) after(from Place) (entries []*Entry, grown <-chan struct{}, known bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	n := from.Seq - t.base.Seq
	if n < 0 || n > int64(len(t.entries)) || t.placeAfter(int(n)) != from {
		return nil, t.grown, false
	}
	entries = t.entries[n:]
	size := 0
	for i, e := range entries {
		size += len(e.Body)
		if size > readBytes || i+1 == readEntries {
			entries = entries[:i+1]
			break
		}
	}
	return slices.Clone(entries), t.grown, true
}

func (t *tail) add(entries []*Entry) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, e := range entries {
		t.waits.wake(e, t.last())
		t.entries = append(t.entries, e)
		t.bytes += len(e.Body)
	}
	for len(t.entries) > tailEntries || t.bytes > tailBytes {
		t.base = t.entries[0].Place
		t.bytes -= len(t.entries[0].Body)
		t.entries[0] = nil // so that it can be collected
		t.entries = t.entries[1:]
	}
	t.announce()
}

// jump starts afresh at a place, and leaves it to readers to get there.
func (t *tail) jump(to Place) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.waits.endAll(t.last())
	t.base, t.entries, t.bytes = to, nil, 0
	t.announce()
}

func (t *tail) announce() {
	close(t.grown)
	t.grown = make(chan struct{})
}
