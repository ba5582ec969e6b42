package sqlgen

import (
	"slices"
	"strconv"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/zones"
)

// A summary is the table that grouping makes, while its columns are being added.
type summary struct {
	model *model.Model
	exprs []string
	// sums lists the columns that may hold the text of a number.
	sums []*model.Field
}

// Groups returns the list of the groups that q asks for, and the fields of one.
// The request says which rows they are made of.
func (s Source) Groups(r Request, q query.Query) (*List, []*model.Field, error) {
	c := compiler{limits: r.Limits}
	rows, err := c.matching(s, r)
	if err != nil {
		return nil, nil, err
	}
	g, err := c.summarise(s, q)
	if err != nil {
		return nil, nil, err
	}
	rows.parents, c.parents = c.parents, nil

	groups := Source{Table: g.table(s.dialect, rows)}
	l, err := c.matching(groups, Request{Where: q.Having})
	if err != nil {
		return nil, nil, err
	}
	l.selection = groups.all
	l.order, err = c.order(groups, root, q.Sort)
	return l, g.model.Fields, err
}

func (c *compiler) summarise(s Source, q query.Query) (*summary, error) {
	if len(q.GroupBy) > maxSorts || len(q.Aggregates) > maxColumns {
		return nil, query.Errorf("a query may have at most %d fields in group_by, and %d aggregates", maxSorts, maxColumns)
	}
	zone, err := zoneOf(q)
	if err != nil {
		return nil, err
	}
	g := &summary{model: &model.Model{Name: "groups"}}
	for _, group := range q.GroupBy {
		o, err := c.value(s, root, group.Field, grouping)
		if err != nil {
			return nil, err
		}
		if err := g.addGroup(group, o, zone); err != nil {
			return nil, err
		}
	}
	g.model.Key = g.model.Fields
	for _, aggregate := range q.Aggregates {
		if err := c.aggregate(g, s, aggregate); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// zoneOf returns the zone of a query's periods, or nil if it names none.
func zoneOf(q query.Query) (*time.Location, error) {
	zone, known := zones.Named(q.TimeZone)
	if !known && q.TimeZone != "" {
		return nil, query.Errorf("time_zone %.80q is unknown; give a name such as Europe/Berlin or UTC", q.TimeZone)
	}
	return zone, nil
}

func (g *summary) add(name string, like *model.Field, expr string) error {
	if g.model.Field(name) != nil {
		return query.Errorf("two values of a group are named %.80q; give one another name", name)
	}
	f := derived(like, name, 0)
	f.Column, f.Storage.IndexPlace = "c"+strconv.Itoa(len(g.exprs)), 0
	if !values.HoldsTimes(f) {
		f.Spelling = ""
	}
	g.model.Add(f)
	g.exprs = append(g.exprs, expr)
	return nil
}

var periods = []query.Period{query.Year, query.Quarter, query.Month, query.Week, query.Day, query.Hour}

func (g *summary) addGroup(group query.Group, o operand, zone *time.Location) error {
	if o.field.Holds() == model.KindDate {
		zone = nil // a date is the same day everywhere
	}
	if group.Period != "" && values.HoldsTimes(o.field) {
		o = o.asTimes()
	}
	switch kind := o.field.Kind; {
	case kind == model.KindJSON || kind == model.KindBytes || kind == model.KindFile:
		return query.Errorf("cannot group by %q, which holds %s values", group.Field, kind)
	case group.Period == "":
		return g.add(group.Name(), o.field, o.uniform())
	case !slices.Contains(periods, group.Period):
		return query.Errorf("cannot group by the period %.80q; the periods are year, quarter, month, week, day, hour", group.Period)
	case kind != model.KindTime && kind != model.KindDate && kind != model.KindAny:
		return query.Errorf("a period is for times and dates, and %q holds %s values", group.Field, kind)
	}
	return g.add(group.Name(), &model.Field{Kind: model.KindText}, o.dialect.Bucket(o.field, o.column, group.Period, zone))
}

// uniform returns the operand's value with any time or date in our own spelling,
// in which equal instants are equal and later ones are greater.
func (o operand) uniform() string {
	switch {
	case o.field.Spelling == "" || values.HoldsTimes(o.field):
		return o.comparable
	case o.field.Kind == model.KindDate:
		return o.dialect.Bucket(o.field, o.column, query.Day, nil)
	}
	return o.dialect.Bucket(o.field, o.column, "", nil)
}

var funcs = []query.Func{query.FuncCount, query.FuncCountDistinct, query.FuncSum, query.FuncAvg, query.FuncMin, query.FuncMax}

func (c *compiler) aggregate(g *summary, s Source, a query.Aggregate) error {
	count := &model.Field{Kind: model.KindInt}
	switch {
	case !slices.Contains(funcs, a.Func):
		return query.Errorf("%.80q is not an aggregate; use count, count_distinct, sum, avg, min or max, as in sum:field", a.Func)
	case a.Field == "" && a.Func == query.FuncCount:
		return g.add(a.Name(), count, "count(*)")
	}
	o, err := c.value(s, root, a.Field, aggregating)
	switch {
	case err != nil:
		return err
	case a.Func == query.FuncCount:
		return g.add(a.Name(), count, "count("+o.column+")")
	case o.field.Kind == model.KindJSON || o.field.Kind == model.KindBytes || o.field.Kind == model.KindFile:
		return query.Errorf("%s does not apply to %q, which holds %s values", a.Func, a.Field, o.field.Kind)
	case a.Func == query.FuncCountDistinct:
		return g.add(a.Name(), count, "count(DISTINCT "+o.comparable+")")
	case a.Func == query.FuncMin || a.Func == query.FuncMax:
		return g.add(a.Name(), o.field, o.extreme(a.Func))
	}
	return g.addTotal(a, o.asNumbers())
}

// extreme returns the min or the max of the values that are of the column's type.
func (o operand) extreme(fn query.Func) string {
	switch f := o.field; {
	case values.HoldsTimes(f):
		return o.dialect.ExtremeBy(fn, o.column, o.asTimes().comparable)
	case f.Storage.Holds == model.KindDecimal:
		return o.dialect.ExtremeBy(fn, o.column, o.asNumbers().comparable)
	case o.hasLooseNumbers():
		return o.dialect.Extreme(fn, f, o.asNumbers().comparable)
	case f.Kind == model.KindBool && f.Storage.Loose:
		return o.dialect.Extreme(fn, f, "CASE WHEN "+o.comparable+" IN (0, 1) THEN "+o.comparable+" END")
	}
	return o.dialect.Extreme(fn, o.field, o.uniform())
}

// addTotal adds a sum or a mean.
func (g *summary) addTotal(a query.Aggregate, o operand) error {
	float, numbers := &model.Field{Kind: model.KindFloat}, o.comparable
	if o.field.Kind == model.KindAny {
		numbers = o.column // on PostgreSQL it compares as text
	}
	if o.field.Storage.Loose && o.field.Kind != model.KindFloat {
		// An exact sum has no room for an infinity, so a mean must not count one.
		numbers = "nullif(nullif(" + numbers + ", 9e999), -9e999)"
	}
	switch kind := o.field.Kind; {
	case kind == model.KindFloat:
		return g.add(a.Name(), float, string(a.Func)+"("+numbers+")")
	case kind != model.KindInt && kind != model.KindDecimal && kind != model.KindAny:
		return query.Errorf("%s is for numbers, and %q holds %s values", a.Func, a.Field, kind)
	case a.Func == query.FuncAvg:
		return g.add(a.Name(), float, "CAST("+o.dialect.Sum(numbers)+" AS DOUBLE PRECISION) / count("+numbers+")")
	}
	// A sum of integers can outgrow them.
	err := g.add(a.Name(), &model.Field{Kind: model.KindDecimal, Scale: o.field.Scale}, o.dialect.Sum(numbers))
	g.sums = append(g.sums, g.model.Field(a.Name()))
	return err
}

// table returns the groups of some rows as a table that can be queried in its turn.
func (g *summary) table(dialect store.Dialect, rows *List) *Table {
	t := NewTable(g.model, dialect, nil)
	t.sums = g.sums
	t.query = func(b *store.Builder) {
		b.Write("SELECT ")
		for i, expr := range g.exprs {
			b.Separate(i, ", ").Write(expr, " AS ", t.columns[i])
		}
		rows.from(b, false)
		for i := range g.model.Key {
			if i == 0 {
				b.Write(" GROUP BY ")
			}
			b.Separate(i, ", ").Write(strconv.Itoa(i + 1))
		}
	}
	return t
}
