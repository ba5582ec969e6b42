package crud_test

import (
	"bytes"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"modernc.org/sqlite"

	"github.com/satchel/satchel/crud"
)

// ownersDriver names the driver of a program that has a function and a collation of its own.
var ownersDriver = sync.OnceValue(func() string {
	d := &sqlite.Driver{}
	d.MustRegisterDeterministicScalarFunction("slug", 1, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		return fmt.Sprint(args[0]), nil
	})
	// The reverse of the bytes' order, so that an index which was searched or written by that would be wrong.
	d.MustRegisterCollationUtf8("LOCALIZED", func(a, b string) int { return strings.Compare(b, a) })
	sql.Register("owner", d)
	return "owner"
})

// asOwner runs a script as that program, and returns what it then says of the file's integrity.
func asOwner(t *testing.T, path, script string) (integrity string) {
	t.Helper()
	db, err := sql.Open(ownersDriver(), path)
	check(t, err)
	_, err = db.ExecContext(t.Context(), "PRAGMA synchronous = OFF;"+script)
	check(t, err)
	err = db.QueryRowContext(t.Context(), "PRAGMA integrity_check").Scan(&integrity)
	check(t, errors.Join(err, db.Close()))
	return integrity
}

func ownersFile(t *testing.T, script string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "owner.sqlite")
	asOwner(t, path, script)
	return path
}

// virtualTable returns the SQL that enters a virtual table into a schema, whether or not there is such a module.
func virtualTable(name, using string) string {
	return fmt.Sprintf(`PRAGMA writable_schema = ON;
		INSERT INTO sqlite_schema VALUES ('table', '%[1]s', '%[1]s', 0, 'CREATE VIRTUAL TABLE %[1]s USING %s');
		PRAGMA writable_schema = RESET;`, name, using)
}

// limitationsOf returns those of one table, as one text.
func limitationsOf(t *testing.T, db *crud.DB, table string) string {
	t.Helper()
	all, err := db.Limitations(t.Context(), crud.ExistingOptions{})
	check(t, err)
	var lines []string
	for _, l := range all {
		if l.Table == table {
			lines = append(lines, l.Effect+": "+l.Cause)
		}
	}
	return strings.Join(lines, "\n")
}

// An oddity is a part of a schema. Its table @ gets the columns id, name and note, and two rows.
type oddity struct {
	about string
	// name and more follow the type of that column, and the last column. after is run once the rows are in.
	name, more, after string
	// refused has c, n, o and d if creating, changing the name, changing the note or deleting is impossible.
	refused string
	// cause is part of the reason that is given.
	cause string
}

var oddities = []oddity{
	{about: "nothing"},
	{about: "a trigger that calls a function", refused: "c", cause: "slug",
		after: "CREATE TRIGGER @_t AFTER INSERT ON @ BEGIN SELECT slug(1); END"},
	{about: "a trigger on one column", refused: "n", cause: "slug",
		after: "CREATE TRIGGER @_t AFTER UPDATE OF name ON @ BEGIN SELECT slug(1); END"},
	{about: "a trigger that names no table", refused: "d", cause: "gone",
		after: "CREATE TRIGGER @_t AFTER DELETE ON @ BEGIN DELETE FROM gone; END"},
	{about: "a trigger that names no column", refused: "no", cause: "gone",
		after: "CREATE TRIGGER @_t AFTER UPDATE ON @ BEGIN SELECT new.gone; END"},
	{about: "a trigger into a missing module", refused: "c", cause: "fts4",
		after: virtualTable("@_fts", "fts4(name)") + "CREATE TRIGGER @_t AFTER INSERT ON @ BEGIN INSERT INTO @_fts VALUES (new.name); END"},
	{about: "a cascade into such a trigger", refused: "d", cause: "slug",
		after: `CREATE TABLE @_child (id INTEGER PRIMARY KEY, up REFERENCES @ ON DELETE CASCADE);
			CREATE TABLE @_leaf (up REFERENCES @_child ON DELETE CASCADE);
			CREATE TRIGGER @_t AFTER DELETE ON @_leaf BEGIN SELECT slug(1); END`},
	{about: "a check", name: "CHECK (slug(name) <> '')", refused: "cn", cause: "slug"},
	{about: "a default", name: "DEFAULT (slug(1))", cause: "slug"},
	{about: "a virtual column", more: ", short AS (slug(name))", refused: "cno", cause: "slug"},
	{about: "a stored column", more: ", short AS (slug(name)) STORED", refused: "cno", cause: "slug"},
	{about: "an index of an expression", after: "CREATE INDEX @_i ON @ (slug(name))", refused: "cnd", cause: "slug"},
	{about: "a partial index", after: "CREATE INDEX @_i ON @ (id) WHERE slug(name) = 'a'", refused: "cnd", cause: "slug"},
	{about: "a collation", name: "COLLATE LOCALIZED", cause: "LOCALIZED"},
	{about: "a unique collated column", name: "COLLATE LOCALIZED UNIQUE", refused: "cnd", cause: "LOCALIZED"},
	{about: "a collated index", after: "CREATE INDEX @_i ON @ (name COLLATE LOCALIZED)", refused: "cnd", cause: "LOCALIZED"},
	{about: "a reference to no table", name: "REFERENCES gone (id)", refused: "cnd", cause: "gone"},
	{about: "a reference to what is not unique", name: "REFERENCES @_up (code)", refused: "cnd", cause: "no unique key",
		after: "CREATE TABLE @_up (id INTEGER PRIMARY KEY, code TEXT); INSERT INTO @_up (code) VALUES ('a'), ('a'), ('b')"},
	{about: "a reference to no column", name: "REFERENCES @_up (gone)", refused: "cnd", cause: "no unique key",
		after: "CREATE TABLE @_up (id INTEGER PRIMARY KEY)"},
	{about: "a reference to a broken view", name: "REFERENCES @_up", refused: "cnd", cause: "no unique key",
		after: "CREATE VIEW @_up AS SELECT * FROM gone"},
	{about: "being referred to so", after: "CREATE TABLE @_child (name REFERENCES @ (name))", refused: "nd", cause: "no unique key"},
}

func (o oddity) script(table string) string {
	return strings.ReplaceAll(`CREATE TABLE @ (id INTEGER PRIMARY KEY, name TEXT `+o.name+`, note TEXT`+o.more+`);
		INSERT INTO @ (name) VALUES ('b'), ('a');`+o.after+";", "@", table)
}

// wantReadable checks the rows that every oddity's table starts with.
func wantReadable(t *testing.T, c *crud.Collection) {
	t.Helper()
	mentions(t, list(t, c).object(), "total_count:2")
	sameList(t, "sorted", list(t, c, "sort=name").column("name"), "a", "b")
	sameList(t, "walked", walk(t, c, "name", "sort=name", "limit=1"), "a", "b")
	sameList(t, "filtered", list(t, c, "filter=name:gt:a").column("name"), "b")
	sameList(t, "searched", list(t, c, "q=a").column("name"), "a")
	groups := call(t, c, "POST /_query", `{"group_by": ["name"], "aggregate": {"max_name": "max:name"}}`).is(200)
	sameList(t, "grouped", groups.column("max_name"), "a", "b")
}

var oddWrites = []struct {
	letter, request, body string
	action                crud.Action
}{
	{"c", "POST /", `{"name": "c"}`, crud.ActionCreate},
	{"n", "PATCH /1", `{"name": "d"}`, crud.ActionUpdate},
	{"o", "PATCH /1", `{"note": "e"}`, crud.ActionUpdate},
	{"d", "DELETE /2", "", crud.ActionDelete},
}

func TestAWriteIsDoneIfItCanBeAndOtherwiseItsCauseIsNamed(t *testing.T) {
	for _, o := range oddities {
		t.Run(o.about, func(t *testing.T) {
			path := ownersFile(t, o.script("things"))
			db := openAt(t, path)
			c := existing(t, db)["things"]
			wantReadable(t, c)
			limitations := limitationsOf(t, db, "things")
			mentions(t, limitations, o.cause)
			equal(t, "there are limitations", limitations != "", o.cause != "")
			equal(t, "the limitations without a writer", limitationsOf(t, openAt(t, path, crud.ReadOnly()), "things"), limitations)

			meta, err := c.Meta(t.Context())
			check(t, err)
			for _, w := range oddWrites {
				refused := strings.Contains(o.refused, w.letter)
				got := call(t, c, w.request, w.body)
				equal(t, fmt.Sprint(w, got.body, " is refused"), got.status >= 400, refused)
				if refused {
					mentions(t, got.body, o.cause)
				}
				offered := meta.Action(w.action) != nil
				if field := map[string]string{"n": "name", "o": "note"}[w.letter]; field != "" {
					offered = meta.Field(field).Can.Update
				}
				equal(t, fmt.Sprint(w, " is offered"), offered, !refused)
			}

			omits(t, problems(t, db), "damaged")
			check(t, db.Backup(t.Context(), filepath.Join(t.TempDir(), "backup.db")))
			equal(t, "the owner's verdict", asOwner(t, path, ""), "ok")
		})
	}
}

// oddShapes are tables and views that need not be served, or not in full. Each may read the table plain.
var oddShapes = []string{
	"CREATE TABLE @ (name TEXT COLLATE LOCALIZED PRIMARY KEY, note TEXT); INSERT INTO @ VALUES ('1', 'x'), ('2', 'y')",
	"CREATE TABLE @ (name TEXT COLLATE LOCALIZED PRIMARY KEY, note TEXT) WITHOUT ROWID",
	"CREATE TABLE @ (id INT PRIMARY KEY, name ANY, note INT) STRICT, WITHOUT ROWID; INSERT INTO @ VALUES (1, 'a', 1)",
	"CREATE TABLE @ (rowid, _rowid_, oid, name); INSERT INTO @ VALUES (1, 1, 1, 'a')",
	"CREATE TABLE @ (_rowid, rowid, name); INSERT INTO @ VALUES (7, 7, 'a')",
	"CREATE TABLE @ (name TEXT, note AS (json_extract(name, '$.a'))); INSERT INTO @ VALUES ('{}')",
	"CREATE TABLE @ (name TEXT, note TEXT); CREATE TRIGGER @_t BEFORE INSERT ON @ BEGIN SELECT RAISE(ROLLBACK, 'no'); END",
	"CREATE TABLE @ (name TEXT, note TEXT); CREATE TRIGGER @_t BEFORE INSERT ON @ BEGIN SELECT RAISE(IGNORE); END",
	"CREATE TABLE @ (name TEXT); CREATE TRIGGER @_t AFTER INSERT ON @ BEGIN INSERT INTO plain (id) VALUES (new.name); END",
	"CREATE TABLE @ (name TEXT); CREATE TRIGGER @_t AFTER INSERT ON @ BEGIN SELECT abs(-9223372036854775808); END",
	`CREATE TABLE @_tag (name TEXT COLLATE LOCALIZED PRIMARY KEY); INSERT INTO @_tag VALUES ('1');
		CREATE TABLE @ (plain_id REFERENCES plain, name TEXT COLLATE LOCALIZED REFERENCES @_tag, PRIMARY KEY (plain_id, name));
		INSERT INTO @ VALUES (1, '1')`,
	"CREATE VIEW @ AS SELECT slug(name) AS name FROM plain",
	"CREATE VIEW @ AS SELECT name COLLATE LOCALIZED AS name FROM plain",
	"CREATE VIEW @ AS SELECT json(name) AS name FROM plain",
	"CREATE VIEW @ AS SELECT name, name, id AS NAME, count(*) FROM plain",
	"CREATE VIEW @ AS SELECT * FROM @",
	"CREATE VIEW @ AS SELECT name FROM plain; CREATE TRIGGER @_t INSTEAD OF INSERT ON @ BEGIN SELECT 1; END",
	"CREATE VIRTUAL TABLE @ USING fts5(name)",
	virtualTable("@", "VirtualSpatialIndex()"),
}

func TestNoSchemaGivesABareFailureOrLosesATableUnsaid(t *testing.T) {
	scripts := slices.Clone(oddShapes)
	for _, o := range oddities {
		scripts = append(scripts, o.script("@"))
	}
	for seed := range uint64(3) {
		random := rand.New(rand.NewPCG(seed, 0))
		script := "CREATE TABLE plain (id INTEGER PRIMARY KEY, name TEXT); INSERT INTO plain VALUES (1, 'a');"
		for i, at := range random.Perm(len(scripts)) {
			script += strings.ReplaceAll(scripts[at], "@", fmt.Sprint("t", i)) + ";"
			// A table that refers to an earlier one, whatever that is.
			rule := []string{"CASCADE", "SET NULL", "RESTRICT"}[random.IntN(3)]
			target := []string{"", "(name)"}[random.IntN(2)]
			script += fmt.Sprintf(`CREATE TABLE r%d (id INTEGER PRIMARY KEY, name REFERENCES t%d %s ON DELETE %s);
				INSERT INTO r%[1]d VALUES (1, 1);`,
				i, random.IntN(i+1), target, rule)
		}
		db := openAt(t, ownersFile(t, script))
		served := existing(t, db)
		limitations, err := db.Limitations(t.Context(), crud.ExistingOptions{})
		check(t, err)
		const theirs = "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT LIKE 'satchel%'"
		for _, name := range selectTexts(t, db, theirs) {
			isSaid := slices.ContainsFunc(limitations, func(l crud.Limitation) bool {
				return l.Effect == "it is not served" && (l.Table == name || strings.Contains(l.Cause, name))
			})
			if served[name] == nil && !isSaid && name != "sqlite_sequence" {
				t.Errorf("seed %d: %s is neither served nor said to be left out", seed, name)
			}
		}
		for _, name := range slices.Sorted(maps.Keys(served)) {
			tryEveryRoute(t, served[name])
		}
	}
}

// tryEveryRoute fails the test on a server's error, and if what is offered meets an obstacle that could have been known.
func tryEveryRoute(t *testing.T, c *crud.Collection) {
	t.Helper()
	requests := []string{
		"GET /", "GET /?sort=name&cursor=", "GET /?name=a", "GET /?q=a", "GET /1", "GET /_export?format=csv", "GET /_lookup?q=a",
		"POST /", "PATCH /1", "PUT /1", "PATCH /?filter=name:not_null", "DELETE /2", "DELETE /?filter=name:not_null",
	}
	for _, r := range c.Model().Relations {
		requests = slices.Insert(requests, 0, "GET /?include="+r.Name, "GET /?filter="+r.Name+".name:eq:1", "GET /?sort="+r.Name+".name")
	}
	for i, request := range requests {
		got := call(t, c, request, fmt.Sprintf(`{"name": "n%d"}`, i))
		wasKnowable := strings.Contains(got.body, "Satchel does not have") || strings.Contains(got.body, "unique key")
		isLate := got.status == http.StatusConflict && wasKnowable
		if got.status >= 500 || isLate {
			t.Errorf("%s %s: %d %s", c.Name(), request, got.status, got.body)
		}
	}
}

func TestAFailureInTheSchemasOwnSQLIsNamed(t *testing.T) {
	served := existing(t, openAt(t, sqliteFile(t, `CREATE TABLE events (body TEXT, kind AS (body ->> 'kind'));
		CREATE TABLE logs (body TEXT); INSERT INTO logs VALUES ('{'); CREATE VIEW parsed AS SELECT json(body) FROM logs`)))
	mentions(t, call(t, served["events"], "POST /", `{"body": "{"}`).fails(409, "conflict").body, "malformed JSON")
	mentions(t, call(t, served["parsed"], "GET /", "").fails(409, "conflict").body, "malformed JSON")
	call(t, served["events"], "POST /", `{"body": "{\"kind\": \"x\"}"}`).is(201).has(`{"kind": "x"}`)
}

func TestInnerTablesAreHiddenAndLookalikesAreNot(t *testing.T) {
	script := virtualTable("old", "fts4(body)") + virtualTable("outer", `fts4(content="outer_content", body)`) +
		virtualTable("vectors", "vec0(v float[3])") + virtualTable("words", "spellfix1") + virtualTable("strange", "other(1)") +
		"CREATE VIRTUAL TABLE fresh USING fts5(body, content='fresh_content');"
	inner := []string{"old_content", "old_segdir", "old_stat", "outer_segments", "vectors_rowids", "vectors_vector_chunks00", "words_vocab"}
	own := []string{"fresh_content", "old_notes", "other_content", "outer_content"}
	for _, name := range slices.Concat(inner, own, []string{"strange_part", "satchel_mine"}) {
		script += "CREATE TABLE " + name + " (body);"
	}
	db := openAt(t, sqliteFile(t, script))

	sameList(t, "served", slices.Sorted(maps.Keys(existing(t, db))), own...)
	mentions(t, limitationsOf(t, db, "old"), "fts4", "old_content", "old_segdir")
	mentions(t, limitationsOf(t, db, "strange_part"), "may be an inner table", "--tables")
	mentions(t, limitationsOf(t, db, "satchel_mine"), "rename it")
	_, err := db.Existing(t.Context(), crud.ExistingOptions{Tables: []string{"old_content"}})
	mentions(t, err, "an inner table of the virtual table old")
	_, err = db.Existing(t.Context(), crud.ExistingOptions{Tables: []string{"strange_part"}})
	check(t, err)
}

func TestTheInnerTablesThatTheShellMakesAreHidden(t *testing.T) {
	path := sqliteFile(t, "CREATE TABLE notes (body TEXT)")
	shell(t, path, `CREATE VIRTUAL TABLE three USING fts3(body); CREATE VIRTUAL TABLE "Four 4" USING FTS4(body, tokenize=porter);
		CREATE VIRTUAL TABLE places USING rtree(id, low, high); CREATE VIRTUAL TABLE five USING fts5(body)`)
	db := openAt(t, path)
	sameList(t, "served", slices.Sorted(maps.Keys(existing(t, db))), "notes")
	sameList(t, "problems", problems(t, db))
}

func TestALimitationIsLoggedOnceUntilItChanges(t *testing.T) {
	path := sqliteFile(t, "CREATE VIEW first AS SELECT * FROM gone; CREATE TABLE plain (id INTEGER PRIMARY KEY, name TEXT)")
	var log bytes.Buffer
	db := openAt(t, path, crud.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
	check(t, db.SetSearchIndex(t.Context(), crud.SearchIndex{Table: "plain", Columns: []string{"name"}}))
	existing(t, db)
	execOutside(t, path, "CREATE VIEW second AS SELECT * FROM gone")
	existing(t, db)
	equal(t, "warnings of the first", strings.Count(log.String(), "table=first"), 1)
	equal(t, "warnings of the second", strings.Count(log.String(), "table=second"), 1)
	equal(t, "all warnings", strings.Count(log.String(), "level=WARN"), 2)
}

func TestAMissingCollationIsNamedWhenItStopsASearchIndexAndIsNotLoggedAgain(t *testing.T) {
	path := ownersFile(t, `CREATE TABLE plain (id INTEGER PRIMARY KEY);
		CREATE TABLE names (name TEXT COLLATE LOCALIZED PRIMARY KEY, note TEXT);
		INSERT INTO names WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1100) SELECT i, '' FROM n`)
	var log bytes.Buffer
	db := openAt(t, path, crud.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
	err := db.SetSearchIndex(t.Context(), crud.SearchIndex{Table: "names", Columns: []string{"note"}})
	mentions(t, err, "cannot index names", "the collation LOCALIZED, which Satchel does not have")
	create(t, existing(t, db)["plain"], `{}`)
	check(t, db.Close())
	omits(t, log.String(), "statistics")
}

func TestDamageIsFoundInATableThatCannotBeFullyVerified(t *testing.T) {
	path := ownersFile(t, `CREATE TABLE names (name TEXT COLLATE LOCALIZED UNIQUE);
		INSERT INTO names WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
		SELECT printf('%.100c%d', 'x', i) FROM n`)
	scribble(t, path, 100*4096)
	mentions(t, problems(t, openAt(t, path, crud.ReadOnly())), "the file is damaged")
}

func TestTheWidestTablesAreServed(t *testing.T) {
	columns := make([]string, 1999)
	for i := range columns {
		columns[i] = fmt.Sprintf("c%d TEXT", i)
	}
	script := "CREATE TABLE keyed (id INTEGER PRIMARY KEY, @); CREATE TABLE keyless (@, last TEXT)"
	db := openAt(t, sqliteFile(t, strings.ReplaceAll(script, "@", strings.Join(columns, ", "))))
	for _, c := range existing(t, db) {
		create(t, c, `{"c1998": "far"}`)
		sameList(t, "found", list(t, c, "q=far", "sort=c7").column("c1998"), "far")
	}
	mentions(t, limitationsOf(t, db, "keyless"), `the column "last" is left out`)
}

func TestATriggerThatRemovesItsOwnRowIsNamed(t *testing.T) {
	db, inbox := table(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT); CREATE TABLE moved (name TEXT);
		CREATE TRIGGER move AFTER INSERT ON t BEGIN INSERT INTO moved VALUES (new.name); DELETE FROM t WHERE id = new.id; END`)
	mentions(t, call(t, inbox, "POST /", `{"name":"a"}`).fails(409, "conflict").body, "a trigger may have removed it")
	sameList(t, "what the trigger wrote", selectTexts(t, db, "SELECT name FROM moved"))
}
