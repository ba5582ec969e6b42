package sheet

import (
	"cmp"
	"slices"
	"time"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
)

// Reading says how the column is read and why, as in "dates are read as day, month,
// year, as the column's values show". Like [File.Notes] it is in the language of the
// context with which the file was opened. It is "" for a column without a field.
func (c *Column) Reading() string {
	if c.field == nil {
		return ""
	}
	return c.reading().In(c.language)
}

func (c *Column) reading() i18n.Message {
	switch c.kind() {
	case model.KindInt, model.KindFloat, model.KindDecimal:
		return c.withRounding(c.numberReading())
	case model.KindDate:
		return c.dateReading()
	case model.KindTime:
		zone := cmp.Or(c.options.TimeZone, time.UTC)
		return i18n.New("sheet.reading_times", i18n.Nested("dates", c.dateReading()), i18n.Text("zone", zone.String()))
	case model.KindBool:
		return i18n.New("sheet.reading_yes_no")
	case model.KindUUID:
		return i18n.New("sheet.reading_uuid")
	case model.KindJSON, model.KindFile:
		return i18n.New("sheet.reading_json")
	case model.KindBytes:
		return i18n.New("sheet.reading_bytes")
	case model.KindAny:
		return i18n.New("sheet.reading_any")
	}
	return i18n.New("sheet.reading_text")
}

func (c *Column) numberReading() i18n.Message {
	reason := i18n.Nested("reason", c.reason())
	switch {
	case !c.depends():
		return i18n.New("sheet.reading_numbers")
	case c.way == byComma:
		return i18n.New("sheet.reading_comma", reason)
	case c.way == byPoint || c.basis == byCustom:
		return i18n.New("sheet.reading_point", reason)
	}
	return i18n.New("sheet.reading_no_mark")
}

func (c *Column) withRounding(reading i18n.Message) i18n.Message {
	places, limited := c.decimals()
	switch {
	case !limited || !c.options.Round:
		return reading
	case places == 0:
		return i18n.New("sheet.reading_rounded_whole", i18n.Nested("numbers", reading))
	}
	return i18n.New("sheet.reading_rounded", i18n.Nested("numbers", reading), i18n.Count(places))
}

func (c *Column) dateReading() i18n.Message {
	if !c.depends() {
		return i18n.New("sheet.reading_dates")
	}
	reason := i18n.Nested("reason", c.reason())
	switch c.order() {
	case DayFirst:
		return i18n.New("sheet.reading_dmy", reason)
	case MonthFirst:
		return i18n.New("sheet.reading_mdy", reason)
	case YearFirst:
		return i18n.New("sheet.reading_ymd", reason)
	}
	return i18n.New("sheet.reading_no_order")
}

// depends reports whether the mark or the order was set, or some cell has need of it.
func (c *Column) depends() bool { return c.basis == asSet || c.tally.witnessed() || c.tally.open > 0 }

func (c *Column) reason() i18n.Message {
	switch c.basis {
	case asSet:
		return i18n.New("sheet.reason_set")
	case byMajority, bySigns:
		return i18n.New("sheet.reason_signs")
	case byOtherColumn:
		return i18n.New("sheet.reason_column", i18n.Text("column", quote(c.source)))
	case byCustom:
		return i18n.New("sheet.reason_usual")
	}
	return i18n.New("sheet.reason_values")
}

// noteReadings tells the sender of each mark and order that was inferred, and of rounding.
func (f *File) noteReadings(columns []Column) {
	f.Notes = slices.DeleteFunc(slices.Clone(f.Notes), func(note string) bool { return f.readings[note] })
	f.readings = map[string]bool{}
	for i := range columns {
		c := &columns[i]
		if c.isInferred() || c.isRounded() {
			f.note("sheet.column_reading", i18n.Text("column", quote(c.header)), i18n.Nested("reading", c.reading()))
			f.readings[f.Notes[len(f.Notes)-1]] = true
		}
	}
}

func (c *Column) isInferred() bool {
	// The 3.5 of a file that has commas between its cells is read as anyone would.
	plain := c.holdsNumbers() && c.options.pointIsUsual() && c.way == byPoint && c.tally.open == 0 && !c.grouped
	return c.depends() && c.basis != asSet && (c.way != 0 || c.basis == byCustom) && !plain
}

func (c *Column) isRounded() bool {
	if !c.options.Round || !c.fractions {
		return false
	}
	_, limited := c.decimals()
	return limited
}
