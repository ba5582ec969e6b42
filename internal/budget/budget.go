// Package budget accounts for the memory that one client's request holds. The packages
// that serve the request reserve memory through it, and all is released when it ends.
package budget

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/satchel/satchel/internal/fair"
)

// A Request is the account of one request. It is safe for concurrent use, also
// by goroutines that outlive the request, which are charged nothing.
type Request struct {
	// Party is charged for the request's work until its context names a caller.
	Party fair.Party

	spooling atomic.Bool

	mu    sync.Mutex
	ended bool
	// memory is nil until the request needs some.
	memory *fair.Claim
	// counted is its part of allHeld.
	counted int64
}

// allHeld is the memory of all requests. lastHeavy is when that was last over heavyBytes, in Unix seconds.
var allHeld, lastHeavy atomic.Int64

const heavyBytes = 16 << 20

// IsHeavy reports whether requests hold much memory, or have in the last seconds.
func IsHeavy() bool {
	const recent = 10
	return allHeld.Load() > heavyBytes || time.Now().Unix()-lastHeavy.Load() < recent
}

// unlock brings allHeld up to date with the request's memory, and unlocks the request.
func (r *Request) unlock() {
	defer r.mu.Unlock()
	if r.memory == nil && r.counted == 0 {
		return
	}
	before := r.counted
	r.counted = r.size()
	total := allHeld.Add(r.counted - before)
	if max(total, total-r.counted+before) > heavyBytes {
		lastHeavy.Store(time.Now().Unix())
	}
}

func (r *Request) size() int64 {
	if r.memory == nil {
		return 0
	}
	return r.memory.Size()
}

type requestKey struct{}

// With returns a context whose work is charged to a request.
func With(ctx context.Context, r *Request) context.Context {
	return context.WithValue(ctx, requestKey{}, r)
}

// From returns the request that a context serves, or nil if it serves none.
func From(ctx context.Context) *Request {
	r, _ := ctx.Value(requestKey{}).(*Request)
	return r
}

// End gives back all that the request holds.
func (r *Request) End() {
	r.mu.Lock()
	defer r.unlock()
	r.ended = true
	r.replace(nil)
}

// IsOpen reports whether there is a request, and it has not ended.
func (r *Request) IsOpen() bool {
	if r == nil {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return !r.ended
}

// Memory returns the bytes that the request holds.
func (r *Request) Memory() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.size()
}

// Reserve raises the request's memory to at least bytes, without waiting. It reports
// whether the party's share allowed that.
func (r *Request) Reserve(pool *fair.Pool, party fair.Party, bytes int64) bool {
	r.mu.Lock()
	defer r.unlock()
	if r.ended {
		return true
	}
	if r.memory == nil {
		r.memory = pool.Claim(party)
	}
	return r.memory.Try(max(bytes, r.memory.Size()))
}

// Await releases the request's memory, and waits until it can reserve bytes or ctx ends.
func (r *Request) Await(ctx context.Context, pool *fair.Pool, party fair.Party, bytes int64) error {
	r.Trim(0)
	claim := pool.Claim(party)
	if err := claim.Wait(ctx, bytes); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.unlock()
	r.replace(claim)
	if r.ended {
		r.replace(nil)
	}
	return nil
}

// Trim lowers the request's memory to at most bytes.
func (r *Request) Trim(bytes int64) {
	r.mu.Lock()
	defer r.unlock()
	if r.memory != nil {
		r.memory.Set(min(bytes, r.memory.Size()))
	}
}

func (r *Request) replace(memory *fair.Claim) {
	if r.memory != nil {
		r.memory.Release()
	}
	r.memory = memory
}

// Spool marks the body of the context's request as being copied to a file, so that
// reading it is not charged as memory, until done is called.
func Spool(ctx context.Context) (done func()) {
	r := From(ctx)
	if r == nil {
		return func() {}
	}
	r.spooling.Store(true)
	return func() { r.spooling.Store(false) }
}

// IsSpooling reports whether a call of [Spool] is in force.
func (r *Request) IsSpooling() bool { return r.spooling.Load() }

type copiesKey struct{}

// WithCopies returns a context for answers that are built whole and not streamed, and so are
// in memory several times over. They are charged that much more, and their limit is that much less.
func WithCopies(ctx context.Context, copies int64) context.Context {
	return context.WithValue(ctx, copiesKey{}, copies)
}

// Copies returns the number that [WithCopies] was given, or 1.
func Copies(ctx context.Context) int64 {
	if copies, ok := ctx.Value(copiesKey{}).(int64); ok {
		return copies
	}
	return 1
}

// A TooLargeError is the refusal of an answer that would pass its limit.
type TooLargeError struct {
	Limit int64
	// Copies is the number of [WithCopies], by which the limit has been divided.
	Copies int64
}

func (e *TooLargeError) Error() string {
	name := "AnswerBytes"
	if e.Copies > 1 {
		name = fmt.Sprintf("1/%d of AnswerBytes, as this kind of answer is built whole or stored", e.Copies)
	}
	return fmt.Sprintf("the answer would have more than the limit of %d bytes (%s)", e.Limit, name)
}

// IsTooLarge reports whether an error is a [TooLargeError].
func IsTooLarge(err error) bool {
	_, is := errors.AsType[*TooLargeError](err)
	return is
}
