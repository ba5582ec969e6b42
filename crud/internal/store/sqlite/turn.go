package sqlite

import (
	"context"
	"sync"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/fair"
)

// A write cannot be cut in two, so one that is heavy keeps all others waiting. If another organisation
// is among them, its own then rests: for as long again, and restFactor times what the turn took beyond longTurn.
const (
	longTurn   = 100 * time.Millisecond
	restFactor = 30
)

// A turn is a lock that organisations, and the users of each, get in turns, and whose
// holder can hand it on knowing that someone has taken it.
type turn struct {
	// longestRest is less than a write may wait, so that a rest alone refuses none.
	longestRest time.Duration

	mu sync.Mutex
	// holder has had the turn since a time. It is nil if the turn is free.
	holder  *writeRequest
	since   time.Time
	waiting fair.Line[*writeRequest]
	resting map[account]bool
}

// An account is the writes that rest together.
type account struct {
	organization string
	kind         kind
}

// A kind of turn has its own line and rest, so that a caller's ordinary work goes on beside a bulk write.
type kind string

const (
	ordinaryTurn kind = ""
	largeTurn    kind = " large"
	indexingTurn kind = " indexing"
)

// A writeRequest is a wish for the turn.
type writeRequest struct {
	account account
	granted chan struct{}
}

// take waits for the turn until the deadline.
func (t *turn) take(ctx context.Context, party fair.Party, k kind, deadline time.Time) error {
	r := &writeRequest{account: account{organization: party.Organization, kind: k}}
	party.User += string(k)
	t.mu.Lock()
	if t.holder == nil && t.mayWrite(r) {
		t.holder, t.since = r, time.Now()
		t.mu.Unlock()
		return nil
	}
	r.granted = make(chan struct{})
	t.waiting.Push(party, r)
	t.mu.Unlock()

	err := store.ErrBusy
	select {
	case <-r.granted:
		return nil
	case <-ctx.Done():
		err = ctx.Err()
	case <-time.After(time.Until(deadline)):
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.waiting.Remove(party, r) {
		return nil // granted at the last moment, and the giver relies on it
	}
	return err
}

// takeIfFree takes the turn if that needs no wait, and reports whether it has.
func (t *turn) takeIfFree() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.holder != nil {
		return false
	}
	t.holder, t.since = new(writeRequest), time.Now()
	return true
}

// isWanted reports whether a write is in line.
func (t *turn) isWanted() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.waiting.HasAny(func(string) bool { return true })
}

// handOn gives the turn to whoever is next. If nobody is, it reports false and
// the caller still has the turn.
func (t *turn) handOn() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.grant()
}

// release gives up the turn.
func (t *turn) release() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.holder = nil
	t.grant()
}

// chargeHeavy has the holder's account rest, if its turn has kept another organisation waiting.
func (t *turn) chargeHeavy() {
	t.mu.Lock()
	defer t.mu.Unlock()
	charged, took := t.holder.account, time.Since(t.since)
	isOther := func(organization string) bool { return organization != "" && organization != charged.organization }
	if charged.organization == "" || !t.waiting.HasAny(isOther) {
		return
	}
	rest := took + restFactor*max(took-longTurn, 0)
	t.resting[charged] = true
	time.AfterFunc(min(rest, t.longestRest), func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		delete(t.resting, charged)
		if t.holder == nil {
			t.grant()
		}
	})
}

func (t *turn) mayWrite(r *writeRequest) bool { return !t.resting[r.account] }

func (t *turn) grant() bool {
	next, found := t.waiting.Pop(t.mayWrite)
	if found {
		t.holder, t.since = next, time.Now()
		close(next.granted)
	}
	return found
}
