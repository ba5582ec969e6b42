// Package load bounds a server's in-flight requests, and gives each caller a fair share of them.
package load

import (
	"cmp"
	"context"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/fair"
)

// DefaultMaxRequests is the default limit on in-flight requests.
const DefaultMaxRequests = 1000

const (
	// heldBodies is how many bodies of the largest size may be in memory at once.
	heldBodies = 16
	// A body up to smallBody is not counted. A larger one waits for memory up to bodyWait.
	smallBody = 16 << 10
	bodyWait  = 5 * time.Second
)

// A Load is a server's slots for in-flight requests, and its memory for their bodies. Each caller has a
// fair share. Clients cannot use up the slots by being slow: a request has none while it waits
// for its body, nor once its answer has begun.
type Load struct {
	maxRequests, bodyBytes int64
	// A write takes one of writes as well as a slot, so that some slots are left for reads.
	slots, writes, bodies *fair.Pool
}

// New returns a load with maxRequests slots, or the default for 0. bodyBytes is the limit on one body.
func New(maxRequests int, bodyBytes int64) *Load {
	most := int64(cmp.Or(maxRequests, DefaultMaxRequests))
	return &Load{
		maxRequests: most, bodyBytes: bodyBytes,
		slots: fair.NewPool(most, 0), writes: fair.NewPool(most-most/4, 0), bodies: fair.NewPool(heldBodies*bodyBytes, 0),
	}
}

// InFlight returns the number of requests that have a slot.
func (l *Load) InFlight() int64 { return l.slots.Used() }

// IsRead reports whether a request is known to change nothing.
func IsRead(r *http.Request) bool {
	return r.Method == http.MethodGet || r.Method == http.MethodHead ||
		strings.HasSuffix(r.URL.Path, "/_query") || strings.HasSuffix(r.URL.Path, "/_export")
}

// A Share is one request's part of the load.
type Share struct {
	load   *Load
	budget budget.Request
	// sending paces the answer.
	sending transfer

	mu sync.Mutex
	// The claims are nil until they are needed, and write stays so for a read.
	slot, write, body *fair.Claim
	answering, ended  bool
	// overload is set if reading the body was stopped for lack of a slot or of memory.
	overload error
}

// Enter takes a slot from the share of the client's address, to hold while the request is authenticated.
// The caller must call [Share.End].
func (s *Share) Enter(l *Load, r *http.Request) error {
	host, _, _ := net.SplitHostPort(r.RemoteAddr)
	s.load = l
	s.slot = l.slots.Claim(fair.Party{Organization: "\x00unknown", User: host})
	return s.takeSlot()
}

// Charge moves the slot to the share of ctx's caller. It returns a copy of the request with
// that context, whose body and whose work count against that caller's shares too.
func (s *Share) Charge(ctx context.Context, r *http.Request) (*http.Request, error) {
	caller, signedIn := crud.CallerFrom(ctx)
	party := fair.Party{Organization: caller.OrganizationID, User: caller.UserID}
	if !signedIn {
		party = fair.Visitor(auth.ClientAddress(r))
	}
	s.budget.Party = party
	r = r.WithContext(budget.With(ctx, &s.budget))
	s.sending = transfer{ctx: r.Context(), pacer: fair.NewPacer(party)}
	if r.ContentLength != 0 {
		r.Body = &countedBody{ReadCloser: r.Body, share: s, party: party, transfer: s.sending, length: r.ContentLength}
	}
	if !IsRead(r) {
		// Writes have shares of their own, so that a caller's reads go on while they wait.
		party = fair.Party{Organization: party.Organization + " writing", User: party.User + " writing"}
		s.write = s.load.writes.Claim(fair.Party{})
	}
	s.slot.Release()
	s.slot = s.load.slots.Claim(party)
	return r, s.takeSlot()
}

func (s *Share) takeSlot() error {
	if s.slot.Try(1) && (s.write == nil || s.write.Try(1)) {
		return nil
	}
	s.setSlots(0)
	return crud.Errorf(crud.CodeUnavailable,
		"the server has as many requests in hand as this caller's share of %d allows; try again", s.load.maxRequests)
}

func (s *Share) setSlots(size int64) {
	for _, claim := range []*fair.Claim{s.slot, s.write} {
		if claim != nil {
			claim.Set(size)
		}
	}
}

// pause gives up the slot while the server waits for the client.
func (s *Share) pause() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.setSlots(0)
}

// resume takes the slot again. That can fail only at the body's end, or a short burst of requests would break a long upload.
func (s *Share) resume(atEnd bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.answering:
	case atEnd:
		return s.takeSlot()
	default:
		s.setSlots(1)
	}
	return nil
}

// BeginAnswer gives up the slot for good, and returns the error that stopped the reading of the body, if there was one.
func (s *Share) BeginAnswer() (overload error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answering = true
	s.setSlots(0)
	return s.overload
}

func (s *Share) setOverload(overload error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.overload = overload
}

// keepBody holds the body's memory until the request ends.
func (s *Share) keepBody(memory *fair.Claim) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.body = memory
	if s.ended {
		memory.Release()
	}
}

// End gives back all that the request holds.
func (s *Share) End() {
	s.budget.End()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answering, s.ended = true, true
	s.setSlots(0)
	if s.body != nil {
		s.body.Release()
	}
}
