package crud_test

import (
	"strings"
	"testing"
)

// eachResolution runs a test on a file whose script has each of SQLite's conflict clauses in place of «».
func eachResolution(t *testing.T, script string, test func(t *testing.T, path string)) {
	for _, resolution := range []string{"REPLACE", "IGNORE", "FAIL", "ROLLBACK", "ABORT"} {
		t.Run(resolution, func(t *testing.T) {
			test(t, sqliteFile(t, strings.ReplaceAll(script, "«»", "ON CONFLICT "+resolution)))
		})
	}
}

func TestATakenValueIsAConflictWhateverTheTableSays(t *testing.T) {
	const script = `
		CREATE TABLE People (id INTEGER PRIMARY KEY «», email TEXT COLLATE NOCASE UNIQUE «», name TEXT UNIQUE,
			seat INT, row INT, UNIQUE (seat, row) «»);
		CREATE TABLE pets (id INTEGER PRIMARY KEY, person_id INT REFERENCES People ON DELETE CASCADE);
		INSERT INTO People VALUES (1, 'ann@example.com', 'Ann', 1, 1), (2, 'bob@example.com', 'Bob', 2, 1);
		INSERT INTO pets VALUES (1, 1), (2, 2)`
	eachResolution(t, script, func(t *testing.T, path string) {
		db := openAt(t, path)
		people := existing(t, db)["People"]
		call(t, people, "POST /", `{"email":"ANN@example.com"}`).fails(409, "conflict", "email")
		call(t, people, "POST /", `{"id":7,"email":"ann@example.com"}`).fails(409, "conflict", "email")
		call(t, people, "POST /", `{"id":1}`).fails(409, "conflict", "id")
		call(t, people, "PATCH /2", `{"email":"ann@example.com"}`).fails(409, "conflict", "email")
		call(t, people, "PUT /2", `{"email":"ann@example.com"}`).fails(409, "conflict", "email")
		call(t, people, "PATCH /2", `{"seat":1}`).fails(409, "conflict", "row", "seat")
		call(t, people, "PATCH /?filter=id:gt:0", `{"email":"all@example.com"}`).fails(409, "conflict", "email")
		for name, mode := range map[string]string{"Cy": "", "Bob": "?upsert=true&match=name"} {
			got := call(t, people, "POST /_import"+mode, "name,email\n"+name+",ann@example.com\n", "Content-Type: text/csv")
			mentions(t, got.is(409).body, "is already taken")
		}
		sameList(t, "people", selectTexts(t, db, "SELECT email || seat FROM People ORDER BY id"), "ann@example.com1", "bob@example.com2")
		sameList(t, "pets", selectTexts(t, db, "SELECT id FROM pets"), "1", "2")

		call(t, people, "PATCH /2", `{"email":"BOB@example.com"}`).is(200)
		create(t, people, `{"email":"cy@example.com"}`).has(`{"id":3}`)
	})
}

func TestAKeyAndANullAreRefusedWhateverTheTableSays(t *testing.T) {
	const script = `CREATE TABLE badges (code TEXT NOT NULL PRIMARY KEY «», color TEXT NOT NULL «» DEFAULT 'grey') WITHOUT ROWID;
		INSERT INTO badges VALUES ('a', 'red')`
	eachResolution(t, script, func(t *testing.T, path string) {
		db := openAt(t, path)
		badges := existing(t, db)["badges"]
		call(t, badges, "POST /", `{"code":"a","color":"blue"}`).fails(409, "conflict", "code")
		call(t, badges, "PATCH /a", `{"color":null}`).fails(400, "validation_failed", "color")
		create(t, badges, `{"code":"b"}`).has(`{"color":"grey"}`)
		sameList(t, "colors", selectTexts(t, db, "SELECT color FROM badges ORDER BY code"), "red", "grey")
	})
}

func TestTriggersKeepTheirOwnConflictClauses(t *testing.T) {
	const script = `
		CREATE TABLE people (id INTEGER PRIMARY KEY, email TEXT UNIQUE «», city TEXT, slug AS (lower(email)) NOT NULL «»);
		CREATE TABLE cities (name TEXT PRIMARY KEY, first TEXT);
		CREATE TABLE latest (city TEXT PRIMARY KEY ON CONFLICT REPLACE, email TEXT);
		CREATE TABLE log (email TEXT);
		CREATE TRIGGER founding BEFORE INSERT ON people BEGIN
			INSERT INTO log VALUES (new.email);
			INSERT OR IGNORE INTO cities VALUES (new.city, new.email);
		END;
		CREATE TRIGGER arriving AFTER INSERT ON people BEGIN INSERT INTO latest VALUES (new.city, new.email); END;
		CREATE TRIGGER changing AFTER UPDATE ON people BEGIN INSERT OR REPLACE INTO latest VALUES (new.city, new.email); END`
	eachResolution(t, script, func(t *testing.T, path string) {
		db := openAt(t, path)
		people := existing(t, db)["people"]
		create(t, people, `{"email":"ann","city":"Oslo"}`)
		create(t, people, `{"email":"bob","city":"Oslo"}`).has(`{"id":2}`)
		create(t, people, `{"id":9,"email":"cy","city":"Oslo"}`)
		sameList(t, "the latest to arrive", selectTexts(t, db, "SELECT email FROM latest"), "cy")
		call(t, people, "PATCH /2", `{"email":"rob"}`).is(200)

		call(t, people, "POST /", `{"email":"ann","city":"Oslo"}`).is(409)
		call(t, people, "POST /", `{"email":"ann","city":"Rome"}`).fails(409, "conflict", "email")
		call(t, people, "PATCH /2", `{"email":"ann"}`).fails(409, "conflict", "email")
		call(t, people, "PATCH /2", `{"email":null}`).fails(400, "validation_failed", "slug")
		sameList(t, "people", selectTexts(t, db, "SELECT email FROM people ORDER BY id"), "ann", "rob", "cy")
		sameList(t, "the first in each city", selectTexts(t, db, "SELECT first FROM cities"), "ann")
		sameList(t, "the latest to change", selectTexts(t, db, "SELECT email FROM latest"), "rob")
		sameList(t, "the log", selectTexts(t, db, "SELECT email FROM log"), "ann", "bob", "cy")
	})
}
