package crud_test

import (
	"crypto/sha256"
	"database/sql"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

// sqliteFile returns the path of a SQLite file in which another program has run
// a script. Every test that is about SQLite itself starts here.
func sqliteFile(t *testing.T, script string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "test.sqlite")
	execOutside(t, path, script)
	return path
}

// execOutside runs a script on a database, as a program that knows nothing of Satchel.
func execOutside(t *testing.T, address, script string) {
	t.Helper()
	driver := "pgx"
	if !strings.Contains(address, "://") {
		driver, script = "sqlite", "PRAGMA busy_timeout = 10000; PRAGMA synchronous = OFF;"+script
	}
	db, err := sql.Open(driver, address)
	check(t, err)
	_, err = db.ExecContext(t.Context(), script)
	check(t, errors.Join(err, db.Close()))
}

// madeBy returns the address of a database of either kind with the tables and rows of a SQLite script.
func madeBy(t *testing.T, script string) string {
	t.Helper()
	return dbtest.From(t, sqliteFile(t, script))
}

// shell runs a script in the sqlite3 shell.
func shell(t *testing.T, path, script string) {
	t.Helper()
	testwait.SkipIfShort(t, "runs the sqlite3 shell")
	if _, err := exec.LookPath("sqlite3"); err != nil {
		t.Skip("the sqlite3 shell is not on PATH")
	}
	if output, err := exec.CommandContext(testwait.Context(t), "sqlite3", "-bail", path, script).CombinedOutput(); err != nil {
		t.Fatalf("sqlite3: %v: %s", err, output)
	}
}

// existing returns the collections of a database's own tables, by name.
func existing(t *testing.T, db *crud.DB, hide ...string) map[string]*crud.Collection {
	t.Helper()
	collections, err := db.Existing(t.Context(), crud.ExistingOptions{Hide: hide})
	check(t, err)
	byName := map[string]*crud.Collection{}
	for _, c := range collections {
		byName[c.Name()] = c
	}
	return byName
}

func fileHash(t *testing.T, path string) [sha256.Size]byte {
	t.Helper()
	content, err := os.ReadFile(path)
	check(t, err)
	return sha256.Sum256(content)
}
