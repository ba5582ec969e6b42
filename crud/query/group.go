package query

import (
	"cmp"
	"strings"
)

// A Group puts together the records that have the same value in a field.
type Group struct {
	Field string
	// Period, for a time or a date, puts together those in the same period.
	Period Period
	// Alias is the value's name in the answer. The default is Field.
	Alias string
}

// By groups records by a field:
//
//	query.By("paid_at").Per(query.Month).As("month")
func By(field string) Group { return Group{Field: field} }

// Per groups by the period in which the field's time or date falls.
func (g Group) Per(period Period) Group {
	g.Period = period
	return g
}

// As names the value in the answer.
func (g Group) As(name string) Group {
	g.Alias = name
	return g
}

// Name returns the value's name in the answer.
func (g Group) Name() string { return cmp.Or(g.Alias, g.Field) }

// A Period is a span of the calendar, in UTC or in [Query.TimeZone]. A group has it
// as text that sorts in the order of time.
type Period string

// The periods, each with the text that it has for noon on 30 April 2026.
const (
	Year    Period = "year"    // 2026
	Quarter Period = "quarter" // 2026-Q2
	Month   Period = "month"   // 2026-04
	Week    Period = "week"    // 2026-04-27, its Monday
	Day     Period = "day"     // 2026-04-30
	Hour    Period = "hour"    // 2026-04-30T12:00:00Z
)

// An Aggregate is one value for all the records of a group. NULLs do not count,
// and a group of nothing else has NULL for anything but a count.
type Aggregate struct {
	Func Func
	// Field is empty for a count of the records.
	Field string
	// Alias is the value's name in the answer. The default is like "sum_total".
	Alias string
}

// A Func is the function of an aggregate.
type Func string

// The functions.
const (
	FuncCount         Func = "count"
	FuncCountDistinct Func = "count_distinct"
	FuncSum           Func = "sum"
	FuncAvg           Func = "avg"
	FuncMin           Func = "min"
	FuncMax           Func = "max"
)

// Count counts a group's records.
func Count() Aggregate { return Aggregate{Func: FuncCount} }

// Count counts the records in which the field is not NULL.
func (f Field) Count() Aggregate { return f.aggregate(FuncCount) }

// CountDistinct counts the field's different values.
func (f Field) CountDistinct() Aggregate { return f.aggregate(FuncCountDistinct) }

// Sum adds the field's values. For integers and decimals it is exact.
func (f Field) Sum() Aggregate { return f.aggregate(FuncSum) }

// Avg is the mean of the field's values, as a float.
func (f Field) Avg() Aggregate { return f.aggregate(FuncAvg) }

// Min is the field's lowest value.
func (f Field) Min() Aggregate { return f.aggregate(FuncMin) }

// Max is the field's highest value.
func (f Field) Max() Aggregate { return f.aggregate(FuncMax) }

func (f Field) aggregate(fn Func) Aggregate { return Aggregate{Func: fn, Field: string(f)} }

// As names the value in the answer.
func (a Aggregate) As(name string) Aggregate {
	a.Alias = name
	return a
}

// Name returns the value's name in the answer.
func (a Aggregate) Name() string {
	return cmp.Or(a.Alias, strings.TrimSuffix(string(a.Func)+"_"+a.Field, "_"))
}

// ParseAggregate reads an aggregate written as count or func:field.
func ParseAggregate(text string) Aggregate {
	fn, field, _ := strings.Cut(text, ":")
	return Field(field).aggregate(Func(fn))
}
