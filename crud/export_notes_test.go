package crud_test

import (
	"bytes"
	"errors"
	"io"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/testwait"
)

func TestExportSaysWhatASpreadsheetWillNotKeep(t *testing.T) {
	notes := declare[Note](t, open(t), crud.WithSort[Note]("title", crud.Asc))
	// Excel counts an emoji as two characters.
	seed(t, notes,
		Note{Title: "007", Body: strings.Repeat("é", 32_767)}, Note{Title: "1.10", Body: strings.Repeat("😀", 16_384)},
		Note{Title: "1.5", Body: strings.Repeat("x", 32_768)}, Note{Title: "1234567890123456"}, Note{Title: "123456789012345"})
	const (
		long = `2 cells have more than 32,767 characters, which the file has whole and Excel cuts off, starting with: row 3 of column "body"`
		zero = `3 cells have leading zeros or other digits that a spreadsheet program drops from a CSV file, and keeps in a workbook, ` +
			`starting with: row 2 of column "title"`
	)
	for format, want := range map[sheet.Format][]string{sheet.CSV: {long, zero}, sheet.XLSX: {long}, sheet.NDJSON: nil} {
		var said []string
		options := crud.ExportOptions{Format: format, Note: func(note string) { said = append(said, note) }}
		check(t, notes.Collection().Export(t.Context(), io.Discard, query.Query{}, options))
		equal(t, "the notes of "+string(format), strings.Join(said, "|"), strings.Join(want, "|"))
	}
	headers := call(t, notes, "GET /_export", "").is(200).header.Values("Export-Note")
	equal(t, "the headers", strings.Join(headers, "|"), long+".|"+zero+".")

	workbook := exported(t, notes.Collection(), sheet.XLSX).Bytes()
	content := io.NewSectionReader(bytes.NewReader(workbook), 0, int64(len(workbook)))
	file, err := sheet.Open(t.Context(), content, sheet.Options{Sheet: "Notes on this export"}, sheet.Expectations{})
	check(t, err)
	defer file.Close()
	equal(t, "the workbook's note", file.Header[0], long)
	result, err := notes.Collection().Import(crud.AsSystem(t.Context()), bytes.NewReader(workbook), crud.ImportOptions{Upsert: true})
	check(t, err)
	equal(t, "the rows that it imports", result.Rows, 5)
}

func TestExportOfTextThatIsNotUTF8IsUTF8(t *testing.T) {
	path := sqliteFile(t, `CREATE TABLE old (id INTEGER PRIMARY KEY, größe TEXT); INSERT INTO old VALUES (1, CAST(x'41ff' AS TEXT))`)
	got := call(t, existing(t, openAt(t, path))["old"], "GET /_export", "").is(200)
	equal(t, "the file", got.body, "id,größe\n1,A\ufffd\n")
	equal(t, "the note", got.header.Get("Export-Note"),
		`1 cell has bytes that are not UTF-8, which the file has as a replacement character: row 2 of column "gr%C3%B6%C3%9Fe".`)
}

func TestVeryLargeExportHasItsNotesInTrailers(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	path := sqliteFile(t, `CREATE TABLE logs (id INTEGER PRIMARY KEY, line TEXT);
		WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 70) INSERT INTO logs SELECT i, 'x' || hex(zeroblob(500000)) FROM n`)
	server := httptest.NewServer(existing(t, openAt(t, path))["logs"])
	defer server.Close()
	response, err := testwait.Client.Get(server.URL + "/_export")
	check(t, err)
	size, err := io.Copy(io.Discard, response.Body)
	check(t, errors.Join(err, response.Body.Close()))
	equal(t, "the bytes", size, int64(len("id,line\n")+9*1+61*2+70*(1_000_001+2)))
	equal(t, "the header warns", strings.Contains(response.Header.Get("Export-Note"), "too large to be checked"), true)
	equal(t, "the trailer counts", strings.HasPrefix(response.Trailer.Get("Export-Note"), "70 cells have more than 32,767"), true)
}
