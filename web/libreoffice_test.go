package web_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

// resaved has LibreOffice open files that have one extension, and save them in the same format.
func resaved(t *testing.T, extension string, files map[string]string) map[string]string {
	t.Helper()
	folder := t.TempDir()
	arguments := []string{"-env:UserInstallation=file://" + filepath.Join(folder, "profile"), "--headless", "--convert-to", "xlsx"}
	if extension == "csv" {
		// Commas, double quotes and UTF-8, as its dialogues propose.
		const filter = "Text - txt - csv (StarCalc):44,34,76"
		arguments = append(arguments[:3], "csv:"+filter, "--infilter="+filter)
	}
	arguments = append(arguments, "--outdir", filepath.Join(folder, "saved"))
	for name, content := range files {
		path := filepath.Join(folder, name+"."+extension)
		must(t, os.WriteFile(path, []byte(content), 0o600))
		arguments = append(arguments, path)
	}
	if output, err := exec.CommandContext(testwait.Context(t), "soffice", arguments...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	saved := map[string]string{}
	for name := range files {
		content, err := os.ReadFile(filepath.Join(folder, "saved", name+"."+extension))
		must(t, err)
		saved[name] = string(content)
	}
	return saved
}

// dump returns by plain SQL all that some tables store, with the type of each value.
func (s *site) dump(tables ...string) string {
	s.t.Helper()
	var rows []string
	for _, table := range tables {
		cells := s.sql(`SELECT group_concat('typeof("' || name || '") || '':'' || hex("' || name || '") || '':'' || quote("' || name || '")', ' || '' '' || ')
			FROM pragma_table_info('` + table + `')`)
		rows = append(rows, s.sql(`SELECT group_concat(line, char(10) ORDER BY line) FROM (SELECT `+cells+` AS line FROM `+table+`)`))
	}
	return strings.Join(rows, "\n")
}

// An Oddment holds values that a spreadsheet program alters.
type Oddment struct {
	crud.Base
	Text   string          `json:"text"`
	Maybe  *string         `json:"maybe"`
	Whole  *int64          `json:"whole"`
	Float  *float64        `json:"float"`
	Amount decimal.Decimal `json:"amount" bun:"type:decimal(12,4)"`
	Yes    *bool           `json:"yes"`
	At     *time.Time      `json:"at"`
	Day    *crud.Date      `json:"day"`
	Extra  json.RawMessage `json:"extra"`
	Scan   []byte          `json:"scan"`
}

var awkwardTexts = []string{
	"", " ", " padded ", "one\r\ntwo", "one\rtwo", "\none\n", "tab\there", "007", "1.10", "1e5", "12345678901234567890", "1,234", "50%",
	"true", "NULL", "2025-03-04", "2025-03-04T10:00:00", "3/4", "12:30", "=1+1", "+44 20", "-", "@home", "'quoted", "'=both", `"a", b; c`,
	"#N/A", "😀 é 漢 שלום", "_x000D_", "bell\a", "\u00a0", strings.Repeat("long ", 8000),
}

var awkwardValues = []string{
	`"maybe": "", "whole": 9007199254740993, "float": 0.30000000000000004, "amount": 12345678.9012, "yes": true, "scan": "AAEC"`,
	`"whole": -9223372036854775808, "float": 1e-300, "amount": -0.5, "yes": false, "scan": "", "extra": {"n": 12345678901234567890, "s": "é\n"}`,
	`"whole": 999999999999999, "float": 1.7976931348623157e308, "at": "2025-11-02T06:30:15.500001Z", "day": "1899-12-31", "extra": "007"`,
	`"whole": 0, "float": 123456789.12345679, "at": "2025-12-31T23:59:59.999999Z", "day": "1900-02-28", "extra": 1.50, "scan": "1234"`,
	`"float": -0.000012345, "at": "1815-06-18T11:00:00.25Z", "day": "0001-01-01", "extra": true`,
	`"float": 1e21, "at": "9999-12-31T23:59:59Z", "day": "1582-10-10", "extra": []`,
	`"at": "2025-01-01T00:00:00Z", "day": "1900-03-01", "extra": null`,
}

func serveOddments(t *testing.T) *site {
	t.Helper()
	s := serveResource[Oddment](t, "oddments", crud.WithHistory())
	for _, text := range awkwardTexts {
		s.owner.Post("/api/oddments", map[string]string{"text": text, "maybe": text}).Want(201)
	}
	for _, values := range awkwardValues {
		s.owner.Post("/api/oddments", "{"+values+"}").Want(201)
	}
	return s
}

func serveAwkwardErrands(t *testing.T) *site {
	t.Helper()
	names := append([]string{"007", "1.10", "a, b", `6" nail; bent`, "[x]", "=1+1", " padded ", "true", "two\r\nlines"}, confusing...)
	var errands, all []string
	for id := 1; id <= len(names); id++ {
		errands, all = append(errands, fmt.Sprintf(`{"title": "e", "client_id": %d, "badges": [%[1]d]}`, id)), append(all, fmt.Sprint(id))
	}
	s := serveErrands(t, names, names, append(errands, `{"title": "all", "stage": "done", "badges": [`+strings.Join(all, ",")+`]}`)...)
	s.owner.Delete(fmt.Sprint("/api/clients/", len(names))).Want(204)
	return s
}

// serveUntidyTable serves a table in which other programs have left values that do not fit their columns.
// Only SQLite allows that.
func serveUntidyTable(t *testing.T) *site {
	t.Helper()
	config := app.Config{Name: "test", Existing: true, TableOptions: map[string][]crud.Option{"*": {crud.WithHistory()}}}
	return start(t, config, app.Settings{DB: sqliteFile(t,
		`CREATE TABLE old (code TEXT PRIMARY KEY, day DATE, at DATETIME, n INTEGER, price DECIMAL(8,2), loose)`,
		`INSERT INTO old VALUES ('a', 'n/a', '2024-05-01 15:00:00.123456', '', 23.7881, '007'),
			('b', '2024-05-01', 'never', 10, 'free', 7), ('c', '', '2024-05-01 15:00:00', NULL, 1.5, 1.25)`,
	)}, nil)
}

func TestAnExportThatLibreOfficeHasSavedChangesNothing(t *testing.T) {
	testwait.SkipIfShort(t, "runs LibreOffice")
	if _, err := exec.LookPath("soffice"); err != nil {
		t.Skip("this test needs soffice, from LibreOffice, on the PATH")
	}
	oddments, errands, untidy := serveOddments(t), serveAwkwardErrands(t), serveUntidyTable(t)
	exports := map[string]struct {
		site     *site
		resource string
		// url lacks the name of the format.
		url    string
		tables []string
	}{
		"oddments":     {oddments, "oddments", "/admin/oddments/_export?_format=", []string{"oddments"}},
		"api-oddments": {oddments, "oddments", "/api/oddments/_export?format=", []string{"oddments"}},
		"errands":      {errands, "errands", "/admin/errands/_export?_format=", []string{"errands"}},
		"badges":       {errands, "errands", "/admin/errands/_export?column=client_id&column=badges&_format=", []string{"errands", "errand_badges"}},
		"untidy":       {untidy, "old", "/admin/old/_export?_format=", []string{"old"}},
	}
	for _, format := range []string{"xlsx", "csv"} {
		files := map[string]string{}
		for name, e := range exports {
			files[name] = string(e.site.owner.Get(e.url + format).Want(200).Body)
		}
		for name, saved := range resaved(t, format, files) {
			t.Run(name+"."+format, func(t *testing.T) {
				e := exports[name]
				const history = "SELECT count(*) FROM satchel_history"
				before, revisions := e.site.dump(e.tables...), e.site.sql(history)
				v := e.site.admin()
				v.t = t
				v.importing(e.resource, saved, "step=import", "upsert=true").want(200).says("has been imported").lacks(" created", " updated")
				wantSameLines(t, e.site.dump(e.tables...), before)
				equal(t, "the revisions", e.site.sql(history), revisions)
			})
		}
	}
}

func wantSameLines(t *testing.T, got, want string) {
	t.Helper()
	gotLines, wantLines := strings.Split(got, "\n"), strings.Split(want, "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			t.Errorf("line %d is\n%.600s, want\n%.600s", i+1, gotLines[i], wantLines[i])
		}
	}
	equal(t, "the number of lines", len(gotLines), len(wantLines))
}
