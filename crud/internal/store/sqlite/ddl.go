package sqlite

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// columnTypes holds each kind's declared type. JSON and UUIDs are TEXT, because
// SQLite would give their own names numeric affinity.
var columnTypes = map[model.Kind]string{
	model.KindText: "TEXT", model.KindUUID: "TEXT", model.KindJSON: "TEXT", model.KindFile: "TEXT",
	model.KindInt: "INTEGER", model.KindFloat: "REAL", model.KindDecimal: "DECIMAL", model.KindBool: "BOOLEAN",
	model.KindTime: "TIMESTAMP", model.KindDate: "DATE", model.KindBytes: "BLOB",
}

func (catalog) TypeOf(f *model.Field) string {
	if f.Precision > 0 {
		return fmt.Sprintf("%s(%d,%d)", columnTypes[f.Kind], f.Precision, f.Scale)
	}
	return columnTypes[f.Kind]
}

func (catalog) DefaultOf(f *model.Field, v model.Value) (string, error) {
	switch {
	case f.SQLDefault != "":
		return dialect{}.Default(f), nil
	case v == nil:
		return "(datetime('now') || '+00:00')", nil
	}
	stored, err := dialect{}.Store(f, v)
	return literal(stored), err
}

// literal writes a value into a definition, where nothing can be bound.
func literal(v driver.Value) string {
	switch v := v.(type) {
	case string:
		return store.Literal(v)
	case []byte:
		return fmt.Sprintf("X'%X'", v)
	}
	return fmt.Sprint(v)
}

type editor struct{ store.StandardEditor }

// Lock has nothing to do, as there is one writer.
func (editor) Lock(context.Context, store.Conn) error { return nil }

func (editor) RefersAhead() bool { return true }

func (e editor) CreateTable(ctx context.Context, c store.Conn, t *store.Table) error {
	var lines []string
	for _, column := range t.Columns {
		line := e.Column(column)
		// AUTOINCREMENT keeps a deleted record's address from passing to a new one.
		if t.IntegerKey && column == t.Column(t.Key[0]) {
			line = e.Column(&store.Column{Name: column.Name, Type: "INTEGER", NotNull: column.NotNull}) + " PRIMARY KEY AUTOINCREMENT"
		}
		lines = append(lines, line)
	}
	if !t.IntegerKey && len(t.Key) > 0 {
		lines = append(lines, "PRIMARY KEY ("+store.QuoteAll("", t.Key)+")")
	}
	for _, key := range t.ForeignKeys {
		lines = append(lines, e.ForeignKey(key))
	}
	return e.Create(ctx, c, t.Name, lines)
}

func (e editor) DropTable(ctx context.Context, c store.Conn, name string) error {
	if err := checkReshaping(ctx, c); err != nil {
		return err
	}
	return e.StandardEditor.DropTable(ctx, c, name)
}

// checkReshaping makes sure that dropping a table cannot cascade.
func checkReshaping(ctx context.Context, c store.Conn) error {
	enforced, err := store.SelectInt(ctx, c, "SELECT foreign_keys FROM pragma_foreign_keys")
	if enforced != 0 {
		return errors.New("this change needs a transaction of its own; make it outside InTx, or try again")
	}
	return err
}

// AddForeignKey edits the table's stored definition, as SQLite's manual allows
// for changes that leave the rows as they are. ALTER TABLE cannot add a key,
// and a rebuild would copy every row.
func (e editor) AddForeignKey(ctx context.Context, c store.Conn, table string, key store.ForeignKey) error {
	d, err := readDefinition(ctx, c, table)
	if err != nil {
		return err
	}
	version, err := store.SelectInt(ctx, c, "PRAGMA schema_version")
	if err != nil {
		return err
	}
	d.add(e.ForeignKey(key))
	err = store.Define(ctx, c, "PRAGMA writable_schema = ON",
		"UPDATE sqlite_schema SET sql = "+literal(d.edited())+" WHERE type = 'table' AND name = "+literal(d.name),
		fmt.Sprintf("PRAGMA schema_version = %d", version+1))
	resetErr := store.Define(ctx, c, "PRAGMA writable_schema = RESET")
	if err := errors.Join(err, resetErr); err != nil {
		return err
	}
	// Reading the table parses the new definition, while it can still be undone.
	_, err = c.Query(ctx, store.Statement{SQL: "SELECT 1 FROM " + store.Quote(table) + " LIMIT 1", Once: true})
	return err
}

func (editor) DropForeignKey(ctx context.Context, c store.Conn, table string, key store.ForeignKey) error {
	return rebuild(ctx, c, table, nil, func(d *definition) bool { return d.remove("FOREIGN", "REFERENCES", key.Columns, key.Table) })
}

func (editor) DropIndex(ctx context.Context, c store.Conn, table string, index store.Index) error {
	if index.Constraint {
		return rebuild(ctx, c, table, nil, func(d *definition) bool { return d.remove("UNIQUE", "UNIQUE", index.Columns, "") })
	}
	return store.Define(ctx, c, "DROP INDEX "+store.Quote(index.Name))
}

func (editor) AlterColumn(ctx context.Context, c store.Conn, table string, old, column *store.Column) error {
	value := "+t." + store.Quote(column.Name)
	if old.Kind != column.Kind {
		value = fmt.Sprintf("satchel_convert(%s, '%s', %d, '%s', %d, %d)",
			value, old.Kind, old.Scale, column.Kind, column.Precision, column.Scale)
	}
	change := &columnChange{name: column.Name, value: value, verify: !strings.EqualFold(old.Type, column.Type)}
	if column.NotNull && !old.NotNull {
		change.fill = column.Default
	}
	return rebuild(ctx, c, table, change, func(d *definition) bool { return d.alter(old, column) })
}

func (e editor) CreateIndex(ctx context.Context, c store.Conn, table string, index store.Index) error {
	return e.Index(ctx, c, table, index, store.QuoteAll("", index.Columns))
}

func (editor) HasRowSecurity() bool { return false }

func (editor) LacksTenantPolicy(context.Context, store.Conn, string) (bool, error) { return false, nil }

func (editor) SetTenantPolicy(context.Context, store.Conn, string, string) error {
	return errors.ErrUnsupported
}
