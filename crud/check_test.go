package crud_test

import (
	"path/filepath"
	"testing"

	"pgregory.net/rapid"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

func problems(t testingT, db *crud.DB) (all []string) {
	t.Helper()
	findings, err := db.Check(t.Context())
	check(t, err)
	for _, finding := range findings {
		if all = append(all, finding.Problem); finding.Fix == "" {
			t.Errorf("%q has no fix", finding.Problem)
		}
	}
	return all
}

// indexedTrees returns a database whose table has a search index.
func indexedTrees(t *testing.T, key string) (db *crud.DB, path string) {
	t.Helper()
	path = sqliteFile(t, "CREATE TABLE trees (id "+key+" PRIMARY KEY, name TEXT); INSERT INTO trees VALUES (1, 'oak'), (2, 'elm'), (3, 'fir')")
	db = openAt(t, path)
	check(t, db.SetSearchIndex(t.Context(), crud.SearchIndex{Table: "trees", Columns: []string{"name"}}))
	return db, path
}

func TestCheckFindsDamage(t *testing.T) {
	path := sqliteFile(t, ledger)
	scribble(t, path, 100*4096)
	mentions(t, problems(t, openAt(t, path, crud.ReadOnly())), "the file is damaged")
}

func TestCheckFindsBrokenForeignKeys(t *testing.T) {
	db := openAt(t, sqliteFile(t, `CREATE TABLE parks (id INTEGER PRIMARY KEY, town TEXT);
		CREATE TABLE benches (town REFERENCES parks (town));
		CREATE TABLE gates (name TEXT PRIMARY KEY, park REFERENCES parks) WITHOUT ROWID;
		CREATE TABLE trees (id INTEGER PRIMARY KEY, park REFERENCES parks);
		INSERT INTO parks VALUES (1, 'Oslo');
		INSERT INTO gates VALUES ('north', 9);
		INSERT INTO trees VALUES (1, 1), (2, NULL), (3, 8), (4, 9)`), crud.ReadOnly())
	found := problems(t, db)
	if len(found) != 3 {
		t.Fatalf("got %q, want three problems", found)
	}
	mentions(t, found[0], "benches refers to no unique key")
	sameList(t, "orphans", found[1:],
		"gates (park) refers to nothing in parks, in 1 row",
		"trees (park) refers to nothing in parks, in 2 rows, starting at rowid 3")
}

func TestCheckFindsAWrongSearchIndexAndReindexMendsIt(t *testing.T) {
	const unnoticed = "; DELETE FROM satchel_search_1_queue"
	for script, want := range map[string]string{
		"UPDATE trees SET name = 'ash' WHERE id = 2" + unnoticed:              "is wrong about 1 row",
		"INSERT INTO trees VALUES (4, 'ash'), (5, 'yew')" + unnoticed:         "is wrong about 2 rows",
		"DELETE FROM satchel_search_1 WHERE rowid = 1":                        "is wrong about 1 row",
		"DROP TRIGGER satchel_search_1_update":                                "is out of use",
		"UPDATE satchel_search_1_data SET block = x'0000ffff' WHERE id > 100": "is damaged",
	} {
		for _, key := range []string{"INTEGER", "TEXT"} {
			db, path := indexedTrees(t, key)
			execOutside(t, path, script)
			mentions(t, problems(t, db), "the search index of trees "+want)
			check(t, db.Reindex(t.Context()))
			sameList(t, "problems after "+script, problems(t, db))
		}
	}
}

func TestCheckAcceptsWhatOtherProgramsHaveWritten(t *testing.T) {
	for _, key := range []string{"INTEGER", "TEXT"} {
		db, path := indexedTrees(t, key)
		execOutside(t, path, "REPLACE INTO trees VALUES (1, 'cedar'); DELETE FROM trees WHERE id = 2; INSERT INTO trees VALUES (NULL, 'ash'); VACUUM")
		sameList(t, "problems while rows are queued", problems(t, db))
		_, err := db.Bun(t.Context()).ExecContext(t.Context(), "INSERT INTO trees VALUES (9, printf('%.40000c', 'x'))")
		check(t, err)
		sameList(t, "problems once they are indexed", problems(t, db))
		execOutside(t, path, "DROP TABLE trees")
		check(t, db.Reindex(t.Context()))
		sameList(t, "problems once the table is gone", problems(t, db))
	}
}

func TestCheckAcceptsTheIndexOfAnyText(t *testing.T) {
	db, _ := indexedTrees(t, "TEXT")
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.String().Draw(t, "text") + " Łódź ½ ⑴ ㎏ ℡ running D'Arcy 我住在北京市"
		_, err := db.Bun(t.Context()).ExecContext(t.Context(), "UPDATE trees SET name = CAST(? AS TEXT) WHERE id = 1", []byte(text))
		check(t, err)
		sameList(t, "problems", problems(t, db))
	})
}

func TestSearchFindsTheSameRowInARestoredBackup(t *testing.T) {
	source, path := newDatabase(t), filepath.Join(t.TempDir(), "restored.db")
	db := openAt(t, source)
	seed(t, declare[Note](t, db), Note{Title: "oak"}, Note{Title: "elm"}, Note{Title: "fir"})
	execOutside(t, source, "DELETE FROM notes WHERE title = 'oak'")
	execOutside(t, source, "VACUUM")
	backup, err := db.AutoBackup(t.Context(), "test")
	check(t, err)
	restore(t, backup, path)

	restored := openAt(t, path)
	var found []string
	for note, err := range declare[Note](t, restored).All(crud.AsSystem(t.Context()), query.Query{Search: "elm"}) {
		check(t, err)
		found = append(found, note.Title)
	}
	sameList(t, "hits", found, "elm")
	sameList(t, "problems", problems(t, restored))
}

// Until the upgrade is done, nothing can open the database to rebuild the index.
func TestADamagedSearchIndexDoesNotStopAnUpgrade(t *testing.T) {
	db, path := indexedTrees(t, "INTEGER")
	check(t, db.Close())
	execOutside(t, path, `UPDATE satchel_search_1_data SET block = x'0000ffff' WHERE id > 100;
		DROP TABLE satchel_leases;
		DROP TABLE satchel_imports;
		DROP TABLE satchel_jobs;
		DROP TABLE satchel_schedules;
		DROP TABLE satchel_mail_parts;
		DROP TABLE satchel_mail;
		DELETE FROM satchel_meta WHERE name = 'upgrades';
		UPDATE satchel_meta SET value = '1' WHERE name = 'format'`)

	db = openAt(t, path)
	sameList(t, "leases", selectTexts(t, db, "SELECT name FROM satchel_leases"))
	sameList(t, "problems", problems(t, db))
	backups, err := db.Backups()
	check(t, err)
	if len(backups) != 1 {
		t.Fatalf("got %d backups, want 1", len(backups))
	}
	sameList(t, "the backup's problems", problems(t, openAt(t, backups[0].Path, crud.ReadOnly())))
}
