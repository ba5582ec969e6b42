package sqlgen

import (
	"database/sql/driver"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// Changes is what a write stores.
type Changes interface {
	// Changed reports whether a field is written.
	Changed(*model.Field) bool
	// Stored returns its value, or false if it takes the column's default.
	Stored(*model.Field) (driver.Value, bool)
}

// Insert returns the statement that adds a row. With returnKey it is a query
// for the key that the row was given.
func (t *Table) Insert(changes Changes, returnKey bool) store.Statement {
	b := t.sql("INSERT INTO ", t.name)
	var row []driver.Value
	for i, f := range t.Model.Fields {
		if v, ok := changes.Stored(f); ok {
			if len(row) == 0 {
				b.Write(" (")
			}
			b.Separate(len(row), ", ").Write(t.columns[i])
			row = append(row, v)
		}
	}
	if len(row) == 0 {
		b.Write(" DEFAULT VALUES")
	} else {
		b.Write(") VALUES (").Bind(row...).Write(")")
	}
	if returnKey {
		b.Write(" RETURNING ", t.storedKey(t.name))
	}
	return t.rowWrite(b)
}

// rowWrite ends an INSERT or an UPDATE of one row.
func (t *Table) rowWrite(b *store.Builder) store.Statement {
	statement := b.Statement()
	statement.RowOf = t.Model.Table
	return statement
}

// Update returns the statement that changes the row with a stored key.
func (t *Table) Update(key []driver.Value, changes Changes) store.Statement {
	b := t.sql("UPDATE ", t.name, " AS ", root, " SET ")
	for i, f := range t.Model.Where(changes.Changed) {
		b.Separate(i, ", ").Write(t.columns[f.Position], " = ")
		if v, ok := changes.Stored(f); ok {
			b.Bind(v)
		} else {
			b.Write(t.dialect.Default(f))
		}
	}
	writeWhere(b, []clause{t.hasKey(key)})
	return t.rowWrite(b)
}

// Delete returns the statement that removes the row with a stored key.
func (t *Table) Delete(key []driver.Value) store.Statement {
	b := t.sql("DELETE FROM ", t.name, " AS ", root)
	writeWhere(b, []clause{t.hasKey(key)})
	return b.Statement()
}
