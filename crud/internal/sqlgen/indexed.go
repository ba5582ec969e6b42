package sqlgen

// This file lets a column's index serve the filters and sorts that go by an expression over it. Another
// program may store a value in a new spelling at any moment, so nothing here relies on what was learnt.

import (
	"database/sql/driver"
	"slices"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// near narrows a test that holds only from the first of some spans to the last. They are all instants, or all days.
func (o operand) near(test clause, spans ...span) clause {
	byStart := func(a, b span) int { return a.start.Compare(b.start) }
	return o.from(slices.MinFunc(spans, byStart), o.until(slices.MaxFunc(spans, byStart), test))
}

// hasIndexedTimes reports whether the operand's times can be narrowed to a range of an index.
func (o operand) hasIndexedTimes() bool {
	f := o.field
	switch {
	case f.Spelling == "" || values.HoldsTimes(f):
		return false
	case o.textual: // it has no values of another type to look for, so any index will do
		return !values.IsNumeric(f.Spelling)
	}
	return f.Storage.Loose && f.Storage.IndexPlace == 1
}

// from narrows a test that holds for no time before a span. If the column has values below
// the usual ones, as numbers are below text, the range starts at those.
func (o operand) from(s span, test clause) clause {
	if !o.hasIndexedTimes() {
		return test
	}
	usual, _ := values.UsualRange(o.field.Spelling)
	low, _ := values.Around(s.start, o.field.Spelling)
	if low == nil {
		return test
	}
	return allOf(o.reaching(">=", low, "min", "<", usual), o.unlessUsual("<", s.start, test))
}

// until is the same for a test that holds for no time after a span.
func (o operand) until(s span, test clause) clause {
	if !o.hasIndexedTimes() {
		return test
	}
	if s.day != "" {
		s.start = s.start.Add(24*time.Hour - time.Microsecond)
	}
	_, usual := values.UsualRange(o.field.Spelling)
	switch _, high := values.Around(s.start, o.field.Spelling); {
	case high == nil:
		return test
	case !values.IsNumeric(o.field.Spelling): // nothing above the usual text is a time
		return allOf(compare(o.column, "<", high), o.unlessUsual(">=", s.start.Add(time.Microsecond), test))
	default:
		return allOf(o.reaching("<=", high, "max", ">=", usual), test)
	}
}

// unlessUsual spares a test the text that is spelt as usual, and so shows by itself that it is before or after a time.
func (o operand) unlessUsual(operator string, t time.Time, test clause) clause {
	f := o.field
	if !f.Storage.Loose || values.IsNumeric(f.Spelling) {
		return test
	}
	own, _ := values.Spell(t, "") // which can spell any time
	outside := compare("+"+o.column, operator, values.SortKey(own, f.Spelling))
	return allOf(anyOf(not(outside), text(o.dialect.Misspelt(f, o.column))), test)
}

// reaching compares the column with a bound, or with its extreme value if it has any beyond the usual range.
func (o operand) reaching(operator string, bound driver.Value, extreme, beyond string, usual driver.Value) clause {
	if o.textual {
		return compare(o.column, operator, bound)
	}
	other := o.table.column("other", o.field)
	return func(b *store.Builder) {
		b.Write(o.column, " ", operator, " coalesce((SELECT ", extreme, "(", other, ") FROM ", o.table.name, " other WHERE ", other)
		b.Write(" ", beyond, " ").Bind(usual).Write("), ").Bind(bound).Write(")")
	}
}

// ByIndex returns the list in the order of an index, or nil if that is its own order or there is no such
// index. A page of it is a page of the list itself, unless a query of [List.Misplaced] finds a row.
func (l *List) ByIndex() *List {
	if len(l.order) == 0 || l.ranking != nil || l.rank != nil {
		return nil
	}
	first := l.order[0]
	f := first.field
	if first.comparable == first.column || first.path != "" || !f.Storage.Loose || f.Storage.IndexPlace == 0 {
		return nil
	}
	if first.textual && (f.Spelling == "" || values.IsNumeric(f.Spelling)) { // an index has the text of numbers in another order
		return nil
	}
	byIndex := *l
	byIndex.order = slices.Clone(l.order)
	byIndex.order[0].comparable = first.column
	return &byIndex
}

// Misplaced returns the queries for a row that may belong in a stretch of the list, and that
// the index has elsewhere. The stretch lies between two positions, of which a nil one is the list's end.
func (l *List) Misplaced(start, end []driver.Value) []store.Statement {
	t := l.order[0]
	f, among := t.field, l.where
	if f.Storage.IndexPlace == 1 {
		among = nil // the index answers at once for the whole table
	}
	switch {
	case f.Kind == model.KindBool:
		return []store.Statement{l.anyRow(among, compare(t.column, "<", int64(0))), l.anyRow(among, text(t.column, isNotNumber))}
	case f.Spelling == "":
		return []store.Statement{l.anyRow(among, text(t.column, isNotNumber))}
	}
	low, high := values.UsualRange(f.Spelling)
	queries := []store.Statement{l.anyRow(among, compare(t.column, "<", low)), l.anyRow(among, compare(t.column, ">=", high))}
	if values.IsNumeric(f.Spelling) {
		return queries
	}
	if t.desc {
		start, end = end, start
	}
	return append(queries, l.anyRow(l.where, allOf(append(t.around(start, end), text(t.dialect.Misspelt(f, t.column)))...)))
}

// around returns the tests for all text that can be a time between two positions, in ascending order.
func (t term) around(lowest, highest []driver.Value) (tests []clause) {
	if low, _ := t.boundsAround(lowest); low != nil {
		tests = append(tests, compare(t.column, ">=", low))
	}
	if _, high := t.boundsAround(highest); high != nil {
		tests = append(tests, compare(t.column, "<", high))
	}
	return tests
}

// boundsAround is [values.Around] for a position.
func (t term) boundsAround(position []driver.Value) (low, high driver.Value) {
	if position == nil {
		return nil, nil
	}
	if position[0] == nil || position[0] == "" {
		return nil, ""
	}
	if at, isTime := values.Instant(position[0], ""); isTime {
		return values.Around(at, t.field.Spelling)
	}
	return nil, nil
}

// anyRow returns the query for one row that passes a test, among those that meet some conditions.
func (l *List) anyRow(among []clause, test clause) store.Statement {
	rows := List{table: l.table, selection: "1", where: append([]clause{test}, among...)}
	statement := rows.Page(1, 0)
	statement.Reusable = true
	return statement
}
