package values

import (
	"strings"
	"time"

	"github.com/satchel/satchel/crud/model"
)

// A Layout is a spelling of times as text, in its parts. All but Offset are as for [time.Time.Format].
type Layout struct {
	// Clock has the date, and the time of day down to the second if there is one.
	Clock string
	// Fraction is empty for a column of whole seconds, which gets six digits where it needs any.
	// That is how Python and Ruby write times, and so the only text by which Django and Rails find them.
	Fraction string
	Zone     string
	// Offset is that of all the column's times, as in "+09:00". It is empty for UTC.
	Offset string
}

// LayoutOf splits a spelling that is not numeric.
func LayoutOf(spelling model.Spelling) Layout {
	layout, offset, _ := strings.Cut(string(spelling), "@")
	date, rest, hasClock := strings.Cut(layout, "15:04")
	if !hasClock {
		return Layout{Clock: layout}
	}
	rest = strings.TrimPrefix(rest, ":05")
	zone := strings.TrimLeft(rest, ".09")
	return Layout{
		Clock: layout[:max(len(date), len(layout)-len(rest))], Fraction: strings.TrimSuffix(rest, zone), Zone: zone, Offset: offset,
	}
}

// Spelling joins the parts.
func (l Layout) Spelling() model.Spelling {
	return model.Spelling(strings.TrimSuffix(l.Clock+l.Fraction+l.Zone+"@"+l.Offset, "@"))
}

// HasOffsets reports whether each time names its distance from UTC in digits.
func (l Layout) HasOffsets() bool { return strings.Contains(l.Zone, "-07") }

// OffsetOf returns the offset that the text of a time names, as for [Layout.Offset].
func OffsetOf(text string) string {
	t, _ := parseText(text)
	return strings.TrimPrefix(t.Format("-07:00"), "+00:00")
}

func (l Layout) location() *time.Location {
	if l.Offset == "" {
		return time.UTC
	}
	t, _ := time.Parse("-07:00", l.Offset) // an offset that is none leaves UTC
	_, seconds := t.Zone()
	return time.FixedZone("", seconds)
}

func (l Layout) resolution() time.Duration {
	switch {
	case l.Clock == time.DateOnly:
		return 24 * time.Hour
	case !strings.HasSuffix(l.Clock, ":05"):
		return time.Minute
	}
	step := time.Second
	for range len(l.Fraction) - 1 {
		step /= 10
	}
	return max(step, time.Nanosecond)
}

// format writes t at the layout's offset, with as much more detail than usual as it needs.
func (l Layout) format(t time.Time) string { return l.formatIn(t, l.location()) }

func (l Layout) formatIn(t time.Time, location *time.Location) string {
	// At another offset the first and last hours of the calendar would leave it.
	if year := t.In(location).Year(); year >= 0 && year <= 9999 {
		t = t.In(location)
	}
	if !t.Truncate(l.resolution()).Equal(t) {
		l = l.refined(t)
	}
	return t.Format(l.Clock + l.Fraction + l.Zone)
}

func (l Layout) refined(t time.Time) Layout {
	separator := " "
	if strings.Contains(l.Clock, "T") {
		separator = "T"
	}
	l.Clock = time.DateOnly + separator + time.TimeOnly
	if t.Nanosecond() != 0 {
		l.Fraction = ".000000"
	}
	return l
}
