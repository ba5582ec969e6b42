package guard

import (
	"context"
	"net/http"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// maxBuckets bounds the memory that clients from many addresses can take.
const maxBuckets = 50_000

// A RateLimiter gives each sender a number of requests a minute. It counts within
// one process, and is safe for concurrent use. A nil one has no limit.
type RateLimiter struct {
	perMinute int

	mu sync.Mutex
	// A bucket that has not been used for a minute is full, and as good as a new
	// one. So each minute recent becomes older, and what was older is forgotten.
	recent, older map[string]*rate.Limiter
	rotated       time.Time
}

// NewRateLimiter returns nil unless perMinute is positive.
func NewRateLimiter(perMinute int) *RateLimiter {
	if perMinute <= 0 {
		return nil
	}
	return &RateLimiter{perMinute: perMinute}
}

// take is Take for the context's user, or else for the request's address.
func (l *RateLimiter) take(ctx context.Context, r *http.Request) error {
	if l == nil {
		return nil
	}
	caller, signedIn := crud.CallerFrom(ctx)
	who := caller.UserID
	if !signedIn {
		who = auth.ClientAddress(r)
	}
	return l.Take(who)
}

// Take counts a sender's request, and returns an error if it is over the limit.
func (l *RateLimiter) Take(who string) error {
	if l == nil || l.bucket(who).Allow() {
		return nil
	}
	e := crud.Errorf(crud.CodeRateLimited, "the limit is %d requests a minute", l.perMinute)
	e.RetryAfter = time.Minute / time.Duration(l.perMinute)
	return e
}

func (l *RateLimiter) bucket(who string) *rate.Limiter {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.rotated) > time.Minute || len(l.recent) >= maxBuckets {
		l.recent, l.older = map[string]*rate.Limiter{}, l.recent
		l.rotated = time.Now()
	}
	if bucket := l.recent[who]; bucket != nil {
		return bucket
	}
	bucket := l.older[who]
	if bucket == nil {
		bucket = rate.NewLimiter(rate.Limit(float64(l.perMinute)/time.Minute.Seconds()), l.perMinute)
	}
	l.recent[who] = bucket
	return bucket
}
