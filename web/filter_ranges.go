package web

import (
	"time"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/zones"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// The inputs of a range have the viewer's numbers and days. Its conditions have neither a
// locale nor a zone, so that an address shows everyone the same records.

func (f *filter) isRange() bool { return f.Kind == view.ByDates || f.Kind == view.ByNumbers }

// hasTimes reports whether the filter's days stand for the times that they have in the viewer's zone.
func (f *filter) hasTimes() bool { return f.Kind == view.ByDates && f.field.Kind == model.KindTime }

// upperOp returns the operator of a range's end. A range of times ends before the next day begins.
func (f *filter) upperOp() query.Op {
	if f.hasTimes() {
		return query.OpLt
	}
	return query.OpLte
}

// bound returns a condition's value as a range's input holds it, or "" if that
// cannot. A time must be the start of a day, which is then moved by some days.
func (f *filter) bound(value string, days int) string {
	text := f.locale.Formats().Number(value)
	if f.hasTimes() {
		t, err := time.Parse(time.RFC3339, value)
		day := model.DateOf(t.In(f.locale.Zone)).Time()
		if err != nil || !zones.Start(day, f.locale.Zone).Equal(t) {
			return ""
		}
		return day.AddDate(0, 0, days).Format(time.DateOnly)
	}
	if read, _ := f.readBound(text, 0); read != value {
		return ""
	}
	return text
}

// readBound is the reverse of [filter.bound]. It gives "" with what is wrong, if anything is.
func (f *filter) readBound(text string, days int) (value string, problem i18n.Message) {
	if text == "" {
		return "", problem
	}
	if f.Kind == view.ByNumbers {
		return form.ReadNumber(f.locale.Formats(), f.field, text)
	}
	day, err := time.Parse(time.DateOnly, text)
	switch end := day.AddDate(0, 0, days); {
	case err != nil:
		return "", i18n.FieldProblem(string(model.KindDate), "")
	case !f.hasTimes():
		return text, problem
	case end.After(zones.Last) || (days == 0 && !day.After(zones.First)):
		return "", problem // no time lies beyond it
	default:
		return startOfDay(end, f.locale.Zone), problem
	}
}

// rangeConditions returns those of the range's two ends, and notes the fault of an end that cannot be read.
func (f *filter) rangeConditions() (where []query.Condition) {
	for _, end := range []struct {
		part, text string
		op         query.Op
		days       int
	}{{view.FilterFrom, f.From, query.OpGte, 0}, {view.FilterTo, f.To, f.upperOp(), 1}} {
		value, problem := f.readBound(end.text, end.days)
		f.noteProblem(end.part, problem)
		if value != "" {
			where = append(where, query.Condition{Field: f.Name, Op: end.op, Values: []model.Value{value}})
		}
	}
	return where
}
