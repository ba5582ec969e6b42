// Package doccache keeps the documents that describe an API, which take far more to
// build than to send. It also keeps the hashes and the compressed forms of public files.
//
// A document is kept under a digest of all that it was built from, and never under a
// caller's name. So nothing needs to be invalidated: whoever has another schema or
// other rights has another [Key], and those who have the same share one document.
package doccache

import (
	"container/list"
	"context"
	"sync"
)

// A Cache holds the documents that were used last. It is safe for concurrent use.
type Cache[V any] struct {
	maxBytes int
	// building lets one document be built at a time, which bounds the memory that building takes.
	building chan struct{}

	mu    sync.Mutex
	byKey map[Key]*list.Element
	// recent holds each entry, the last used first.
	recent list.List
	bytes  int
}

type entry[V any] struct {
	key   Key
	value V
	bytes int
}

// New returns a cache that keeps at most maxBytes, or else its newest document alone.
func New[V any](maxBytes int) *Cache[V] {
	return &Cache[V]{maxBytes: maxBytes, building: make(chan struct{}, 1), byKey: map[Key]*list.Element{}}
}

// Get returns the document for a key, which the caller must not change. If there is
// none, it calls build, which also says how much memory its result holds. Those who
// ask meanwhile wait for that one. A failure is not kept.
func (c *Cache[V]) Get(ctx context.Context, key Key, build func() (value V, bytes int, err error)) (V, error) {
	value, found := c.find(key)
	if found {
		return value, nil
	}
	select {
	case c.building <- struct{}{}:
		defer func() { <-c.building }()
	case <-ctx.Done():
		return value, ctx.Err()
	}
	value, found = c.find(key)
	if found {
		return value, nil
	}
	value, bytes, err := build()
	if err != nil {
		return value, err
	}
	c.add(entry[V]{key: key, value: value, bytes: bytes})
	return value, nil
}

func (c *Cache[V]) find(key Key) (value V, found bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	element := c.byKey[key]
	if element == nil {
		return value, false
	}
	c.recent.MoveToFront(element)
	return element.Value.(entry[V]).value, true
}

func (c *Cache[V]) add(e entry[V]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byKey[e.key] = c.recent.PushFront(e)
	c.bytes += e.bytes
	for c.bytes > c.maxBytes && c.recent.Len() > 1 {
		oldest := c.recent.Remove(c.recent.Back()).(entry[V])
		delete(c.byKey, oldest.key)
		c.bytes -= oldest.bytes
	}
}
