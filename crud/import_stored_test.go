package crud_test

import (
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
)

const eventsOfAnotherProgram = `CREATE TABLE t (id INTEGER PRIMARY KEY, created_at INTEGER, seen TEXT, due TEXT, ok TEXT, born DATETIME);
	INSERT INTO t VALUES (1, 1714575600123, '2024-05-01 15:00:00.000Z', '2024-05-01', 't', '1962-02-18 00:00:00'),
		(2, 1714662000000, '2024-05-02 15:00:00.000Z', '2024-05-02', 'f', '1970-03-04 00:00:00'),
		(4, NULL, NULL, NULL, NULL, '1980-01-01 00:00:00')`

func TestAnImportSpellsValuesAsTheirColumnsDo(t *testing.T) {
	events := existing(t, openAt(t, madeBy(t, eventsOfAnotherProgram)))["t"]
	newYork, err := time.LoadLocation("America/New_York")
	check(t, err)
	result := imports(t.Context(), t, events, `id,created_at,seen,due,ok,born
1,2024-06-01 10:00,01/25/2024 10:00,01/26/2024,no,02/19/1962
3,1714575600000,n/a,2024-05-03,Yes,1999-12-31
`, crud.ImportOptions{Upsert: true, Options: sheet.Options{TimeZone: newYork}})
	mentions(t, result.Columns[2].Reading, "month, day", "America/New_York")
	call(t, events, "GET /1", "").has(
		`{"created_at":1717250400000,"seen":"2024-01-25 15:00:00.000Z","due":"2024-01-26","ok":"f","born":"1962-02-19T00:00:00Z"}`)
	call(t, events, "GET /3", "").has(`{"created_at":1714575600000,"seen":"n/a","due":"2024-05-03","ok":"t","born":"1999-12-31T00:00:00Z"}`)

	for file, fault := range map[string]string{
		"id,seen\n2,04/03/2025\n":        "4 March or 3 April",
		"id,due\n2,31/02/2025\n":         "row 2",
		"id,created_at\n2,1.81458E+12\n": "row 2",
	} {
		_, err := events.Import(t.Context(), strings.NewReader(file), upsert)
		mentions(t, err, fault)
	}
}

func TestAnExportOfLabelsHasWhatValuesStandForAndImportsAgain(t *testing.T) {
	events := existing(t, openAt(t, madeBy(t, eventsOfAnotherProgram)))["t"]
	export := func(format sheet.Format) string {
		var file strings.Builder
		check(t, events.Export(t.Context(), &file, query.Query{}, crud.ExportOptions{Format: format, Labels: true}))
		return file.String()
	}
	mentions(t, export(sheet.CSV), "1,2024-05-01T15:00:00.123Z,2024-05-01 15:00:00.000Z,2024-05-01,true,1962-02-18\n")
	asSaved := "id,created_at,ok,born\n1,2024-05-01 15:00:00,TRUE,02/18/1962\n2,2024-05-02 15:00:00,FALSE,03/04/1970\n4,,,01/01/1980\n"
	for _, file := range []string{export(sheet.CSV), export(sheet.XLSX), asSaved} {
		equal(t, "the unchanged rows", imports(t.Context(), t, events, file, upsert).Unchanged, 3)
	}
}

func TestAnImportKeepsWholeDaysAmongTimes(t *testing.T) {
	events := existing(t, openAt(t, madeBy(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, starts TEXT);
		INSERT INTO t VALUES (1, '2024-05-01'), (2, '2024-05-02 15:00:00')`)))["t"]
	eastern := crud.ImportOptions{Options: sheet.Options{TimeZone: time.FixedZone("", -5*60*60)}}
	imports(t.Context(), t, events, "id,starts\n3,2024-01-25\n4,01/26/2024\n", eastern)
	sameList(t, "the days", list(t, events, "filter=id:gt:2", "sort=id").column("starts"), "2024-01-25", "2024-01-26")
}
