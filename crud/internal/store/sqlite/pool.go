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
	totals totals

	mu sync.Mutex
	// idle is a stack, so that the warmest page cache is used next.
	idle   []*conn
	closed bool
	// age counts the times that connections have been renewed.
	age int
}

func newPool(address string, f *file, options store.Options) *pool {
	// One user's half of them is still enough for all cores.
	size := max(8, 2*runtime.GOMAXPROCS(0))
	p := &pool{address: address, file: f, options: options, shares: fair.NewPool(int64(size), spareReaders)}
	p.totals.open = p.open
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
func (p *pool) take(ctx context.Context) (c *conn, release func(), err error) {
	party := p.options.Party(ctx)
	claim := p.shares.Claim(party)
	if err := p.await(ctx, claim); err != nil {
		return nil, nil, err
	}
	c, age, err := p.pop()
	if err != nil {
		claim.Release()
		return nil, nil, err
	}
	if c != nil && c.age != age {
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
	c.totals, c.lentAt, c.age = &p.totals, p.totals.last.Load(), age
	c.pacer = fair.NewPacer(party)
	return c, func() {
		c.pacer.Step(ctx) // for what its borrower did between the statements
		p.put(c)
		claim.Release()
	}, nil
}

// await waits for a share of one connection, up to the time limit of a read.
func (p *pool) await(ctx context.Context, claim *fair.Claim) error {
	if err := ctx.Err(); err != nil || claim.Try(1) {
		return err
	}
	waiting, cancel := context.WithTimeout(ctx, p.options.ReadTimeout)
	defer cancel()
	if err := claim.Wait(waiting, 1); err == nil || ctx.Err() != nil {
		return err
	}
	return &store.LimitError{Err: store.ErrTimeout, Limit: p.options.ReadTimeout}
}

// pop counts a connection as lent, and returns it if one is idle.
func (p *pool) pop() (c *conn, age int, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, 0, store.ErrClosed
	}
	p.lent.Add(1)
	if last := len(p.idle) - 1; last >= 0 {
		c, p.idle = p.idle[last], p.idle[:last]
	}
	return c, p.age, nil
}

// renew has each connection replaced before it is used again.
func (p *pool) renew() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.age++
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
	err = p.totals.close()
	for _, c := range p.idle {
		err = errors.Join(err, c.close())
	}
	return err
}
