package crud_test

import (
	"testing"

	"github.com/satchel/satchel/crud"
)

// These tests are of columns that look like something which they are not.

func TestCodesAreComparedAsText(t *testing.T) {
	parts := existing(t, openAt(t, madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, version TEXT, icd TEXT, zip TEXT, account TEXT);
		INSERT INTO t VALUES (1, '1.9', '250.00', '1010', '10200456'), (2, '1.10', 'V58.69', '10115', '11300456'),
			(3, '2.0', '401.9', '80331', '20100456'), (4, '2', '38.9', '8001', '10999456')`)))["t"]
	sameList(t, "versions", ids(t, parts, "version:gt:2"), "3")
	sameList(t, "diagnoses", ids(t, parts, "icd:gte:400"), "2", "3")
	sameList(t, "postal codes", ids(t, parts, "zip:between:10,11"), "1", "2")
	sameList(t, "accounts", ids(t, parts, "account:between:1,2"), "1", "2", "4")
}

func TestShortAmountsOfOneWidthAndFractionsInTextAreNumbers(t *testing.T) {
	stock := existing(t, openAt(t, madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, n TEXT, share TEXT);
		INSERT INTO t VALUES (1, '10', '.25'), (2, '', '5e-01'), (3, '30', '1.0e+01')`)))["t"]
	sameList(t, "above", ids(t, stock, "n:gt:100"))
	sameList(t, "small shares", ids(t, stock, "share:lt:1"), "1", "2")
	mentions(t, totals(t, stock, "sum:share").body, `"sum_share":10.75`)
}

func TestWordsThatJoinTextOfNumbersAreInOrder(t *testing.T) {
	address := madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, title TEXT); INSERT INTO t VALUES (1, '1917'), (2, '300')`)
	films := existing(t, openAt(t, address))["t"]
	execOutside(t, address, `INSERT INTO t VALUES (3, 'Zulu'), (4, 'Alien'), (5, NULL), (6, 'Heat')`)
	sameList(t, "upwards", walk(t, films, "id", "sort=title", "limit=1"), "5", "4", "6", "3", "2", "1")
	sameList(t, "downwards", walk(t, films, "id", "sort=title:desc", "limit=2"), "1", "2", "3", "6", "4", "5")
}

func TestTextIsNoBooleanUnlessItIsOnePairOfWords(t *testing.T) {
	settings := existing(t, openAt(t, madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, answer TEXT, value TEXT);
		INSERT INTO t VALUES (1, 'true', 'True'), (2, 'true', 'False'), (3, 'on', 'True'), (4, '1', NULL)`)))["t"]
	sameList(t, "by a word", ids(t, settings, "answer:eq:true"), "1", "2")
	create(t, settings, `{"id":5,"value":"true"}`).has(`{"value":"true"}`)
}

func TestEmptyColumnsOfDoubtfulNamesAreTakenAsDeclared(t *testing.T) {
	recipes := existing(t, openAt(t, madeBy(t, `CREATE TABLE log (id INTEGER PRIMARY KEY, created_at INTEGER, seen TEXT);
		INSERT INTO log VALUES (1, 1714575600, '2024-05-01T15:00:00.000Z');
		CREATE TABLE t (id INTEGER PRIMARY KEY, cook_time INTEGER, deleted INTEGER, depends_on INTEGER,
			due_date TEXT, sent_at TEXT)`)))["t"]
	create(t, recipes, `{"id":1,"due_date":"2024-05-01","sent_at":"2024-05-01 10:00"}`).
		has(`{"due_date":"2024-05-01","sent_at":"2024-05-01T10:00:00.000Z"}`)
	call(t, recipes, "POST /", `{"id":2,"cook_time":"2024-05-01","deleted":"2024-05-01","depends_on":"2024-05-01"}`).
		fails(400, "validation_failed", "cook_time", "deleted", "depends_on")
}

func TestWholeDaysAmongTimesInTextStayDays(t *testing.T) {
	events := existing(t, openAt(t, madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, starts TEXT);
		INSERT INTO t VALUES (1, '2024-05-01T10:00'), (2, '2024-05-03T11:00'), (3, '2024-05-02')`)))["t"]
	create(t, events, `{"id":4,"starts":"2024-05-03"}`).has(`{"starts":"2024-05-03"}`)
	create(t, events, `{"id":5,"starts":"2024-05-02T09:00"}`).has(`{"starts":"2024-05-02T09:00"}`)
	sameList(t, "in order", walk(t, events, "id", "sort=starts", "limit=2"), "1", "3", "5", "4", "2")
	sameList(t, "on a day", ids(t, events, "starts:eq:2024-05-02"), "3", "5")
}

func TestDurationsInATimeColumnAreStoredAsGiven(t *testing.T) {
	_, songs := table(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, length TIME); INSERT INTO t VALUES (1, '3:45'), (2, '10:05')`)
	create(t, songs, `{"length":"4:10"}`).has(`{"length":"4:10"}`)
}

func TestHashesUnderSQLAlchemyAreNoUUIDs(t *testing.T) {
	const dashed, bare = "0a1b2c3d-0000-4000-8000-00000000000b", "0a1b2c3d00004000800000000000000b"
	db, files := table(t, `CREATE TABLE alembic_version (version_num VARCHAR(32));
		CREATE TABLE t (id INTEGER PRIMARY KEY, hash CHAR(32), token CHAR(32), shop_id CHAR(32));
		INSERT INTO t (hash) VALUES ('d41d8cd98f00b204e9800998ecf8427e')`)
	create(t, files, `{"hash":"","token":"abc","shop_id":"`+dashed+`"}`).has(`{"hash":"","token":"abc","shop_id":"` + bare + `"}`)
	_, err := db.Bun(t.Context()).ExecContext(t.Context(), "UPDATE t SET shop_id = '"+dashed+"' WHERE id = 1")
	check(t, err)
	sameList(t, "in either spelling", ids(t, files, "shop_id:eq:"+dashed), "1", "2")
}

func TestViewFindsTimesInTextUnderAnotherName(t *testing.T) {
	address := madeBy(t, `CREATE TABLE visits (id INTEGER PRIMARY KEY, seen TEXT);
		INSERT INTO visits VALUES (1, '2024-05-01 15:00:00.000Z')`)
	execOutside(t, address, "CREATE VIEW t AS SELECT id, seen AS visited FROM visits")
	view := existing(t, openAt(t, address))["t"]
	sameList(t, "since", ids(t, view, "visited:gte:2024-05-01T09:00:00Z"), "1")
	sameList(t, "until a day", ids(t, view, "visited:lte:2024-05-01"), "1")
}

func TestPartialIndexServesASortOfNumbers(t *testing.T) {
	db, scores := table(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, n INT, gone INT); CREATE INDEX by_n ON t (n) WHERE gone IS NULL;
		INSERT INTO t (n) VALUES (5), (9), (7)`)
	var steps []string
	crud.WatchPlans(db, func(step string) { steps = append(steps, step) })
	sameList(t, "largest first", list(t, scores, "filter=gone:is_null", "sort=n:desc").column("n"), "9", "7", "5")
	omits(t, steps, "TEMP B-TREE")
}

func TestPostgresRefusesToTotalOrDateATypeThatHasNoSuchCast(t *testing.T) {
	rows := existing(t, openAt(t, postgres(t, `CREATE TABLE t (id integer PRIMARY KEY, lasts interval, host inet)`)))["t"]
	call(t, rows, "POST /_query", `{"aggregate":{"mean":"avg:lasts"}}`).fails(400, "invalid_query")
	call(t, rows, "POST /_query", `{"group_by":[{"field":"host","by":"month"}]}`).fails(400, "invalid_query")
}
