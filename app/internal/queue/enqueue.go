package queue

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/zones"
)

// The limits on a job, in bytes.
const (
	MaxArgs = 64 << 10
	MaxKey  = 500
)

// A Request is a job that is to be queued.
type Request struct {
	Kind string
	// Args is JSON.
	Args []byte
	// At is when it is due. A time that has passed, or none, is now.
	At time.Time
	// Key, unless it is empty, makes it take the place of the waiting job with that key.
	// Jobs of one kind with one key do not run at the same time.
	Key string
}

// Organization returns the organisation in which a job that is queued with ctx runs, or "" if it runs in all.
// Only the system queues such a job: a visitor's is in the default organisation, unless a scope has named another.
func Organization(ctx context.Context) string {
	if crud.IsSystem(ctx) {
		return bridge.OrganizationOf(ctx)
	}
	return cmp.Or(bridge.OrganizationOf(ctx), auth.DefaultOrganizationID)
}

// Enqueue adds a job, with the context's transaction if it has one.
func (q *Queue) Enqueue(ctx context.Context, r Request) error {
	if err := r.check(); err != nil {
		return fmt.Errorf("cannot queue the job %q: %w", r.Kind, err)
	}
	now := q.Now()
	due := now
	if r.At.After(now) {
		due = r.At.Add(time.Millisecond - 1) // what is stored is cut to milliseconds, and a job is never early
	}
	return q.db.InTx(ctx, func(ctx context.Context) error {
		// On PostgreSQL another transaction may have taken the key meanwhile, and its job is then replaced in turn.
		for added := int64(0); added == 0; {
			err := q.freeKey(ctx, r.Kind, r.Key)
			if err != nil {
				return err
			}
			added, err = q.exec(ctx, `INSERT INTO satchel_jobs (kind, args, organization_id, job_key, state, at, created)
				VALUES (?, ?, ?, ?, 'waiting', ?, ?) ON CONFLICT DO NOTHING`,
				r.Kind, string(r.Args), Organization(ctx), r.Key, due.UnixMilli(), now.UnixMilli())
			if err != nil {
				return err
			}
			if added == 0 && r.Key == "" {
				return fmt.Errorf("cannot queue the job %q: the counter of satchel_jobs is behind its rows", r.Kind)
			}
		}
		if due.Sub(now) > 2*lookEvery {
			return nil // the workers will have looked by then
		}
		return q.db.Signal(ctx, topic)
	})
}

func (r Request) check() error {
	if len(r.Args) > MaxArgs {
		return fmt.Errorf("its arguments are %d bytes of JSON, and the limit is %d; pass the ID of a record instead", len(r.Args), MaxArgs)
	}
	if r.At.After(zones.Last) {
		return fmt.Errorf("it is due in the year %d", r.At.Year())
	}
	return checkKey(r.Key)
}

func checkKey(key string) error {
	if len(key) > MaxKey || !utf8.ValidString(key) || strings.ContainsRune(key, 0) {
		return fmt.Errorf("its key must be text of up to %d bytes, which %.40q is not", MaxKey, key)
	}
	return nil
}

// CancelKey deletes the waiting job that has a key, if there is one. One that is running goes on, but is not tried again.
func (q *Queue) CancelKey(ctx context.Context, kind, key string) error {
	if err := checkKey(key); err != nil {
		return fmt.Errorf("cannot cancel the job %q: %w", kind, err)
	}
	return q.db.InTx(ctx, func(ctx context.Context) error { return q.freeKey(ctx, kind, key) })
}

// holdsKey is the condition of the unique index satchel_jobs_key.
const holdsKey = "job_key <> '' AND NOT superseded AND (state = 'waiting' OR state = 'running')"

// withKey is the condition for the jobs that a key names. As with rows, an organisation reaches its own and those of none.
func withKey(kind, key, organization string) schema.QueryWithArgs {
	return bun.SafeQuery("kind = ? AND job_key = ? AND "+holdsKey+" AND (?2 = '' OR organization_id IN ('', ?2))", kind, key, organization)
}

// freeKey takes a key from the jobs that have it. The update comes first, as its lock keeps them from starting or ending meanwhile.
func (q *Queue) freeKey(ctx context.Context, kind, key string) error {
	if key == "" {
		return nil
	}
	var ids []int64
	err := q.scan(ctx, &ids, "UPDATE satchel_jobs SET superseded = TRUE WHERE ? RETURNING id", withKey(kind, key, Organization(ctx)))
	if err != nil || len(ids) == 0 {
		return err
	}
	_, err = q.exec(ctx, "DELETE FROM satchel_jobs WHERE id IN (?) AND "+stateByID+" = 'waiting'", bun.List(ids))
	return err
}

// HasKey reports whether a job that has a key is waiting or running.
func (q *Queue) HasKey(ctx context.Context, kind, key string) (has bool, err error) {
	err = q.scan(ctx, &has, "SELECT EXISTS (SELECT 1 FROM satchel_jobs WHERE ?)", withKey(kind, key, Organization(ctx)))
	return has, err
}
