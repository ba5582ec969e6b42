package sqlgen

import (
	"database/sql/driver"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// maxSorts bounds an order, as a page after a cursor takes up to two queries
// for each of its terms.
const maxSorts = 16

// A term is one part of an order.
type term struct {
	operand
	desc, nullable bool
	// place is where a result row has the term's value, or -1 if not yet known.
	place int
}

// listOrder returns the caller's order, or else the default one.
func (c *compiler) listOrder(s Source, r Request) ([]term, error) {
	if len(r.Sort) == 0 {
		r.Sort, s.Reach = s.visibleOrder(r.DefaultSort), Everything
	}
	return c.order(s, root, r.Sort)
}

// visibleOrder returns a default order, or none if it would reveal a withheld field.
func (s Source) visibleOrder(order []query.Sort) []query.Sort {
	if slices.ContainsFunc(order, func(sort query.Sort) bool { return slices.Contains(s.Withheld, s.Model.Field(sort.Field)) }) {
		return nil
	}
	return order
}

// order checks the sorts and adds the key, which makes the order total. The key
// runs in the last sort's direction, so that one index serves both directions.
func (c *compiler) order(s Source, alias string, sorts []query.Sort) ([]term, error) {
	if len(sorts) > maxSorts {
		return nil, query.Errorf("a query may sort by at most %d fields", maxSorts)
	}
	var terms []term
	add := func(o operand, desc bool) {
		if o.field.Key && o.path == "" && o.comparable == o.column {
			o.column = s.keyColumn(alias, o.field)
			o.comparable = o.column
		}
		t := term{operand: o, desc: desc, nullable: true, place: -1}
		if o.comparable == o.column && o.path == "" {
			t.nullable, t.place = o.field.Nullable || o.field.NullColumn || !o.field.Key, o.field.Position
		}
		if !slices.ContainsFunc(terms, func(other term) bool { return other.comparable == t.comparable }) {
			terms = append(terms, t)
		}
	}
	desc := false
	for _, sort := range sorts {
		o, err := c.value(s, alias, sort.Field, Sorting)
		if err != nil {
			return nil, err
		}
		desc = sort.Desc
		add(o.sorted(), desc)
		// The words in a column of text that is taken for numbers keep their order among themselves.
		if o.textual && o.field.Storage.Holds == model.KindDecimal {
			add(o, desc)
		}
	}
	for _, f := range s.Model.Key {
		key := s.operand(alias, f)
		// Two spellings of one instant are two keys.
		key.comparable = key.column
		add(key, desc)
	}
	// PostgreSQL orders the rows that tie anew for each page, so where there is no key all the columns stand in for one.
	if len(s.Model.Key) == 0 && len(sorts) > 0 {
		for _, f := range s.Model.Where(s.Sees) {
			if !f.Storage.Loose {
				add(s.operand(alias, f), desc)
			}
		}
	}
	if s.Model.RowID != "" {
		rowID := operand{field: rowIDField, column: s.rowID(alias), comparable: s.rowID(alias)}
		terms = append(terms, term{operand: rowID, desc: desc, place: s.Width - 1})
	}
	return terms, nil
}

// rowIDField marks the last term of a table whose key can be NULL. Only rows with such a key can
// tie in the other terms, so only their positions have a value for it.
var rowIDField = &model.Field{Kind: model.KindInt, Key: true}

func (t *Table) orderBy(terms []term) string {
	texts := make([]string, len(terms))
	for i, term := range terms {
		texts[i] = t.dialect.Order(term.comparable, term.desc, term.field.Nullable || term.field.NullColumn || term.path != "")
	}
	return strings.Join(texts, ", ")
}

// Order returns text that is the same for two lists only if their order is.
func (l *List) Order() string {
	var order strings.Builder
	for _, t := range l.order {
		if t.field == rowIDField {
			continue
		}
		order.WriteString(t.path + t.field.Name)
		if t.desc {
			order.WriteString(" DESC")
		}
		order.WriteByte(',')
	}
	return order.String()
}

// Position returns where a result row stands in the order.
func (l *List) Position(row []driver.Value) []driver.Value {
	position := make([]driver.Value, len(l.order))
	for i, t := range l.order {
		position[i] = row[t.place]
	}
	if l.table.Model.RowID != "" && !l.table.needsRowID(l.table.KeyOf(row)) {
		return position[:len(position)-1]
	}
	return position
}

// After returns the lists that, one after the other, hold the rows beyond a
// position: those that tie with it in all terms but the last, then in all but
// two, and so on. Each is one range of an index. A single condition with ORs
// would have the database scan from the start, or through all the ties. A nil position is the list's start.
func (l *List) After(position []driver.Value) []*List {
	if position == nil {
		return []*List{l}
	}
	position = slices.Clone(position)
	order := l.order[:min(len(l.order), len(position))]
	for i, t := range order {
		position[i] = t.keyOf(position[i])
	}
	var lists []*List
	for i, t := range slices.Backward(order) {
		var ties []clause
		for j, earlier := range order[:i] {
			ties = append(ties, earlier.at(position[j]))
		}
		for _, beyond := range t.beyond(position[i]) {
			part := *l
			// Of two bounds on one column, SQLite seeks by the first.
			part.where = slices.Concat(ties, []clause{beyond}, l.where)
			lists = append(lists, &part)
		}
	}
	return lists
}

func (t term) at(v driver.Value) clause {
	if v == nil {
		return text(t.comparable, " IS NULL")
	}
	return compare(t.comparable, "=", v)
}

// beyond returns the ranges that follow v, in order. NULL is the lowest value.
func (t term) beyond(v driver.Value) []clause {
	switch {
	case v == nil && t.desc:
		return nil
	case v == nil:
		return []clause{text(t.comparable, " IS NOT NULL")}
	case t.desc && t.nullable:
		return []clause{compare(t.comparable, "<", v), t.at(nil)}
	case t.desc:
		return []clause{compare(t.comparable, "<", v)}
	}
	return []clause{compare(t.comparable, ">", v)}
}
