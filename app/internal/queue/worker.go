package queue

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/bridge"
)

const (
	// lookEvery is how soon a worker finds a job of which no signal has told it, as from another process on SQLite.
	lookEvery = time.Second
	// rest follows a look that has started nothing, so that a stream of signals does not keep a processor busy.
	rest = 5 * time.Millisecond
)

// A worker is one process's part in working the queue.
type worker struct {
	*Queue
	// id is in the rows of the jobs that it runs, and names its lease.
	id    string
	names []string
	// wake has a value when a try has ended, or someone wants a look.
	wake chan struct{}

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
		Queue: q, id: rand.Text(), wake: make(chan struct{}, 1), running: map[claim]context.CancelCauseFunc{},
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
	for ctx.Err() == nil {
		started, wait, err := w.startDue(ctx)
		if err != nil && ctx.Err() == nil && time.Since(logged) > time.Minute {
			logged = time.Now()
			w.logger.ErrorContext(ctx, "cannot start jobs", "error", err)
		}
		if err != nil {
			background.Sleep(ctx, lookEvery)
			continue
		}
		select {
		case <-ctx.Done():
		case <-w.wake:
		case <-time.After(wait):
		case <-signalled:
			if started == 0 {
				background.Wait(ctx, rest, w.wake)
			}
		}
	}
}

func (w *worker) look() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// startDue is one round. It returns how many jobs it has started, and how long it is until the next may be due.
func (w *worker) startDue(ctx context.Context) (started int, wait time.Duration, err error) {
	w.round.Lock()
	defer w.round.Unlock()
	if w.unsure {
		if err := w.releaseUnstarted(ctx); err != nil {
			return 0, 0, err
		}
		w.unsure = false
	}
	next, err := w.fireSchedules(ctx)
	if err != nil {
		return 0, 0, err
	}
	heads, err := w.heads(ctx)
	if err != nil {
		return 0, 0, err
	}
	now := w.Now()
	var due []*Kind
	for _, head := range heads {
		kind, at := w.kinds[head.Name], time.UnixMilli(head.At)
		switch {
		case head.Running >= kind.Concurrency:
		case !at.After(now):
			due = append(due, kind)
		case at.Before(next):
			next = at
		}
	}
	if len(due) > 0 {
		started, err = w.claimAndStart(ctx, due)
	}
	return started, next.Sub(w.Now()), err
}

// startable is the condition for a job j that waits for nothing but its time and a free place.
const startable = `j.state = 'waiting' AND (j.job_key = '' OR NOT EXISTS (SELECT 1 FROM satchel_jobs r
	WHERE r.state = 'running' AND r.kind = j.kind AND r.job_key = j.job_key
	AND (r.organization_id = j.organization_id OR '' IN (r.organization_id, j.organization_id))))`

// A head is the front of one kind's line.
type head struct {
	Name string
	// At is when its first job is due, and Running how many all processes are running.
	At      int64
	Running int
}

// heads returns those of the kinds that have a job waiting. It costs the same however many are.
func (w *worker) heads(ctx context.Context) (heads []head, err error) {
	if len(w.names) == 0 {
		return nil, nil
	}
	rows := make([]schema.QueryWithArgs, len(w.names))
	for i, name := range w.names {
		rows[i] = bun.SafeQuery("(?)", name)
	}
	err = w.scan(ctx, &heads, `WITH kinds (name) AS (VALUES ?) SELECT * FROM (SELECT name,
		(SELECT j.at FROM satchel_jobs j WHERE j.kind = kinds.name AND `+startable+` ORDER BY j.at LIMIT 1) AS at,
		(SELECT count(*) FROM satchel_jobs WHERE state = 'running' AND kind = kinds.name) AS running
		FROM kinds) heads WHERE at IS NOT NULL`, bun.List(rows))
	return heads, err
}

// claimAndStart claims as many due jobs of some kinds as they have free places for.
func (w *worker) claimAndStart(ctx context.Context, kinds []*Kind) (started int, err error) {
	var claimed []job
	err = w.whileRenewing(ctx, func(ctx context.Context) error {
		// This row's lock has the processes count and claim one at a time.
		const lock = "INSERT INTO satchel_leases VALUES ('claim jobs', '', 0) ON CONFLICT (name) DO UPDATE SET expires = 0"
		if _, err := w.exec(ctx, lock); err != nil {
			return err
		}
		for _, kind := range kinds {
			some, err := w.claim(ctx, kind)
			if err != nil {
				return err
			}
			claimed = append(claimed, some...)
		}
		return nil
	})
	if err != nil {
		w.unsure = true
		return 0, err
	}
	slices.SortFunc(claimed, func(a, b job) int { return cmp.Compare(a.ID, b.ID) })
	for _, j := range claimed {
		w.start(j)
	}
	return len(claimed), nil
}

func (w *worker) claim(ctx context.Context, kind *Kind) (claimed []job, err error) {
	var running int
	err = w.scan(ctx, &running, "SELECT count(*) FROM satchel_jobs WHERE state = 'running' AND kind = ?", kind.Name)
	if err != nil || running >= kind.Concurrency {
		return nil, err
	}
	// PostgreSQL may run a plain subquery several times, and so claim more than its limit.
	err = w.scan(ctx, &claimed, `WITH due AS MATERIALIZED (SELECT j.id FROM satchel_jobs j
		WHERE j.kind = ?0 AND j.at <= ?1 AND `+startable+` ORDER BY j.at, j.id LIMIT ?2`+w.skipLocked()+`)
		UPDATE satchel_jobs SET state = 'running', at = ?1, worker = ?3, starts = starts + 1 WHERE id IN (SELECT id FROM due)
		RETURNING id, starts, kind, args, organization_id, failures`,
		kind.Name, w.Now().UnixMilli(), kind.Concurrency-running, w.id)
	return claimed, err
}

// Drain returns when no job that this program knows is due or running, and no schedule is due.
func (q *Queue) Drain(ctx context.Context) error {
	w := q.started()
	if w == nil {
		return errors.New("this process runs no jobs")
	}
	for {
		if _, _, err := w.startDue(w.claiming.Context()); err != nil {
			return err
		}
		var busy bool
		err := q.scan(ctx, &busy, `SELECT EXISTS (SELECT 1 FROM satchel_jobs WHERE state = 'running' AND kind IN (?0))
			OR EXISTS (SELECT 1 FROM satchel_jobs WHERE state = 'waiting' AND kind IN (?0) AND at <= ?1)`,
			bun.List(w.names), q.Now().UnixMilli())
		if err != nil || !busy {
			return err
		}
		if !background.Sleep(ctx, rest) {
			return ctx.Err()
		}
	}
}
