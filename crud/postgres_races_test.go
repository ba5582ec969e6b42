package crud_test

import (
	"context"
	"path/filepath"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

// overtake runs a script in a transaction, which it commits once do is waiting for it.
func overtake(t *testing.T, db *crud.DB, script string, do func()) {
	t.Helper()
	done := make(chan struct{})
	check(t, db.InTx(t.Context(), func(ctx context.Context) error {
		if _, err := db.Bun(ctx).ExecContext(ctx, script); err != nil {
			return err
		}
		go func() {
			defer close(done)
			do()
		}()
		testwait.Until(t, "a wait for the lock of "+script, func() bool {
			select {
			case <-done:
				t.Error("nothing waited for " + script)
				return true
			default:
				return len(selectTexts(t, db, "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'")) > 0
			}
		})
		return nil
	}))
	testwait.Receive(t, "the work that waited for "+script, done)
}

func TestPostgresBulkWriteSparesWhatHasCeasedToMatch(t *testing.T) {
	db := openAt(t, postgres(t, ""))
	notes := declare[Note](t, db)
	seed(t, notes, Note{Title: "reopened", Done: true}, Note{Title: "finished", Done: true})
	overtake(t, db, "UPDATE notes SET done = false WHERE title = 'reopened'", func() {
		call(t, notes, "DELETE /?done=true", "").has(`{"count":1}`)
	})
	sameList(t, "left", titles(t, db), "reopened")
}

func TestPostgresBackupHasTheRowsOfATableThatWasBeingRewritten(t *testing.T) {
	db := openAt(t, postgres(t, "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 7)"))
	path := filepath.Join(t.TempDir(), "backup.db")
	overtake(t, db, "ALTER TABLE t ALTER n TYPE text", func() {
		if err := db.Backup(t.Context(), path); err != nil {
			t.Error(err)
		}
	})
	call(t, existing(t, openAt(t, path))["t"], "GET /1", "").has(`{"n":"7"}`)
}

func TestPostgresWritesDoNotWaitForEachOthersClearing(t *testing.T) {
	address, keep := postgres(t, ""), crud.WithHistoryRetention(time.Hour)
	db := openAt(t, address)
	call(t, declare[Note](t, db, keep), "POST /", `{"title":"old"}`, "Idempotency-Key: old").is(201)
	execOutside(t, address, "UPDATE satchel_history SET at = 1; UPDATE satchel_idempotency SET expires = 1")

	db = openAt(t, address)
	notes, other := declare[Note](t, db, keep), declare[Note](t, openAt(t, address), keep)
	check(t, db.InTx(t.Context(), func(ctx context.Context) error {
		call(within(ctx, t), notes, "POST /", `{"title":"a"}`, "Idempotency-Key: a").is(201)
		call(t, other, "POST /", `{"title":"b"}`, "Idempotency-Key: b").is(201)
		if _, err := db.Bun(ctx).ExecContext(ctx, "SELECT FROM satchel_idempotency, satchel_history FOR UPDATE"); err != nil {
			return err
		}
		return crud.Expire(t.Context(), db) // which must not wait for the rows that this transaction holds
	}))
	// The other program's pruning may hold a row just now.
	testwait.Until(t, "the pruning", func() bool {
		check(t, crud.Expire(t.Context(), db))
		return len(selectTexts(t, db, "SELECT record FROM satchel_history WHERE at = 1")) == 0
	})
	sameList(t, "what is past its time", selectTexts(t, db,
		"SELECT name FROM satchel_idempotency WHERE expires = 1 UNION SELECT record FROM satchel_history WHERE at = 1"))
}
