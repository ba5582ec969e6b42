package pagekit

import (
	"strings"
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

// Month writes the month of t, as in "April 2026". It goes by t's own location, as [Day] and [DayOfMonth] do.
func Month(t time.Time) i18n.Message {
	return i18n.New("date.month", i18n.Nested("month", i18n.New(months[t.Month()-1])), i18n.Text("year", t.Format("2006")))
}

// withoutYear takes the year out of a layout.
var withoutYear = strings.NewReplacer(
	". 2006.", ".", ". 2006", ".", "2006. ", "", ".2006", ".", "/2006", "", "2006/", "", "-2006", "", "2006-", "",
)

// DayOfMonth writes a day without its year, as in "30 Apr".
func DayOfMonth(t time.Time) i18n.Message {
	return i18n.ByLocale(func(l i18n.Locale) i18n.Message {
		switch {
		case l.DateLayout != "":
			return i18n.Verbatim(t.Format(withoutYear.Replace(l.DateLayout)))
		case l.MonthFirst:
			return i18n.New("date.month_and_day", i18n.Text("day", t.Format("2")), shortMonth(t))
		}
		return i18n.New("date.day_of_month", i18n.Text("day", t.Format("2")), shortMonth(t))
	})
}

// Day writes the day of t as its reader does: "30 Apr 2026", "Apr 30, 2026" or "30.04.2026".
func Day(t time.Time) i18n.Message {
	return i18n.ByLocale(func(l i18n.Locale) i18n.Message {
		day, year := i18n.Text("day", t.Format("2")), i18n.Text("year", t.Format("2006"))
		switch {
		case l.DateLayout != "":
			return i18n.Verbatim(t.Format(l.DateLayout))
		case l.MonthFirst:
			return i18n.New("date.month_first", day, shortMonth(t), year)
		}
		return i18n.New("date.day", day, shortMonth(t), year)
	})
}

// Time writes an instant in its reader's zone. The layout, such as [time.TimeOnly], is that of the time of day on a 24-hour clock.
func Time(t time.Time, layout string) i18n.Message {
	return i18n.ByLocale(func(l i18n.Locale) i18n.Message {
		t := t.In(l.Zone)
		id, clock := "date.time", t.Format(layout)
		if l.TwelveHour {
			id, clock = "date.time_am", t.Format(strings.Replace(layout, "15", "3", 1))
		}
		if l.TwelveHour && t.Hour() >= 12 {
			id = "date.time_pm"
		}
		return i18n.New(id, i18n.Nested("date", Day(t)), i18n.Text("time", clock))
	})
}

// ZoneName names its reader's zone by its place: "America/New_York" gives "New York time".
func ZoneName() i18n.Message {
	return i18n.ByLocale(func(l i18n.Locale) i18n.Message {
		name := l.Zone.String()
		if i := strings.LastIndexByte(name, '/'); i >= 0 && !strings.HasPrefix(name, "Etc/") {
			return i18n.New("date.zone", i18n.Text("place", strings.ReplaceAll(name[i+1:], "_", " ")))
		}
		return i18n.Verbatim(name)
	})
}
