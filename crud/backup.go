package crud

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/satchel/satchel/crud/internal/changelog"
	"github.com/satchel/satchel/crud/internal/store"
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
		if err := db.store.Maintenance().Copy(ctx, draft); err != nil {
			return err
		}
		return sqlite.EditDraft(ctx, draft, changelog.MarkRestored)
	}
	if err := sqlite.WriteBackup(ctx, path, fill); err != nil {
		return fmt.Errorf("cannot back up the database to %s: %w", path, err)
	}
	return nil
}

// WithBackupDir sets the folder of [DB.AutoBackup]. The default is the
// database's path followed by ".backups".
func WithBackupDir(dir string) OpenOption { return func(s *settings) { s.backupDir = dir } }

// A BackupFile is a backup that [DB.AutoBackup] has made.
type BackupFile struct {
	Path string
	// Time is when it was begun.
	Time time.Time
	// Reason is as the name has it: in lower case, with hyphens between words.
	Reason string
	// Size is in bytes.
	Size int64
}

// BackupDir returns the folder of [DB.AutoBackup], which may not exist yet.
func (db *DB) BackupDir() string { return db.backups.Dir }

// AutoBackup makes a [DB.Backup] in the backup folder, and returns its path.
// The name has the time and the reason, which is a word or a few:
// notes_2026-03-01T02-00-00.000Z_before-import.db.
func (db *DB) AutoBackup(ctx context.Context, reason string) (path string, err error) {
	return db.backups.Add(reason, func(path string) error { return db.Backup(ctx, path) })
}

// backUpForUpgrade rebuilds the search indexes if a damaged one fails the backup. The operator
// could not, as nothing opens the database for writing until it has been upgraded.
func (db *DB) backUpForUpgrade(ctx context.Context) (string, error) {
	const reason = "before-upgrade"
	path, err := db.AutoBackup(ctx, reason)
	if !errors.Is(err, store.ErrIndexDamaged) {
		return path, err
	}
	_ = db.Reindex(ctx) // if the damage stays, the second backup fails for it
	return db.AutoBackup(ctx, reason)
}

// Backups lists what [DB.AutoBackup] has made of this database, newest first.
// Other files in the folder are left out.
func (db *DB) Backups() ([]BackupFile, error) {
	found, err := db.backups.List()
	var files []BackupFile
	for _, file := range found {
		files = append(files, BackupFile(file))
	}
	return files, err
}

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
