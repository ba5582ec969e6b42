package crud

import (
	"context"
	"fmt"

	"github.com/satchel/satchel/crud/internal/changelog"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/store/sqlite"
)

// ErrInUse says that a database is open, in this process or another.
var ErrInUse = store.ErrInUse

// Restore puts a copy of a backup in the place of the SQLite file at path, which
// may be missing or damaged. It changes nothing if the backup fails to verify, or
// if the database is in use: see [CheckUnused].
//
// Whatever it replaces is kept beside it, under the name that it returns, also
// with an error. That is "" if there was nothing. After a crash, path has the
// old database or the new one.
//
// Feeds and webhooks then tell [EventReload]. Keys that count up go on from those of
// the replaced database, if that can be read, so no new record gets a lost one's.
func Restore(ctx context.Context, backup, path string) (kept string, err error) {
	if err := checkIsFile(path); err != nil {
		return "", err
	}
	if kept, err = sqlite.Restore(ctx, backup, path, changelog.MarkRestored); err != nil {
		return kept, fmt.Errorf("cannot restore %s to %s: %w", backup, path, err)
	}
	return kept, nil
}

// CheckUnused fails with [ErrInUse] if anything has the SQLite file at path open.
// It always notices a [DB] that can write. An idle connection to a file with no
// write-ahead log holds no lock, and is noticed only on Linux, among the
// processes that this one may inspect.
func CheckUnused(path string) error {
	if err := checkIsFile(path); err != nil {
		return err
	}
	return sqlite.CheckUnused(path)
}

func checkIsFile(path string) error {
	if !address(path).isFile() {
		return fmt.Errorf("%s is not a file; to put a backup on PostgreSQL, copy it to an empty database: copy URL --db BACKUP",
			address(path))
	}
	return nil
}
