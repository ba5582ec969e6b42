package queue

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

// A State is how far a job has come.
type State string

// The states. A job that will be tried again is waiting.
const (
	Waiting   State = "waiting"
	Running   State = "running"
	Failed    State = "failed"
	Cancelled State = "cancelled"
	Done      State = "done"
)

// States lists them all.
var States = []State{Waiting, Running, Failed, Cancelled, Done}

// An Info describes a job.
type Info struct {
	ID             int64
	Kind, Args     string
	Key            string `bun:"job_key"`
	OrganizationID string
	State          State
	// At is when it is due if it waits, when it started if it runs, and otherwise when it ended.
	At, Created Millis
	// Failures counts the tries that have failed since it was queued or retried by hand, and Error is that of the last.
	Failures int
	Error    string
	// Cancelled is set on a running job that has been told to stop.
	Cancelled bool
}

// Millis is a time as it is stored.
type Millis int64

// Time returns it in UTC.
func (m Millis) Time() time.Time { return time.UnixMilli(int64(m)).UTC() }

const infoColumns = "id, kind, args, job_key, organization_id, state, at, created, failures, error, cancelled"

// Get returns one job.
func (q *Queue) Get(ctx context.Context, id int64) (info Info, err error) {
	err = q.scan(ctx, &info, "SELECT "+infoColumns+" FROM satchel_jobs WHERE id = ?", id)
	if err == nil && info.ID == 0 {
		err = crud.Errorf(crud.CodeNotFound, "there is no job %d", id)
	}
	return info, err
}

// A Filter chooses a page of jobs.
type Filter struct {
	State State
	// Kind is empty for all.
	Kind string
	// AfterAt and AfterID are those of the last job on the page before, or zero.
	AfterAt Millis
	AfterID int64
	Limit   int
}

// List returns jobs in one state: waiting ones as they fall due, and the others latest first.
func (q *Queue) List(ctx context.Context, f Filter) (all []Info, err error) {
	kinds, err := q.kindsIn(ctx, f.State)
	if err != nil {
		return nil, err
	}
	order, beyond, sign := "at DESC, id DESC", "<", -1
	if f.State == Waiting {
		order, beyond, sign = "at, id", ">", 1
	}
	after := bun.SafeQuery("TRUE")
	if f.AfterID != 0 {
		after = bun.SafeQuery("(at, id) "+beyond+" (?, ?)", f.AfterAt, f.AfterID)
	}
	// The index is in order only within a kind.
	for _, kind := range kinds {
		if f.Kind != "" && f.Kind != kind {
			continue
		}
		var some []Info
		err := q.scan(ctx, &some, "SELECT "+infoColumns+" FROM satchel_jobs WHERE state = ? AND kind = ? AND ? ORDER BY "+order+" LIMIT ?",
			f.State, kind, after, f.Limit)
		if err != nil {
			return nil, err
		}
		all = append(all, some...)
		slices.SortFunc(all, func(a, b Info) int { return sign * cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.ID, b.ID)) })
		all = all[:min(len(all), f.Limit)]
	}
	return all, nil
}

// kindsIn returns the names that have a job in a state, those that this program does not know included.
func (q *Queue) kindsIn(ctx context.Context, state State) (names []string, err error) {
	err = q.scan(ctx, &names, `WITH RECURSIVE kinds (name) AS (SELECT min(kind) FROM satchel_jobs WHERE state = ?0
		UNION ALL SELECT (SELECT min(kind) FROM satchel_jobs WHERE state = ?0 AND kind > kinds.name) FROM kinds WHERE name IS NOT NULL)
		SELECT name FROM kinds WHERE name IS NOT NULL`, state)
	return names, err
}

// A ScheduleInfo describes a schedule.
type ScheduleInfo struct {
	Name, Spec, Zone string
	Next             time.Time
}

// Schedules lists those of this program, as they were declared.
func (q *Queue) Schedules() (all []ScheduleInfo) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, s := range q.schedules {
		all = append(all, ScheduleInfo{Name: s.name, Spec: s.spec, Zone: s.zone, Next: s.times.Next(q.Now())})
	}
	return all
}
