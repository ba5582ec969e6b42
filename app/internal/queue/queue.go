// Package queue is the engine of package jobs, and of Satchel's own jobs: mail and webhooks.
//
// A job is a row of satchel_jobs. Every serving process works the queue: it claims the due jobs
// of the kinds that it knows, and holds a lease for as long as it runs any. When a lease has run
// out, another process puts those jobs back. With nothing due and nothing running, it only reads.
//
//	queue.go     the kinds of jobs
//	enqueue.go   adding, replacing and cancelling
//	worker.go    the loop of a process that works the queue, and its stop
//	claim.go     one round of that loop: finding, claiming and starting what is due
//	run.go       one try, and its outcome
//	lease.go     keeping this process's jobs, and taking over a dead one's
//	schedule.go  jobs that a timetable queues
//	inspect.go   lists and counts
//	manage.go    what an operator does to a job; retention
package queue

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"sync"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
)

// topic is signalled when a job may soon be due, or has been cancelled.
const topic = "satchel jobs"

// OwnPrefix starts the names of Satchel's own kinds.
const OwnPrefix = "satchel."

// A Queue is the jobs of one database. It is safe for concurrent use.
type Queue struct {
	db     *crud.DB
	logger *slog.Logger
	// Lease is how long a process's jobs stay its own without a sign of life, and Grace how long a stop lets them go on.
	// They may be changed before [Queue.Start].
	Lease, Grace time.Duration

	mu        sync.Mutex
	kinds     map[string]*Kind
	schedules []*schedule
	observers []func(Try)
	// worker is nil until Start. From then on, what is above does not change.
	worker *worker
	faults error
}

// New returns the queue of a database. No job runs until [Queue.Start].
func New(db *crud.DB, logger *slog.Logger) *Queue {
	return &Queue{db: db, logger: logger, Lease: 15 * time.Second, Grace: 5 * time.Second, kinds: map[string]*Kind{}}
}

// A Handle is what a jobs.Queue embeds, in the way that package bridge describes.
type Handle struct{ queue *Queue }

func (h *Handle) handle() *Handle { return h }

// Of returns the engine of a jobs.Queue.
func Of(public interface{ handle() *Handle }) *Queue { return public.handle().queue }

// Attach makes q the engine of a jobs.Queue.
func (q *Queue) Attach(public interface{ handle() *Handle }) { public.handle().queue = q }

// Now returns the time by the app's clock, which a test may have moved.
func (q *Queue) Now() time.Time { return q.clock().Now() }

func (q *Queue) clock() *bridge.AppClock { return bridge.Clock(q.db) }

// A Kind is what the jobs of one name do. A setting that is zero gets its default.
type Kind struct {
	Name string
	// Run does a job. An error has it tried again, unless it is [Permanent].
	Run func(ctx context.Context, args []byte) error
	// Tries is how often a job may fail before it has failed for good, and Timeout limits each try.
	Tries   int
	Timeout time.Duration
	// FirstPause follows the first failure. Each pause is three times the one before, up to LongestPause.
	FirstPause, LongestPause time.Duration
	// Concurrency is how many run at once, in all processes together.
	Concurrency int
	// Keep is how long a job is listed once it is done, or [Forget].
	Keep time.Duration
}

const (
	// Forget deletes a job as soon as it is done.
	Forget time.Duration = -1

	defaultKeep = 7 * 24 * time.Hour
	// keepUnfinished is the least time for which failed and cancelled jobs are listed.
	keepUnfinished = 30 * 24 * time.Hour
)

var namePattern = regexp.MustCompile(`^[\pL\pN][\pL\pN_.:/ -]{0,99}$`)

// Define adds a kind. What is wrong with it is returned, and kept for [Queue.Faults].
func (q *Queue) Define(k Kind) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.define(k)
}

func (q *Queue) define(k Kind) error {
	switch {
	case q.worker != nil:
		return q.refuse(k.Name, errors.New("the app has started; define jobs and schedules during setup"))
	case !namePattern.MatchString(k.Name):
		return q.refuse(k.Name, errors.New(`a name has up to 100 letters, digits, spaces and "_.:/-", as in "send-reminder"`))
	case q.kinds[k.Name] != nil:
		return q.refuse(k.Name, errors.New("another job or schedule has this name"))
	}
	k.Tries = cmp.Or(k.Tries, 10)
	k.Timeout = cmp.Or(k.Timeout, 10*time.Minute)
	k.FirstPause = cmp.Or(k.FirstPause, 5*time.Second)
	k.LongestPause = cmp.Or(k.LongestPause, 6*time.Hour)
	k.Concurrency = cmp.Or(k.Concurrency, 10)
	k.Keep = cmp.Or(k.Keep, defaultKeep)
	q.kinds[k.Name] = &k
	return nil
}

// Refuse returns what is wrong with the definition of a job, and keeps it for [Queue.Faults].
func (q *Queue) Refuse(name string, cause error) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.refuse(name, cause)
}

func (q *Queue) refuse(name string, cause error) error {
	err := fmt.Errorf("the job %q: %w", name, cause)
	if q.worker != nil { // it is too late to stop the start
		q.logger.Error("cannot define a job", "error", err)
	}
	q.faults = errors.Join(q.faults, err)
	return err
}

// Faults returns all that was wrong with the definitions.
func (q *Queue) Faults() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.faults
}

// kind returns nil for a name that this program has not defined.
func (q *Queue) kind(name string) *Kind {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.kinds[name]
}

// Observe has fn told how each try in this process has ended, before that is stored. Call it before [Queue.Start].
func (q *Queue) Observe(fn func(Try)) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.observers = append(q.observers, fn)
}

// Knows reports whether this program can run the jobs of a name. Others wait for one that can.
func (q *Queue) Knows(name string) bool { return q.kind(name) != nil }

// stateByID is the column state, for a statement that names its jobs by their IDs. With the bare column, either
// back end may go through all the jobs in that state instead, if its statistics are from when there were few.
const stateByID = "state || ''"

// exec runs a statement, and returns the number of rows that it has changed.
func (q *Queue) exec(ctx context.Context, query string, args ...any) (int64, error) {
	result, err := q.db.Bun(ctx).ExecContext(ctx, query, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// scan reads the rows of a query into a slice, or its one row into anything else. Without a row, that stays as it is.
func (q *Queue) scan(ctx context.Context, into any, query string, args ...any) error {
	if err := q.db.Bun(ctx).NewRaw(query, args...).Scan(ctx, into); !errors.Is(err, sql.ErrNoRows) {
		return err
	}
	return nil
}

// skipLocked ends a query so that it passes over the rows that another transaction holds.
func (q *Queue) skipLocked() string { return bridge.Background(q.db).SkipLocked }
