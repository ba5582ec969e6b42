package sheet

import (
	"cmp"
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
	switch c.field.Kind {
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
	reason := i18n.Nested("reason", reasonFor(c.options.DecimalMark != 0))
	switch c.mark {
	case '.':
		return i18n.New("sheet.reading_point", reason)
	case ',':
		return i18n.New("sheet.reading_comma", reason)
	}
	return i18n.New("sheet.reading_numbers")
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
	reason := i18n.Nested("reason", reasonFor(c.options.DateOrder != ""))
	switch c.order {
	case DayFirst:
		return i18n.New("sheet.reading_dmy", reason)
	case MonthFirst:
		return i18n.New("sheet.reading_mdy", reason)
	case YearFirst:
		return i18n.New("sheet.reading_ymd", reason)
	}
	return i18n.New("sheet.reading_dates")
}

func reasonFor(set bool) i18n.Message {
	if set {
		return i18n.New("sheet.reason_set")
	}
	return i18n.New("sheet.reason_values")
}
