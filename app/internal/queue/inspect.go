package queue

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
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
	// Organization is its name, or the ID of one that has gone. It is empty for a job that runs in all.
	Organization string
	State        State
	// At is when it is due if it waits, when it started if it runs, and otherwise when it ended.
	At, Created Millis
	// Starts counts all its tries.
	Starts int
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

const infoColumns = `id, kind, args, job_key, organization_id, state, at, created, starts, failures, error, cancelled,
	coalesce((SELECT o.name FROM satchel_organizations o WHERE o.id = satchel_jobs.organization_id), organization_id) AS organization`

// ReadOnly reports whether the jobs can only be looked at.
func (q *Queue) ReadOnly() bool { return bridge.Background(q.db) == nil }

// read is [Queue.scan] for a database that may be read-only, and of a format that has no jobs.
func (q *Queue) read(ctx context.Context, into any, query string, args ...any) error {
	if q.ReadOnly() {
		if exists, err := (*bridge.HasTable(q.db))(ctx, "satchel_jobs"); err != nil || !exists {
			return err
		}
	}
	return q.scan(ctx, into, query, args...)
}

// Names lists the kinds that this program has defined, in order.
func (q *Queue) Names() []string {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.Sorted(maps.Keys(q.kinds))
}

// IsName reports whether a job could have a name.
func IsName(name string) bool { return namePattern.MatchString(name) }

// Stranded reports whether a job waits for a program that knows its name.
// Some of Satchel's own are defined only in a process that can run them, and never count.
func (q *Queue) Stranded(job Info) bool {
	return job.State == Waiting && !q.Knows(job.Kind) && !strings.HasPrefix(job.Kind, OwnPrefix)
}

// Get returns one job.
func (q *Queue) Get(ctx context.Context, id int64) (info Info, err error) {
	err = q.read(ctx, &info, "SELECT "+infoColumns+" FROM satchel_jobs WHERE id = ?", id)
	if err == nil && info.ID == 0 {
		err = crud.Errorf(crud.CodeNotFound, "there is no job %d", id)
	}
	return info, err
}

// A Filter chooses a page of jobs.
type Filter struct {
	State State
	// Kind and Key are empty for all. To find a key may take a look at every job in the state.
	Kind, Key string
	// AfterAt and AfterID are those of the last job on the page before, or zero.
	AfterAt Millis
	AfterID int64
	Limit   int
}

// List returns jobs in one state: waiting ones as they fall due, and the others latest first.
func (q *Queue) List(ctx context.Context, f Filter) (all []Info, err error) {
	if checkKey(f.Key) != nil {
		return nil, nil //nolint:nilerr // no job has such a key
	}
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
	keyed := bun.SafeQuery("TRUE")
	if f.Key != "" {
		keyed = bun.SafeQuery("job_key = ?", f.Key)
	}
	// The index is in order only within a kind.
	for _, kind := range kinds {
		if f.Kind != "" && f.Kind != kind {
			continue
		}
		var some []Info
		err := q.scan(ctx, &some, "SELECT "+infoColumns+" FROM satchel_jobs WHERE state = ? AND kind = ? AND ? AND ? ORDER BY "+order+" ?",
			f.State, kind, keyed, after, firstFew(f.Limit))
		if err != nil {
			return nil, err
		}
		all = append(all, some...)
		slices.SortFunc(all, func(a, b Info) int { return sign * cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.ID, b.ID)) })
		all = all[:min(len(all), f.Limit)]
	}
	return all, nil
}

// firstFew is a LIMIT whose number PostgreSQL cannot see, so that it reads the index in order. After a burst of jobs
// its statistics may promise fewer rows than the limit, and it would then fetch and sort them all.
func firstFew(n int) schema.QueryWithArgs { return bun.SafeQuery("LIMIT (SELECT ?)", n) }

// withKinds starts a query with the table kinds: the names that have a job in the state ?0, and then NULL.
// It steps through the index from name to name, and so costs the same however many jobs there are.
const withKinds = `WITH RECURSIVE kinds (name) AS (SELECT min(kind) FROM satchel_jobs WHERE state = ?0
	UNION ALL SELECT (SELECT min(kind) FROM satchel_jobs WHERE state = ?0 AND kind > kinds.name) FROM kinds WHERE name IS NOT NULL) `

// kindsIn returns the names that have a job in a state, those that this program does not know included.
func (q *Queue) kindsIn(ctx context.Context, state State) (names []string, err error) {
	err = q.read(ctx, &names, withKinds+"SELECT name FROM kinds WHERE name IS NOT NULL", state)
	return names, err
}

// A Count is how many jobs of one kind are in a state.
type Count struct {
	Kind string
	Jobs int
	// Earliest is the least At among them.
	Earliest Millis
}

// Count counts the jobs in a state, for each kind that has any. It stops at most for each, which bounds its cost.
func (q *Queue) Count(ctx context.Context, state State, most int) (counts []Count, err error) {
	// The order keeps PostgreSQL to the index, where it might otherwise hope to find enough rows early in the table.
	const line = "SELECT at FROM satchel_jobs WHERE state = ?0 AND kind = kinds.name ORDER BY at"
	err = q.read(ctx, &counts, withKinds+`SELECT name AS kind, (SELECT count(*) FROM (`+line+` ?1) line) AS jobs,
		(`+line+` LIMIT 1) AS earliest FROM kinds WHERE name IS NOT NULL`, state, firstFew(most))
	return counts, err
}

// A ScheduleInfo describes a schedule.
type ScheduleInfo struct {
	Name, Spec, Zone string
	Next             time.Time
	// Last is the run that is under way or waiting, or else the one that ended last. Its ID is zero if there has been none.
	Last Info
}

// Schedules lists those of this program, as they were declared.
func (q *Queue) Schedules(ctx context.Context) (all []ScheduleInfo, err error) {
	for _, s := range q.declaredSchedules() {
		last, err := q.lastRun(ctx, s.name)
		if err != nil {
			return nil, err
		}
		all = append(all, ScheduleInfo{Name: s.name, Spec: s.spec, Zone: s.zone, Next: s.times.Next(q.Now()), Last: last})
	}
	return all, nil
}

func (q *Queue) declaredSchedules() []*schedule {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.Clone(q.schedules)
}

// IsSchedule reports whether a name is that of one of this program's schedules.
func (q *Queue) IsSchedule(name string) bool {
	return slices.ContainsFunc(q.declaredSchedules(), func(s *schedule) bool { return s.name == name })
}

func (q *Queue) lastRun(ctx context.Context, name string) (last Info, err error) {
	// One statement sees each job in one state, though it is just passing from one to the next.
	latest := make([]schema.QueryWithArgs, len(States))
	for i, state := range States {
		latest[i] = bun.SafeQuery("(SELECT id FROM satchel_jobs WHERE state = ? AND kind = ? ORDER BY at DESC, id DESC LIMIT 1)", state, name)
	}
	err = q.read(ctx, &last, "SELECT "+infoColumns+` FROM satchel_jobs WHERE id IN (?)
		ORDER BY state = 'running' DESC, state = 'waiting' DESC, at DESC, id DESC LIMIT 1`, bun.List(latest))
	return last, err
}
