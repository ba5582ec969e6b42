package crud_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
)

// upTo250 gives a statement the table "numbers".
const upTo250 = `WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 250) `

// eachOnce checks that some texts are the numbers from 1 to 250, in any order.
func eachOnce(t *testing.T, what string, got []string) {
	t.Helper()
	var want []string
	for n := range 250 {
		want = append(want, strconv.Itoa(n+1))
	}
	sameList(t, what, slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))...)
}

func exportedBytes(t *testing.T, c *crud.Collection, format sheet.Format) []byte {
	t.Helper()
	var file bytes.Buffer
	check(t, c.Export(t.Context(), &file, query.Query{}, crud.ExportOptions{Format: format}))
	return file.Bytes()
}

func TestRowsWithNullKeysAreEachListedAndExportedOnce(t *testing.T) {
	for _, key := range []string{"id", "part, id", "id, part"} {
		for _, options := range [][]crud.OpenOption{nil, {crud.ReadOnly()}} {
			path := sqliteFile(t, `PRAGMA journal_mode = WAL; CREATE TABLE t (id INT, part TEXT, n INT, PRIMARY KEY (`+key+`))`)
			c := existing(t, openAt(t, path, options...))["t"]
			execOutside(t, path, upTo250+`INSERT INTO t SELECT iif(n % 50, NULL, n), 'p', n FROM numbers`)

			for _, sort := range []string{"id", "id:desc", "part:desc"} {
				eachOnce(t, "the cursors by "+sort, walk(t, c, "n", "limit=60", "sort="+sort))
			}
			eachOnce(t, "the CSV", exportedColumn(t, c, query.Query{}, "n"))
			lines := string(exportedBytes(t, c, sheet.NDJSON))
			equal(t, "the lines of JSON", strings.Count(lines, "\n"), 250)
			omits(t, lines, "_key")

			book := exportedBytes(t, c, sheet.XLSX)
			parts, err := zip.NewReader(bytes.NewReader(book), int64(len(book)))
			check(t, err)
			part, err := parts.Open("xl/worksheets/sheet1.xml")
			check(t, err)
			cells, err := io.ReadAll(part)
			check(t, err)
			equal(t, "the rows of the sheet", bytes.Count(cells, []byte("</row>")), 251)
		}
	}
}

func TestBulkWritesReachRowsWithNullKeys(t *testing.T) {
	db, c := table(t, `CREATE TABLE t (id INT PRIMARY KEY, n INT, memo TEXT);`+upTo250+`INSERT INTO t SELECT NULL, n, '' FROM numbers`)
	mentions(t, call(t, c, "DELETE /", "").fails(400, "filter_required").body, "id:is_null")
	call(t, c, "PATCH /?filter=n:gt:20", `{"memo":"late"}`).has(`{"count":230}`)
	call(t, c, "DELETE /?filter=n:gt:30&dry_run=true", "").has(`{"count":220}`)
	call(t, c, "DELETE /?filter=n:gt:30", "").has(`{"count":220}`)
	sameList(t, "the rows", selectTexts(t, db, "SELECT memo || count(*) FROM t GROUP BY memo"), "20", "late10")
}

func TestStructOverATableWithNullKeysWalksEveryRow(t *testing.T) {
	type Legacy struct {
		Code *string `json:"code" bun:"code,pk"`
		N    int64   `json:"n"`
	}
	path := sqliteFile(t, `CREATE TABLE legacies (code TEXT PRIMARY KEY, n INT);`+upTo250+`INSERT INTO legacies SELECT NULL, n FROM numbers`)
	var got []string
	for row, err := range declare[Legacy](t, openAt(t, path)).All(crud.AsSystem(t.Context()), query.Query{}) {
		check(t, err)
		got = append(got, fmt.Sprint(row.N))
	}
	eachOnce(t, "the records", got)
}

func TestCursorsAndBulkWritesAreRefusedWhereRowsCannotBeToldApart(t *testing.T) {
	db, c := table(t, `CREATE TABLE t (id INT PRIMARY KEY, rowid, _rowid_, oid); INSERT INTO t (id) VALUES (1), (NULL)`)
	mentions(t, call(t, c, "DELETE /?filter=oid:is_null", "").fails(409, "conflict").body, "NULL in its key")
	sameList(t, "the rows", selectTexts(t, db, "SELECT count(*) FROM t"), "2")
	mentions(t, list(t, c, "cursor=", "limit=1").fails(400, "invalid_query").body, "use page")
}

func TestOddKeyIsShownWithWhatAddressesIt(t *testing.T) {
	for _, test := range []struct{ declared, stored, path, key string }{
		{"INT", "7", "7", ""},
		{"INT", "'abc'", "abc", ""},
		{"INT", "1.5", "1.5", ""},
		{"INT", "NULL", "~~null:1", "~~null:1"},
		{"TEXT", "'a,b/c'", "a%2Cb%2Fc", ""},
		{"TEXT", "'~~null'", "~~null", ""},
		{"TEXT", "'~~null:1'", "~~text:7e7e6e756c6c3a31", "~~text:7e7e6e756c6c3a31"},
		{"TEXT", "''", "~~text:", "~~text:"},
		{"TEXT", "'..'", "~~text:2e2e", "~~text:2e2e"},
		{"TEXT", "CAST(x'61ff' AS TEXT)", "~~text:61ff", "~~text:61ff"},
		{"TEXT", "'a' || char(0)", "~~text:6100", "~~text:6100"},
		{"TEXT", "x'61'", "~~blob:61", "~~blob:61"},
		{"BLOB", "x'61'", "YQ==", ""},
		{"REAL", "9e999", "+Inf", "~~real:Inf"},
		{"", "9007199254740993", "9007199254740993", ""},
		{"", "'1'", "1", "~~text:31"},
		{"DATETIME", "'2024-05-01 10:00:00'", "2024-05-01T10:00:00Z", ""},
	} {
		_, c := table(t, fmt.Sprintf(`CREATE TABLE t (id %s PRIMARY KEY); INSERT INTO t VALUES (%s)`, test.declared, test.stored))
		h, path := misfitting(c), test.path
		key, _ := list(t, h).object()["items"].([]any)[0].(map[string]any)["_key"].(string)
		equal(t, "the _key of "+test.stored, key, test.key)
		if key != "" {
			call(t, h, "GET /"+key, "").is(200)
		}
		if path != "+Inf" {
			call(t, h, "DELETE /"+path, "").is(204)
		}
	}
}

func TestKeysThatAreShownAlikeAreWrittenApart(t *testing.T) {
	for columns, keys := range map[string][]string{
		"id PRIMARY KEY, n":          {"'1'", "1", "x'31'", "'MQ=='"},
		"id DATETIME PRIMARY KEY, n": {"'2024-05-01T12:00:00+02:00'", "'2024-05-01 10:00:00'", "1714557600"},
		"id TEXT PRIMARY KEY, n":     {"'2024-05-01T10:00:00Z'", "'2024-05-01 10:00:00'", "'2024-05-01'"},
		"id TEXT COLLATE NOCASE, n, PRIMARY KEY (id COLLATE BINARY)": {"'a'", "'A'", "'b'"},
	} {
		script := "CREATE TABLE t (" + columns + ");"
		for i, key := range keys {
			script += fmt.Sprintf("INSERT INTO t VALUES (%s, %d);", key, i)
		}
		db, c := table(t, script)
		records := allPages(t, c, query.Query{ByCursor: true, Limit: 1, Sort: []query.Sort{query.Desc("id")}})
		equal(t, "the records of "+columns, len(records), len(keys))
		for i, record := range records {
			others := selectTexts(t, db, "SELECT n FROM t WHERE n <> "+textOf(record, "n"))
			if i%2 == 0 {
				check(t, c.Delete(t.Context(), record.ID(), ""))
			} else {
				_, err := c.DeleteAll(t.Context(), crud.Bulk{Query: query.Query{Where: []query.Condition{c.HasID(record.ID())}}})
				check(t, err)
			}
			sameList(t, "the rows after "+record.ID(), selectTexts(t, db, "SELECT n FROM t"), others...)
		}
	}
}

func TestTextThatSeveralOddKeysAreShownAsReachesNone(t *testing.T) {
	path := sqliteFile(t, `CREATE TABLE t (at DATETIME PRIMARY KEY); INSERT INTO t VALUES ('2020-01-01 10:00:00')`)
	c := existing(t, openAt(t, path))["t"]
	execOutside(t, path, `INSERT INTO t VALUES ('2024-05-01T10:00:00.000Z')`)
	call(t, c, "GET /2024-05-01T10:00:00Z", "").is(200)
	execOutside(t, path, `INSERT INTO t VALUES (1714557600)`)
	call(t, c, "DELETE /2024-05-01T10:00:00Z", "").fails(404, "not_found")
}

func TestBatchAndLookupNameTheRecordOfAnOddKey(t *testing.T) {
	db, c := table(t, `CREATE TABLE t (id PRIMARY KEY, name TEXT); INSERT INTO t VALUES (1, 'number')`)
	api := crud.NewAPI(db)
	check(t, api.Mount("/t", c))
	call(t, misfitting(api), "POST /_batch", `{"operations": [{"method": "POST", "resource": "t", "body": {"id": "1"}, "ref": "new"},
		{"method": "PATCH", "resource": "t", "id": {"$ref": "new"}, "body": {"name": "text"}}]}`).is(200)
	sameList(t, "the rows", selectTexts(t, db, "SELECT quote(id) || name FROM t ORDER BY id"), "1number", "'1'text")
	mentions(t, call(t, c, "GET /_lookup?q=text", "").body, `"value":"~~text:31"`)
}

func TestEmptyKeyIsAddressedOnAnyBackEnd(t *testing.T) {
	c := existing(t, openAt(t, madeBy(t, `CREATE TABLE t (code TEXT PRIMARY KEY, n INT); INSERT INTO t VALUES ('', 1), ('a', 2)`)))["t"]
	for _, id := range []string{"~~null:1", "~~text:61", "~~text:ff", "~~blob:", "~~integer:1", "~~real:NaN"} {
		call(t, c, "GET /"+id, "").fails(404, "not_found")
	}
	call(t, misfitting(c), "PATCH /~~text:", `{"n":3}`).has(`{"code":"","n":3,"_key":"~~text:"}`)
}

func TestRowCanBeGivenTheKeyThatItLacks(t *testing.T) {
	db := openAt(t, sqliteFile(t, `CREATE TABLE t (id INT PRIMARY KEY DEFAULT 9, name TEXT); INSERT INTO t VALUES (1, 'a'), (NULL, 'b'), (NULL, 'c')`))
	served, err := db.Existing(t.Context(), crud.ExistingOptions{Options: map[string][]crud.Option{"*": {crud.WithHistory(), crud.WithLive()}}})
	check(t, err)
	c, api := served[0], crud.NewAPI(db)
	check(t, api.Mount("/t", c))
	_, start := heard(t.Context(), t, api, "")

	call(t, c, "PATCH /~~null:3", `{"name":"C"}`).is(200)
	equal(t, "the revisions of the row", len(call(t, c, "GET /~~null:3/_history", "").column("id")), 1)
	equal(t, "the revisions of another", len(call(t, c, "GET /~~null:2/_history", "").column("id")), 0)
	call(t, c, "PATCH /~~null:2", `{"id":1}`).fails(409, "conflict", "id")
	omits(t, call(t, c, "PATCH /~~null:2", `{"id":2}`).has(`{"id":2,"name":"b"}`).body, "_key")
	call(t, c, "GET /~~null:2", "").fails(404, "not_found")
	call(t, c, "PATCH /2", `{"id":5}`).fails(400, "validation_failed", "id")
	call(t, c, "POST /", `{"id":null}`).fails(400, "validation_failed", "id")
	call(t, c, "DELETE /~~null:3", "").is(204)

	told, _ := heard(t.Context(), t, api, start)
	sameList(t, "the feed", told, "update ~~null:3 C", "reload", "delete ~~null:3")
	sameList(t, "the rows", selectTexts(t, db, "SELECT id || name FROM t"), "1a", "2b")
}

func TestOddKeyKeepsTheHistoryThatItHadUnderItsText(t *testing.T) {
	path := sqliteFile(t, `CREATE TABLE t (id PRIMARY KEY, name TEXT); INSERT INTO t VALUES ('1', 'a')`)
	served, err := openAt(t, path).Existing(t.Context(), crud.ExistingOptions{Options: map[string][]crud.Option{"*": {crud.WithHistory()}}})
	check(t, err)
	call(t, served[0], "PATCH /1", `{"name":"b"}`).is(200)
	execOutside(t, path, `UPDATE satchel_history SET record = '1'`)
	call(t, served[0], "PATCH /1", `{"name":"c"}`).is(200)
	equal(t, "the revisions", len(call(t, served[0], "GET /1/_history", "").column("id")), 2)
}

func TestRelationsLeadToAndFromRowsWithNullKeys(t *testing.T) {
	db := openAt(t, sqliteFile(t, `CREATE TABLE teams (id INT PRIMARY KEY, name TEXT); INSERT INTO teams VALUES (1, 'red'), (NULL, 'none');
		CREATE TABLE people (id INT PRIMARY KEY, team_id INT REFERENCES teams, name TEXT);
		INSERT INTO people VALUES (NULL, 1, 'Ann'), (NULL, 1, 'Bob'), (7, 1, 'Cy'), (NULL, NULL, 'Di')`))
	teams, people := existing(t, db)["teams"], existing(t, db)["people"]
	red := call(t, teams, "GET /1?include=people", "")
	mentions(t, red.body, "Ann", "Bob", "Cy")
	call(t, teams, "PUT /1", throughAClient(t, red.body, nil)).is(200)
	call(t, teams, "GET /~~null:2?include=people", "").has(`{"people":[]}`)
	sameList(t, "teams", list(t, teams, "filter=people.name:eq:Bob").column("name"), "red")
	sameList(t, "people", walk(t, people, "name", "filter=team.name:eq:red", "sort=team.name", "include=team", "limit=1"), "Ann", "Bob", "Cy")
}

func TestLinksKeepToTheirOddKeys(t *testing.T) {
	db := openAt(t, sqliteFile(t, `CREATE TABLE posts (id INT PRIMARY KEY); CREATE TABLE tags (id PRIMARY KEY);
		CREATE TABLE posts_tags (post_id INT REFERENCES posts, tag_id REFERENCES tags);
		INSERT INTO posts VALUES (1), (NULL); INSERT INTO tags VALUES (1), ('1'), (2), (NULL);
		INSERT INTO posts_tags VALUES (1, '1'), (1, 2)`))
	posts := misfitting(existing(t, db)["posts"])
	const links = "SELECT quote(post_id) || quote(tag_id) FROM posts_tags ORDER BY _rowid_"
	call(t, posts, "PUT /1", call(t, posts, "GET /1?include=tags", "").body).is(200)
	sameList(t, "the links that were sent back", selectTexts(t, db, links), "1'1'", "12")
	call(t, posts, "PATCH /1", `{"tags":["~~null:4"]}`).fails(400, "validation_failed", "tags")
	call(t, posts, "PATCH /~~null:2", `{"tags":[2]}`).fails(400, "validation_failed", "tags")
	call(t, posts, "PATCH /1", `{"tags":[2]}`).is(200)
	sameList(t, "the links", selectTexts(t, db, links), "12")
}

func TestSearchIndexLeavesOutNoRowForItsKey(t *testing.T) {
	path := sqliteFile(t, `CREATE TABLE t (a TEXT, b INT, body TEXT, PRIMARY KEY (a, b));
		INSERT INTO t VALUES ('x', 1, 'green teas'), (x'00', 'many', 'tea, green'), ('x', 2, 'jam')`)
	db := openAt(t, path)
	check(t, db.SetSearchIndex(t.Context(), crud.SearchIndex{Table: "t", Columns: []string{"body"}}))
	c := misfitting(existing(t, db)["t"])
	execOutside(t, path, `INSERT INTO t VALUES ('x', NULL, 'Green tea'), (NULL, 1, 'green tea too'), ('x', NULL, 'black tea')`)

	found := list(t, c, "q=green tea").column("body")
	sameList(t, "those that the index ranks", slices.Sorted(slices.Values(found[:2])), "green teas", "tea, green")
	sameList(t, "the others", found[2:], "green tea too", "Green tea")
	equal(t, "the records by cursor", len(walk(t, c, "body", "q=tea", "sort=b", "limit=1")), 5)
	call(t, c, "DELETE /?q=green", "").has(`{"count":4}`)
	sameList(t, "the rows", selectTexts(t, db, "SELECT body FROM t"), "jam", "black tea")
}

func TestPagesOfAViewHaveEachRowOnce(t *testing.T) {
	address := newDatabase(t)
	execOutside(t, address, `CREATE TABLE rows_ (n INT);`+upTo250+`INSERT INTO rows_ SELECT n FROM numbers;
		CREATE VIEW v AS SELECT n, n % 2 AS odd FROM rows_`)
	view := existing(t, openAt(t, address))["v"]
	for _, sort := range [][]query.Sort{nil, {query.Asc("odd")}} {
		eachOnce(t, "the pages", eachText(allPages(t, view, query.Query{Sort: sort, Limit: 20}), "n"))
		eachOnce(t, "the export", exportedColumn(t, view, query.Query{Sort: sort}, "n"))
	}
}

func TestColumnKeepsANameThatSatchelAlsoUses(t *testing.T) {
	_, c := table(t, `CREATE TABLE t (id INT PRIMARY KEY, _key TEXT, _etag TEXT, _match TEXT); INSERT INTO t VALUES (NULL, 'k', 'e', 'tea')`)
	const want = `[{"id":null,"_key":"k","_etag":"e","_match":"tea"}]`
	mentions(t, list(t, misfitting(c), "select=*,_etag", "q=tea", "highlight=true").body, want)
}

func TestPostgresKeysOfAnyTypeAddressTheirRows(t *testing.T) {
	keys := map[string]string{
		"real": "0.1), ('NaN'", "float8": "'-Infinity'), (1e21", "numeric": "1.50), ('NaN'", "char(3)": "'a'), (''", "jsonb": `'{"a": 1}'), ('null'`,
		"timestamp": "'2024-05-01 10:00:00.123456'), ('infinity'", "date": "'0044-03-15 BC'), ('2024-05-01'", "bytea": `''), ('\xfbff'`,
		"interval": "'1 day'), ('1.5 s'", "inet": "'10.0.0.1'), ('10.0.0.0/8'", "int[]": "'{1,2}'), ('{}'", "boolean": "true), (false",
	}
	script := ""
	for declared, rows := range keys {
		script += fmt.Sprintf("CREATE TABLE %s (id %s PRIMARY KEY); INSERT INTO %[1]s VALUES (%[3]s);", quoted("of "+declared), declared, rows)
	}
	db := openAt(t, postgres(t, script))
	for name, c := range existing(t, db) {
		for _, record := range allPages(t, c, query.Query{ByCursor: true, Limit: 1}) {
			call(t, misfitting(c), "GET /"+c.PathSegment(record.ID()), "").is(200)
		}
		for _, id := range []string{"~~text:", "~~text:7a", "~~real:NaN", "~~blob:", "{"} {
			if status := call(t, misfitting(c), "GET /"+id, "").status; status != 200 && status != 404 {
				t.Errorf("%s %s: got %d", name, id, status)
			}
		}
		call(t, c, "DELETE /?filter=id:not_null", "").has(`{"count":2}`)
		sameList(t, "the rows "+name, selectTexts(t, db, "SELECT count(*) FROM "+quoted(name)), "0")
	}
}
