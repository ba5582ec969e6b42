package crud_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http/httptest"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/testwait"
)

var exportFormats = []sheet.Format{sheet.CSV, sheet.XLSX, sheet.NDJSON}

func exported(t *testing.T, c *crud.Collection, format sheet.Format) *bytes.Buffer {
	t.Helper()
	var file bytes.Buffer
	check(t, c.Export(crud.AsSystem(t.Context()), &file, query.Query{}, crud.ExportOptions{Format: format}))
	return &file
}

func TestExportHasWhatItsQueryAsksFor(t *testing.T) {
	teas, _ := teaShop(t, open(t, crud.WithLimits(crud.Limits{MaxPageSize: 2})))
	call(t, teas, "POST /_import", "code,unit_price,kind,grower\na,1,green,Ada\nb,2.5,green,\nc,4,black,Bo\n").is(200)

	got := call(t, teas, "GET /_export?select=code&bom=true", "").is(200)
	equal(t, "the file", got.body, "\ufeffcode\nc\nb\na\n")
	equal(t, "its name", got.header.Get("Content-Disposition"), "attachment; filename=teas.csv")
	for params, want := range map[string]string{
		"select=code&sort=code&include=grower":      "code,grower.id,grower.name,grower.mentor_id\na,1,Ada,\nb,,,\nc,2,Bo,\n",
		"select=code,grower.name&filter=code:neq:b": "code,grower.name\nc,Bo\na,Ada\n",
		"select=code&sort=code&limit=3":             "code\na\nb\nc\n",
		"select=code&sort=code&limit=2&page=2":      "code\nc\n",
		"select=code&code=none":                     "code\n",
		"select=code,unit_price&q=b&format=ndjson":  `{"code":"b","unit_price":2.50}` + "\n",
	} {
		equal(t, params, call(t, teas, "GET /_export?"+params, "").is(200).body, want)
	}
	equal(t, "groups", call(t, teas, "POST /_export", `{"group_by":["kind"],"aggregate":{"sum":"sum:unit_price"},"sort":["kind:desc"]}`).is(200).body,
		"kind,sum\ngreen,3.50\nblack,4.00\n")
	for _, params := range []string{"format=pdf", "cdoe=a", "sort=nothing", "cursor=x", "a;b"} {
		equal(t, params, call(t, teas, "GET /_export?"+params, "").fails(400, "invalid_query").header.Get("Content-Disposition"), "")
	}
}

func TestExportBehindAPresenterHasEveryKeyThatItGives(t *testing.T) {
	type shown struct {
		Title string `json:"title"`
		Size  int    `json:"size,omitempty"`
	}
	notes := declare[Note](t, open(t), crud.WithPresenter(func(_ context.Context, n *Note) shown { return shown{n.Title, -len(n.Body)} }))
	seed(t, notes, Note{Title: "a"}, Note{Title: "b", Body: "secret"})
	equal(t, "the file", call(t, notes, "GET /_export?sort=title", "").is(200).body, "title,size\na,\nb,-6\n")
}

func TestExportedTextIsInertAndComesBackTheSame(t *testing.T) {
	db := open(t)
	teas, _ := teaShop(t, db)
	for _, code := range []string{"=2*3", "+44 20", "'=a"} {
		create(t, teas, `{"code":"`+code+`","unit_price":-7.5,"remark":"","picked":"2025-03-04","grower_id":1}`)
	}
	equal(t, "the cells", teaRows(t, teas, "code,unit_price"), "''=a,-7.50\n'+44 20,-7.50\n'=2*3,-7.50\n")
	before := list(t, teas).body
	for _, format := range exportFormats {
		file := exported(t, teas.Collection(), format)
		call(t, teas, "DELETE /?filter=id:not_null", "").is(200)
		_, err := teas.Collection().Import(crud.AsSystem(t.Context()), file, crud.ImportOptions{})
		check(t, err)
		equal(t, "with ids and times, after "+string(format), list(t, teas).body, before)
	}
}

func TestChinookSurvivesExportAndImport(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	original := chinook(t)
	db := openAt(t, dbtest.From(t, original))
	tables := existing(t, db)
	parentsFirst := strings.Fields("Artist Album Genre MediaType Track Playlist PlaylistTrack Employee Customer Invoice InvoiceLine")
	equal(t, "tables", len(parentsFirst), len(tables))
	stored := func(db *crud.DB, table string) (rows []map[string]any) {
		check(t, db.Bun(t.Context()).NewRaw(`SELECT * FROM "`+table+`" ORDER BY 1, 2`).Scan(t.Context(), &rows))
		return rows
	}
	execOutside(t, original, "DELETE FROM "+strings.Join(parentsFirst, "; DELETE FROM "))
	for _, format := range exportFormats {
		empty := openAt(t, dbtest.From(t, original))
		targets := existing(t, empty)
		for _, name := range parentsFirst {
			_, err := targets[name].Import(t.Context(), exported(t, tables[name], format), crud.ImportOptions{})
			check(t, err)
			if got, want := stored(empty, name), stored(db, name); len(want) == 0 || !reflect.DeepEqual(got, want) {
				t.Errorf("%s has changed in %s: %d rows of %d", name, format, len(got), len(want))
			}
		}
	}
}

func TestLogShrinksWhileAnExportsReaderStalls(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	path := sqliteFile(t, `CREATE TABLE logs (id INTEGER PRIMARY KEY, line TEXT);
		WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000) INSERT INTO logs SELECT i, hex(zeroblob(200)) FROM n`)
	logs := existing(t, openAt(t, path))["logs"]
	for _, q := range []query.Query{{}, {Sort: []query.Sort{query.Desc("line")}}} {
		reader, writer := io.Pipe()
		go func() { writer.CloseWithError(logs.Export(t.Context(), writer, q, crud.ExportOptions{})) }()
		_, err := reader.Read(make([]byte, 1))
		check(t, err)

		for range 20 {
			call(t, logs, "POST /", `{"line":"`+strings.Repeat("x", 1<<20)+`"}`).is(201)
		}
		log, err := os.Stat(path + "-wal")
		if check(t, err); log.Size() >= 20<<20 {
			t.Errorf("the log has %d bytes, and so all that was written", log.Size())
		}
		call(t, logs, "DELETE /?filter=id:gt:1000", "").is(200)
		rest, err := io.ReadAll(reader)
		check(t, err)
		equal(t, "lines", bytes.Count(rest, []byte("\n")), 1001)
	}
}

func TestExportThatFailsHalfWayBreaksItsConnection(t *testing.T) {
	db := open(t)
	notes := declare[Note](t, db, crud.WithPresenter(func(_ context.Context, n *Note) any {
		if n.Title == "last" {
			return make(chan int) // which has no JSON
		}
		return n
	}))
	seed(t, notes, Note{Title: "first", Body: strings.Repeat("x ", 100_000)}, Note{Title: "last"})
	server := httptest.NewServer(notes)
	defer server.Close()
	response, err := testwait.Client.Get(server.URL + "/_export?format=ndjson&sort=title")
	check(t, err)
	_, err = io.ReadAll(response.Body)
	if check(t, response.Body.Close()); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v, want a body that is cut short", err)
	}
}

func TestAnExportHasEachRecordOnceThoughTheyMove(t *testing.T) {
	notes := declare[Note](t, open(t, crud.WithLimits(crud.Limits{MaxPageSize: 20})), crud.WithSort[Note]("title", crud.Asc))
	filler := strings.Repeat("x", 10_000) // so that the first page is sent before the last is read
	var want []string
	for n := range 50 {
		want = append(want, fmt.Sprintf(`{"title":"n%02d","body":"%s"}`, n, filler))
		create(t, notes, want[n])
	}
	var file strings.Builder
	moving := writerFunc(func(p []byte) (int, error) {
		call(t, notes, "PATCH /?title=n49", `{"title":"a"}`).is(200)
		return file.Write(p)
	})
	check(t, notes.Collection().Export(t.Context(), moving, query.Query{Select: []string{"title", "body"}}, crud.ExportOptions{Format: sheet.NDJSON}))
	equal(t, "the export", strings.ReplaceAll(file.String(), filler, ""), strings.ReplaceAll(strings.Join(want, "\n")+"\n", filler, ""))
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }
