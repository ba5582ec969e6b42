package web

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/view"
)

// chipMessages says a condition in words, by its operator. Each has the parts "field" and "value".
var chipMessages = map[query.Op]string{
	query.OpEq: "chip.is", query.OpIn: "chip.is", query.OpNeq: "chip.is_not", query.OpNotIn: "chip.is_not",
	query.OpGt: "chip.above", query.OpGte: "chip.at_least", query.OpLt: "chip.below", query.OpLte: "chip.at_most",
	query.OpLike: "chip.is_like", query.OpILike: "chip.is_like", query.OpContains: "chip.contains", query.OpStartsWith: "chip.starts_with",
	query.OpIsNull: "chip.is_null", query.OpNotNull: "chip.is_set",
}

var dateChipMessages = map[query.Op]string{
	query.OpGt: "chip.after", query.OpGte: "chip.from", query.OpLt: "chip.before", query.OpLte: "chip.until",
}

// describe puts a condition into words, with the labels that the panel's filters know.
func (res resource) describe(c query.Condition, filters []*filter) string {
	const maxLength = 100
	if c.Op == query.OpAny {
		var members []string
		for _, member := range c.Of {
			members = append(members, res.describe(member, filters))
		}
		return res.visit.Join("chip.either_condition", members)
	}
	label := res.labelFor(strings.ReplaceAll(c.Field, ".", " "))
	id, texts := chipMessages[c.Op], valueTexts(c)
	if i := slices.IndexFunc(filters, func(f *filter) bool { return f.Name == c.Field }); i >= 0 {
		label = filters[i].Label
		id, texts = filters[i].words(c)
	}
	// More values than the chip has characters cannot show.
	values := res.visit.Join("chip.either_value", texts[:min(len(texts), maxLength)])
	text := res.visit.T(id, i18n.Text("field", label), i18n.Text("value", values))
	if c.Op == query.OpBetween && len(texts) == 2 {
		text = res.visit.T("chip.between", i18n.Text("field", label), i18n.Text("from", texts[0]), i18n.Text("to", texts[1]))
	}
	return display.Shorten(display.Printable(strings.TrimSpace(text)), maxLength)
}

// words returns the ID of the message for a condition on the filter's field, and its values as people read them.
func (f *filter) words(c query.Condition) (id string, texts []string) {
	id, texts = chipMessages[c.Op], valueTexts(c)
	if f.Kind == view.ByDates {
		id = cmp.Or(dateChipMessages[c.Op], id)
	}
	// "Before midnight" reads better as "until the day before".
	days := 0
	if c.Op == query.OpLt && f.hasTimes() && f.bound(texts[0], 0) != "" {
		id, days = dateChipMessages[query.OpLte], -1
	}
	for i, text := range texts {
		at := slices.IndexFunc(f.Options, func(o view.Option) bool { return o.Value == text })
		switch {
		case at >= 0:
			texts[i] = f.Options[at].Label
		case f.hasTimes():
			texts[i] = f.timeWords(c.Op, text, days)
		case f.Kind == view.ByDates:
			texts[i] = f.locale.Period(text)
		case f.Kind == view.ByNumbers:
			texts[i] = f.locale.Formats().Number(text)
		}
	}
	return id, texts
}

// timeWords writes a value of a condition on times: as a day if it bounds the viewer's days, and else with what sets it apart from one.
func (f *filter) timeWords(op query.Op, value string, days int) string {
	if day := f.bound(value, days); day != "" && (op == query.OpGte || op == query.OpLt) {
		return f.locale.Period(day)
	}
	if t, err := time.Parse(time.RFC3339, value); err == nil {
		return f.locale.Time(t).Text
	}
	if f.locale.Zone == time.UTC || len(value) != len(time.DateOnly) {
		return f.locale.Period(value)
	}
	return f.locale.T("chip.utc_day", i18n.Text("date", f.locale.Period(value)))
}
