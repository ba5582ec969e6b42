package sqlgen

import (
	"database/sql/driver"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// A stored key is the values of the key's columns. If one of them is NULL, the row's rowid follows.

// keyWidth is the number of columns in which a query returns a stored key.
func (t *Table) keyWidth() int {
	if t.Model.RowID != "" {
		return len(t.Model.Key) + 1
	}
	return len(t.Model.Key)
}

// KeyOf returns a row's stored key.
func (t *Table) KeyOf(row []driver.Value) []driver.Value {
	key := make([]driver.Value, len(t.Model.Key), t.keyWidth())
	for i, f := range t.Model.Key {
		key[i] = row[f.Position]
	}
	if t.needsRowID(key) {
		key = append(key, row[t.Width-1])
	}
	return key
}

func (t *Table) needsRowID(key []driver.Value) bool {
	return t.Model.RowID != "" && slices.Contains(key[:len(t.Model.Key)], nil)
}

// rowID returns the rowid of a table whose key can be NULL. SQLite's names for it need no quotes.
func (t *Table) rowID(alias string) string { return alias + "." + t.Model.RowID }

// identity returns columns that are never NULL, and tell each row from all others.
func (t *Table) identity(alias string) []string {
	if t.Model.RowID != "" {
		return []string{t.rowID(alias)}
	}
	columns := make([]string, len(t.Model.Key))
	for i, f := range t.Model.Key {
		columns[i] = t.keyColumn(alias, f)
	}
	return columns
}

// keyColumn returns a column of the key as the key's index compares it. That may tell "a" from "A" where the column does not.
func (t *Table) keyColumn(alias string, f *model.Field) string {
	if f.Storage.Loose && !f.Auto && f.Collation == "" && !f.Bytewise {
		return t.column(alias, f) + " COLLATE BINARY"
	}
	return t.column(alias, f)
}

// storedKey lists the columns of a stored key, for a query that returns them.
func (t *Table) storedKey(alias string) string {
	var columns []string
	for _, f := range t.Model.Key {
		columns = append(columns, t.dialect.Stored(f, t.column(alias, f)))
	}
	if t.Model.RowID != "" {
		columns = append(columns, t.rowID(alias))
	}
	return strings.Join(columns, ", ")
}

// hasKey tests for a stored key. A row that had no whole key is still found once it has been given one.
func (t *Table) hasKey(key []driver.Value) clause {
	if t.needsRowID(key) && len(key) == t.keyWidth() {
		return compare(t.rowID(root), "=", key[len(key)-1])
	}
	return func(b *store.Builder) {
		for i, f := range t.Model.Key {
			b.Separate(i, " AND ").Write(t.keyColumn(root, f), " = ").Bind(key[i])
		}
	}
}

// lacksKey tests for a NULL in the key.
func (t *Table) lacksKey(alias string) clause {
	var tests []clause
	for _, f := range t.Model.Key {
		if f.Nullable || f.NullColumn {
			tests = append(tests, text(t.column(alias, f), " IS NULL"))
		}
	}
	return anyOf(tests...)
}

// AnyWithoutKey returns the query that has a result if some row has a NULL in its key. It is to run in a snapshot.
func (t *Table) AnyWithoutKey() store.Statement {
	return (&List{table: t}).anyRow(nil, t.lacksKey(root))
}
