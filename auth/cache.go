package auth

import (
	"context"
	"sync"
	"time"

	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/fair"
)

const (
	// cacheLifetime is how long a change made by another process can go
	// unnoticed. Without a cache, each request would cost more queries.
	cacheLifetime = 400 * time.Millisecond
	maxCached     = 10000
)

// A cache remembers answers briefly. The zero cache is empty.
type cache[K comparable, V any] struct {
	mu      sync.RWMutex
	entries map[K]cached[V]
	cleared time.Time
}

type cached[V any] struct {
	value V
	asked time.Time
}

// get returns the answer for a key, and loads it if it is not fresh. Loading is
// outside any transaction, as what one has not committed must not be shared.
// It is urgent, since every request waits for it, and so may a transaction.
func (c *cache[K, V]) get(key K, load func(context.Context, K) (V, error)) (V, error) {
	c.mu.RLock()
	entry, ok := c.entries[key]
	c.mu.RUnlock()
	if ok && time.Since(entry.asked) < cacheLifetime {
		return entry.value, nil
	}
	asked := time.Now()
	value, err := load(fair.WithUrgency(context.Background()), key)

	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil && asked.After(c.cleared) {
		if c.entries == nil || len(c.entries) >= maxCached {
			c.entries = map[K]cached[V]{}
		}
		c.entries[key] = cached[V]{value: value, asked: asked}
	}
	return value, err
}

func (c *cache[K, V]) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries, c.cleared = nil, time.Now()
}

// remove forgets one answer. Those that are being loaded meanwhile are not kept, as it may be among them.
func (c *cache[K, V]) remove(key K) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.entries, key)
	c.cleared = time.Now()
}

// changeTopic tells other replicas of a change. One that misses it is behind for at most cacheLifetime.
const changeTopic = "satchel accounts"

func (s *Service) forget() {
	s.callers.clear()
	s.rights.clear()
}

// forgetOnSignal empties the caches whenever any process has changed an account.
func (s *Service) forgetOnSignal() {
	changes := s.db.Watch(s.work.Context(), changeTopic)
	s.work.Go("follow changes to accounts", func(ctx context.Context) {
		for background.Wait(ctx, time.Hour, changes) {
			s.forget()
		}
	})
}
