package crud_test

import (
	"fmt"
	"slices"
	"strings"

	"pgregory.net/rapid"

	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// This file says in plain SQL what the manual says of existing columns. It asks Satchel only what a column was taken to hold.

// A plainColumn is how a column is to compare, as SQL.
type plainColumn struct {
	name, stored string
	// equal and ranged are what is compared with the operands. They are NULL for a value of another type.
	equal, ranged string
	operands      []plainOperand
	sort          []string
	// group is empty if there are no groups by the column, and number if it has no sum.
	group, number string
	findsBlanks   bool
}

// A plainOperand is a value in a filter, and the first and last value that it stands for.
type plainOperand struct{ given, low, high string }

var (
	numberOperands = []plainOperand{{"1", "1", "1"}, {"2", "2", "2"}, {"10", "10", "10"}, {"-3", "-3", "-3"}, {"100", "100", "100"}}
	wordOperands   = []plainOperand{{"a", "'a'", "'a'"}, {"B", "'B'", "'B'"}, {"n/a", "'n/a'", "'n/a'"}, {"a,b", "'a,b'", "'a,b'"}}
	truthOperands  = []plainOperand{{"true", "1", "1"}, {"false", "0", "0"}}
	// Times are compared in milliseconds, and a date is its whole day.
	dayOperands  = []plainOperand{{"2024-05-01", "1714521600000", "1714607999999"}, {"2024-05-02", "1714608000000", "1714694399999"}}
	timeOperands = append([]plainOperand{
		{"2024-05-01T10:00:00Z", "1714557600000", "1714557600000"}, {"2024-05-01T12:00:00.5+02:00", "1714557600500", "1714557600500"},
	}, dayOperands...)
)

func (o *oddTable) plain(c oddColumn) plainColumn {
	f, v := o.Model().Column(c.name), quoted(c.name)
	p := plainColumn{name: c.name, stored: v, equal: v, ranged: v, sort: []string{v}, group: v}
	p.findsBlanks = !dbtest.OnPostgres() && f.Kind != model.KindBytes
	switch holds := f.Holds(); {
	case holds == model.KindTime || holds == model.KindDate:
		p.asTimes(f)
	case holds == model.KindBool:
		p.asTruths(f)
	case f.Kind == model.KindJSON && dbtest.OnPostgres():
		p.group, p.sort = "", []string{v + `::text COLLATE "C"`}
	case f.Kind == model.KindJSON || f.Kind == model.KindBytes:
		p.group = ""
	case holds == model.KindText:
		p.operands = wordOperands
	default:
		p.asNumbers(f)
	}
	return p
}

func (p *plainColumn) asNumbers(f *model.Field) {
	p.operands, p.number = numberOperands, p.stored
	switch isText := f.Kind == model.KindText || f.Kind == model.KindAny; {
	case dbtest.OnPostgres() && isText:
		p.number = fmt.Sprintf(`CASE WHEN %s ~ '^-?\d+(\.\d+)?$' THEN %[1]s::numeric END`, p.stored)
	case dbtest.OnPostgres():
	case isText:
		p.number = fmt.Sprintf(`CASE WHEN typeof(%s) IN ('integer', 'real') THEN %[1]s
			WHEN typeof(%[1]s) = 'text' AND %[1]s GLOB '*[0-9]' AND %[1]s NOT GLOB '*[^0-9.-]*' AND %[1]s NOT GLOB '?*-*' THEN %[1]s + 0 END`, p.stored)
	default:
		p.number = fmt.Sprintf("iif(typeof(%s) IN ('integer', 'real'), %[1]s, NULL)", p.stored)
	}
	p.equal, p.ranged = p.number, p.number
	if !f.Key && f.Holds() != model.KindAny {
		p.sort = []string{p.number}
	}
	if !f.Key && f.Kind == model.KindText {
		p.sort = append(p.sort, p.stored)
	}
}

func (p *plainColumn) asTruths(f *model.Field) {
	spelt := func(words ...string) string {
		for _, word := range words {
			words = append(words, strings.ToUpper(word), strings.ToUpper(word[:1])+word[1:])
		}
		return "('" + strings.Join(words, "', '") + "')"
	}
	text := "CAST(" + p.stored + " AS TEXT)"
	if !dbtest.OnPostgres() {
		text = "iif(typeof(" + p.stored + ") = 'blob', NULL, " + text + ") COLLATE BINARY"
	}
	p.equal = fmt.Sprintf("CASE WHEN %s IN %s THEN 1 WHEN %[1]s IN %[3]s THEN 0 END",
		text, spelt("1", "t", "true", "y", "yes", "on"), spelt("0", "f", "false", "n", "no", "off"))
	p.operands, p.ranged = truthOperands, ""
	if f.Kind == model.KindBool && !dbtest.OnPostgres() {
		p.group = "coalesce(" + p.equal + ", " + p.stored + ")"
		p.sort = []string{p.group}
	}
}

func (p *plainColumn) asTimes(f *model.Field) {
	instant := plainInstant(f, p.stored)
	p.equal, p.ranged, p.operands, p.sort = instant, instant, timeOperands, []string{instant}
	switch f.Kind {
	case model.KindDate:
		p.operands, p.group = dayOperands, "floor("+instant+" / 86400000.0)"
	case model.KindTime:
		p.group = instant
	}
	// Among text, what is no time comes after NULL, and by its text if that could begin a time.
	if strings.HasPrefix(string(f.Spelling), "2006") && !dbtest.OnPostgres() {
		p.sort = append(p.sort, fmt.Sprintf("CASE WHEN %s IS NULL OR %s IS NOT NULL THEN NULL WHEN typeof(%[1]s) = 'text' AND %[1]s || '' < ':' THEN %[1]s ELSE '' END",
			p.stored, instant))
		p.sort[0] = fmt.Sprintf("iif(%s > '2025', 9e999, %s)", p.sort[1], instant)
	}
}

// plainInstant returns a value's time in milliseconds. A number is told by its size, unless its column counts in a finer unit.
func plainInstant(f *model.Field, v string) string {
	switch {
	case dbtest.OnPostgres() && f.Kind == model.KindText:
		return fmt.Sprintf(`CASE WHEN %s ~ '^\d{4}-' THEN extract(epoch FROM %[1]s::timestamptz) * 1000 END`, v)
	case dbtest.OnPostgres():
		return "extract(epoch FROM " + v + ") * 1000"
	}
	return fmt.Sprintf(`CASE WHEN typeof(%s) = 'text' THEN iif(%[1]s GLOB '2???-*', round(unixepoch(%[1]s, 'subsec') * 1000), NULL)
		WHEN typeof(%[1]s) = 'blob' OR abs(%[1]s) = 9e999 THEN NULL WHEN %[2]t OR %[1]s > 1e11 THEN %[1]s WHEN %[3]t OR %[1]s > 1e8 THEN %[1]s * 1000
		WHEN %[1]s > 2e6 THEN round(unixepoch(%[1]s, 'subsec') * 1000) END`, v, f.Spelling == model.UnixMillis, f.Spelling == model.UnixSeconds)
}

// drawFilter returns a condition on the column, and the same in SQL.
func (p plainColumn) drawFilter(t *rapid.T) (query.Condition, string) {
	field := query.Field(p.name)
	ops := []query.Op{query.OpIsNull, query.OpNotNull}
	if p.findsBlanks {
		ops = append(ops, "blank")
	}
	a, b := plainOperand{}, plainOperand{}
	if p.operands != nil {
		ops = append([]query.Op{query.OpEq, query.OpNeq, query.OpIn, query.OpNotIn}, ops...)
		a, b = rapid.SampledFrom(p.operands).Draw(t, "operand"), rapid.SampledFrom(p.operands).Draw(t, "second operand")
	}
	if p.operands != nil && p.ranged != "" {
		ops = append([]query.Op{query.OpGt, query.OpLte, query.OpGte, query.OpLt, query.OpBetween}, ops...)
	}
	is := func(o plainOperand) string { return fmt.Sprintf("%s BETWEEN %s AND %s", p.equal, o.low, o.high) }
	switch rapid.SampledFrom(ops).Draw(t, "operator") {
	case query.OpIsNull:
		return field.IsNull(), p.stored + " IS NULL"
	case query.OpNotNull:
		return field.NotNull(), p.stored + " IS NOT NULL"
	case query.OpEq:
		return field.Eq(a.given), is(a)
	case query.OpNeq:
		return field.Neq(a.given), "(" + is(a) + ") IS NOT TRUE"
	case query.OpIn:
		return field.In(a.given, b.given), is(a) + " OR " + is(b)
	case query.OpNotIn:
		return field.NotIn(a.given, b.given), "(" + is(a) + " OR " + is(b) + ") IS NOT TRUE"
	case query.OpGt:
		return field.Gt(a.given), p.ranged + " > " + a.high
	case query.OpGte:
		return field.Gte(a.given), p.ranged + " >= " + a.low
	case query.OpLt:
		return field.Lt(a.given), p.ranged + " < " + a.low
	case query.OpLte:
		return field.Lte(a.given), p.ranged + " <= " + a.high
	case query.OpBetween:
		return field.Between(a.given, b.given), fmt.Sprintf("%s BETWEEN %s AND %s", p.ranged, a.low, b.high)
	}
	return field.Eq(""), p.stored + " = ''"
}

func (o *oddTable) drawColumn(t *rapid.T) plainColumn {
	return o.plain(rapid.SampledFrom(o.columns).Draw(t, "column"))
}

// drawWhere returns some conditions, and the same as the end of a query from its FROM on.
func (o *oddTable) drawWhere(t *rapid.T) ([]query.Condition, string) {
	conditions, from := []query.Condition{query.All()}, " FROM "+o.name+" WHERE true"
	for range rapid.SampledFrom([]int{1, 0, 1, 2}).Draw(t, "filters") {
		condition, test := o.drawColumn(t).drawFilter(t)
		conditions, from = append(conditions, condition), from+" AND ("+test+")"
	}
	return conditions, from
}

// drawOrder returns some sorts, and the same as ORDER BY. The key follows the last one's direction.
func (o *oddTable) drawOrder(t *rapid.T) ([]query.Sort, string) {
	var sorts []query.Sort
	var terms []string
	direction := " NULLS FIRST"
	for range rapid.SampledFrom([]int{1, 0, 1, 2}).Draw(t, "sorts") {
		p, desc := o.drawColumn(t), rapid.Bool().Draw(t, "descending")
		sorts = append(sorts, query.Sort{Field: p.name, Desc: desc})
		direction = map[bool]string{false: " NULLS FIRST", true: " DESC NULLS LAST"}[desc]
		for _, term := range p.sort {
			terms = append(terms, term+direction)
		}
	}
	if i := slices.IndexFunc(o.columns, func(c oddColumn) bool { return c.name == "created_at" }); i >= 0 && sorts == nil && o.order != nil {
		direction = " DESC NULLS LAST" // the newest come first
		terms = []string{strings.Join(o.plain(o.columns[i]).sort, direction+", ") + direction}
	}
	if o.order == nil {
		return append(sorts, query.Asc("tag")), " ORDER BY " + strings.Join(append(terms, "tag"), ", ")
	}
	for _, term := range o.order {
		terms = append(terms, term+direction)
	}
	return sorts, " ORDER BY " + strings.Join(terms, ", ")
}
