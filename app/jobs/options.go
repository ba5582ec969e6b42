package jobs

import (
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"time"

	"github.com/satchel/satchel/app/internal/queue"
)

// An Option configures a job or a schedule where it is declared.
type Option func(*settings) error

type settings struct {
	queue.Kind
	zone string
}

// Tries is how often a job may fail before it has failed for good. The default is 10.
// A try that a stop or a crash cuts short does not count.
func Tries(n int) Option {
	return func(s *settings) error {
		s.Tries = n
		return require(n >= 1, "jobs.Tries must be at least 1")
	}
}

// Backoff sets the pause after the first failure. Each later one is three times as long, up to
// longest, and any may be a tenth longer. The defaults are 5 seconds and 6 hours.
func Backoff(first, longest time.Duration) Option {
	return func(s *settings) error {
		s.FirstPause, s.LongestPause = first, longest
		return require(time.Millisecond <= first && first <= longest && longest <= 365*24*time.Hour,
			"jobs.Backoff takes the first pause and the longest, from a millisecond to a year")
	}
}

// Timeout is the time after which a try's context ends. The default is 10 minutes.
func Timeout(limit time.Duration) Option {
	return func(s *settings) error {
		s.Timeout = limit
		return require(time.Millisecond <= limit && limit <= 365*24*time.Hour,
			"jobs.Timeout must be from a millisecond to a year, as in 30*time.Second")
	}
}

// Concurrency is how many of these jobs may run at once, in all processes together.
// The default is 10, and the most is 1,000. They take no places from jobs of other names.
func Concurrency(n int) Option {
	return func(s *settings) error {
		s.Concurrency = n
		return require(1 <= n && n <= 1000, "jobs.Concurrency must be from 1 to 1,000")
	}
}

// Keep is how long a job stays on the list once it is done. The default is 7 days, and zero
// deletes it at once. One that has failed or was cancelled stays for at least 30 days.
func Keep(d time.Duration) Option {
	return func(s *settings) error {
		s.Keep = d
		if d == 0 {
			s.Keep = queue.Forget
		}
		return require(d >= 0, "jobs.Keep cannot be negative")
	}
}

// In names the time zone of a schedule, such as "Europe/Berlin". A time of day that its clocks skip
// is due when they change, and one that they repeat is due once.
func In(zone string) Option {
	return func(s *settings) error {
		s.zone = zone
		return require(zone != "", `jobs.In needs a time zone, such as "Europe/Berlin"`)
	}
}

func require(holds bool, problem string) error {
	if holds {
		return nil
	}
	return errors.New(problem)
}

// An EnqueueOption is [At], [After] or [Key].
type EnqueueOption interface {
	apply(r *queue.Request, now time.Time) error
}

type (
	at    time.Time
	after time.Duration
)

// At has a job wait until a time. If that has passed, the job runs at once.
func At(t time.Time) EnqueueOption { return at(t) }

func (t at) apply(r *queue.Request, _ time.Time) error {
	r.At = time.Time(t)
	return nil
}

// After has a job wait for a while.
func After(d time.Duration) EnqueueOption { return after(d) }

func (d after) apply(r *queue.Request, now time.Time) error {
	r.At = now.Add(time.Duration(d))
	return nil
}

// A KeyOption is what [Key] returns.
type KeyOption struct{ text string }

// Key names a waiting job, so that the next with that key takes its place, and [Job.Cancel] finds it.
// Jobs with one key never run at the same time. A key has up to 500 bytes.
//
// Each job has its own keys, and so has each organisation. The system, where it is in no
// organisation, shares its keys with all of them.
func Key[K ~string | ~int | ~int32 | ~int64](key K) KeyOption {
	value := reflect.ValueOf(key)
	if value.CanInt() {
		return KeyOption{text: strconv.FormatInt(value.Int(), 10)}
	}
	return KeyOption{text: value.String()}
}

var errEmptyKey = errors.New("its key is empty")

func (k KeyOption) apply(r *queue.Request, _ time.Time) error {
	if k.text == "" {
		return fmt.Errorf("%w; a new record may have no ID before it is stored", errEmptyKey)
	}
	r.Key = k.text
	return nil
}
