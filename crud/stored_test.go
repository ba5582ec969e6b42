package crud_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
)

// ids returns the keys of the records that a filter finds.
func ids(t *testing.T, c *crud.Collection, filter string) []string {
	t.Helper()
	return list(t, misfitting(c), "filter="+filter).column("id")
}

// totals asks for aggregates such as sum:n, each under a name such as sum_n.
func totals(t *testing.T, c *crud.Collection, aggregates ...string) answer {
	t.Helper()
	for i, aggregate := range aggregates {
		aggregates[i] = fmt.Sprintf("%q:%q", strings.Replace(aggregate, ":", "_", 1), aggregate)
	}
	return call(t, misfitting(c), "POST /_query", `{"aggregate":{`+strings.Join(aggregates, ",")+`}}`).is(200)
}

func TestBlankIsNoNumber(t *testing.T) {
	for _, declared := range []string{"INTEGER", "REAL", "DECIMAL(9,0)", "", "TEXT"} {
		t.Run(declared, func(t *testing.T) {
			db, amounts := table(t, "CREATE TABLE t (id INTEGER PRIMARY KEY, n "+declared+"); INSERT INTO t (n) VALUES (8), (''), (30), (22), ('n/a')")
			sameList(t, "above", ids(t, amounts, "n:gt:100"))
			sameList(t, "at least", ids(t, amounts, "n:gte:9"), "3", "4")
			sameList(t, "below", ids(t, amounts, "n:lt:22"), "1")
			sameList(t, "the blanks", ids(t, amounts, "n:eq:"), "2")
			sameList(t, "largest first", walk(t, misfitting(amounts), "id", "sort=n:desc", "limit=1"), "3", "4", "1", "5", "2")
			figures := strings.ReplaceAll(totals(t, amounts, "avg:n", "sum:n", "min:n", "max:n").body, `"`, "")
			mentions(t, figures, "avg_n:20,sum_n:60,min_n:8,max_n:30")
			call(t, amounts, "DELETE /?filter=n:gt:25", "").is(200)
			sameList(t, "what is left", selectTexts(t, db, "SELECT id FROM t"), "1", "2", "4", "5")
		})
	}
}

func TestMeanOfWholeNumbersLeavesOutAnInfinity(t *testing.T) {
	_, amounts := table(t, "CREATE TABLE t (id INTEGER PRIMARY KEY, n INT); INSERT INTO t (n) VALUES (200), (9e999)")
	mentions(t, totals(t, amounts, "avg:n").body, `"avg_n":200`)
}

func TestTextOfNumbersComparesAsNumbersUnlessItIsACode(t *testing.T) {
	parts := existing(t, openAt(t, madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, price TEXT, zip TEXT);
		INSERT INTO t VALUES (1, '9.50', '0420'), (2, '100', '95'), (3, '-3', '10115'), (4, '', NULL)`)))["t"]
	sameList(t, "prices", list(t, parts, "filter=price:between:0,99").column("price"), "9.50")
	sameList(t, "by price", walk(t, parts, "price", "sort=price", "limit=1"), "", "-3", "9.50", "100")
	mentions(t, totals(t, parts, "sum:price", "max:price").body, `"sum_price":106.5`, `"max_price":"100"`)
	sameList(t, "by code", walk(t, parts, "id", "sort=zip", "limit=1"), "4", "1", "3", "2")
}

func TestTextColumnOfTimesIsComparedAsTimesAndShownAsStored(t *testing.T) {
	db := openAt(t, madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, seen TEXT NOT NULL DEFAULT '');
		CREATE INDEX by_seen ON t (seen);
		INSERT INTO t (seen) VALUES ('2024-05-01 15:00:00.000Z'), (''), ('2024-05-02T01:00:00+09:00'), ('2024-05-01 17:00:00.000Z'),
			('2024-06-01 00:00:00.000Z'), ('never')`))
	visits := existing(t, db)["t"]
	sameList(t, "since", ids(t, visits, "seen:gte:2024-05-01T09:00:00Z"), "1", "3", "4", "5")
	sameList(t, "until a day", ids(t, visits, "seen:lte:2024-05-01"), "1", "3", "4")
	sameList(t, "with no zone", ids(t, visits, "seen:lt:2024-05-01T16:30:00"), "1", "3")
	sameList(t, "one of", ids(t, visits, "seen:in:2024-05-01T16:00:00Z,never"), "3", "6")
	sameList(t, "as text", ids(t, visits, "seen:starts_with:2024-06"), "5")
	sameList(t, "newest first", walk(t, visits, "id", "sort=seen:desc", "limit=1"), "5", "4", "3", "1", "6", "2")
	mentions(t, totals(t, visits, "min:seen").body, `"2024-05-01 15:00:00.000Z"`)
	months := call(t, visits, "POST /_query", `{"group_by":[{"field":"seen","by":"month"}],"aggregate":{"count":"count"}}`)
	sameList(t, "by month", months.column("count"), "2", "3", "1")

	create(t, visits, `{"seen":"2024-07-01T12:00:00+02:00"}`).has(`{"seen":"2024-07-01 10:00:00.000Z"}`)
	create(t, visits, `{"seen":"soon"}`).has(`{"seen":"soon"}`)
	create(t, misfitting(visits), `{"seen":null}`).has(`{"seen":""}`)
	call(t, visits, "PUT /3", call(t, visits, "GET /3", "").body).has(`{"seen":"2024-05-02T01:00:00+09:00"}`)
}

func TestIntegerColumnOfTimesTakesTimesAndNumbers(t *testing.T) {
	events := existing(t, openAt(t, madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, created_at INTEGER, dueDate INTEGER, views INTEGER);
		INSERT INTO t VALUES (1, 1714575600, 1714575600123, 1714575600), (2, 1717200000, NULL, 1717200000)`)))["t"]
	sameList(t, "on a day", ids(t, events, "created_at:eq:2024-05-01"), "1")
	sameList(t, "in milliseconds", ids(t, events, "dueDate:gt:2024-05-01T15:00:00.1Z"), "1")
	sameList(t, "by number", ids(t, events, "created_at:gt:1714575600"), "2")
	list(t, events, "filter=views:gt:2024-05-01").fails(400, "invalid_query")
	create(t, misfitting(events), `{"created_at":"2024-05-01T15:00:01Z","dueDate":7}`).has(`{"created_at":1714575601,"dueDate":7}`)
	call(t, events, "POST /", `{"created_at":"2024-05-01T15:00:01.5Z"}`).fails(400, "validation_failed", "created_at")
	call(t, events, "POST /", `{"created_at":"17"}`).fails(400, "validation_failed", "created_at")
}

func TestUnixSecondsInATextColumnAreTimes(t *testing.T) {
	_, events := table(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, created_at TEXT, account TEXT); CREATE INDEX by_time ON t (created_at);
		INSERT INTO t VALUES (1, '1714575600', '1714575600'), (2, '999999999', '1717200000'), (3, '', NULL), (4, '1717200000', NULL)`)
	sameList(t, "before", ids(t, events, "created_at:lt:2024-01-01"), "2")
	sameList(t, "on a day", ids(t, events, "created_at:eq:2024-05-01"), "1")
	sameList(t, "by number", ids(t, events, "created_at:gt:1000000000"), "4", "1")
	sameList(t, "in order", walk(t, events, "id", "sort=created_at", "limit=1"), "3", "2", "1", "4")
	create(t, events, `{"created_at":"2024-05-01T15:00:01Z","account":"2024-05-01"}`).
		has(`{"created_at":"1714575601","account":"2024-05-01"}`)
}

func TestBooleansAreUnderstoodInAnySpellingAndNewRowsFollow(t *testing.T) {
	for _, words := range [][2]string{{"'t'", "'f'"}, {"'True'", "'False'"}, {"'Y'", "'N'"}, {"-1", "0"}, {"1", "0"}} {
		t.Run(words[0], func(t *testing.T) {
			db, tasks := table(t, fmt.Sprintf(`CREATE TABLE t (id INTEGER PRIMARY KEY, done BOOLEAN DEFAULT %[2]s, urgent BOOLEAN);
				INSERT INTO t (done) VALUES (%[1]s), (%[2]s), (%[1]s), ('yes'), ('maybe')`, words[0], words[1]))
			sameList(t, "as shown", list(t, misfitting(tasks)).column("done"), "true", "false", "true", "true", "maybe")
			sameList(t, "done", ids(t, tasks, "done:eq:true"), "1", "3", "4")
			sameList(t, "not done", ids(t, tasks, "done:neq:true"), "2", "5")
			groups := call(t, misfitting(tasks), "POST /_query", `{"group_by":["done"],"aggregate":{"count":"count"}}`)
			sameList(t, "counts", groups.column("count"), "1", "3", "1")
			create(t, tasks, `{"done":true,"urgent":false}`)
			create(t, tasks, `{"urgent":true}`).has(`{"done":false}`)
			sameList(t, "as stored", selectTexts(t, db, "SELECT quote(done) || quote(urgent) FROM t WHERE id > 5"), words[0]+words[1], words[1]+words[0])
		})
	}
}

func TestBooleansUnderAnotherTypeAreShownAsStored(t *testing.T) {
	people := existing(t, openAt(t, madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, member TEXT, is_admin INTEGER, sex TEXT, children INTEGER);
		INSERT INTO t VALUES (1, 'Y', 0, 'F', 0), (2, 'N', 1, 'F', 1)`)))["t"]
	sameList(t, "members", list(t, people, "member=true").column("member"), "Y")
	sameList(t, "by the word", ids(t, people, "member:eq:N"), "2")
	sameList(t, "admins", list(t, people, "is_admin=true").column("is_admin"), "1")
	create(t, misfitting(people), `{"member":false,"is_admin":true}`).has(`{"member":"N","is_admin":1}`)
	call(t, people, "POST /", `{"sex":false,"children":true}`).fails(400, "validation_failed", "sex", "children")
}

func TestColumnWithBlanksForNullGetsABlank(t *testing.T) {
	db, bills := table(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, paid DATETIME NOT NULL DEFAULT '', due DATETIME NOT NULL);
		INSERT INTO t VALUES (1, '2024-05-01 10:00:00', '2024-05-01 10:00:00'), (2, '2024-05-01 10:00:00', '2024-05-01 10:00:00')`)
	call(t, misfitting(bills), "PATCH /1", `{"paid":null}`).is(200)
	call(t, misfitting(bills), "PATCH /2", `{"paid":""}`).is(200)
	sameList(t, "as stored", selectTexts(t, db, "SELECT quote(paid) FROM t"), "''", "''")
	call(t, bills, "PATCH /1", `{"due":null}`).fails(400, "validation_failed", "due")
}

func TestNewTimesAreSpeltAsTheFilesOwnProgramWritesThem(t *testing.T) {
	const (
		django     = "CREATE TABLE django_migrations (id INTEGER PRIMARY KEY, applied datetime);"
		rails      = "CREATE TABLE ar_internal_metadata (key varchar PRIMARY KEY, value varchar);"
		alembic    = "CREATE TABLE alembic_version (version_num VARCHAR(32));"
		laravel    = "CREATE TABLE migrations (id INTEGER PRIMARY KEY, migration varchar, batch integer);"
		drizzle    = "CREATE TABLE __drizzle_migrations (id SERIAL PRIMARY KEY, hash text, created_at numeric);"
		prisma     = "CREATE TABLE _prisma_migrations (id TEXT PRIMARY KEY, migration_name TEXT);"
		gorm       = "CREATE TABLE users (id integer PRIMARY KEY, deleted_at datetime); CREATE INDEX idx_users_deleted_at ON users (deleted_at);"
		pocketBase = `CREATE TABLE _collections (name TEXT, fields JSON, listRule TEXT);
			INSERT INTO _collections VALUES ('t', '[{"name":"due","type":"date"}]', NULL);`
		neighbour = "CREATE TABLE other (at DATETIME); INSERT INTO other VALUES ('2020-01-01T09:00:00.000+00:00');"
	)
	for name, test := range map[string]struct{ others, column, has, whole, fraction string }{
		"Django, beside microseconds":       {django, "at datetime", "'2020-01-01 10:00:00.123456'", "2024-05-01 15:00:00", "2024-05-01 15:00:00.120000"},
		"Django, beside .000000":            {django, "at datetime", "'2020-01-01 10:00:00.000000'", "2024-05-01 15:00:00", "2024-05-01 15:00:00.120000"},
		"Python, with no mark":              {"", "at datetime", "'2020-01-01 10:00:00.123456'", "2024-05-01 15:00:00", "2024-05-01 15:00:00.120000"},
		"Django, empty":                     {django, "at datetime", "", "2024-05-01 15:00:00", "2024-05-01 15:00:00.120000"},
		"Rails, empty":                      {rails, "at datetime(6)", "", "2024-05-01 15:00:00", "2024-05-01 15:00:00.120000"},
		"Laravel, empty":                    {laravel, "at datetime", "", "2024-05-01 15:00:00", "2024-05-01 15:00:00.120000"},
		"SQLAlchemy":                        {alembic, "at DATETIME", "'2020-01-01 10:00:00.123456'", "2024-05-01 15:00:00.000000", "2024-05-01 15:00:00.120000"},
		"SQLAlchemy, beside a default":      {alembic, "at DATETIME, made DATETIME DEFAULT (CURRENT_TIMESTAMP)", "", "2024-05-01 15:00:00.000000", ""},
		"Prisma, empty":                     {prisma, "at DATETIME DEFAULT CURRENT_TIMESTAMP", "", "1714575600000", "1714575600120"},
		"Prisma, beside its default":        {prisma, "at DATETIME DEFAULT CURRENT_TIMESTAMP", "'2020-01-01 10:00:00'", "1714575600000", "1714575600120"},
		"Prisma, with an adapter":           {prisma + neighbour, "at DATETIME", "", "2024-05-01T15:00:00.000+00:00", "2024-05-01T15:00:00.120+00:00"},
		"Prisma, pushed":                    {"CREATE TABLE o (e TEXT, createdAt DATETIME DEFAULT CURRENT_TIMESTAMP); CREATE UNIQUE INDEX o_e_key ON o (e);", "at DATETIME", "", "1714575600000", ""},
		"milliseconds elsewhere":            {"CREATE TABLE o (at DATETIME); INSERT INTO o VALUES (1600000000000);", "at DATETIME DEFAULT CURRENT_TIMESTAMP", "", "1714575600000", ""},
		"a default, against text elsewhere": {neighbour, "at DATETIME DEFAULT CURRENT_TIMESTAMP", "", "2024-05-01 15:00:00", ""},
		"the same name elsewhere":           {"CREATE TABLE o (aAt integer, bAt integer); INSERT INTO o VALUES (1600000000, 1600000000000);", "bAt integer", "", "1714575600000", ""},
		"Drizzle, with a default of text":   {drizzle, "madeAt integer DEFAULT CURRENT_TIMESTAMP", "", "1714575600", ""},
		"Drizzle, pushed":                   {"CREATE TABLE `o` (\n\t`id` integer PRIMARY KEY NOT NULL,\n\t`name` text\n);", "created_at integer", "", "1714575600", ""},
		"GORM, with no model":               {"CREATE TABLE `o` (`id` integer PRIMARY KEY AUTOINCREMENT,`name` text);", "at datetime", "", "2024-05-01 15:00:00+00:00", ""},
		"Drizzle, empty":                    {drizzle, "created_at integer", "", "1714575600", ""},
		"a default in milliseconds":         {"", "since integer DEFAULT (unixepoch() * 1000)", "", "1714575600000", "1714575600120"},
		"a default with a Z":                {"", "since text DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))", "", "2024-05-01T15:00:00.000Z", "2024-05-01T15:00:00.120Z"},
		"GORM, empty":                       {gorm, "at datetime", "", "2024-05-01 15:00:00+00:00", "2024-05-01 15:00:00.12+00:00"},
		"GORM, in Tokyo":                    {gorm, "at datetime", "'2020-01-01 10:00:00.123456789+09:00'", "2024-05-02 00:00:00+09:00", "2024-05-02 00:00:00.12+09:00"},
		"PocketBase, empty":                 {pocketBase, "due TEXT DEFAULT '' NOT NULL", "", "2024-05-01 15:00:00.000Z", "2024-05-01 15:00:00.120Z"},
		"birthdays of 1971":                 {"", "at DATETIME", "40000000000", "1714575600000", "1714575600120"},
	} {
		t.Run(name, func(t *testing.T) {
			script, column := test.others+"CREATE TABLE t (id INTEGER PRIMARY KEY, "+test.column+");", strings.Fields(test.column)[0]
			if test.has != "" {
				script += "INSERT INTO t VALUES (1, " + test.has + ")"
			}
			db, events := table(t, script)
			for sent, want := range map[string]string{"2024-05-01T17:00:00+02:00": test.whole, "2024-05-01T15:00:00.12Z": test.fraction} {
				if want == "" {
					continue
				}
				id := create(t, misfitting(events), fmt.Sprintf(`{%q:%q}`, column, sent)).field("id")
				sameList(t, "as stored", selectTexts(t, db, "SELECT "+column+" || '' FROM t WHERE id = "+id), want)
				sameList(t, "found", ids(t, events, column+":eq:"+sent), id)
			}
		})
	}
}

func TestUUIDsWithoutDashesAreFoundAndWrittenWithThem(t *testing.T) {
	const dashed, stored = "0A1B2C3D-0000-4000-8000-00000000000b", "0a1b2c3d00004000800000000000000b"
	tables := existing(t, openAt(t, sqliteFile(t, `CREATE TABLE django_migrations (id INTEGER PRIMARY KEY, applied datetime);
		CREATE TABLE shops (id char(32) NOT NULL PRIMARY KEY);
		CREATE TABLE t (id INTEGER PRIMARY KEY, shop_id char(32) REFERENCES shops (id), note varchar(36))`)))
	create(t, tables["shops"], `{"id":"`+dashed+`"}`).has(`{"id":"` + stored + `"}`)
	call(t, tables["shops"], "GET /"+dashed, "").is(200)
	create(t, tables["t"], `{"shop_id":"`+dashed+`","note":"`+dashed+`"}`).has(`{"shop_id":"` + stored + `","note":"` + dashed + `"}`)
	sameList(t, "found", ids(t, tables["t"], "shop_id:eq:"+dashed), "1")
	call(t, tables["shops"], "POST /", `{"id":"nonsense"}`).fails(400, "validation_failed", "id")
}

func TestTimesOfDayAreSpeltAsTheOthers(t *testing.T) {
	const rails = "CREATE TABLE ar_internal_metadata (key varchar PRIMARY KEY, value varchar);"
	for _, test := range []struct{ script, whole, fraction string }{
		{"", "09:30:00", "09:30:00.250000"},
		{"INSERT INTO t VALUES (7, '18:00:00.000000')", "09:30:00.000000", "09:30:00.250000"},
		{"INSERT INTO t VALUES (7, '2000-01-01 18:00:00')", "2000-01-01 09:30:00", "2000-01-01 09:30:00.250000"},
		{"INSERT INTO t VALUES (7, '18:00')", "09:30", "09:30:00.250000"},
		{rails, "2000-01-01 09:30:00", "2000-01-01 09:30:00.250000"},
	} {
		_, shops := table(t, "CREATE TABLE t (id INTEGER PRIMARY KEY, opens time);"+test.script)
		create(t, shops, `{"id":1,"opens":"9:30"}`).has(`{"opens":"` + test.whole + `"}`)
		create(t, shops, `{"id":2,"opens":"09:30:00.25"}`).has(`{"opens":"` + test.fraction + `"}`)
		sameList(t, "equal", ids(t, shops, "opens:eq:09:30:00"), "1")
		sameList(t, "before noon", ids(t, shops, "opens:lt:12:00"), "1", "2")
	}
}

func TestCurrentTimeByDefaultIsSpeltAsTheOtherTimes(t *testing.T) {
	db, posts := table(t, `CREATE TABLE _prisma_migrations (id TEXT PRIMARY KEY, migration_name TEXT);
		CREATE TABLE t (id INTEGER PRIMARY KEY, createdAt DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP)`)
	create(t, posts, `{}`)
	sameList(t, "milliseconds of about now", selectTexts(t, db, "SELECT typeof(createdAt) FROM t WHERE abs(createdAt / 1000 - unixepoch()) < 600"), "integer")
}

func TestTimesThatArriveAfterTheStartAreFound(t *testing.T) {
	address := madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, seen TEXT)`)
	visits := existing(t, openAt(t, address))["t"]
	execOutside(t, address, `INSERT INTO t VALUES (1, '2024-05-01 15:00:00.000Z')`)
	sameList(t, "since", ids(t, visits, "seen:gte:2024-05-01T09:00:00Z"), "1")
}

func TestViewIsStoredAsItsTablesAre(t *testing.T) {
	_, view := table(t, `CREATE TABLE visits (id INTEGER PRIMARY KEY, seen TEXT, done BOOLEAN);
		INSERT INTO visits VALUES (1, '2024-05-01 15:00:00.000Z', 't'); CREATE VIEW t AS SELECT * FROM visits`)
	sameList(t, "since", ids(t, view, "seen:gte:2024-05-01T09:00:00Z"), "1")
	sameList(t, "done", ids(t, view, "done:eq:true"), "1")
}

func TestAdoptedTableKeepsItsBooleansAndHasNoLargeBlanks(t *testing.T) {
	type Chore struct {
		ID    int64 `json:"id" bun:",pk"`
		Done  bool  `json:"done" crud:"filter"`
		Hours int64 `json:"hours" crud:"filter"`
	}
	db := openAt(t, sqliteFile(t, `CREATE TABLE chores (id INTEGER PRIMARY KEY, done boolean, hours integer);
		INSERT INTO chores VALUES (1, 't', 2), (2, 'f', '')`))
	chores := declare[Chore](t, db)
	first, err := chores.Get(t.Context(), "1")
	check(t, err)
	equal(t, "the first is done", first.Done, true)
	seed(t, chores, Chore{Done: true})
	sameList(t, "as stored", selectTexts(t, db, "SELECT done FROM chores"), "t", "f", "t")
	sameList(t, "long ones", ids(t, chores.Collection(), "hours:gt:100"))
}

func TestOptionOverridesWhatIsLearnt(t *testing.T) {
	db := openAt(t, madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER, stamp TEXT, ok TEXT, version TEXT, part TEXT);
		INSERT INTO t VALUES (1, 1714575600000, NULL, 'ja', '1.9', '07'), (2, NULL, NULL, 'nein', '1.10', '6'), (3, NULL, NULL, NULL, '10.1', NULL),
			(4, NULL, NULL, NULL, '9.1', NULL)`))
	found, err := db.Existing(t.Context(), crud.ExistingOptions{StoredAs: map[string]string{
		"t.n": "unix-milli", "T.Stamp": "2020-01-01T00:00:00.000Z", "t.ok": "ja/nein", "t.version": "declared", "t.part": "number",
	}})
	check(t, err)
	rows := found[0]
	sameList(t, "times", ids(t, rows, "n:eq:2024-05-01"), "1")
	sameList(t, "booleans", ids(t, rows, "ok:eq:false"), "2")
	sameList(t, "text", list(t, rows, "sort=version").column("version"), "1.10", "1.9", "10.1", "9.1")
	sameList(t, "numbers", ids(t, rows, "part:gt:6"), "1")
	create(t, misfitting(rows), `{"stamp":"2024-05-01T17:00:00+02:00","ok":true}`).has(`{"stamp":"2024-05-01T15:00:00.000Z","ok":"ja"}`)

	for fix, forms := range map[string]map[string]string{
		`did you mean "t.stamp"?`:   {"t.stmap": "unix"},
		"give an example of a time": {"t.n": "seconds"},
		"cannot hold that":          {"t.n": "t/f"},
		"has no times":              {"t.ok": "day"},
	} {
		_, err := db.Existing(t.Context(), crud.ExistingOptions{StoredAs: forms})
		mentions(t, err, fix)
	}
}

func TestGuessesAreLogged(t *testing.T) {
	var log strings.Builder
	path := sqliteFile(t, `CREATE TABLE __drizzle_migrations (hash text); CREATE TABLE empty (created_at integer);
		CREATE TABLE t (seen TEXT, name TEXT); INSERT INTO t VALUES ('2020-01-01 15:00:00.000Z', 'Ann')`)
	existing(t, openAt(t, path, crud.WithLogger(slog.New(slog.NewTextHandler(&log, nil)))))
	mentions(t, log.String(), "t.seen=2024-05-01 00:00:00.000Z", "level=WARN", "empty.created_at=unix", "--stored-as")
	omits(t, log.String(), "t.name")
}
