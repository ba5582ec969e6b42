package sqlgen

import (
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// EmptyLast returns the lists that, one after the other, hold the list's rows with those that are empty
// in the order's first term at the end. Each is one range of an index, which has the empty values at its start.
func (l *List) EmptyLast() []*List {
	if len(l.order) == 0 || l.order[0].desc {
		return []*List{l}
	}
	t := l.order[0]
	tests := []clause{text(t.comparable, " IS NOT NULL")}
	if t.canBeBlank() {
		asText := t.dialect.AsText(t.comparable)
		tests = []clause{text(asText, " > ''"), text(asText, " <= ''")}
	}
	if t.nullable {
		tests = append(tests, t.at(nil))
	}
	if len(tests) == 1 {
		return []*List{l}
	}
	parts := make([]*List, len(tests))
	for i, test := range tests {
		parts[i] = new(*l)
		parts[i].where = append(slices.Clip(l.where), test)
	}
	return parts
}

// canBeBlank reports whether the term sorts by text, of which the empty one comes first.
func (t term) canBeBlank() bool {
	if f := t.field; f.Storage.Loose && f.Spelling != "" {
		return !values.IsNumeric(f.Spelling)
	}
	return t.field.Kind == model.KindText && t.comparable == t.column
}

// IsEmpty reports whether a position is among those that [List.EmptyLast] moves to the end.
func (l *List) IsEmpty(position []driver.Value) bool {
	return !l.order[0].desc && (position[0] == nil || position[0] == "")
}

// CountPart returns the query for the number of rows in one of the lists of [List.EmptyLast], whose test may be of a parent.
func (l *List) CountPart() store.Statement {
	b := l.table.sql("SELECT count(*)")
	l.from(b, false)
	return b.Statement()
}
