package crud_test

import (
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
)

const selectTrees = "SELECT name FROM trees ORDER BY name"

// treesFile returns the path of a database that has one tree.
func treesFile(t *testing.T, name string) string {
	t.Helper()
	return sqliteFile(t, "CREATE TABLE trees (name TEXT); INSERT INTO trees VALUES ('"+name+"')")
}

func copyFile(t *testing.T, from, to string) {
	t.Helper()
	content, err := os.ReadFile(from)
	check(t, errors.Join(err, os.WriteFile(to, content, 0o600)))
}

// crashedFile returns the path of a database as a killed server leaves it: "elm"
// is in the file, and "fir" only in the log.
func crashedFile(t *testing.T) string {
	t.Helper()
	live, path := treesFile(t, "elm"), filepath.Join(t.TempDir(), "crashed.db")
	_, err := openAt(t, live).Bun(t.Context()).ExecContext(t.Context(), "INSERT INTO trees VALUES ('fir')")
	check(t, err)
	for _, ending := range []string{"", "-wal", "-shm"} {
		copyFile(t, live+ending, path+ending)
	}
	return path
}

func restore(t *testing.T, backup, path string) (kept string) {
	t.Helper()
	kept, err := crud.Restore(t.Context(), backup, path)
	check(t, err)
	return kept
}

func TestRestoreKeepsTheReplacedFileWithItsLog(t *testing.T) {
	backup, path := treesFile(t, "oak"), crashedFile(t)
	check(t, os.Chmod(path, 0o640))
	before := fileHash(t, backup)
	kept := restore(t, backup, path)

	sameList(t, "files", filesIn(t, filepath.Dir(path)), "crashed.db", filepath.Base(kept))
	sameList(t, "the database", selectFrom(t, path, selectTrees), "oak")
	sameList(t, "the kept file", selectFrom(t, kept, selectTrees), "elm", "fir")
	equal(t, "the backup's hash", fileHash(t, backup), before)
	hasMode(t, path, 0o640)

	keptNext := restore(t, kept, path)
	sameList(t, "the database, once that is undone", selectFrom(t, path, selectTrees), "elm", "fir")
	sameList(t, "the next kept file", selectFrom(t, keptNext, selectTrees), "oak")
}

func TestRestoreSetsAsideALogThatItCannotFold(t *testing.T) {
	for name, harm := range map[string]func(path string) error{
		"missing": os.Remove,
		"empty":   func(path string) error { return os.Truncate(path, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			path := crashedFile(t)
			log := fileHash(t, path+"-wal")
			check(t, harm(path))
			kept := restore(t, treesFile(t, "oak"), path)

			db := openAt(t, path)
			sameList(t, "the database", selectTexts(t, db, selectTrees), "oak")
			sameList(t, "its integrity", selectTexts(t, db, "SELECT * FROM pragma_integrity_check"), "ok")
			equal(t, "the kept log's hash", fileHash(t, strings.TrimSuffix(kept, "-wal")+"-wal"), log)
		})
	}
}

func TestRestoreReplacesADamagedDatabase(t *testing.T) {
	for name, offset := range map[string]int64{"header": 0, "schema": 100, "rows": 4096} {
		t.Run(name, func(t *testing.T) {
			path := treesFile(t, "elm")
			scribble(t, path, offset)
			before := fileHash(t, path)
			kept := restore(t, treesFile(t, "oak"), path)
			sameList(t, "the database", selectFrom(t, path, selectTrees), "oak")
			equal(t, "the kept file's hash", fileHash(t, kept), before)
		})
	}
}

func TestRestoreCreatesAMissingDatabaseFromAnotherFileSystem(t *testing.T) {
	//nolint:usetesting // t.TempDir would be on the same file system.
	elsewhere, err := os.MkdirTemp("/dev/shm", "satchel")
	if err != nil {
		t.Skip("this test needs /dev/shm")
	}
	t.Cleanup(func() { check(t, os.RemoveAll(elsewhere)) })
	backup, path := filepath.Join(elsewhere, "copy.db"), filepath.Join(t.TempDir(), "new.db")
	check(t, openAt(t, treesFile(t, "oak")).Backup(t.Context(), backup))

	equal(t, "what was kept", restore(t, backup, path), "")
	sameList(t, "the database", selectFrom(t, path, selectTrees), "oak")
	hasMode(t, path, 0o600)
}

func TestRestoreFollowsALinkToTheDatabase(t *testing.T) {
	path, link := treesFile(t, "elm"), filepath.Join(t.TempDir(), "link.db")
	if err := os.Symlink(path, link); err != nil {
		t.Skip("this test needs symbolic links")
	}
	restore(t, treesFile(t, "oak"), link)
	sameList(t, "the database", selectFrom(t, path, selectTrees), "oak")
	check(t, os.Remove(path))
	restore(t, treesFile(t, "ash"), link)
	sameList(t, "the database that was missing", selectFrom(t, path, selectTrees), "ash")
}

func TestRestoreOfABadBackupChangesNothing(t *testing.T) {
	path := treesFile(t, "elm")
	damaged, cut, text, empty := sqliteFile(t, ledger), sqliteFile(t, ledger), treesFile(t, "oak"), treesFile(t, "oak")
	scribble(t, damaged, 100*4096)
	check(t, errors.Join(os.Truncate(cut, 1<<20), os.WriteFile(text, []byte("<html>Not found</html>"), 0o600), os.Truncate(empty, 0)))
	newer := sqliteFile(t, "CREATE TABLE satchel_meta (name, value); INSERT INTO satchel_meta VALUES ('format', '99')")
	before := fileHash(t, path)
	for backup, want := range map[string]string{
		damaged: "it is damaged", cut: "malformed", text: "not a SQLite database", empty: "no tables", newer: "newer Satchel",
		path: "the same file", t.TempDir(): "must be a file", path + ".typo": ".typo",
	} {
		_, err := crud.Restore(t.Context(), backup, path)
		mentions(t, err, want)
	}
	equal(t, "the database's hash", fileHash(t, path), before)
	sameList(t, "files", filesIn(t, filepath.Dir(path)), "test.sqlite")
}

func TestRestoreRefusesWhileTheDatabaseIsOpen(t *testing.T) {
	for name, test := range map[string]struct {
		hold      func(t *testing.T, path string)
		needsProc bool
	}{
		"for writing": {hold: func(t *testing.T, path string) { openAt(t, path) }},
		"under another name, idle": {hold: func(t *testing.T, path string) {
			check(t, os.Link(path, path+".alias"))
			openAt(t, path+".alias")
		}},
		"under another name, in a transaction": {hold: func(t *testing.T, path string) {
			check(t, os.Link(path, path+".alias"))
			db, err := sql.Open("sqlite", path+".alias")
			check(t, err)
			t.Cleanup(func() { check(t, db.Close()) })
			_, err = db.ExecContext(t.Context(), "BEGIN; SELECT * FROM trees")
			check(t, err)
		}},
		"read-only, with no lock": {needsProc: true, hold: func(t *testing.T, path string) { openAt(t, path, crud.ReadOnly()) }},
		"and deleted": {needsProc: true, hold: func(t *testing.T, path string) {
			openAt(t, path)
			check(t, os.Remove(path))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			if test.needsProc && runtime.GOOS != "linux" {
				t.Skip("this test needs /proc")
			}
			path := treesFile(t, "elm")
			test.hold(t, path)
			before := filesIn(t, filepath.Dir(path))
			if _, err := crud.Restore(t.Context(), treesFile(t, "oak"), path); !errors.Is(err, crud.ErrInUse) {
				t.Errorf("got the error %v, want ErrInUse", err)
			}
			sameList(t, "files", filesIn(t, filepath.Dir(path)), before...)
		})
	}
}

func TestRestoreKeepsTheCountersOfTheSameDatabase(t *testing.T) {
	const table = "CREATE TABLE trees (id INTEGER PRIMARY KEY AUTOINCREMENT); INSERT INTO trees VALUES (1)"
	run := func(path, sql string) {
		db := openAt(t, path)
		_, err := db.Bun(t.Context()).ExecContext(t.Context(), sql)
		check(t, errors.Join(err, db.Close()))
	}
	for name, c := range map[string]struct {
		sinceBackup string
		another     bool
		want        string
	}{
		"rows were added":            {sinceBackup: "INSERT INTO trees VALUES (7)", want: "trees 7"},
		"a table was added":          {sinceBackup: strings.ReplaceAll(table, "trees", "shrubs"), want: "shrubs 1, trees 1"},
		"the keys were used up":      {sinceBackup: "INSERT INTO trees VALUES (9223372036854775807)", want: "trees 1"},
		"the counter was set back":   {sinceBackup: "UPDATE sqlite_sequence SET seq = 0", want: "trees 1"},
		"it replaces another's file": {sinceBackup: "INSERT INTO trees VALUES (7)", another: true, want: "trees 1"},
	} {
		t.Run(name, func(t *testing.T) {
			path, backup := sqliteFile(t, table), filepath.Join(t.TempDir(), "backup.db")
			db := openAt(t, path)
			check(t, errors.Join(db.Backup(t.Context(), backup), db.Close()))
			if c.another {
				path = sqliteFile(t, table)
			}
			run(path, c.sinceBackup)
			restore(t, backup, path)
			counters := selectTexts(t, openAt(t, path), "SELECT name || ' ' || seq FROM sqlite_sequence WHERE name <> 'satchel_changes' ORDER BY name")
			equal(t, "the counters", strings.Join(counters, ", "), c.want)
		})
	}
}
