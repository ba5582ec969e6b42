package sqlite

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

const rebuilt = "satchel_rebuilt"

// A columnChange says where a rebuilt table's column gets its values.
type columnChange struct {
	name string
	// value is an expression over the old row t. NULLs become fill, unless that is "".
	value, fill string
	// verify checks that the new column has stored the values as they were given.
	verify bool
}

// rebuild gives a table an edited definition by copying its rows, as SQLite's
// manual lays down. Its row ids, indexes, triggers and counter stay.
func rebuild(ctx context.Context, c store.Conn, table string, change *columnChange, edit func(*definition) bool) error {
	if err := checkReshaping(ctx, c); err != nil {
		return err
	}
	d, err := readDefinition(ctx, c, table)
	if err != nil {
		return err
	}
	if !edit(d) {
		return fmt.Errorf("the definition of %s is written in a way that only a migration can change", table)
	}
	afterwards, err := attachments(ctx, c, d.name)
	if err != nil {
		return err
	}
	if err := store.Define(ctx, c, "CREATE TABLE "+rebuilt+" "+d.edited()[d.head:]); err != nil {
		return err
	}
	if err := copyRows(ctx, c, d, change); err != nil {
		return err
	}
	if change != nil && change.verify {
		if err := change.check(ctx, c, d.name); err != nil {
			return err
		}
	}
	// The old way of renaming leaves alone the views and triggers that name the table.
	name := store.Quote(d.name)
	err = store.Define(ctx, c, "DROP TABLE "+name, "PRAGMA legacy_alter_table = ON", "ALTER TABLE "+rebuilt+" RENAME TO "+name)
	resetErr := store.Define(ctx, c, "PRAGMA legacy_alter_table = OFF")
	if err := errors.Join(err, resetErr); err != nil {
		return err
	}
	return store.Define(ctx, c, afterwards...)
}

// attachments returns the statements that give a table back what goes when it is dropped.
func attachments(ctx context.Context, c store.Conn, table string) (statements []string, err error) {
	rows, err := store.Select(ctx, c, `SELECT sql FROM sqlite_schema
		WHERE type IN ('index', 'trigger') AND tbl_name = ? COLLATE NOCASE AND sql IS NOT NULL ORDER BY rowid`, table)
	for _, row := range rows {
		statements = append(statements, store.Text(row[0]))
	}
	if counted, _ := (catalog{}).HasTable(ctx, c, "sqlite_sequence"); !counted || err != nil {
		return statements, err
	}
	rows, err = store.Select(ctx, c, "SELECT seq FROM sqlite_sequence WHERE name = ?", table)
	if len(rows) > 0 {
		statements = append(statements, "DELETE FROM sqlite_sequence WHERE name = "+literal(table),
			fmt.Sprintf("INSERT INTO sqlite_sequence VALUES (%s, %d)", literal(table), store.Int(rows[0][0])))
	}
	return statements, err
}

func copyRows(ctx context.Context, c store.Conn, d *definition, change *columnChange) error {
	t := &store.Table{Name: rebuilt}
	if err := readColumns(ctx, c, t); err != nil {
		return err
	}
	var columns, values []string
	// Row ids address a table that has no key, and others' full-text indexes refer to them.
	if id := rowID(t); id != "" && d.hasRowID() && !t.IntegerKey {
		columns, values = []string{id}, []string{"t." + id}
	}
	for _, column := range slices.DeleteFunc(t.Columns, func(c *store.Column) bool { return c.Generated }) {
		value := "t." + store.Quote(column.Name)
		if change != nil && strings.EqualFold(change.name, column.Name) {
			value = change.value
			if change.fill != "" {
				value = "coalesce(" + value + ", " + change.fill + ")"
			}
		}
		columns, values = append(columns, column.Name), append(values, value)
	}
	// OR ABORT overrides a conflict clause, which would drop or change rows without a word.
	return store.Define(ctx, c, "INSERT OR ABORT INTO "+rebuilt+" ("+store.QuoteAll("", columns)+") SELECT "+
		strings.Join(values, ", ")+" FROM "+store.Quote(d.name)+" t")
}

// check finds what the new type's affinity has made of the values: "007" becomes 7 in a STRING,
// and NULL a number in an INTEGER PRIMARY KEY.
func (change *columnChange) check(ctx context.Context, c store.Conn, table string) error {
	lost := "SELECT quote(v) FROM (SELECT " + change.value + " COLLATE BINARY AS v FROM " + store.Quote(table) +
		" t EXCEPT SELECT +t." + store.Quote(change.name) + " FROM " + rebuilt + " t)"
	if change.fill != "" {
		lost += " WHERE v IS NOT NULL"
	}
	rows, err := c.Query(ctx, store.Statement{SQL: lost + " LIMIT 1", Once: true})
	if err == nil && len(rows.Values) > 0 {
		return fmt.Errorf("that type would alter values such as %.80s; choose another", store.Text(rows.Values[0][0]))
	}
	return err
}
