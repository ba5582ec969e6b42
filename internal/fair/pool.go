package fair

import (
	"cmp"
	"context"
	"errors"
	"math"
	"sync"
	"time"
)

// A Pool is an amount of something, such as connections or bytes. It is safe for concurrent use.
//
// A user may hold as much as is left for others, and an organisation three times that.
// So one user gets half of a pool and one organisation three quarters, and each further
// one gets that much of the rest. Whoever holds nothing may make one claim of any size that fits.
type Pool struct {
	size, spare int64

	mu                   sync.Mutex
	used                 int64
	users, organizations map[string]int64
	waiting              Line[*waiter]
}

// organizationShare is how many times what is left one organisation may hold.
const organizationShare = 3

type waiter struct {
	claim   *Claim
	size    int64
	granted chan struct{}
}

// NewPool returns a pool of a size, with a spare amount beyond that for [Urgent].
func NewPool(size, spare int64) *Pool {
	return &Pool{size: size, spare: spare, users: map[string]int64{}, organizations: map[string]int64{}}
}

// Used returns the sum of all claims.
func (p *Pool) Used() int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.used
}

// A Claim is a party's hold on some of a pool. It is for one goroutine at a time.
type Claim struct {
	pool  *Pool
	party Party
	size  int64
}

// Claim returns an empty claim.
func (p *Pool) Claim(party Party) *Claim { return &Claim{pool: p, party: party} }

// Size returns how much the claim holds.
func (c *Claim) Size() int64 { return c.size }

// Try gives the claim a size if the party's share allows that now, and reports whether it does.
func (c *Claim) Try(size int64) bool {
	c.pool.mu.Lock()
	defer c.pool.mu.Unlock()
	if !c.fits(size) {
		return false
	}
	c.resize(size)
	return true
}

// Wait gives the claim a size once the party's share allows that, or returns ctx's error.
// It lets go of what the claim has first, so that no two can wait for each other.
func (c *Claim) Wait(ctx context.Context, size int64) error {
	return c.WaitWithin(ctx, size, math.MaxInt64)
}

// WaitWithin is [Claim.Wait] that gives up after limit, with [ErrTimeout].
func (c *Claim) WaitWithin(ctx context.Context, size int64, limit time.Duration) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	w := c.join(size)
	if w == nil {
		return nil
	}
	select {
	case <-w.granted:
		return nil
	case <-ctx.Done():
	case <-time.After(limit):
	}
	p := c.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.waiting.Remove(c.party, w) {
		c.add(-c.size) // it was granted at the last moment
	}
	p.grant()
	return cmp.Or(ctx.Err(), ErrTimeout)
}

// ErrTimeout says that a claim was not granted within its time limit.
var ErrTimeout = errors.New("the wait for a share took too long")

// join returns the claim's place in the line, or nil if it has got its size at once.
func (c *Claim) join(size int64) *waiter {
	p := c.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	c.resize(0)
	if c.fits(size) && !p.waiting.Has(c.party) {
		c.add(size)
		return nil
	}
	w := &waiter{claim: c, size: size, granted: make(chan struct{})}
	p.waiting.Push(c.party, w)
	return w
}

// Set gives the claim a size, whatever the party's share is.
func (c *Claim) Set(size int64) {
	c.pool.mu.Lock()
	defer c.pool.mu.Unlock()
	c.resize(size)
}

// Release empties the claim.
func (c *Claim) Release() { c.Set(0) }

func (c *Claim) fits(size int64) bool {
	p, more := c.pool, size-c.size
	ofUser, ofOrganization := p.users[c.party.User]-c.size, p.organizations[c.party.Organization]-c.size
	left := p.size - p.used - more
	if c.party == Urgent {
		beyondSpare := ofUser + size - p.spare
		return more <= 0 || beyondSpare <= max(left+p.spare, 0)
	}
	if p.spare > 0 {
		left += min(p.users[Urgent.User], p.spare)
	}
	switch {
	case more <= 0:
		return true
	case left < 0 || c.party == Party{}:
		return left >= 0
	}
	return (ofUser == 0 || ofUser+size <= left) && (ofOrganization == 0 || ofOrganization+size <= organizationShare*left)
}

func (c *Claim) resize(size int64) {
	freed := size < c.size
	c.add(size - c.size)
	if freed {
		c.pool.grant()
	}
}

func (c *Claim) add(amount int64) {
	if amount == 0 {
		return
	}
	c.size += amount
	c.pool.used += amount
	if c.party != (Party{}) {
		addTo(c.pool.users, c.party.User, amount)
		addTo(c.pool.organizations, c.party.Organization, amount)
	}
}

// addTo forgets those who hold nothing, as callers come and go.
func addTo(held map[string]int64, name string, amount int64) {
	if total := held[name] + amount; total == 0 {
		delete(held, name)
	} else {
		held[name] = total
	}
}

// grant serves all in the line whose shares now allow it.
func (p *Pool) grant() {
	for {
		w, found := p.waiting.Pop(func(w *waiter) bool { return w.claim.fits(w.size) })
		if !found {
			return
		}
		w.claim.add(w.size)
		close(w.granted)
	}
}
