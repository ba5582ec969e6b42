package crud_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

// table serves the table or view t of a script.
func table(t *testing.T, script string) (*crud.DB, *crud.Collection) {
	t.Helper()
	db := openAt(t, sqliteFile(t, script))
	return db, existing(t, db)["t"]
}

func TestViewIsOnlyListedByPage(t *testing.T) {
	_, view := table(t, `CREATE TABLE sales (item TEXT, n INT); INSERT INTO sales VALUES ('tea', 1), ('tea', 9), ('jam', 3), ('ham', 1);
		CREATE VIEW t AS SELECT item, sum(n) AS total FROM sales GROUP BY item`)
	list(t, view, "filter=total:gt:2", "sort=total:desc").has(`{"items":[{"item":"tea","total":10},{"item":"jam","total":3}]}`)
	list(t, view, "cursor=").fails(400, "invalid_query")
	for _, request := range []string{"POST /", "GET /1", "DELETE /1"} {
		call(t, view, request, `{}`).fails(405, "method_not_allowed")
	}
}

func TestTableWithoutAKeyIsAddressedByRowID(t *testing.T) {
	log := existing(t, openAt(t, madeBy(t, `CREATE TABLE t (line TEXT, rowid TEXT); INSERT INTO t VALUES ('same', 'x'), ('same', 'x')`)))["t"]
	create(t, log, `{"line":"new"}`).has(`{"_rowid":3,"rowid":null}`)
	call(t, log, "PATCH /2", `{"line":"changed"}`).is(200)
	call(t, log, "DELETE /1", "").is(204)
	sameList(t, "lines", walk(t, log, "line", "limit=1"), "changed", "new")
}

func TestCompositeKeyIsWrittenWithCommas(t *testing.T) {
	seats := existing(t, openAt(t, madeBy(t, `CREATE TABLE t (seat INT, "the row" TEXT, "guest ""x""" TEXT, PRIMARY KEY ("the row", seat)) WITHOUT ROWID`)))["t"]
	equal(t, "Location", create(t, seats, `{"seat":7,"the row":"A"}`).header.Get("Location"), "/A,7")
	call(t, seats, "POST /", `{"seat":7,"the row":"A"}`).fails(409, "conflict", "seat", "the row")
	call(t, seats, "PATCH /A%2C7", `{"guest \"x\"":"Ann"}`).is(200).has(`{"seat":7,"guest \"x\"":"Ann"}`)
	for _, id := range []string{"A", "7,A", "A,7,1"} {
		call(t, seats, "GET /"+id, "").fails(404, "not_found")
	}
}

func TestDatabaseSuppliesDefaultsAndGeneratedColumns(t *testing.T) {
	_, lines := table(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, item TEXT NOT NULL, qty INT NOT NULL DEFAULT (1 + 1) CHECK (qty > 0),
			twice INT AS (qty * 2), edits INT DEFAULT 0);
		CREATE TRIGGER counting AFTER UPDATE OF qty ON t BEGIN UPDATE t SET edits = edits + 1 WHERE id = new.id; END;
		CREATE TRIGGER guard BEFORE DELETE ON t BEGIN SELECT RAISE(ABORT, 'lines are for ever'); END`)
	create(t, lines, `{"item":"tea","twice":99}`).has(`{"id":1,"qty":2,"twice":4}`)
	patched := call(t, lines, "PATCH /1", `{"qty":5}`).has(`{"twice":10,"edits":1}`)
	equal(t, "the version", call(t, lines, "GET /1", "").etag(), patched.etag())
	call(t, lines, "PUT /1", `{"item":"jam"}`).has(`{"qty":2,"twice":4}`)
	call(t, lines, "POST /", `{}`).fails(400, "validation_failed", "item")
	omits(t, call(t, lines, "PATCH /1", `{"qty":0}`).fails(400, "validation_failed", "qty").body, "CHECK")
	mentions(t, call(t, lines, "DELETE /1", "").fails(400, "validation_failed").body, "lines are for ever")
}

func TestMisfitValuesAreShownAsStoredAndSurviveAnEdit(t *testing.T) {
	db, misfits := table(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, n INT, at DATETIME, day DATE, ok BOOLEAN, doc JSON, price DECIMAL(5,2), x REAL, s TEXT, memo TEXT);
		INSERT INTO t VALUES (1, 'many', 'soon', '', 2, '{oops', 1.005, 9e999, CAST(x'61ff' AS TEXT), NULL)`)
	const shown = `{"n":"many","at":"soon","day":"","ok":2,"doc":"{oops","price":1.005,"x":"+Inf","s":"a\ufffd"}`
	const stored = "SELECT json_array(n, at, day, ok, doc, price, x, hex(s)) FROM t"
	before := selectTexts(t, db, stored)

	read := call(t, misfitting(misfits), "PATCH /1", `{"memo":"seen"}`).is(200).has(shown)
	list(t, misfitting(misfits), "sort=at").has(`{"items":[` + read.body + `]}`)
	call(t, misfitting(misfits), "PUT /1", read.body).is(200).has(shown)
	sameList(t, "as stored", selectTexts(t, db, stored), before...)
}

func TestCursorWalkFollowsAnyColumnsOwnOrder(t *testing.T) {
	db, mixed := table(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, untyped, n INT, word TEXT COLLATE NOCASE, data BLOB);
		WITH v(x) AS (VALUES (NULL), (1), (1.0), (1.5), ('1'), (''), ('a'), ('A'), ('B'), (x''), (x'00'), (9e999), ('a' || char(0) || 'b'))
		INSERT INTO t SELECT NULL, x, x, x, x FROM v, (VALUES (1), (2))`)
	orders := map[string]string{"untyped": "untyped", "n": "iif(typeof(n) IN ('integer', 'real'), n, NULL)", "word": "word", "data": "data"}
	for column, order := range orders {
		for _, direction := range []string{"asc", "desc"} {
			sql := fmt.Sprintf("SELECT id FROM t ORDER BY %s %s, id %[2]s", order, direction)
			sameList(t, sql, walk(t, misfitting(mixed), "id", "limit=1", "sort="+column+":"+direction), selectTexts(t, db, sql)...)
		}
	}
}

func TestTimesAreInstantsWhateverTheirSpelling(t *testing.T) {
	for _, test := range []struct{ threePM, fourPM string }{
		{"'2025-03-10 15:00:00.000'", "'2025-03-10 16:00:00.000'"},
		{"'2025-03-10 15:00:00'", "'2025-03-10 16:00:00'"},
		{"'2025-03-10T15:00:00Z'", "'2025-03-10T16:00:00Z'"},
		{"'2025-03-11T00:00:00+09:00'", "'2025-03-11T01:00:00+09:00'"},
		{"'2025-03-10 15:00:00 +0000 UTC'", "'2025-03-10 16:00:00 +0000 UTC'"},
		{"1741618800", "1741622400"},
		{"1741618800000", "1741622400000"},
		{"julianday('2025-03-10 15:00')", "julianday('2025-03-10 16:00')"},
	} {
		t.Run(test.threePM, func(t *testing.T) {
			db, events := table(t, "CREATE TABLE t (id INTEGER PRIMARY KEY, at DATETIME); INSERT INTO t VALUES (1, "+test.threePM+")")
			create(t, events, `{"at":"2025-03-10T17:00:00+01:00"}`)
			sameList(t, "spelt as the column is", selectTexts(t, db, "SELECT id FROM t WHERE at = "+test.fourPM), "2")
			sameList(t, "newest first", walk(t, events, "at", "sort=at:desc", "limit=1", "filter=at:gte:2025-03-10T09:00:00Z"),
				"2025-03-10T16:00:00Z", "2025-03-10T15:00:00Z")
			sameList(t, "equal", list(t, events, "at=2025-03-10T15:00:00Z").column("id"), "1")
		})
	}
}

func TestHiddenColumnIsAbsentEvenFromSearches(t *testing.T) {
	db := openAt(t, madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT, pin TEXT); INSERT INTO t VALUES (1, 'Ann', 'swordfish')`))
	people := existing(t, db, "t.pin")["t"]
	omits(t, call(t, people, "PUT /1", `{"name":"Anna"}`).is(200).body, "pin")
	sameList(t, "as stored", selectTexts(t, db, "SELECT pin FROM t"), "swordfish")
	list(t, people, "filter=pin:not_null").fails(400, "invalid_query")
	sameList(t, "by substring", list(t, people, "q=swordfish").column("id"))
	check(t, db.SetSearchIndex(t.Context(), crud.SearchIndex{Table: "t", Columns: []string{"name", "pin"}}))
	sameList(t, "by index", list(t, people, "q=swordfish").column("id"))
	sameList(t, "a visible word", list(t, people, "q=anna").column("id"), "1")
}

func TestExistingLeavesOutWhatItMustNotOrCannotServe(t *testing.T) {
	path := sqliteFile(t, `CREATE TABLE plain (id INTEGER PRIMARY KEY); CREATE VIEW broken AS SELECT * FROM gone`)
	declare[Note](t, openAt(t, path))
	execOutside(t, path, `CREATE VIEW peek AS SELECT * FROM "Notes"; CREATE VIEW twice AS SELECT * FROM peek; CREATE VIEW keys AS SELECT * FROM satchel_meta`)
	db := openAt(t, path)

	for fix, options := range map[string]crud.ExistingOptions{
		"use that app's binary":    {Tables: []string{"notes"}},
		`did you mean "plain"?`:    {Tables: []string{"plan"}},
		"there is no table":        {Tables: []string{"satchel_meta"}},
		"it is part of the key":    {Hide: []string{"plain.id"}},
		"write it as TABLE.COLUMN": {Hide: []string{"password"}},
	} {
		_, err := db.Existing(t.Context(), options)
		mentions(t, err, fix)
	}
	sameList(t, "served", slices.Sorted(maps.Keys(existing(t, db))), "plain")
}

func TestReadOnlyLeavesTheFileAsItIs(t *testing.T) {
	for _, mode := range []string{"DELETE", "WAL"} {
		path := sqliteFile(t, "PRAGMA journal_mode = "+mode+"; CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT); INSERT INTO t VALUES (1, 'Ann')")
		before, db := fileHash(t, path), openAt(t, path, crud.ReadOnly())
		people := existing(t, db)["t"]
		sameList(t, "a search", list(t, people, "q=ann").column("name"), "Ann")
		for _, request := range []string{"POST /", "PATCH /1", "DELETE /1"} {
			mentions(t, call(t, people, request, `{}`).fails(405, "method_not_allowed").body, "read-only")
		}
		mentions(t, db.SetSearchIndex(t.Context(), crud.SearchIndex{Table: "t", Columns: []string{"name"}}), "read-only")
		check(t, db.Close())
		equal(t, "the hash in "+mode+" mode", fileHash(t, path), before)
	}
}

func TestDeferredForeignKeyIsCheckedWhenItsTransactionEnds(t *testing.T) {
	db, nodes := table(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, next INT REFERENCES t DEFERRABLE INITIALLY DEFERRED)`)
	check(t, db.InTx(t.Context(), func(ctx context.Context) error {
		create(within(ctx, t), nodes, `{"id":1,"next":2}`)
		create(within(ctx, t), nodes, `{"id":2,"next":1}`)
		return nil
	}))
	call(t, nodes, "POST /", `{"next":9}`).fails(400, "validation_failed", "next")
	call(t, nodes, "DELETE /1", "").fails(409, "conflict")
	sameList(t, "keys", list(t, nodes).column("id"), "1", "2")
}

func TestEndlessReadIsStoppedAtTheLimit(t *testing.T) {
	testwait.SkipIfShort(t, "waits for a timer")
	path := sqliteFile(t, `CREATE TABLE t (id INTEGER PRIMARY KEY);
		CREATE VIEW endless AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n`)
	tables := existing(t, openAt(t, path, crud.WithLimits(crud.Limits{ReadTimeout: time.Second})))
	mentions(t, list(t, tables["endless"], "filter=i:lt:0").fails(503, "unavailable").body, "the limit is 1s")
	list(t, tables["t"]).is(200)
}

func TestKeyAddressesItsOwnRecordAndNoOther(t *testing.T) {
	_, events := table(t, `CREATE TABLE t (at DATETIME PRIMARY KEY); INSERT INTO t VALUES ('2025-01-02 10:00:00')`)
	call(t, events, "DELETE /2025-01-02", "").fails(404, "not_found")
	call(t, events, "DELETE /2025-01-02T10:00:00Z", "").is(204)

	_, untyped := table(t, `CREATE TABLE t (code PRIMARY KEY); INSERT INTO t VALUES ('01'), (1), ('2')`)
	for id, want := range map[string]string{"01": `"01"`, "1": `1`, "2": `"2"`} {
		call(t, untyped, "GET /"+id, "").has(`{"code":` + want + `}`)
	}
	call(t, untyped, "POST /", `{"code":""}`).fails(400, "validation_failed", "code")
}
