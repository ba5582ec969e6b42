package fair

import (
	"context"
	"runtime"
	"sync"
	"time"
)

const (
	// Work is charged each time that it has taken workSlice, so short work never is.
	workSlice = 2 * time.Millisecond
	// longestPause bounds the wait after one step.
	longestPause = time.Second
	// presence is how long a caller counts as being there after their last work began.
	presence = 2 * time.Second
)

// processors is the state of pacing, of which a process has one.
var processors struct {
	sync.Mutex
	users, organizations ledger
}

// A Pacer slows down long work, so that it leaves a processor to others: a user's while another
// user is there, and an organisation's while another organisation is. Go shares processors among
// goroutines, of which one caller can have dozens. A Pacer is for one goroutine, and the zero one does nothing.
type Pacer struct {
	party Party
	// since is when the work last resumed, and owed the earlier time that has not been charged yet.
	since time.Time
	owed  time.Duration
}

// NewPacer returns the pacer of work that begins now.
func NewPacer(party Party) Pacer {
	if party == (Party{}) || party == Urgent {
		return Pacer{}
	}
	now := time.Now()
	processors.Lock()
	defer processors.Unlock()
	processors.users.see(party.User, now)
	processors.organizations.see(party.Organization, now)
	return Pacer{party: party, since: now}
}

// Resume says that the time since the last step was spent waiting, and is not to be charged.
func (p *Pacer) Resume() {
	if !p.since.IsZero() {
		p.since = time.Now()
	}
}

// Step charges the time since the last one, and may wait, at most until ctx ends.
func (p *Pacer) Step(ctx context.Context) { p.StepAtMost(ctx, longestPause) }

// StepAtMost is [Pacer.Step] for work that may have been waiting too, and so is charged no more than most.
func (p *Pacer) StepAtMost(ctx context.Context, most time.Duration) {
	if p.since.IsZero() {
		return
	}
	now := time.Now()
	p.owed += min(now.Sub(p.since), most)
	p.since = now
	if p.owed < workSlice {
		return
	}
	if pause := p.pay(now); pause > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
		p.Resume()
	}
}

// pay charges what is owed, and returns how long the work must wait.
func (p *Pacer) pay(now time.Time) time.Duration {
	spent := p.owed
	p.owed = 0
	processors.Lock()
	defer processors.Unlock()
	return max(processors.users.charge(p.party.User, spent, now), processors.organizations.charge(p.party.Organization, spent, now))
}

// A ledger has the time that users, or organisations, have taken.
type ledger struct {
	// last and other are the two who were seen last.
	last, other sighting
	// paidAt says until when each must pause to be back within its share.
	paidAt map[string]time.Time
}

type sighting struct {
	name string
	at   time.Time
}

// maxDebtors bounds a ledger's entries. Past it the ledger is emptied, which forgives each at most longestPause.
const maxDebtors = 1000

func (l *ledger) see(name string, now time.Time) {
	if l.last.name != name {
		l.other = l.last
	}
	l.last = sighting{name: name, at: now}
}

// charge adds to someone's time, and returns how far ahead of their share that puts them.
func (l *ledger) charge(name string, spent time.Duration, now time.Time) time.Duration {
	// Nobody is charged unless someone else has been seen lately.
	rival := l.last
	if rival.name == name {
		rival = l.other
	}
	if now.Sub(rival.at) > presence {
		return 0
	}
	if l.paidAt == nil || len(l.paidAt) > maxDebtors {
		l.paidAt = map[string]time.Time{}
	}
	// The time has passed already, so work that runs alone is never ahead.
	share := time.Duration(max(runtime.GOMAXPROCS(0)-1, 1))
	ahead := min(max(l.paidAt[name].Sub(now), -spent)+spent/share, longestPause)
	l.paidAt[name] = now.Add(ahead)
	return ahead
}
