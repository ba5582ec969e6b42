// Package load bounds the requests that a server has in hand, and gives each caller a fair share of them.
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

// DefaultMaxRequests is how many requests a server has in hand at most, unless it is told otherwise.
const DefaultMaxRequests = 1000

const (
	// heldBodies is how many bodies of the largest size may be in memory at once.
	heldBodies = 16
	// A body up to smallBody is not counted. A larger one waits for memory up to bodyWait.
	smallBody = 16 << 10
	bodyWait  = 5 * time.Second
)

// A Load is the work that a server has in hand, of which each caller has a fair share.
// Clients cannot use up its places by being slow: a request has none while it waits
// for its body, nor once its answer has begun.
type Load struct {
	maxRequests, bodyBytes int64
	// A write takes one of writes as well as a place, so that some places are left for reads.
	places, writes, bodies *fair.Pool
}

// New returns the load of a server that takes so many requests at once, or the default for 0, with bodies of a size.
func New(maxRequests int, bodyBytes int64) *Load {
	most := int64(cmp.Or(maxRequests, DefaultMaxRequests))
	return &Load{
		maxRequests: most, bodyBytes: bodyBytes,
		places: fair.NewPool(most, 0), writes: fair.NewPool(most-most/4, 0), bodies: fair.NewPool(heldBodies*bodyBytes, 0),
	}
}

// InFlight returns the number of requests that have a place.
func (l *Load) InFlight() int64 { return l.places.Used() }

// IsRead reports whether a request is known to change nothing.
func IsRead(r *http.Request) bool {
	return r.Method == http.MethodGet || r.Method == http.MethodHead || strings.HasSuffix(r.URL.Path, "/_query") || strings.HasSuffix(r.URL.Path, "/_export")
}

// A Share is one request's part of the load.
type Share struct {
	load   *Load
	budget budget.Request
	// sending paces the answer.
	sending transfer

	mu sync.Mutex
	// The claims are nil until they are needed, and write stays so for a read.
	place, write, body *fair.Claim
	answering, ended   bool
	// refusal is why the body could not be read on, or nil.
	refusal error
}

// Enter gives a request a place, of its address's share, in which to find out who is asking. The caller must end the share.
func (s *Share) Enter(l *Load, r *http.Request) error {
	host, _, _ := net.SplitHostPort(r.RemoteAddr)
	s.load, s.place = l, l.places.Claim(fair.Party{Organization: "\x00unknown", User: host})
	return s.takePlace()
}

// Charge makes the place one of ctx's caller's. It returns a copy of the request with that
// context, whose body and whose work are held to the caller's shares.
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
	s.place.Release()
	s.place = s.load.places.Claim(party)
	return r, s.takePlace()
}

func (s *Share) takePlace() error {
	if s.place.Try(1) && (s.write == nil || s.write.Try(1)) {
		return nil
	}
	s.setPlace(0)
	return crud.Errorf(crud.CodeUnavailable, "the server has as many requests in hand as this caller's share of %d allows; try again", s.load.maxRequests)
}

func (s *Share) setPlace(size int64) {
	for _, claim := range []*fair.Claim{s.place, s.write} {
		if claim != nil {
			claim.Set(size)
		}
	}
}

// pause gives up the place while the client is waited for.
func (s *Share) pause() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.setPlace(0)
}

// resume takes the place again. Only a body's end can be refused, or a long upload would be for a moment's crowd.
func (s *Share) resume(atEnd bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.answering:
	case atEnd:
		return s.takePlace()
	default:
		s.setPlace(1)
	}
	return nil
}

// BeginAnswer gives up the place for good, and returns why the body was refused, if it was.
func (s *Share) BeginAnswer() (refusal error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answering = true
	s.setPlace(0)
	return s.refusal
}

// refuse notes why the body could not be read on.
func (s *Share) refuse(refusal error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusal = refusal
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
	s.setPlace(0)
	if s.body != nil {
		s.body.Release()
	}
}
