// Package jobs runs work later, in the background, and by a timetable.
//
//	remind := jobs.Define(a.Jobs, "remind", func(ctx context.Context, id crud.ID) error {
//		…
//	})
//	a.Jobs.Schedule("digest", "0 7 * * 1-5", sendDigest, jobs.In("Europe/Berlin"))
//
//	// In a hook, the job commits with the write or not at all.
//	err := remind.Enqueue(ctx, visit.ID, jobs.At(visit.Starts.Add(-24*time.Hour)), jobs.Key(visit.ID))
//
// Jobs are stored in the app's database, and run by the processes that serve it.
// A job runs at least once: if its process dies before its end is stored, it runs again.
package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/satchel/satchel/app/internal/queue"
)

// A Queue holds an app's jobs and schedules. The app makes it, as its field Jobs. It is safe for concurrent use.
type Queue struct {
	engine //nolint:unused // queue.Of reaches it
}

type engine = queue.Handle //nolint:unused // it hides the field's name

// A Job is a kind of work whose arguments are of type T. It is safe for concurrent use.
type Job[T any] struct {
	queue *queue.Queue
	name  string
	// fault is what was wrong with its definition.
	fault error
}

// Define declares a job. Call it during setup; a wrong definition stops the start.
//
// The name is stored with each job that is queued, and so are the arguments, as JSON. Both
// must therefore stay readable for as long as such jobs may be waiting.
//
// The function runs outside any transaction, as the system in the organisation where the job
// was queued. If it fails or panics it is tried again later, unless the error is [Permanent].
// It must return when its context ends: at the time limit, at a stop, or when it is cancelled.
func Define[T any](q *Queue, name string, run func(ctx context.Context, args T) error, options ...Option) *Job[T] {
	job := &Job[T]{queue: queue.Of(q), name: name}
	s, err := settingsOf(name, run != nil, options)
	if s.zone != "" {
		err = errors.Join(err, errors.New("jobs.In is for schedules"))
	}
	if err := errors.Join(err, checkArguments(reflect.TypeFor[T]())); err != nil {
		job.fault = job.queue.Refuse(name, err)
		return job
	}
	s.Run = func(ctx context.Context, stored []byte) error {
		var args T
		if err := json.Unmarshal(stored, &args); err != nil {
			return Permanent(fmt.Errorf("its stored arguments do not fit the type %T: %w", args, err))
		}
		return run(ctx, args)
	}
	job.fault = job.queue.Define(s.Kind)
	return job
}

// Enqueue queues the job, to run at once unless an option says when. In a hook, an action or
// a call of InTx, pass that context: the job is then queued only if the transaction commits.
// The arguments may take up to 64 KiB as JSON.
func (j *Job[T]) Enqueue(ctx context.Context, args T, options ...EnqueueOption) error {
	if j.fault != nil {
		return j.fault
	}
	encoded, err := json.Marshal(&args)
	if err != nil {
		return fmt.Errorf("cannot queue the job %q: %w", j.name, err)
	}
	request := queue.Request{Kind: j.name, Args: encoded}
	for _, option := range options {
		if err := option.apply(&request, j.queue.Now()); err != nil {
			return fmt.Errorf("cannot queue the job %q: %w", j.name, err)
		}
	}
	return j.queue.Enqueue(ctx, request)
}

// Cancel removes the waiting job that has a key, with the context's transaction if it has one.
// It is no error if there is none. One that is running goes on, but is not tried again.
//
//	err := remind.Cancel(ctx, jobs.Key(visit.ID))
func (j *Job[T]) Cancel(ctx context.Context, key KeyOption) error {
	if j.fault != nil {
		return j.fault
	}
	if key.text == "" {
		return fmt.Errorf("cannot cancel the job %q: %w", j.name, errEmptyKey)
	}
	return j.queue.CancelKey(ctx, j.name, key.text)
}

// Schedule declares a job that is queued by a timetable, once a period however many processes
// serve the app. Call it during setup; a wrong definition stops the start.
//
// The timetable is the five fields of cron ("0 7 * * 1-5"), a name such as "@daily", or a period
// ("@every 10m"). Its times are in UTC unless [In] names a zone. After downtime it runs once,
// for the latest period that it has missed. Its runs never overlap.
//
// The function runs as the system, in all organisations, and is tried again as for [Define].
func (q *Queue) Schedule(name, timetable string, run func(ctx context.Context) error, options ...Option) {
	s, err := settingsOf(name, run != nil, options)
	if s.Concurrency > 1 {
		err = errors.Join(err, errors.New("the runs of a schedule never overlap; have it queue jobs for what can be done at once"))
	}
	if err != nil {
		_ = queue.Of(q).Refuse(name, err) // it stops the start
		return
	}
	if s.zone == "" {
		s.zone = "UTC"
	}
	s.Run = func(ctx context.Context, _ []byte) error { return run(ctx) }
	_ = queue.Of(q).Schedule(s.Kind, timetable, s.zone) // it stops the start
}

func settingsOf(name string, hasFunction bool, options []Option) (s settings, err error) {
	s.Name = name
	if strings.HasPrefix(name, queue.OwnPrefix) {
		err = fmt.Errorf("names that start with %q are Satchel's own", queue.OwnPrefix)
	}
	if !hasFunction {
		err = errors.Join(err, errors.New("its function is nil"))
	}
	for _, option := range options {
		err = errors.Join(err, option(&s))
	}
	return s, err
}

// Permanent marks an error after which a job has failed for good, and is not tried again. It returns nil for nil.
func Permanent(err error) error { return queue.Permanent(err) }

// A Run describes the job that is running.
type Run struct {
	// ID is the same in each try, so it can serve as an idempotency key for another service.
	ID int64
	// Try counts from 1. Last is set if the job has failed for good should this try fail.
	Try  int
	Last bool
	// Period is when the run of a schedule was due, in the schedule's zone. For other jobs it is zero.
	Period time.Time
}

// Current returns the run to which a context belongs. Outside a job it is the zero Run.
func Current(ctx context.Context) Run { return Run(queue.Current(ctx)) }
