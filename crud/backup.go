package crud

import (
	"context"
	"fmt"

	"github.com/satchel/satchel/crud/internal/changelog"
	"github.com/satchel/satchel/crud/internal/store/sqlite"
)

// Backup copies the database to a new SQLite file, while reads and writes go on.
// The copy is one state, with every write that was answered before the call. It
// has nothing of a transaction that is still open, the context's included.
//
// The file appears at path only once it is verified and on disk, and only its
// owner can read it. If path is taken, the error wraps [io/fs.ErrExist].
//
// A backup holds everything, accounts too, and obeys no resource's rules. However
// it comes to be served, its feeds and webhooks then tell [EventReload].
func (db *DB) Backup(ctx context.Context, path string) error {
	fill := func(ctx context.Context, draft string) error {
		if err := db.store.Care().Copy(ctx, draft); err != nil {
			return err
		}
		return sqlite.EditDraft(ctx, draft, changelog.MarkRestored)
	}
	if err := sqlite.WriteBackup(ctx, path, fill); err != nil {
		return fmt.Errorf("cannot back up the database to %s: %w", path, err)
	}
	return nil
}
