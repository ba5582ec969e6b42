package sqlite

import (
	"context"
	"errors"
	"runtime"
	"sync"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/fair"
)

// spareReaders is how many connections beyond the pool's size are kept for urgent reads.
const spareReaders = 2

// A pool lends a bounded number of reading connections, opened as needed, in fair shares.
type pool struct {
	address string
	file    *file
	options store.Options
	shares  *fair.Pool
	// lent counts the connections that are out.
	lent   sync.WaitGroup
	counts countCache

	mu sync.Mutex
	// idle is a stack, so that the warmest page cache is used next.
	idle   []*conn
	closed bool
	// generation counts the calls of renew.
	generation int
}

func newPool(address string, f *file, options store.Options) *pool {
	// One user's half of them is still enough for all cores.
	size := max(8, 2*runtime.GOMAXPROCS(0))
	p := &pool{address: address, file: f, options: options, shares: fair.NewPool(int64(size), spareReaders)}
	p.counts.open = p.open
	return p
}

// open refuses a file that is no longer ours, as SQLite would read it with our log.
func (p *pool) open() (*conn, error) {
	if err := p.file.check(); err != nil {
		return nil, err
	}
	return openConn(p.address)
}

// take lends a connection until release is called.
func (p *pool) take(ctx context.Context) (_ store.Conn, release func(), err error) {
	party := p.options.Party(ctx)
	claim := p.shares.Claim(party)
	err = claim.WaitWithin(ctx, 1, p.options.ReadTimeout)
	if errors.Is(err, fair.ErrTimeout) {
		return nil, nil, &store.LimitError{Err: store.ErrTimeout, Limit: p.options.ReadTimeout}
	}
	if err != nil {
		return nil, nil, err
	}
	c, generation, err := p.pop()
	if err != nil {
		claim.Release()
		return nil, nil, err
	}
	if c != nil && c.generation != generation {
		_ = c.close() // it has written nothing
		c = nil
	}
	if c == nil {
		if c, err = p.open(); err != nil {
			p.lent.Done()
			claim.Release()
			return nil, nil, err
		}
	}
	c.counts, c.lentAt = &p.counts, p.counts.last.Load()
	c.generation = generation
	c.pacer = fair.NewPacer(party)
	return c, func() {
		c.pacer.Step(ctx) // for what its borrower did between the statements
		p.put(c)
		claim.Release()
	}, nil
}

// pop counts a connection as lent, and returns it if one is idle.
func (p *pool) pop() (c *conn, generation int, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, 0, store.ErrClosed
	}
	p.lent.Add(1)
	if last := len(p.idle) - 1; last >= 0 {
		c, p.idle = p.idle[last], p.idle[:last]
	}
	return c, p.generation, nil
}

// renew has each connection replaced before it is used again.
func (p *pool) renew() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.generation++
}

func (p *pool) put(c *conn) {
	defer p.lent.Done()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, c)
}

// close waits until every connection is back, and closes them all.
func (p *pool) close() (err error) {
	p.mu.Lock()
	already := p.closed
	p.closed = true
	p.mu.Unlock()
	if already {
		return nil
	}
	p.lent.Wait()
	err = p.counts.close()
	for _, c := range p.idle {
		err = errors.Join(err, c.close())
	}
	return err
}
