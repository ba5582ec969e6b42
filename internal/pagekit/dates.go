package pagekit

import (
	"time"

	"github.com/satchel/satchel/internal/i18n"
)

var (
	months = [...]string{
		"month.january", "month.february", "month.march", "month.april", "month.may", "month.june",
		"month.july", "month.august", "month.september", "month.october", "month.november", "month.december",
	}
	shortMonths = [...]string{
		"short_month.jan", "short_month.feb", "short_month.mar", "short_month.apr", "short_month.may", "short_month.jun",
		"short_month.jul", "short_month.aug", "short_month.sep", "short_month.oct", "short_month.nov", "short_month.dec",
	}
)

func shortMonth(t time.Time) i18n.Part {
	return i18n.Nested("month", i18n.New(shortMonths[t.Month()-1]))
}

// Month writes the month of t, as in "April 2026". Like the others, it goes by t's own location.
func Month(t time.Time) i18n.Message {
	return i18n.New("date.month", i18n.Nested("month", i18n.New(months[t.Month()-1])), i18n.Text("year", t.Format("2006")))
}

// DayOfMonth writes a day without its year, as in "30 Apr".
func DayOfMonth(t time.Time) i18n.Message {
	return i18n.New("date.day_of_month", i18n.Text("day", t.Format("2")), shortMonth(t))
}

// Day writes the day of t, as in "30 Apr 2026".
func Day(t time.Time) i18n.Message {
	return i18n.New("date.day", i18n.Text("day", t.Format("2")), shortMonth(t), i18n.Text("year", t.Format("2006")))
}

// Time writes the day of t, and its time of day in a layout such as [time.TimeOnly].
func Time(t time.Time, layout string) i18n.Message {
	return i18n.New("date.time", i18n.Nested("date", Day(t)), i18n.Text("time", t.Format(layout)))
}
