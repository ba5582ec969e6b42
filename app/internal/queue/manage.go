package queue

import (
	"context"
	"slices"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
)

// Retry makes a failed or cancelled job due at once, with all its tries before it.
func (q *Queue) Retry(ctx context.Context, id int64) error {
	return q.change(ctx, id, "retried", func(ctx context.Context, job Info) (int64, error) {
		if job.Key != "" && (job.State == Failed || job.State == Cancelled) {
			var taken bool
			err := q.scan(ctx, &taken, "SELECT EXISTS (SELECT 1 FROM satchel_jobs WHERE ?)", withKey(job.Kind, job.Key, job.OrganizationID))
			if err != nil {
				return 0, err
			}
			if taken {
				return 0, crud.Errorf(crud.CodeConflict, "the job %d cannot be retried, as another with its key is waiting or running", id)
			}
		}
		return q.exec(ctx, `UPDATE satchel_jobs SET state = 'waiting', at = ?, failures = 0, crashes = 0, superseded = FALSE,
			cancelled = FALSE WHERE id = ? AND state IN ('failed', 'cancelled')`, q.Now().UnixMilli(), id)
	})
}

// RunNow makes a waiting job due at once.
func (q *Queue) RunNow(ctx context.Context, id int64) error {
	return q.change(ctx, id, "run now", func(ctx context.Context, _ Info) (int64, error) {
		return q.exec(ctx, "UPDATE satchel_jobs SET at = CASE WHEN at < ?0 THEN at ELSE ?0 END WHERE id = ?1 AND state = 'waiting'",
			q.Now().UnixMilli(), id)
	})
}

// Cancel ends a job that waits, and tells one that is running to stop.
func (q *Queue) Cancel(ctx context.Context, id int64) error {
	return q.change(ctx, id, "cancelled", func(ctx context.Context, _ Info) (int64, error) {
		return q.exec(ctx, `UPDATE satchel_jobs SET cancelled = TRUE, at = CASE WHEN state = 'running' THEN at ELSE ? END,
			state = CASE WHEN state = 'running' THEN state ELSE 'cancelled' END
			WHERE id = ? AND state IN ('waiting', 'running')`, q.Now().UnixMilli(), id)
	})
}

// change runs an update of one job. If that changes no row, the job is in the wrong state for it.
func (q *Queue) change(ctx context.Context, id int64, verb string, update func(context.Context, Info) (int64, error)) error {
	return q.db.InTx(ctx, func(ctx context.Context) error {
		job, err := q.Get(ctx, id)
		if err != nil {
			return err
		}
		changed, err := update(ctx, job)
		if err != nil {
			return err
		}
		if changed == 0 {
			return crud.Errorf(crud.CodeConflict, "the job %d cannot be %s, as its state is %q", id, verb, job.State)
		}
		return q.db.Signal(ctx, topic)
	})
}

// RunSchedule queues an extra run of a schedule. Its timetable goes on as before.
func (q *Queue) RunSchedule(ctx context.Context, name string) error {
	if !slices.ContainsFunc(q.Schedules(), func(s ScheduleInfo) bool { return s.Name == name }) {
		return crud.Errorf(crud.CodeNotFound, "there is no schedule %.100q", name)
	}
	return q.db.InTx(ctx, func(ctx context.Context) error { return q.queueRun(ctx, name, q.Now()) })
}

// Prune deletes the jobs that have ended and are past their time, and the leases of processes that are long gone.
func (q *Queue) Prune(ctx context.Context) error {
	database := bridge.Background(q.db)
	for _, state := range []State{Done, Failed, Cancelled} {
		names, err := q.kindsIn(ctx, state)
		if err != nil {
			return err
		}
		for _, name := range names {
			before := q.Now().Add(-q.keep(name, state)).UnixMilli()
			if err := database.DeleteRows(ctx, "satchel_jobs", "id", "state = ? AND kind = ? AND at < ?", state, name, before); err != nil {
				return err
			}
		}
	}
	before := time.Now().Add(-time.Hour).UnixMilli()
	return database.DeleteRows(ctx, "satchel_leases", "name", "name LIKE ? AND expires < ?", leasePrefix+"%", before)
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
