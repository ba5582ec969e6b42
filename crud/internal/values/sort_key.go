package values

import (
	"database/sql/driver"
	"math"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/model"
)

// SortKey returns what a stored time sorts as: the same instant in its column's spelling. So a value
// that is spelt as usual is its own key, and an index of the column has such values in order.
// What is no time sorts before the times, except for text that starts like one. A key is its own key.
func SortKey(stored driver.Value, spelling model.Spelling) driver.Value {
	if IsNumeric(spelling) {
		return numericKey(stored, spelling)
	}
	text, isText := stored.(string)
	t, isTime := Instant(stored, spelling)
	switch {
	case stored == nil:
		return nil
	case !isTime && isText && text < afterDigits:
		return text
	case !isTime:
		return ""
	}
	l := LayoutOf(spelling)
	if isText && l.resolution() < time.Microsecond {
		t, _ = parseText(text)
	}
	return l.sortKey(t.UTC())
}

// afterDigits sorts after all text that starts with a digit.
const afterDigits = ":"

func (l Layout) sortKey(t time.Time) string {
	if !l.ZoneSortsLate() {
		return l.format(t)
	}
	// The detail that the usual text lacks goes after the zone.
	if strings.Contains(l.Fraction, "9") {
		l.Fraction = ""
	}
	whole := t.Truncate(l.resolution())
	if whole.Equal(t) {
		return l.format(t)
	}
	return l.format(whole) + t.Format("~05.000000000")
}

// ZoneSortsLate reports whether a time sorts after a later one that has more digits, as 10:00:00Z does after 10:00:00.5Z.
func (l Layout) ZoneSortsLate() bool { return l.Zone >= "." }

func numericKey(stored driver.Value, spelling model.Spelling) driver.Value {
	low, high := UsualRange(spelling)
	if n := asFloat(stored); n >= asFloat(low) && n < asFloat(high) {
		return stored
	}
	t, isTime := Instant(stored, spelling)
	if !isTime {
		return nil
	}
	return count(t, spelling)
}

// count returns t in the unit of a numeric spelling, with a fraction if it needs one.
func count(t time.Time, spelling model.Spelling) driver.Value {
	if n, err := Spell(t, spelling); err == nil {
		return n
	}
	if spelling == model.JulianDay {
		return float64(t.UnixMicro())/1000/millisPerDay + unixEpochDay
	}
	return float64(t.UnixMicro()) / float64(Resolution(spelling).Microseconds())
}

// UsualRange returns the stored values, from low up to but not including high, among which a spelling has all its times.
// In SQLite's order, every number comes before every text.
func UsualRange(spelling model.Spelling) (low, high driver.Value) {
	switch spelling {
	case model.UnixSeconds:
		return int64(-1e11 + 1), int64(1e11)
	case model.UnixMillis:
		return int64(-1e14 + 1), int64(1e14)
	case model.UnixMicros:
		return int64(-1e17 + 100), int64(1e17)
	case model.JulianDay:
		return int64(1721425), int64(5373485)
	}
	return "", afterDigits
}

// Around returns two stored values. Of those in a spelling's usual range, all that are t or later are
// low or more, and all that are t or earlier are less than high. It gives nil for no such bound.
func Around(t time.Time, spelling model.Spelling) (low, high driver.Value) {
	if IsNumeric(spelling) {
		n := math.Floor(asFloat(count(t, spelling)))
		// Far from 1970, a float no longer holds each microsecond.
		margin := 2 + math.Floor(math.Abs(n)/1e15)
		return int64(n - margin), int64(n + margin)
	}
	// Whatever its offset and its other details, text starts with a date that is at most a day away.
	if first := t.AddDate(0, 0, -1); first.Year() >= 0 {
		low = first.Format(time.DateOnly)
	}
	if end := t.AddDate(0, 0, 2); end.Year() <= 9999 {
		high = end.Format(time.DateOnly)
	}
	return low, high
}
