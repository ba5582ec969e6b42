package crud_test

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

// ledger is a table with an index, of some 6 MB: several steps of a copy.
const ledger = `CREATE TABLE ledger (id INTEGER PRIMARY KEY, amount INTEGER, memo TEXT);
	CREATE INDEX ledger_amount ON ledger (amount);
	WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1500)
	INSERT INTO ledger SELECT i, 0, printf('%.3000c', 'x') FROM n;`

func filesIn(t *testing.T, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	check(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func hasMode(t *testing.T, path string, want fs.FileMode) {
	t.Helper()
	info, err := os.Stat(path)
	check(t, err)
	if runtime.GOOS != "windows" {
		equal(t, "the mode of "+filepath.Base(path), info.Mode().Perm(), want)
	}
}

// scribble overwrites a part of a file that nothing has open.
func scribble(t *testing.T, path string, offset int64) {
	t.Helper()
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	check(t, err)
	_, err = file.WriteAt(bytes.Repeat([]byte{0xff}, 64), offset)
	check(t, errors.Join(err, file.Close()))
}

// selectFrom returns the one column of a query on a file, which it leaves closed.
func selectFrom(t *testing.T, path, query string) []string {
	t.Helper()
	db := openAt(t, path, crud.ReadOnly())
	defer func() { check(t, db.Close()) }()
	return selectTexts(t, db, query)
}

func TestBackupIsOnePrivateFile(t *testing.T) {
	db, dir := open(t), t.TempDir()
	seed(t, declare[Note](t, db), Note{Title: "oak"}, Note{Title: "elm"})
	path := filepath.Join(dir, "a copy?#%.db")
	check(t, db.Backup(t.Context(), path))

	sameList(t, "titles", selectFrom(t, path, "SELECT title FROM notes ORDER BY title"), "elm", "oak")
	sameList(t, "files, after reading it", filesIn(t, dir), "a copy?#%.db")
	hasMode(t, path, 0o600)
}

func TestConcurrentWritesAreInABackupWholeOrNotAtAll(t *testing.T) {
	db := openAt(t, sqliteFile(t, ledger))
	var answered atomic.Int64
	transfer := func() {
		// The first row and the last are copied in different steps.
		_, err := db.Bun(t.Context()).ExecContext(t.Context(), "UPDATE ledger SET amount = amount + iif(id = 1, 1, -1) WHERE id IN (1, 1500)")
		if err != nil {
			t.Errorf("a write beside a backup: %v", err)
		}
		answered.Add(1)
	}
	writing, stop := context.WithCancel(t.Context())
	var writers sync.WaitGroup
	defer testwait.Call(t, "the writers to stop", writers.Wait)
	defer stop()
	for range 4 {
		writers.Go(func() {
			for writing.Err() == nil {
				transfer()
			}
		})
	}
	for range 3 {
		transfer()
		before := answered.Load()
		path, err := db.AutoBackup(t.Context(), "test")
		check(t, err)
		got := selectFrom(t, path, "SELECT sum(amount) FROM ledger UNION ALL SELECT max(amount) FROM ledger")
		equal(t, "the balance", got[0], "0")
		if transfers, _ := strconv.ParseInt(got[1], 10, 64); transfers < before {
			t.Errorf("the backup has %d writes, and %d were answered before it began", transfers, before)
		}
	}
}

func TestBackupInsideATransactionHasTheStateBeforeIt(t *testing.T) {
	db, path := open(t), filepath.Join(t.TempDir(), "copy.db")
	notes := declare[Note](t, db)
	seed(t, notes, Note{Title: "before"})
	check(t, db.InTx(crud.AsSystem(t.Context()), func(ctx context.Context) error {
		_, err := notes.Create(ctx, &Note{Title: "during"})
		return errors.Join(err, db.Backup(ctx, path))
	}))
	sameList(t, "the backup", selectFrom(t, path, "SELECT title FROM notes"), "before")
	sameList(t, "the database", titles(t, db), "before", "during")
}

func TestBackupOfAReadOnlyDatabaseKeepsRowidsAndChangesNothing(t *testing.T) {
	source := sqliteFile(t, "CREATE TABLE log (line TEXT); INSERT INTO log VALUES ('a'), ('b'), ('c'); DELETE FROM log WHERE line = 'a'")
	before := fileHash(t, source)
	path, err := openAt(t, source, crud.ReadOnly()).AutoBackup(t.Context(), "test")
	check(t, err)
	sameList(t, "rows", selectFrom(t, path, "SELECT rowid || line FROM log"), "2b", "3c")
	equal(t, "the database's hash", fileHash(t, source), before)
}

func TestBackupReplacesNoFile(t *testing.T) {
	source := sqliteFile(t, "CREATE TABLE t (a)")
	db, dir := openAt(t, source), filepath.Dir(source)
	check(t, os.WriteFile(filepath.Join(dir, "taken"), []byte("mine"), 0o600))
	check(t, os.WriteFile(filepath.Join(dir, "old.db-wal"), []byte("stale"), 0o600))
	before, taken := filesIn(t, dir), fileHash(t, filepath.Join(dir, "taken"))
	for name, want := range map[string]string{
		"taken":               "never replaced",
		"test.sqlite":         "never replaced",
		"test.sqlite-journal": "keeps names that end in -journal",
		"old.db":              "old.db-wal",
		"missing/copy.db":     "cannot write in",
	} {
		mentions(t, db.Backup(t.Context(), filepath.Join(dir, name)), want)
	}
	equal(t, "the error is fs.ErrExist", errors.Is(db.Backup(t.Context(), source), fs.ErrExist), true)
	sameList(t, "files", filesIn(t, dir), before...)
	equal(t, "the hash of the file in the way", fileHash(t, filepath.Join(dir, "taken")), taken)
}

func TestFailedBackupLeavesNothing(t *testing.T) {
	source, dir := sqliteFile(t, ledger), t.TempDir()
	scribble(t, source, 100*4096)
	db := openAt(t, source, crud.ReadOnly())
	mentions(t, db.Backup(t.Context(), filepath.Join(dir, "copy.db")), "it is damaged")

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	equal(t, "the error is the context's", errors.Is(db.Backup(cancelled, filepath.Join(dir, "copy.db")), context.Canceled), true)
	sameList(t, "files", filesIn(t, dir))
}

func TestBackupClearsAwayWhatAKilledOneLeft(t *testing.T) {
	dir, longAgo := t.TempDir(), time.Now().AddDate(0, 0, -2)
	for _, name := range []string{".satchel-draft-killed", ".satchel-draft-running"} {
		check(t, os.Mkdir(filepath.Join(dir, name), 0o700))
	}
	check(t, os.Chtimes(filepath.Join(dir, ".satchel-draft-killed"), longAgo, longAgo))
	check(t, open(t).Backup(t.Context(), filepath.Join(dir, "copy.db")))
	sameList(t, "files", filesIn(t, dir), ".satchel-draft-running", "copy.db")
}

func TestBackupsListsOnlyTheDatabasesOwnNewestFirst(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "shared", "backups")
	db, other := open(t, crud.WithBackupDir(dir)), openAt(t, filepath.Join(t.TempDir(), "test_2.db"), crud.WithBackupDir(dir))
	for _, reason := range []string{"Before import", "../../etc", ""} {
		path, err := db.AutoBackup(t.Context(), reason)
		check(t, err)
		equal(t, "the folder", filepath.Dir(path), dir)
	}
	_, err := other.AutoBackup(t.Context(), "other")
	check(t, errors.Join(err, db.Backup(t.Context(), filepath.Join(dir, "test_by-hand.db"))))

	files, err := db.Backups()
	check(t, err)
	var reasons []string
	for _, file := range files {
		reasons = append(reasons, file.Reason)
	}
	sameList(t, "reasons", reasons, "backup", "etc", "before-import")
	hasMode(t, dir, 0o700)
}

func TestConcurrentAutoBackupsEachGetAName(t *testing.T) {
	db := open(t)
	var makers sync.WaitGroup
	for range 6 {
		makers.Go(func() {
			if _, err := db.AutoBackup(t.Context(), "same"); err != nil {
				t.Error(err)
			}
		})
	}
	testwait.Call(t, "the backups", makers.Wait)
	equal(t, "files", len(filesIn(t, db.BackupDir())), 6)
}
