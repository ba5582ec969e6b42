package webhook_test

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/satchel/satchel/app/internal/webhook"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
)

// takeReload answers the next request, which must be a reload of everything.
func (r receiver) takeReload(t *testing.T) request {
	t.Helper()
	got := r.next(t)
	if !strings.HasPrefix(got.body, `{"type":"reload",`) {
		t.Fatalf("got %s, want a reload", got.body)
	}
	got.answer <- 200
	return got
}

// losesANote backs a database up with backUp, delivers one more note, and closes the database.
// It returns the IDs of all deliveries.
func losesANote(t *testing.T, address string, r receiver, backUp func(*crud.DB) error) (ids map[string]bool) {
	s := senderAt(t, address, loopback)
	ann := s.owner("ann", "")
	hook := must(s.Add(ann, webhook.NewWebhook{URL: r.URL}))
	stop := s.run()
	s.write("kept")
	kept := r.take(t, "kept", 200)
	s.await(ann, hook.ID, "delivered")
	check(t, backUp(s.db))
	s.write("lost")
	lost := r.take(t, "lost", 200)
	stop()
	check(t, errors.Join(s.accounts.Close(), s.db.Close()))
	return map[string]bool{kept.header.Get("Webhook-Id"): true, lost.header.Get("Webhook-Id"): true}
}

func TestReceiversAreToldToReloadWhenABackupIsServed(t *testing.T) {
	r, backup := newReceiver(t), filepath.Join(t.TempDir(), "backup.db")
	ids := losesANote(t, dbtest.New(t), r, func(db *crud.DB) error { return db.Backup(t.Context(), backup) })

	restored := senderAt(t, dbtest.From(t, backup), loopback)
	restored.run()
	restored.write("new")
	for _, got := range []request{r.takeReload(t), r.take(t, "new", 200)} {
		if ids[got.header.Get("Webhook-Id")] {
			t.Errorf("%s has the id of an earlier delivery", got.body)
		}
	}
}

func TestARestoreTellsOfItselfOnceAndGivesNoRecordTheIDOfALostOne(t *testing.T) {
	for name, backUp := range map[string]func(db *crud.DB, path string) error{
		"a backup": func(db *crud.DB, path string) error { return db.Backup(t.Context(), path) },
		"a file that was not made as a backup": func(db *crud.DB, path string) error {
			_, err := db.CopyTo(t.Context(), path, crud.CopyOptions{})
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			r, folder := newReceiver(t), t.TempDir()
			path, backup := filepath.Join(folder, "notes.db"), filepath.Join(folder, "backup.db")
			losesANote(t, path, r, func(db *crud.DB) error { return backUp(db, backup) })
			must(crud.Restore(t.Context(), backup, path))

			restored := senderAt(t, path, loopback)
			restored.run()
			restored.write("new")
			r.takeReload(t)
			if got := r.take(t, "new", 200); !strings.Contains(got.body, `"record_id":"3"`) {
				t.Errorf("got %s, and the lost note had the id 2", got.body)
			}
		})
	}
}
