package queue

import (
	"context"
	"crypto/rand"
	"maps"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/bridge"
)

const (
	// lookEvery is how soon a worker finds a job of which no signal has told it, as from another process on SQLite.
	lookEvery = time.Second
	// leastRest is the time between looks for signals, so that a stream of those does not keep a processor busy.
	leastRest = 5 * time.Millisecond
)

// A worker is one process's part in working the queue.
type worker struct {
	*Queue
	// id is in the rows of the jobs that it runs, and names its lease.
	id    string
	names []string
	// wake has a value when a place has become free, and succeeded takes the jobs that the next round is to mark as done.
	wake      chan struct{}
	succeeded chan success

	// claiming stops first, and keeping last: the lease must outlast the tries.
	claiming, keeping *background.Group
	// trying is the parent of each try's context.
	trying    context.Context
	interrupt context.CancelCauseFunc
	tries     sync.WaitGroup

	// round is held for a round of claiming. It guards unsure, and the schedules' next times.
	round sync.Mutex
	// unsure is set when a claim has failed, as it may have been committed all the same.
	unsure bool

	// held guards what follows.
	held    sync.Mutex
	running map[claim]context.CancelCauseFunc
	renewed time.Time
}

// Start has this process run jobs and schedules until [Queue.Stop]. It does nothing on a read-only database.
func (q *Queue) Start(ctx context.Context) error {
	database := bridge.Background(q.db)
	if err := q.Faults(); err != nil || database == nil {
		return err
	}
	w := &worker{
		Queue: q, id: rand.Text(), wake: make(chan struct{}, 1), succeeded: make(chan success),
		running:  map[claim]context.CancelCauseFunc{},
		claiming: background.NewGroup(q.logger, database), keeping: background.NewGroup(q.logger, database),
	}
	w.trying, w.interrupt = context.WithCancelCause(context.Background())
	q.mu.Lock()
	q.worker, w.names = w, slices.Sorted(maps.Keys(q.kinds))
	q.mu.Unlock()
	if err := w.storeSchedules(ctx); err != nil {
		return err
	}
	w.claiming.Go("run jobs", w.loop)
	w.claiming.Repeat(background.Task{Name: "take over the jobs of a dead process", Every: q.Lease / 10, Run: w.takeOver})
	w.claiming.Repeat(background.Chore("delete old jobs", q.Prune))
	w.keeping.Repeat(background.Task{Name: "renew the lease on running jobs", Every: q.Lease / 15, Run: w.keepLease})
	w.keeping.Repeat(background.Task{Name: "look for cancelled jobs", Every: lookEvery, Run: w.endUnwanted})
	return nil
}

func (q *Queue) started() *worker {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.worker
}

// Stop starts no more jobs, and waits for those that are running. After [Queue.Grace] it cancels them, and they go
// back to the queue. One that then goes on for as long again is left behind, as if its process had died.
func (q *Queue) Stop() {
	w := q.started()
	if w == nil {
		return
	}
	w.claiming.Stop()
	ended := make(chan struct{})
	go func() {
		w.tries.Wait()
		close(ended)
	}()
	background.Wait(context.Background(), q.Grace, ended)
	w.interrupt(errStopping)
	background.Wait(context.Background(), max(q.Grace, 5*time.Second), ended)
	w.keeping.Stop()
	if left := w.claims(); len(left) > 0 {
		q.logger.Error("jobs have not ended at the stop, and will run again; a job must return when its context ends", "count", len(left))
	}
}

func (w *worker) loop(ctx context.Context) {
	signalled := w.db.Watch(ctx, topic)
	var logged time.Time
	for done := []success(nil); ; {
		wait, err := w.startDue(ctx, done)
		done = nil
		if err != nil && ctx.Err() == nil && time.Since(logged) > time.Minute {
			logged = time.Now()
			w.logger.ErrorContext(ctx, "cannot start jobs", "error", err)
		}
		if err != nil && !background.Sleep(ctx, lookEvery) {
			return
		}
		looked := time.Now()
		select {
		case <-ctx.Done():
			return
		case first := <-w.succeeded:
			done = w.gather(first)
		case <-w.wake:
		case <-time.After(min(wait, lookEvery)): // it is longer if the clock was put back during the round
		case <-signalled:
			done = w.rest(ctx, leastRest-time.Since(looked))
		}
	}
}

// rest waits for a time, or until a job has succeeded.
func (w *worker) rest(ctx context.Context, d time.Duration) []success {
	select {
	case first := <-w.succeeded:
		return w.gather(first)
	case <-time.After(d):
	case <-ctx.Done():
	}
	return nil
}

// gather returns a success with all that wait behind it, once the jobs that are about to end have had their turn.
func (w *worker) gather(first success) []success {
	runtime.Gosched()
	for all := []success{first}; ; {
		select {
		case next := <-w.succeeded:
			all = append(all, next)
		default:
			return all
		}
	}
}

func (w *worker) look() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// Drain returns when no job that this program knows is due or running, and no schedule is due.
// In a process that runs no jobs it returns at once.
func (q *Queue) Drain(ctx context.Context) error {
	w := q.started()
	if w == nil {
		return nil
	}
	for {
		if _, err := w.startDue(w.claiming.Context(), nil); err != nil {
			return err
		}
		var busy bool
		err := q.scan(ctx, &busy, `SELECT EXISTS (SELECT 1 FROM satchel_jobs WHERE state = 'running' AND kind IN (?0))
			OR EXISTS (SELECT 1 FROM satchel_jobs WHERE state = 'waiting' AND kind IN (?0) AND at <= ?1)`,
			bun.List(w.names), q.Now().UnixMilli())
		if err != nil || !busy {
			return err
		}
		if !background.Sleep(ctx, leastRest) {
			return ctx.Err()
		}
	}
}
