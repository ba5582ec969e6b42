package sqlite

import (
	"context"
	"sync"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/fair"
)

// A write cannot be interrupted, so a heavy one keeps all others waiting. If another organisation is among
// them, the write's account then gets a cooldown, in which it may not write. That lasts as long as the
// other waited, plus cooldownFactor times the part of the wait beyond longWait.
const (
	longWait       = 100 * time.Millisecond
	cooldownFactor = 30
)

// A turn is the right to use the writer's connection. It is a lock that goes round-robin to organisations,
// and to the users of each. Unlike a mutex, it can be handed to the next waiter with a transaction still open.
type turn struct {
	// longestCooldown is less than a write may wait, so that a cooldown alone fails no write.
	longestCooldown time.Duration

	mu sync.Mutex
	// holder has had the turn since a time. It is nil if the turn is free.
	holder      *writeRequest
	since       time.Time
	waiting     fair.Line[*writeRequest]
	coolingDown map[account]bool
}

// An account is the writes that share a cooldown: an organisation's of one kind, or one user's ordinary ones.
type account struct {
	fair.Party
	kind kind
}

// A kind of turn has its own queue and cooldown, so that a caller's ordinary work goes on beside a bulk write.
type kind string

const (
	ordinaryTurn kind = ""
	largeTurn    kind = " large"
	indexingTurn kind = " indexing"
)

// A writeRequest is a write that holds the turn or is waiting for it.
type writeRequest struct {
	account account
	// These are set only if it has to wait.
	asked   time.Time
	granted chan struct{}
}

// take waits for the turn until the deadline.
func (t *turn) take(ctx context.Context, party fair.Party, k kind, deadline time.Time) error {
	r := &writeRequest{account: account{Party: party, kind: k}}
	if k != ordinaryTurn {
		r.account.User = ""
	}
	party.User += string(k)
	t.mu.Lock()
	if t.holder == nil && t.mayWrite(r) {
		t.holder, t.since = r, time.Now()
		t.mu.Unlock()
		return nil
	}
	r.asked, r.granted = time.Now(), make(chan struct{})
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

// isWanted reports whether a write is in line, and could have the turn.
func (t *turn) isWanted() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	for r := range t.waiting.Firsts {
		if t.mayWrite(r) {
			return true
		}
	}
	return false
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

// chargeHeavy starts a cooldown for the holder's account, if its turn has kept another organisation waiting.
func (t *turn) chargeHeavy() {
	t.mu.Lock()
	defer t.mu.Unlock()
	charged := t.holder.account
	var waited time.Duration
	for r := range t.waiting.Firsts {
		if other := r.account.Organization; other != "" && other != charged.Organization && t.mayWrite(r) {
			waited = max(waited, min(time.Since(r.asked), time.Since(t.since)))
		}
	}
	if waited == 0 || charged.Organization == "" {
		return
	}
	cooldown := waited + cooldownFactor*max(waited-longWait, 0)
	t.coolingDown[charged] = true
	time.AfterFunc(min(cooldown, t.longestCooldown), func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		delete(t.coolingDown, charged)
		if t.holder == nil {
			t.grant()
		}
	})
}

func (t *turn) mayWrite(r *writeRequest) bool { return !t.coolingDown[r.account] }

func (t *turn) grant() bool {
	next, found := t.waiting.Pop(t.mayWrite)
	if found {
		t.holder, t.since = next, time.Now()
		close(next.granted)
	}
	return found
}
