package crud_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func TestAFileThatIsRemovedOrReplacedTakesNoWrites(t *testing.T) {
	for name, harm := range map[string]func(path, other string) error{
		"removed":         func(path, _ string) error { return os.Remove(path) },
		"replaced":        func(path, other string) error { return os.Rename(other, path) },
		"log removed":     func(path, _ string) error { return os.Remove(path + "-wal") },
		"folder replaced": func(path, other string) error { return os.Rename(filepath.Dir(path), other+".folder") },
	} {
		t.Run(name, func(t *testing.T) {
			path, log := sqliteFile(t, ""), new(logged)
			db := openAt(t, path, log.option())
			notes := declare[Note](t, db)
			create(t, notes, `{"title":"Tea"}`)
			check(t, harm(path, sqliteFile(t, "CREATE TABLE other (a)")))

			mentions(t, call(t, notes, "POST /", `{"title":"Jam"}`).fails(503, "unavailable").body, "removed or replaced")
			mentions(t, db.Ping(t.Context()), "removed or replaced")
			mentions(t, log, "level=ERROR", "has been removed or replaced, so writes are refused", path)
			sameList(t, "notes", titles(t, db), "Tea")
		})
	}
}

func TestAFileThatIsOverwrittenWithABackupTakesNoWrites(t *testing.T) {
	path, backup, log := sqliteFile(t, ""), filepath.Join(t.TempDir(), "backup.db"), new(logged)
	db := openAt(t, path, log.option())
	notes := declare[Note](t, db)
	check(t, db.Backup(t.Context(), backup))
	create(t, notes, `{"title":"Tea"}`)
	execOutside(t, path, "INSERT INTO satchel_meta VALUES ('other', 'program'); VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")
	create(t, notes, `{"title":"Jam"}`)

	content, err := os.ReadFile(backup)
	check(t, err)
	check(t, os.WriteFile(path, content, 0o600))
	mentions(t, call(t, notes, "POST /", `{"title":"Oil"}`).fails(503, "unavailable").body, "removed or replaced")
	mentions(t, db.Ping(t.Context()), "overwritten")
	mentions(t, log, "overwritten in place")
}

func TestAFileThatIsPutBackTakesWritesAgain(t *testing.T) {
	path := sqliteFile(t, "")
	db := openAt(t, path)
	notes := declare[Note](t, db)
	check(t, os.Rename(path, path+".away"))
	call(t, notes, "POST /", `{"title":"Jam"}`).fails(503, "unavailable")
	check(t, os.Rename(path+".away", path))
	create(t, notes, `{"title":"Tea"}`)
	check(t, db.Ping(t.Context()))
	sameList(t, "notes", titles(t, db), "Tea")
}

func TestAMovedFileGetsItsLatestWritesThoughNobodyAsks(t *testing.T) {
	path := sqliteFile(t, "")
	create(t, declare[Note](t, openAt(t, path)), `{"title":"Tea"}`)
	check(t, os.Rename(path, path+".away"))
	testwait.Until(t, "the log to be empty", func() bool {
		info, err := os.Stat(path + "-wal")
		return err == nil && info.Size() == 0
	})
	content, err := os.ReadFile(path + ".away")
	check(t, err)
	check(t, os.WriteFile(path+".copy", content, 0o600))
	sameList(t, "the copy's notes", titles(t, openAt(t, path+".copy")), "Tea")
}

func TestSwappedFilesAreBothWholeAfterTheStop(t *testing.T) {
	path, other := sqliteFile(t, ""), sqliteFile(t, "CREATE TABLE notes (title); INSERT INTO notes VALUES ('Other')")
	db := openAt(t, path)
	create(t, declare[Note](t, db), `{"title":"Tea"}`)
	check(t, os.Rename(path, path+".old"))
	check(t, os.Rename(other, path))
	check(t, db.Close())
	sameList(t, "the new file's notes", titles(t, openAt(t, path)), "Other")
	sameList(t, "the old file's notes", titles(t, openAt(t, path+".old")), "Tea")
}

func TestOneOfTwoProgramsLeadsAndHearsTheOther(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	t.Parallel()
	address := newDatabase(t)
	first, second := openAt(t, address), openAt(t, address)
	leads := make(chan *crud.DB, 2)
	lead := func(db *crud.DB) (stop func()) {
		ctx, cancel := context.WithCancel(t.Context())
		ended := later(func() bool {
			db.Lead(ctx, "work", func(ctx context.Context) {
				leads <- db
				<-ctx.Done()
			})
			return true
		})
		return func() {
			cancel()
			testwait.Receive(t, "the work to end", ended)
		}
	}
	stopFirst := lead(first)
	equal(t, "the first leads", testwait.Receive(t, "a leader", leads), first)
	stopSecond := lead(second)
	signals := first.Watch(t.Context(), "tea")
	for range 2 { // the first may only say that listening has begun
		testwait.Until(t, "the leader to hear the other", func() bool {
			check(t, second.Signal(t.Context(), "tea"))
			return len(signals) > 0
		})
		<-signals
	}
	equal(t, "further leaders", len(leads), 0)

	ranBeside := false
	second.Lead(t.Context(), "other work", func(context.Context) { ranBeside = true })
	equal(t, "other work runs beside it", ranBeside, true)
	stopFirst()
	equal(t, "the second takes over", testwait.Receive(t, "a leader", leads), second)
	stopSecond()
	left, err := filepath.Glob(address + "-lock*")
	check(t, err)
	sameList(t, "lock files", left)
}
