package display

import (
	"time"

	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
)

// Time shows an instant to the minute.
func (l Locale) Time(t time.Time) Value {
	t = t.In(l.Zone)
	return Value{Text: pagekit.Time(t, "15:04").In(l.Language), Style: Moment, Detail: t.Format("2006-01-02 15:04:05.999999 MST")}
}

// Ago shows how long before now an instant was, or its day if that is long.
func (l Locale) Ago(t, now time.Time) Value {
	const day = 24 * time.Hour
	value := l.Time(t)
	switch since := now.Sub(t); {
	case since < time.Minute:
		value.Text = l.T("ago.now")
	case since < time.Hour:
		value.Text = l.T("ago.minutes", i18n.Count(since/time.Minute))
	case since < day:
		value.Text = l.T("ago.hours", i18n.Count(since/time.Hour))
	case since < 7*day:
		value.Text = l.T("ago.days", i18n.Count(since/day))
	default:
		value.Text = pagekit.Day(t.In(l.Zone)).In(l.Language)
	}
	return value
}

// ZoneName is [pagekit.ZoneName].
func (l Locale) ZoneName() string { return pagekit.ZoneName().In(l.Language) }

// Period writes a day or a month that is given as in "2026-04-30" or "2026-04".
// It leaves any other text as it is.
func (l Locale) Period(text string) string {
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return pagekit.Day(day).In(l.Language)
	}
	if month, err := time.Parse("2006-01", text); err == nil {
		return pagekit.Month(month).In(l.Language)
	}
	return text
}
