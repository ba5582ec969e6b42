package crud_test

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
)

// Values that other programs store, as SQL. Each list is one program's habit.
var (
	wholeNumbers = []string{"-3", "0", "1", "2", "10", "30", "200"}
	fractions    = []string{"-0.5", "1.0", "1.5", "2.25", "0.1", "10.75", "0.30000000000000004"}
	numberTexts  = []string{"'1'", "'2'", "'10'", "'-3'", "'1.5'", "'200'"}
	plainWords   = []string{"'a'", "'A'", "'b'", "'a,b'", "'a/b'", "'100%'", "'é <&>'", "'_x'", "'..'", "'null'", "'~~null:1'", "'~~text:'"}
	jsonTexts    = []string{`'{"b": 1.0,  "a": [1e2, "\u00e9\/"]}'`, `'[ ]'`, `'null'`, `'"x"'`, `'{"n":0.1234567890123456789012}'`, `'7'`}
	binaries     = []string{"x''", "x'00'", "x'61'", "x'fffe'", "x'31'"}
	dayTexts     = []string{"'2024-04-30'", "'2024-05-01'", "'2024-05-02'", "'2025-01-01'"}
	unixSeconds  = []string{"1714557600", "1714557601", "1714521600", "1714690799"}

	truthHabits = [][]string{{"1", "0"}, {"'t'", "'f'"}, {"'true'", "'False'"}, {"'Y'", "'N'"}, {"'yes'", "'NO'"}, {"'on'", "'Off'"}}
	textTimes   = [][]string{
		{"'2024-05-01 10:00:00'", "'2024-05-01 10:00:01'", "'2024-05-01 00:00:00'", "'2024-05-02 22:59:59'"},
		{"'2024-05-01T10:00:00.000Z'", "'2024-05-01T10:00:00.500Z'", "'2024-04-30T23:59:59.999Z'", "'2025-01-01T00:00:00.000Z'"},
		{"'2024-05-01 10:00:00.250000'", "'2024-05-01 10:00:00'", "'2024-05-02 00:00:00.500000'"},
		{"'2024-05-01T12:00:00+02:00'", "'2024-05-02T01:00:00+09:00'", "'2024-04-30T21:30:00-05:00'"},
		{"'2024-05-01T10:00:00Z'", "'2024-05-01T10:00:00.5Z'", "'2024-05-01T09:59:59.125Z'"},
	}
	timeHabits = append([][]string{unixSeconds, {"1714557600000", "1714557600500", "1714521599999"}, {"2460431.5", "2460432.25"}}, textTimes...)

	// misfits can turn up in any column of SQLite's.
	misfits = slices.Concat(binaries, []string{
		"NULL", "NULL", "''", "' '", "'n/a'", "'YQ=='", "1", "'1'", "1.5", "9e999", "-9e999", "'null'", `'{"a":1,"a":"\u0000\ud800"}'`,
		"CAST(x'61ff' AS TEXT)", "CAST(x'61fe' AS TEXT)", "'a' || char(0) || 'b'", "'a' || char(13, 10)",
	})
)

// An oddType is a declared type, with the habits in which programs fill it.
type oddType struct {
	declared string
	habits   [][]string
}

var sqliteTypes = []oddType{
	{"INT", [][]string{wholeNumbers, unixSeconds}},
	{"REAL", [][]string{fractions}},
	{"DECIMAL(10,2)", [][]string{fractions, wholeNumbers}},
	{"TEXT", slices.Concat([][]string{plainWords, plainWords, numberTexts, dayTexts, truthHabits[2]}, textTimes[:3])},
	{"VARCHAR(20) COLLATE NOCASE", [][]string{plainWords}},
	{"", [][]string{plainWords, wholeNumbers, numberTexts, fractions}},
	{"BOOLEAN", truthHabits},
	{"DATETIME", timeHabits},
	{"TIMESTAMP", timeHabits},
	{"DATE", [][]string{dayTexts, dayTexts, textTimes[0]}},
	{"BLOB", [][]string{binaries}},
	{"JSON", [][]string{jsonTexts}},
}

var postgresTypes = []oddType{
	{"bigint", [][]string{wholeNumbers}},
	{"double precision", [][]string{fractions, {"'Infinity'", "'-Infinity'", "1e21"}}},
	{"numeric", [][]string{fractions, {"0.12345678901234567890123", "1.000000000000000000001", "2.50"}}},
	{`text COLLATE "C"`, slices.Concat([][]string{plainWords, numberTexts, {"''", "'n/a'"}}, textTimes[:4])},
	{"boolean", [][]string{{"true", "false"}}},
	{"timestamptz", slices.Concat(textTimes, [][]string{{"'infinity'", "'-infinity'"}})},
	{"date", [][]string{dayTexts}},
	{"bytea", [][]string{{`''`, `'\x00'`, `'\xfffe'`}}},
	{"jsonb", [][]string{jsonTexts}},
}

var columnNames = []string{"id", "created_at", "the name", `q"uote`, "select", "rowid", "Größe", "a?b", "x:y", "_id", "t"}

type oddColumn struct {
	oddType
	name  string
	habit []string
	isKey bool
}

func quoted(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// An oddTable has, beside its odd columns, a number for each row in "tag", and "mark" for writes.
type oddTable struct {
	other   *sql.DB
	name    string
	columns []oddColumn
	// order lists what orders the rows that a sort leaves equal.
	order []string
	rows  int
	*crud.Collection
}

// anotherProgram returns a connection that knows nothing of Satchel.
func anotherProgram(t *testing.T, address string) *sql.DB {
	t.Helper()
	driver, setup := "sqlite", "PRAGMA busy_timeout = 10000; PRAGMA synchronous = OFF"
	if strings.Contains(address, "://") {
		driver, setup = "pgx", "SET TIME ZONE 'UTC'"
	}
	other, err := sql.Open(driver, address)
	check(t, err)
	t.Cleanup(func() { check(t, other.Close()) })
	other.SetMaxOpenConns(1)
	_, err = other.ExecContext(t.Context(), setup)
	check(t, err)
	return other
}

// plainSQL returns the one column of a query, with "NULL" for that.
func plainSQL(t testingT, other *sql.DB, query string) (texts []string) {
	t.Helper()
	rows, err := other.QueryContext(t.Context(), query)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	defer func() { check(t, rows.Close()) }()
	for rows.Next() {
		var text sql.NullString
		check(t, rows.Scan(&text))
		if !text.Valid {
			text.String = "NULL"
		}
		texts = append(texts, text.String)
	}
	check(t, rows.Err())
	return texts
}

func (o *oddTable) exec(t *rapid.T, statement string) {
	t.Log(statement)
	_, err := o.other.ExecContext(t.Context(), statement)
	check(t, err)
}

// drawOddTable makes a table, serves it, and then has more rows added in other habits.
func drawOddTable(t *rapid.T, db *crud.DB, other *sql.DB) *oddTable {
	name := rapid.SampledFrom([]string{"t", "order", `my "table"`, "chosen"}).Draw(t, "table")
	if dbtest.OnPostgres() {
		name += rand.Text() // or a statement that was prepared for an earlier table would have its types
	}
	o := &oddTable{other: other, name: quoted(name)}
	t.Cleanup(func() {
		_, err := other.ExecContext(context.WithoutCancel(t.Context()), "DROP TABLE IF EXISTS "+o.name)
		check(t, err)
	})
	o.create(t)
	o.insert(t, rapid.IntRange(0, 12).Draw(t, "rows"))
	served, err := db.Existing(t.Context(), crud.ExistingOptions{Tables: []string{name}})
	check(t, err)
	o.Collection = served[0]
	for i, c := range o.columns {
		o.columns[i].habit = rapid.SampledFrom(c.habits).Draw(t, "later habit")
	}
	o.insert(t, rapid.IntRange(0, 6).Draw(t, "later rows"))
	return o
}

func (o *oddTable) create(t *rapid.T) {
	types := sqliteTypes
	if dbtest.OnPostgres() {
		types = postgresTypes
	}
	parts := rapid.SampledFrom([]int{1, 2, 1, 0}).Draw(t, "parts of the key")
	definitions := []string{"tag INT", "mark INT"}
	for i, name := range rapid.Permutation(columnNames).Draw(t, "names")[:parts+2] {
		c := oddColumn{name: name, isKey: i < parts, oddType: rapid.SampledFrom(types).Draw(t, "type")}
		c.habit = rapid.SampledFrom(c.habits).Draw(t, "habit")
		o.columns, definitions = append(o.columns, c), append(definitions, quoted(name)+" "+c.declared)
		if c.isKey {
			o.order = append(o.order, quoted(name))
		}
	}
	if parts > 0 {
		definitions = append(definitions, "PRIMARY KEY ("+strings.Join(o.order, ", ")+")")
	}
	statement := "CREATE TABLE " + o.name + " (" + strings.Join(definitions, ", ") + ")"
	switch {
	case dbtest.OnPostgres():
	case parts > 0 && rapid.IntRange(0, 3).Draw(t, "without rowid") == 3:
		statement += " WITHOUT ROWID"
	default:
		o.order = append(o.order, "_rowid_")
	}
	o.exec(t, statement)
	for i, c := range o.columns {
		if rapid.Bool().Draw(t, "indexed") {
			o.exec(t, fmt.Sprintf("CREATE INDEX %s ON %s (%s)", quoted(fmt.Sprint(o.name, i)), o.name, quoted(c.name)))
		}
	}
}

// insert leaves out the rows whose keys are taken or not allowed.
func (o *oddTable) insert(t *rapid.T, rows int) {
	for range rows {
		o.rows++
		row := []string{fmt.Sprint(o.rows), "0"}
		for _, c := range o.columns {
			row = append(row, c.draw(t))
		}
		if dbtest.OnPostgres() {
			o.exec(t, "INSERT INTO "+o.name+" VALUES ("+strings.Join(row, ", ")+") ON CONFLICT DO NOTHING")
		} else {
			o.exec(t, "INSERT OR IGNORE INTO "+o.name+" VALUES ("+strings.Join(row, ", ")+")")
		}
	}
}

func (c oddColumn) draw(t *rapid.T) string {
	switch chance := rapid.IntRange(0, 9).Draw(t, "chance"); {
	case chance == 9 && (!c.isKey || !dbtest.OnPostgres()), chance == 8 && c.isKey && !dbtest.OnPostgres():
		return "NULL"
	case chance >= 6 && !dbtest.OnPostgres():
		return rapid.SampledFrom(misfits).Draw(t, "misfit")
	case chance >= 5:
		return rapid.SampledFrom(slices.Concat(c.habits...)).Draw(t, "stray")
	}
	return rapid.SampledFrom(c.habit).Draw(t, "value")
}
