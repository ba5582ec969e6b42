package queue

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
)

// A Refusal is the error for a job that cannot be changed as it now is. Its code is [crud.CodeConflict].
type Refusal struct {
	State State
	// KeyTaken is set if the state would allow a retry.
	KeyTaken bool
	message  string
}

func (r *Refusal) Error() string { return r.message }
func (r *Refusal) Unwrap() error { return crud.Errorf(crud.CodeConflict, "%s", r.message) }

var errReadOnly = errors.New("the database is read-only, so its jobs cannot be changed")

// Retry makes a failed or cancelled job due at once, with all its tries before it.
func (q *Queue) Retry(ctx context.Context, id int64) error {
	changed, err := q.requeue(ctx, []int64{id}, Failed, Cancelled)
	if err != nil || changed > 0 {
		return err
	}
	err = q.refusal(ctx, id, "retried")
	if r, ok := errors.AsType[*Refusal](err); ok && (r.State == Failed || r.State == Cancelled) {
		r.KeyTaken = true
		r.message = fmt.Sprintf("the job %d cannot be retried, as another with its key is waiting or running", id)
	}
	return err
}

// requeue retries those of some jobs that are in one of some states, and whose keys are free. No two may share a key.
func (q *Queue) requeue(ctx context.Context, ids []int64, from ...State) (changed int64, err error) {
	// On PostgreSQL a transaction that has yet to commit may have taken a key. The index then refuses, and the next try sees why.
	for range 5 {
		// The OR has PostgreSQL look up each key, where it might otherwise join by reading them all.
		changed, err = q.update(ctx, `UPDATE satchel_jobs AS j
			SET state = 'waiting', at = ?, failures = 0, crashes = 0, superseded = FALSE, cancelled = FALSE
			WHERE id IN (?) AND `+stateByID+` IN (?) AND (job_key = '' OR NOT EXISTS (
				SELECT 1 FROM satchel_jobs WHERE kind = j.kind AND job_key = j.job_key AND `+holdsKey+`
				AND (organization_id = j.organization_id OR '' IN (organization_id, j.organization_id))))`,
			q.Now().UnixMilli(), bun.List(ids), bun.List(from))
		if err == nil || crud.CodeOf(err) != crud.CodeConflict {
			break
		}
	}
	return changed, err
}

// Retried is the outcome of [Queue.RetryFailed].
type Retried struct {
	// Queued counts the jobs that wait again, and Left those that were passed over for their keys.
	Queued, Left int
}

// batchSize is how many jobs one transaction retries or deletes, so that other writes get their turns.
const batchSize = 500

// RetryFailed retries every failed job of a kind, or of all if that is empty. It leaves those whose key another job
// has taken, and of several with one key all but the last to fail. With an error, it returns how far it has come.
func (q *Queue) RetryFailed(ctx context.Context, kind string) (outcome Retried, err error) {
	if q.ReadOnly() {
		return outcome, errReadOnly
	}
	kinds, err := q.kindsIn(ctx, Failed)
	if err != nil {
		return outcome, err
	}
	for _, name := range kinds {
		if kind != "" && kind != name {
			continue
		}
		if err := q.retryKind(ctx, name, &outcome); err != nil {
			return outcome, err
		}
	}
	return outcome, nil
}

// A failedJob is what decides whether a job is retried with the others.
type failedJob struct {
	ID, At                 int64
	JobKey, OrganizationID string
	// Superseded is set if the app replaced or cancelled it while it ran.
	Superseded bool
}

// retryKind goes from the latest failure to the earliest, so it never meets a job that has failed again meanwhile.
func (q *Queue) retryKind(ctx context.Context, kind string, outcome *Retried) error {
	// A key's latest job may be done before an older one is reached, and that must not then follow it.
	seen := seenKeys{}
	for earlier := bun.SafeQuery("TRUE"); ; {
		var batch []failedJob
		err := q.scan(ctx, &batch, `SELECT id, at, job_key, organization_id, superseded FROM satchel_jobs
			WHERE state = 'failed' AND kind = ? AND ? ORDER BY at DESC, id DESC ?`, kind, earlier, firstFew(batchSize))
		if err != nil || len(batch) == 0 {
			return err
		}
		ids := []int64{0}
		for _, job := range batch {
			if !job.Superseded && seen.add(job.JobKey, job.OrganizationID) {
				ids = append(ids, job.ID)
			}
		}
		queued, err := q.requeue(ctx, ids, Failed)
		if err != nil {
			return err
		}
		outcome.Queued += int(queued)
		outcome.Left += len(batch) - int(queued)
		last := batch[len(batch)-1]
		earlier = bun.SafeQuery("(at, id) < (?, ?)", last.At, last.ID)
	}
}

// seenKeys has, for each key, the organisations in which it has been met.
type seenKeys map[string][]string

// add reports whether a key is new, by the rule of [withKey]. The empty key always is.
func (seen seenKeys) add(key, organization string) bool {
	shares := func(other string) bool { return other == organization || other == "" || organization == "" }
	if slices.ContainsFunc(seen[key], shares) {
		return false
	}
	if key != "" {
		seen[key] = append(seen[key], organization)
	}
	return true
}

// RunNow makes a waiting job due at once.
func (q *Queue) RunNow(ctx context.Context, id int64) error {
	changed, err := q.update(ctx, `UPDATE satchel_jobs SET at = CASE WHEN at < ?0 THEN at ELSE ?0 END
		WHERE id = ?1 AND `+stateByID+" = 'waiting'", q.Now().UnixMilli(), id)
	if err != nil || changed > 0 {
		return err
	}
	return q.refusal(ctx, id, "run now")
}

// Cancel ends a job that waits, and tells one that is running to stop.
func (q *Queue) Cancel(ctx context.Context, id int64) error {
	changed, err := q.update(ctx, `UPDATE satchel_jobs SET cancelled = TRUE, at = CASE WHEN state = 'running' THEN at ELSE ? END,
		state = CASE WHEN state = 'running' THEN state ELSE 'cancelled' END
		WHERE id = ? AND `+stateByID+" IN ('waiting', 'running')", q.Now().UnixMilli(), id)
	if err != nil || changed > 0 {
		return err
	}
	return q.refusal(ctx, id, "cancelled")
}

// Stopped reports whether a job that [Queue.Cancel] has accepted is known to have ended by that.
// Otherwise it was running, and may yet come to its own end.
func (q *Queue) Stopped(ctx context.Context, id int64) bool {
	job, err := q.Get(ctx, id)
	return err == nil && job.State == Cancelled
}

// update runs a statement and wakes the workers. It returns the number of rows that it has changed.
func (q *Queue) update(ctx context.Context, query string, args ...any) (changed int64, err error) {
	if q.ReadOnly() {
		return 0, errReadOnly
	}
	err = q.db.InTx(ctx, func(ctx context.Context) (err error) {
		if changed, err = q.exec(ctx, query, args...); err != nil {
			return err
		}
		return q.db.Signal(ctx, topic)
	})
	return changed, err
}

// refusal explains an update that has changed nothing. The job is read afterwards, as another update may have come first.
func (q *Queue) refusal(ctx context.Context, id int64, verb string) error {
	job, err := q.Get(ctx, id)
	if err != nil {
		return err
	}
	return &Refusal{State: job.State, message: fmt.Sprintf("the job %d cannot be %s, as its state is %q", id, verb, job.State)}
}

// RunSchedule queues an extra run of a schedule. Its timetable goes on as before.
func (q *Queue) RunSchedule(ctx context.Context, name string) error {
	if !q.IsSchedule(name) {
		return crud.Errorf(crud.CodeNotFound, "there is no schedule %.100q", name)
	}
	if q.ReadOnly() {
		return errReadOnly
	}
	return q.db.InTx(ctx, func(ctx context.Context) error { return q.queueRun(ctx, name, q.Now()) })
}

// Prune deletes the jobs that have ended and are past their time, and the leases of processes that are long gone.
func (q *Queue) Prune(ctx context.Context) error {
	for _, state := range []State{Done, Failed, Cancelled} {
		names, err := q.kindsIn(ctx, state)
		if err != nil {
			return err
		}
		for _, name := range names {
			if err := q.prune(ctx, name, state); err != nil {
				return err
			}
		}
	}
	before := time.Now().Add(-time.Hour).UnixMilli()
	return bridge.Background(q.db).DeleteRows(ctx, "satchel_leases", "name", "name LIKE ? AND expires < ?", leasePrefix+"%", before)
}

// prune spares a schedule's last run. Without it, an older one that has failed would pass for the last.
func (q *Queue) prune(ctx context.Context, name string, state State) (err error) {
	var last Info
	if q.IsSchedule(name) {
		if last, err = q.lastRun(ctx, name); err != nil {
			return err
		}
	}
	expired := bun.SafeQuery("SELECT id FROM satchel_jobs WHERE state = ? AND kind = ? AND at < ? AND id <> ? ORDER BY at",
		state, name, q.Now().Add(-q.keep(name, state)).UnixMilli(), last.ID)
	// DeleteRows would go through all the expired jobs for each batch. With none, this only reads.
	for {
		var oldest int64
		if err := q.scan(ctx, &oldest, "? LIMIT 1", expired); err != nil || oldest == 0 {
			return err
		}
		deleted, err := q.exec(ctx, "DELETE FROM satchel_jobs WHERE id IN (? LIMIT ?"+q.skipLocked()+")", expired, batchSize)
		if err != nil || deleted == 0 {
			return err
		}
	}
}

func (q *Queue) keep(name string, state State) time.Duration {
	keep := defaultKeep
	if kind := q.kind(name); kind != nil {
		keep = kind.Keep
	}
	if state == Done {
		return max(keep, 0)
	}
	return max(keep, keepUnfinished)
}
