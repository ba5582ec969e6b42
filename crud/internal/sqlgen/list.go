package sqlgen

import (
	"database/sql/driver"
	"math"
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// maxColumns bounds what a query adds to a row, or makes one of.
const maxColumns = 100

// A Request is what is asked of a list, paging aside.
type Request struct {
	Where []query.Condition
	// Sort is the caller's order. Without one, a search is ranked if it can be,
	// and otherwise DefaultSort applies.
	Sort, DefaultSort []query.Sort
	// Fields lists what to read besides the key; nil means every field.
	Fields []*model.Field
	// Versioned also reads what a version needs beyond the fields.
	Versioned bool
	// One is set if the list is only asked for one row, by its key.
	One bool
	// Extras are read after the fields, and may be those of parents.
	Extras []query.Alias
	Search *Search
	Pick   *Pick
	// Of, unless it is nil, keeps only the rows that are related to it.
	Of     *Owner
	Limits Limits
}

// A List is a checked request, from which statements are made.
type List struct {
	table     *Table
	selection string
	ranking   *ranking
	parents   []parent
	where     []clause
	order     []term
	// rank, unless it is nil, writes a term that comes before the order.
	rank func(*store.Builder)
	// parts, unless it is nil, has the same rows in lists that follow each other, and cost less to read.
	parts []*List
	// Ranked is set when the order is by relevance.
	Ranked bool
	// Extras describes the request's, each under its name and at its place in a row.
	Extras []*model.Field
}

// List checks a request against what the caller may see.
func (s Source) List(r Request) (*List, error) {
	c := compiler{limits: r.Limits}
	if r.One {
		c.visits = aboutOneRow().visits
	}
	l, err := c.matching(s, r)
	if err != nil {
		return nil, err
	}
	l.Ranked = len(r.Sort) == 0 && l.ranking != nil
	if !l.Ranked {
		if l.order, err = c.listOrder(s, r); err != nil {
			return nil, err
		}
	}
	if err := c.selectColumns(l, s, r); err != nil {
		return nil, err
	}
	l.parents = c.parents
	if l.Ranked && r.Search.labels > 0 && r.Search.labels < len(r.Search.Places) {
		err = c.splitByLabels(l, s, r)
	}
	return l, err
}

// Parts returns the lists that, one after the other, hold the list's rows. With emptyLast, those
// that are empty in the order's first term are at the end.
func (l *List) Parts(emptyLast bool) []*List {
	switch {
	case l.parts != nil:
		return l.parts
	case emptyLast:
		return l.emptyLast()
	}
	return []*List{l}
}

// matching returns the list of the rows that a request is about, with no columns or order.
func (c *compiler) matching(s Source, r Request) (*List, error) {
	rules, err := c.rules(s, root)
	if err != nil {
		return nil, err
	}
	where, err := c.filters(s, root, r.Where)
	if err != nil {
		return nil, err
	}
	l := &List{table: s.Table, where: append(rules, where...)}
	if r.Of != nil {
		owned, err := c.owned(r.Of)
		if err != nil {
			return nil, err
		}
		l.where = append(l.where, owned)
	}
	if r.Pick != nil && r.Pick.Words != "" {
		if err := c.pick(l, s, r.Pick); err != nil {
			return nil, err
		}
	}
	if r.Search != nil {
		err = c.search(l, r.Search)
	}
	return l, err
}

// selectColumns reads the wanted fields, the key, the extras, and what the order needs.
func (c *compiler) selectColumns(l *List, s Source, r Request) error {
	t := l.table
	switch {
	case r.Versioned:
		l.selection = t.versioned
	case r.Fields == nil:
		l.selection = t.all
	default:
		l.selection = t.selection(func(f *model.Field) bool {
			return f.Key || slices.Contains(r.Fields, f) || slices.ContainsFunc(l.order, func(t term) bool { return t.place == f.Position })
		})
	}
	next := t.Width
	read := func(f *model.Field, expr string) (place int) {
		l.selection += ", " + t.dialect.Stored(f, expr)
		next++
		return next - 1
	}
	if len(r.Extras) > maxColumns {
		return query.Errorf("a query may select at most %d related or renamed fields", maxColumns)
	}
	for _, extra := range r.Extras {
		o, err := c.value(s, root, extra.Field, Selecting)
		if err != nil {
			return err
		}
		l.Extras = append(l.Extras, derived(o.field, extra.As, read(o.field, o.column)))
	}
	for i, term := range l.order {
		if term.place < 0 {
			l.order[i].place = read(term.field, term.comparable)
		}
	}
	return nil
}

// derived describes a column of a result whose values are like a field's.
func derived(like *model.Field, name string, place int) *model.Field {
	return &model.Field{
		Name: name, Position: place, Nullable: true, Filter: true, Sort: true,
		Kind: like.Kind, Precision: like.Precision, Scale: like.Scale, Spelling: like.Spelling, Storage: like.Storage,
	}
}

// from writes the FROM and WHERE clauses, and returns the order of rank if asked.
func (l *List) from(b *store.Builder, ranked bool) (rank string) {
	return l.tables(b.Write(" FROM "), ranked)
}

// tables is from without its first word.
func (l *List) tables(b *store.Builder, ranked bool) (rank string) {
	switch {
	case l.ranking != nil:
		rank = l.ranking.from(b, l.table, ranked)
	case l.table.query != nil:
		l.table.query(b.Write("("))
		b.Write(") ", root)
	default:
		b.Write(l.table.name, " ", root)
	}
	for _, p := range l.parents {
		p.write(b)
	}
	writeWhere(b, l.where)
	return rank
}

// Page returns the query for some of the rows. Columns may follow the model's.
func (l *List) Page(limit, offset int64) store.Statement {
	b := l.table.sql("SELECT ", l.selection)
	rank := l.from(b, l.Ranked)
	switch {
	case l.Ranked:
		b.Write(" ORDER BY ", rank)
	case l.rank != nil && len(l.order) > 0:
		l.rank(b.Write(" ORDER BY "))
		b.Write(", ", l.table.orderBy(l.order))
	case len(l.order) > 0:
		b.Write(" ORDER BY ", l.table.orderBy(l.order))
	}
	writeLimit(b, limit)
	if offset > 0 {
		b.Write(" OFFSET 0 + ").Bind(offset)
	}
	return b.Statement()
}

// writeLimit writes a sum, as SQLite compiles a statement anew for each value of a bare LIMIT ?.
func writeLimit(b *store.Builder, limit int64) { b.Write(" LIMIT 0 + ").Bind(limit) }

// Keys returns the query for the stored keys of the first rows, in order.
// A negative limit is none.
func (l *List) Keys(limit int64) store.Statement {
	if limit < 0 {
		limit = math.MaxInt64
	}
	keys := *l
	keys.selection = l.table.storedKey(root)
	return keys.Page(limit, 0)
}

// LockKeys is [List.Keys] for rows that must match until the transaction ends.
// One that another writer holds is waited for, and tested again.
func (l *List) LockKeys(limit int64) store.Statement {
	return l.table.locking(l.Keys(limit))
}

// Row returns the query for the row with one of those keys, provided that it
// still meets the conditions. It is not ranked again.
func (l *List) Row(key []driver.Value) store.Statement { return l.one(l.table.hasKey(key)) }

// Find returns the query for the row whose key a caller has given.
func (l *List) Find(key []model.Value) (store.Statement, error) {
	match, err := l.table.has(l.table.Model.Key, key)
	if err != nil {
		return store.Statement{}, err
	}
	return l.one(match), nil
}

func (l *List) one(match clause) store.Statement {
	one := List{table: l.table, selection: l.selection, parents: l.parents, where: append(slices.Clip(l.where), match)}
	return one.Page(1, 0)
}

// Count returns the query for the number of rows.
func (l *List) Count() store.Statement {
	count := func(b *store.Builder, counted List) *store.Builder {
		counted.parents = nil
		counted.from(b.Write("SELECT count(*)"), false)
		return b
	}
	if l.parts == nil {
		return count(l.table.sql(), *l).Statement()
	}
	b := l.table.sql("SELECT 0")
	for _, part := range l.parts {
		count(b.Write(" + ("), *part).Write(")")
	}
	return b.Statement()
}

// An Owner is a row from which a step leads, by the stored values of the step's fields.
type Owner struct {
	Step   Step
	Values []driver.Value
}

// owned tests whether an owner's step leads to a row of its target.
func (c *compiler) owned(o *Owner) (clause, error) {
	target, link := o.Step.Target, o.Step.Relation.Link
	if link == nil {
		return allOf(hasValues(target.columnsOf(root, o.Step.TargetFields), o.Values)...), nil
	}
	alias := c.newAlias()
	rules, err := c.rules(o.Step.Link, alias)
	return among(target.columnsOf(root, o.Step.TargetFields), o.Step.Link.columnsOf(alias, link.TargetFields), func(b *store.Builder) {
		writeWhere(b.Write(o.Step.Link.name, " ", alias), append(hasValues(o.Step.Link.columnsOf(alias, link.Fields), o.Values), rules...))
	}), err
}

func hasValues(columns []string, values []driver.Value) []clause {
	tests := make([]clause, len(columns))
	for i, column := range columns {
		tests[i] = compare(column, "=", values[i])
	}
	return tests
}
