package queue

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/schema"
)

// A success is a job that is done. Storing that and claiming its successor take one commit, for all that ended together.
type success struct {
	job
	// stored takes whether the round has stored it. If not, the job's own goroutine does.
	stored chan bool
}

// startDue is one round. It returns how long it is until the next is worth making.
func (w *worker) startDue(ctx context.Context, done []success) (wait time.Duration, err error) {
	w.round.Lock()
	defer w.round.Unlock()
	var stored, committed []claim
	defer func() {
		for _, s := range done {
			s.stored <- slices.Contains(committed, s.claim())
		}
	}()
	if err := w.releaseUnstarted(ctx); err != nil {
		return 0, err
	}
	kinds, next, err := w.dueKinds(ctx)
	if err != nil {
		return 0, err
	}
	for _, s := range done {
		kinds[w.kinds[s.Kind]] = true
	}
	if len(kinds) == 0 {
		return next.Sub(w.Now()), nil
	}

	var claimed []job
	allFull := true
	err = w.whileRenewing(ctx, func(ctx context.Context) (err error) {
		// This row's lock has the processes count and claim one at a time.
		const lock = "INSERT INTO satchel_leases VALUES ('claim jobs', '', 0) ON CONFLICT (name) DO UPDATE SET expires = 0"
		if _, err := w.exec(ctx, lock); err != nil {
			return err
		}
		if stored, err = w.storeSuccesses(ctx, done); err != nil {
			return err
		}
		for kind := range kinds {
			some, full, err := w.claim(ctx, kind)
			if err != nil {
				return err
			}
			claimed, allFull = append(claimed, some...), allFull && full
		}
		return nil
	})
	if err != nil {
		w.unsure = true
		return 0, err
	}
	committed = stored
	slices.SortFunc(claimed, func(a, b job) int { return cmp.Compare(a.ID, b.ID) })
	for _, j := range claimed {
		w.start(j)
	}
	if !allFull && len(claimed)+len(done) > 0 {
		return 0, nil // a line has a new head, whose time is not known
	}
	return next.Sub(w.Now()), nil
}

// dueKinds fires the schedules. It returns the kinds that could start a job now, and the time of the next look.
func (w *worker) dueKinds(ctx context.Context) (due map[*Kind]bool, next time.Time, err error) {
	if next, err = w.fireSchedules(ctx); err != nil {
		return nil, next, err
	}
	heads, err := w.heads(ctx)
	due, now := map[*Kind]bool{}, w.Now()
	for _, head := range heads {
		kind, at := w.kinds[head.Name], time.UnixMilli(head.At)
		switch {
		case head.Running >= kind.Concurrency:
		case !at.After(now):
			due[kind] = true
		case at.Before(next):
			next = at
		}
	}
	return due, next, err
}

// startable is the condition for a job j that waits for nothing but its time and a free place.
const startable = `j.state = 'waiting' AND (j.job_key = '' OR NOT EXISTS (SELECT 1 FROM satchel_jobs r
	WHERE ` + isRunning + ` AND r.kind = j.kind AND r.job_key = j.job_key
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

// claim takes as many due jobs of a kind as it has free places for, and reports whether it is then full.
func (w *worker) claim(ctx context.Context, kind *Kind) (claimed []job, full bool, err error) {
	var running int
	err = w.scan(ctx, &running, "SELECT count(*) FROM satchel_jobs WHERE state = 'running' AND kind = ?", kind.Name)
	if err != nil || running >= kind.Concurrency {
		return nil, true, err
	}
	// PostgreSQL may run a plain subquery several times, and so claim more than its limit.
	err = w.scan(ctx, &claimed, `WITH due AS MATERIALIZED (SELECT j.id FROM satchel_jobs j
		WHERE j.kind = ?0 AND j.at <= ?1 AND `+startable+` ORDER BY j.at, j.id LIMIT ?2`+w.skipLocked()+`)
		UPDATE satchel_jobs SET state = 'running', at = ?1, worker = ?3, starts = starts + 1 WHERE id IN (SELECT id FROM due)
		RETURNING id, starts, kind, args, organization_id, failures`,
		kind.Name, w.Now().UnixMilli(), kind.Concurrency-running, w.id)
	return claimed, running+len(claimed) == kind.Concurrency, err
}

// storeSuccesses marks jobs as done, and returns their claims. It passes over a row that a transaction holds.
func (w *worker) storeSuccesses(ctx context.Context, done []success) (stored []claim, err error) {
	if len(done) == 0 {
		return nil, nil
	}
	var ids []int64
	var starts []schema.QueryWithArgs
	for _, s := range done {
		ids, starts = append(ids, s.ID), append(starts, bun.SafeQuery("(?, ?)", s.ID, s.Starts))
	}
	err = w.scan(ctx, &stored, `UPDATE satchel_jobs SET state = 'done', at = ?, error = '' WHERE id IN (SELECT id FROM satchel_jobs
		WHERE id IN (?) AND (id, starts) IN (VALUES ?) AND state = 'running'`+w.skipLocked()+") RETURNING id, starts",
		w.Now().UnixMilli(), bun.List(ids), bun.List(starts))
	return stored, err
}
