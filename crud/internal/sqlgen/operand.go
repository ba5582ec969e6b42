package sqlgen

import (
	"database/sql/driver"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// maxPattern bounds a pattern's bytes, as matching costs its length for each
// character of each row.
const maxPattern = 1000

// An operand is the left side of a condition.
type operand struct {
	dialect store.Dialect
	table   *Table
	field   *model.Field
	// column is the stored value, and comparable what it compares as.
	column, comparable string
	// path names the relations that lead to a parent's field, and is otherwise empty.
	path string
	// textual is set if the column is one of text, whichever kind it is read as.
	textual bool
}

func (t *Table) operand(alias string, f *model.Field) operand {
	o := operand{dialect: t.dialect, table: t, field: f, column: t.column(alias, f), textual: f.Kind == model.KindText}
	switch {
	case slices.Contains(t.sums, f):
		o.comparable = "CAST(" + o.column + " AS NUMERIC)"
	case values.HoldsTimes(f):
		o.comparable = o.column // it is compared as a time only with one
	case f.Kind == model.KindBool && f.Storage.Loose:
		o.comparable = o.truth()
	default:
		o.comparable = t.dialect.Comparable(f, o.column)
	}
	return o
}

// arity holds how many values each operator takes, or -1 for any number.
var arity = map[query.Op]int{
	query.OpEq: 1, query.OpNeq: 1, query.OpGt: 1, query.OpGte: 1, query.OpLt: 1, query.OpLte: 1,
	query.OpLike: 1, query.OpILike: 1, query.OpContains: 1, query.OpStartsWith: 1,
	query.OpIn: -1, query.OpNotIn: -1, query.OpBetween: 2, query.OpIsNull: 0, query.OpNotNull: 0,
}

func (o operand) test(op query.Op, given []model.Value) (clause, error) {
	switch n, ok := arity[op]; {
	case !ok:
		return nil, query.Errorf("%q is not an operator", op)
	case n >= 0 && len(given) != n:
		return nil, query.Errorf("%s on %q takes %d values, not %d", op, o.field.Name, n, len(given))
	case o.field.Kind == model.KindFile && op != query.OpIsNull && op != query.OpNotNull:
		return nil, query.Errorf("%q holds a file, to which only is_null and not_null apply", o.field.Name)
	}
	switch op {
	case query.OpIsNull:
		return text(o.column, " IS NULL"), nil
	case query.OpNotNull:
		return text(o.column, " IS NOT NULL"), nil
	case query.OpEq, query.OpIn:
		return o.among(given)
	case query.OpNeq, query.OpNotIn:
		c, err := o.among(given)
		return not(c), err
	case query.OpLike, query.OpILike, query.OpContains, query.OpStartsWith:
		return o.like(op, given[0])
	default:
		return o.inRange(op, given)
	}
}

// A span is the operands that one value stands for. Mostly low and high are the
// same, but a date compared with a time is the whole day.
type span struct {
	low, high driver.Value
	// day is empty unless the span is a whole one.
	day string
	// start is the span's first instant, if it is of times.
	start time.Time
	// others are the other forms in which the column may hold the value.
	others []driver.Value
}

func (o operand) span(given model.Value) (span, error) {
	if text, isText := given.(string); isText {
		given = values.Usual(o.field, text)
	}
	v, err := o.field.Convert(given)
	if err != nil {
		return span{}, o.badValue(given, err)
	}
	if s, ok := v.(string); ok && o.field.Kind == model.KindAny {
		if n, err := values.Number(s); err == nil {
			v = n
		}
	}
	low, err := o.dialect.Operand(o.field, v)
	if err != nil {
		return span{}, o.badValue(given, err)
	}
	day, wide := o.wholeDay(given, v)
	if !wide {
		start, _ := v.(time.Time)
		s := span{low: low, high: low, start: start}
		if o.field.Codec != nil && v != nil {
			s.others = o.field.Codec.OtherForms(v)
		}
		return s, nil
	}
	high, err := o.dialect.Operand(o.field, day.Add(24*time.Hour-time.Microsecond))
	return span{low: low, high: high, day: day.Format(time.DateOnly), start: day}, err
}

func (o operand) wholeDay(given, converted model.Value) (start time.Time, ok bool) {
	switch v := converted.(type) {
	case model.Date:
		// A column of another program's may have times among its dates.
		return v.Time(), o.field.Spelling != ""
	case time.Time:
		_, isDate := given.(model.Date)
		s, _ := given.(string)
		return v, isDate || len(s) == len(time.DateOnly)
	}
	return time.Time{}, false
}

func (o operand) badValue(given model.Value, problem error) error {
	return query.Errorf("the value %.80q for %q %v", o.field.Format(given), o.field.Name, problem)
}

func (o operand) oneOf(given []model.Value) (clause, error) {
	var points []driver.Value
	var days, instants []span
	var others []clause
	for _, v := range given {
		s, err := o.span(v)
		switch {
		case err != nil:
			return nil, err
		case s.low == nil:
			others = append(others, text(o.column, " IS NULL"))
		case s.day != "":
			days = append(days, s)
		default:
			points, instants = append(points, s.low), append(instants, s)
			points = append(points, s.others...)
			// Without a type, 5 in a URL may be stored as a number or as text. A UUID may have kept its dashes.
			if t, ok := v.(string); ok && (o.field.Kind == model.KindAny || o.field.Storage.Holds == model.KindUUID) && s.low != t {
				points = append(points, t)
			}
		}
	}
	if len(points) > 0 {
		others = append(others, o.near(in(o.comparable, points), instants...))
	}
	return anyOf(append(others, o.onDays(days)...)...), nil
}

// onDays returns tests of which one holds on any of some days. A few get a range
// each, which an index can serve. Compiling many ranges costs their square.
func (o operand) onDays(days []span) (tests []clause) {
	const maxRanges = 8
	if len(days) <= maxRanges {
		for _, s := range days {
			tests = append(tests, o.within(s, s))
		}
		return tests
	}
	slices.SortFunc(days, func(a, b span) int { return strings.Compare(a.day, b.day) })
	names := make([]driver.Value, len(days))
	for i, s := range days {
		names[i] = s.day
	}
	return []clause{allOf(o.within(days[0], days[len(days)-1]), in(o.dialect.Bucket(o.field, o.column, query.Day, nil), names))}
}

// within tests for the values from the start of one span to the end of another.
func (o operand) within(first, last span) clause {
	return o.from(first, o.until(last, allOf(compare(o.comparable, ">=", first.low), compare(o.comparable, "<=", last.high))))
}

// is tests for the one value that a key stands for. A filter takes a date for a
// whole day and 01 for 1, which in a key would reach another record.
func (o operand) is(given model.Value) (clause, error) {
	s, err := o.span(given)
	if err != nil {
		return nil, err
	}
	t, isText := given.(string)
	switch {
	case !isText || o.field.Kind != model.KindAny:
		return o.near(in(o.comparable, append(s.others, s.low)), s), nil
	case o.field.Format(s.low) != t:
		return compare(o.comparable, "=", t), nil
	}
	return o.oneOf([]model.Value{given})
}

func (o operand) bounded(op query.Op, given []model.Value) (clause, error) {
	var spans [2]span
	for i, v := range given {
		var err error
		if spans[i], err = o.span(v); err != nil {
			return nil, err
		}
		if spans[i].low == nil {
			return nil, query.Errorf("%s on %q cannot take null; use is_null or not_null", op, o.field.Name)
		}
	}
	switch s := spans[0]; op {
	case query.OpGt:
		return o.from(s, compare(o.comparable, ">", s.high)), nil
	case query.OpGte:
		return o.from(s, compare(o.comparable, ">=", s.low)), nil
	case query.OpLt:
		return o.until(s, compare(o.comparable, "<", s.low)), nil
	case query.OpLte:
		return o.until(s, compare(o.comparable, "<=", s.high)), nil
	default:
		return o.within(s, spans[1]), nil
	}
}

var likeEscaper = strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`)

func (o operand) like(op query.Op, given model.Value) (clause, error) {
	if kind := o.field.Kind; kind != model.KindText && kind != model.KindUUID && kind != model.KindJSON && kind != model.KindAny {
		return nil, query.Errorf("%s is for text, and %q holds %s values", op, o.field.Name, kind)
	}
	v, err := (&model.Field{Kind: model.KindText}).Convert(given)
	pattern, ok := v.(string)
	switch {
	case err != nil:
		return nil, o.badValue(given, err)
	case !ok || len(pattern) > maxPattern:
		return nil, query.Errorf("%s on %q takes text of at most %d bytes", op, o.field.Name, maxPattern)
	}
	fold := store.FoldCase
	switch op {
	case query.OpLike:
		fold = store.FoldNothing
	case query.OpContains:
		pattern = "%" + likeEscaper.Replace(pattern) + "%"
	case query.OpStartsWith:
		pattern = likeEscaper.Replace(pattern) + "%"
	}
	return o.matches(pattern, fold), nil
}

func (o operand) matches(pattern string, fold store.Folding) clause {
	return func(b *store.Builder) { o.dialect.Like(b, o.column, pattern, fold) }
}
