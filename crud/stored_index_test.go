package crud_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
)

// hourly has, for each spelling, the SQL for the ith hour of 2024.
var hourly = map[string]struct{ declared, value string }{
	"CURRENT_TIMESTAMP": {"DATETIME", "datetime('2024-01-01', i || ' hours')"},
	"Django":            {"datetime", "datetime('2024-01-01', i || ' hours') || iif(i % 2, '.120000', '')"},
	"PocketBase":        {"TEXT", "datetime('2024-01-01', i || ' hours') || '.000Z'"},
	"GORM in Tokyo":     {"datetime", "datetime('2024-01-01', (i + 9) || ' hours') || iif(i % 2, '.123456789', '') || '+09:00'"},
	"Prisma":            {"DATETIME", "(1704067200 + i * 3600) * 1000"},
	"Drizzle":           {"INTEGER", "1704067200 + i * 3600"},
	"Julian days":       {"DATETIME", "julianday('2024-01-01', i || ' hours')"},
}

// hours returns the path of a file whose table t has an indexed time for each of 240 hours, with the hour as its key.
func hours(t *testing.T, declared, value string) string {
	t.Helper()
	return sqliteFile(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, seen_at `+declared+`, note TEXT); CREATE INDEX by_time ON t (seen_at);
		WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 239) INSERT INTO t SELECT i, `+value+`, '' FROM n`)
}

func TestIndexServesTimesOfOneSpelling(t *testing.T) {
	for name, column := range hourly {
		t.Run(name, func(t *testing.T) {
			db := openAt(t, hours(t, column.declared, column.value))
			events := existing(t, db)["t"]
			var steps []string
			crud.WatchPlans(db, func(step string) { steps = append(steps, step) })

			between := list(t, events, "filter=seen_at:between:2024-01-05T00:00:00Z,2024-01-05T02:30:00Z", "sort=seen_at")
			sameList(t, "between", between.column("id"), "96", "97", "98")
			evening := list(t, events, "filter=seen_at:between:2024-01-05T22:00:00Z,2024-01-05", "sort=seen_at")
			sameList(t, "to the end of a day", evening.column("id"), "118", "119")
			sameList(t, "at", list(t, events, "seen_at=2024-01-05T00:00:00Z", "sort=seen_at").column("id"), "96")
			if at := slices.IndexFunc(steps, func(step string) bool { return strings.HasPrefix(step, "SCAN t") }); at >= 0 {
				t.Errorf("a filter reads the whole table: %s", steps[at])
			}
			sameList(t, "the latest", list(t, events, "sort=seen_at:desc", "limit=2", "page=2").column("id"), "237", "236")
			sameList(t, "by cursor", walk(t, events, "id", "sort=seen_at", "limit=2", "filter=seen_at:lt:2024-01-01T05:00:00Z"), "0", "1", "2", "3", "4")
			omits(t, steps, "TEMP B-TREE")
		})
	}
}

func TestRowOfAnotherSpellingTakesItsPlaceAtOnce(t *testing.T) {
	// Each is half past midnight on 5 January, and lies elsewhere in the index.
	odd := []string{"'2024-01-04T13:30:00-11:00'", "'2024-01-05 14:30:00+14:00'", "'2024-01-05T00:30:00Z'", "1704414600000000"}
	for name, column := range hourly {
		t.Run(name, func(t *testing.T) {
			path := hours(t, column.declared, column.value)
			events := misfitting(existing(t, openAt(t, path))["t"])
			for _, value := range odd {
				if column.declared == "TEXT" && !strings.HasPrefix(value, "'") {
					continue // the column would make text of the number
				}
				list(t, events, "sort=seen_at", "limit=3", "offset=96").is(200)
				execOutside(t, path, "REPLACE INTO t VALUES (1000, "+value+", '')")
				sameList(t, value+", by page", list(t, events, "sort=seen_at", "limit=3", "offset=96").column("id"), "96", "1000", "97")
				sameList(t, value+", found", list(t, events, "seen_at=2024-01-05T00:30:00Z").column("id"), "1000")
				equal(t, value+", by cursor", fmt.Sprint(walk(t, events, "id", "sort=seen_at:desc", "limit=24")[142:145]), "[97 1000 96]")
			}
		})
	}
}

func TestIndexServesNumbersUntilOneIsBlank(t *testing.T) {
	path := sqliteFile(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, n INT); CREATE INDEX by_n ON t (n); INSERT INTO t (n) VALUES (5), (9), (7)`)
	db := openAt(t, path)
	amounts := misfitting(existing(t, db)["t"])
	var steps []string
	crud.WatchPlans(db, func(step string) { steps = append(steps, step) })
	sameList(t, "largest first", walk(t, amounts, "n", "sort=n:desc", "limit=1"), "9", "7", "5")
	omits(t, steps, "TEMP B-TREE")
	execOutside(t, path, "INSERT INTO t (n) VALUES ('')")
	sameList(t, "with a blank", walk(t, amounts, "n", "sort=n:desc", "limit=1"), "9", "7", "5", "")
}

func TestIndexServesAViewAndALaterColumnOfText(t *testing.T) {
	db := openAt(t, sqliteFile(t, `CREATE TABLE readings (sensor INT, taken TEXT, n INT, PRIMARY KEY (sensor, taken)) WITHOUT ROWID;
		CREATE INDEX by_n ON readings (n); CREATE VIEW t AS SELECT * FROM readings;
		INSERT INTO readings VALUES (1, '2024-05-01 10:00:00', 5), (1, '2024-05-09 10:00:00', 9), (2, '2024-05-09 10:00:00', 7)`))
	tables := existing(t, db)
	var steps []string
	crud.WatchPlans(db, func(step string) { steps = append(steps, step) })
	sameList(t, "largest first", list(t, tables["t"], "sort=n:desc").column("n"), "9", "7", "5")
	omits(t, steps, "TEMP B-TREE")
	sameList(t, "since", list(t, tables["readings"], "sensor=1", "filter=taken:gte:2024-05-05").column("n"), "9")
	mentions(t, steps, "sensor=? AND taken>?")
}
