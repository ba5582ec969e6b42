// Package memory bounds the rows that answers hold: each answer by a limit, and
// all of them together by a pool, of which each caller has a fair share.
package memory

import (
	"context"
	"database/sql/driver"
	"errors"
	"math"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/fair"
)

// unpooled is what any request may hold without asking, so that small ones never wait.
const unpooled = 256 << 10

// ErrCrowded is the error of a request that cannot have its memory now.
var ErrCrowded = errors.New("other large answers hold all the memory that this caller may use; try again")

// A Pool is the memory for all of a database's answers. It is safe for concurrent use.
// Only clients' requests draw on it, since only they have an end at which to give it back.
type Pool struct {
	shares *fair.Pool
	store  *store.Store
	party  func(context.Context) fair.Party
	// largest is the most that one request is charged.
	largest int64
	wait    time.Duration
}

// NewPool returns a pool with room for the largest answer, and two thirds as much again.
// Beside that answer, its caller's colleagues then have a quarter of its size.
func NewPool(s *store.Store, party func(context.Context) fair.Party, largest int64, wait time.Duration) *Pool {
	largest = min(largest, math.MaxInt64/8) // the sums of shares must not overflow
	return &Pool{shares: fair.NewPool(largest+2*largest/3, 0), store: s, party: party, largest: largest, wait: wait}
}

// Read calls read with a meter that has a limit. If the caller's share runs out, read
// must return the meter's error. It is then called again once there is room, so that
// it holds no connection while it waits. A transaction cannot wait, and gets [ErrCrowded].
func (p *Pool) Read(ctx context.Context, limit int64, read func(*Meter) error) error {
	request := budget.From(ctx)
	if request == nil {
		return read(p.Meter(ctx, limit))
	}
	held := request.Memory()
	for {
		m := p.Meter(ctx, limit)
		err := read(m)
		if !m.crowded || p.store.Tx(ctx) != nil {
			if err == nil {
				held = max(held, m.charge())
			}
			request.Trim(held)
			return err
		}
		// How much is still to come is not known, and each try runs the queries again.
		if err := p.Hold(ctx, max(held, 2*m.charge())); err != nil {
			return err
		}
	}
}

// Hold has the context's request hold at least some bytes until it ends. Outside a transaction it waits for them.
func (p *Pool) Hold(ctx context.Context, bytes int64) error {
	request, bytes := budget.From(ctx), min(bytes, p.largest)
	if request == nil || bytes <= unpooled || request.Reserve(p.shares, p.party(ctx), bytes) {
		return nil
	}
	if p.store.Tx(ctx) != nil {
		return ErrCrowded
	}
	waiting, cancel := context.WithTimeout(ctx, p.wait)
	defer cancel()
	if err := request.Await(waiting, p.shares, p.party(ctx), bytes); err == nil || ctx.Err() != nil {
		return err
	}
	return ErrCrowded
}

// Borrow calls use while the context's request holds some bytes.
func (p *Pool) Borrow(ctx context.Context, bytes int64, use func()) error {
	if request := budget.From(ctx); request != nil {
		defer request.Trim(request.Memory())
	}
	if err := p.Hold(ctx, bytes); err != nil {
		return err
	}
	use()
	return nil
}

// A Meter counts the bytes of one answer. It is for one goroutine.
type Meter struct {
	pool    *Pool
	request *budget.Request
	party   fair.Party
	// copies is how many times over the answer will be in memory.
	copies, limit, used int64
	// crowded is set once the pool has refused.
	crowded bool
}

// Meter returns a meter for an answer that cannot be begun again.
func (p *Pool) Meter(ctx context.Context, limit int64) *Meter {
	copies := budget.Copies(ctx)
	return &Meter{pool: p, request: budget.From(ctx), party: p.party(ctx), copies: copies, limit: limit / copies}
}

// Used returns the bytes that have been added.
func (m *Meter) Used() int64 { return m.used }

func (m *Meter) charge() int64 { return min(m.used*m.copies, m.pool.largest) }

// Add counts some bytes, unless they pass the limit or the caller's share.
func (m *Meter) Add(bytes int64) error {
	m.used += bytes
	if m.used > m.limit {
		return &budget.TooLargeError{Limit: m.limit, Copies: m.copies}
	}
	if m.request != nil && m.charge() > unpooled && !m.request.Reserve(m.pool.shares, m.party, m.charge()) {
		m.crowded = true
		return ErrCrowded
	}
	return nil
}

// AddRow is [Meter.Add] for the values of a row.
func (m *Meter) AddRow(row []driver.Value) error { return m.Add(store.SizeOf(row)) }

// Conn returns a connection that adds each row to the meter as it is read.
func (m *Meter) Conn(c store.Conn) store.Conn { return meteredConn{Conn: c, meter: m} }

type meteredConn struct {
	store.Conn
	meter *Meter
}

func (c meteredConn) Query(ctx context.Context, s store.Statement) (store.Rows, error) {
	s.Check = c.meter.AddRow
	return c.Conn.Query(ctx, s)
}

func (c meteredConn) Scan(ctx context.Context, s store.Statement, use func([]driver.Value) error) error {
	return c.Conn.Scan(ctx, s, func(row []driver.Value) error {
		if err := c.meter.AddRow(row); err != nil {
			return err
		}
		return use(row)
	})
}
