package sqlgen

import (
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// ranges returns the tests for the rows that have a value in the order's first term, for those that have empty text, and for those
// that have NULL. Each is one range of an index, which has the empty values at its start. There are none if those come last anyway.
func (l *List) ranges() []clause {
	if len(l.order) == 0 || l.order[0].desc {
		return nil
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
		return nil
	}
	return tests
}

// emptyLast returns a list for each of the ranges.
func (l *List) emptyLast() []*List {
	tests := l.ranges()
	if tests == nil {
		return []*List{l}
	}
	parts := make([]*List, len(tests))
	for i, test := range tests {
		parts[i] = new(*l)
		parts[i].where = append(slices.Clip(l.where), test)
	}
	return parts
}

// WithEmptyLast returns the list in the order of its [List.Parts] with emptyLast, for one query that sorts all of it.
func (l *List) WithEmptyLast() *List {
	tests := l.ranges()
	if tests == nil {
		return l
	}
	sorted := *l
	sorted.rank = either(tests[0], text("0"), either(tests[1], text("1"), text("2")))
	return &sorted
}

// canBeBlank reports whether the term sorts by text, of which the empty one comes first.
func (t term) canBeBlank() bool {
	if f := t.field; f.Storage.Loose && f.Spelling != "" {
		return !values.IsNumeric(f.Spelling)
	}
	return t.field.Kind == model.KindText && t.comparable == t.column
}

// IsEmpty reports whether a position is among those that [List.Parts] moves to the end.
func (l *List) IsEmpty(position []driver.Value) bool {
	return !l.order[0].desc && (position[0] == nil || position[0] == "")
}

// CountPart returns the query for the number of rows in one of [List.Parts], whose test may be of a parent.
func (l *List) CountPart() store.Statement {
	b := l.table.sql("SELECT count(*)")
	l.from(b, false)
	return b.Statement()
}
