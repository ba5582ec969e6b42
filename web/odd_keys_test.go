package web_test

import (
	"testing"

	"github.com/satchel/satchel/app"
)

// serveSQLite serves tables with what only SQLite can hold.
func serveSQLite(t *testing.T, statements ...string) *site {
	t.Helper()
	return serve(t, app.Settings{DB: sqliteFile(t, statements...)}, nil)
}

func (s *site) stored(query string) (value string) {
	s.t.Helper()
	must(s.t, s.DB.Bun(s.t.Context()).NewRaw(query).Scan(s.t.Context(), &value))
	return value
}

func TestRowWithoutAKeyCanBeEditedGivenOneAndDeleted(t *testing.T) {
	s := serveSQLite(t, `CREATE TABLE people (id INT PRIMARY KEY, name TEXT)`,
		`INSERT INTO people VALUES (NULL, 'Ann'), (NULL, 'Bob'), (NULL, 'Cy'), (x'00', 'Di'), (NULL, 'Ed')`)
	v := s.admin()
	v.open("/admin/people").follow("Bob").fill("Name", "Bea").press("Save").want(200)
	v.open("/admin/people").follow("Ann").fill("ID", "7").press("Save").want(200).says("Ann")
	v.open("/admin/people").follow("Di").follow("Delete…").press("Delete").want(200)
	v.open("/admin/people/_bulk?do=delete&id=~~null:3").says("Cy").lacks("Ed", "Bea").press("Delete").want(200)
	equal(t, "the rows", s.stored(`SELECT group_concat(quote(id) || name, ' ') FROM people`), "7Ann NULLBea NULLEd")
}

func TestReferenceToAnOddKeyIsShownByItsLabel(t *testing.T) {
	s := serveSQLite(t, `CREATE TABLE teams (id PRIMARY KEY, name TEXT)`, `INSERT INTO teams VALUES ('1', 'Reds')`,
		`CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT, team_id REFERENCES teams)`, `INSERT INTO people VALUES (1, 'Ann', '1')`)
	s.admin().open("/admin/people").follow("Reds").want(200)
}

func TestEditingOneFieldLeavesOddValuesInTheOthers(t *testing.T) {
	s := serveSQLite(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT, a TEXT, b TEXT, c TEXT, d BLOB, e INT, f REAL, g JSON, h JSON,
			i DATETIME, j BOOLEAN, k)`,
		`INSERT INTO t VALUES (1, 'old', CAST(x'61fffe' AS TEXT), 'a' || char(0, 13) || 'b', x'61', 'text', 'many', 9e999, '{ "a":  1.0 }', 'null',
			'2024-05-01 12:00:00.123456789+02:00', 'maybe', 2.0)`)
	const odd = `SELECT json_array(hex(a), hex(b), quote(c), quote(d), e, quote(f), g, h, i, j, quote(k)) FROM t`
	before := s.stored(odd)
	s.admin().open("/admin/t/1").fill("Name", "new").press("Save").want(200)
	equal(t, "the name", s.stored(`SELECT name FROM t`), "new")
	equal(t, "the other values", s.stored(odd), before)
}
