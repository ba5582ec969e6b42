package values

import (
	"database/sql/driver"
	"math"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/model"
)

const (
	// ownLayout is how bun, and so Satchel, stores a time.
	ownLayout = "2006-01-02 15:04:05.999999-07:00"
	// unixEpochDay is the Julian day at the start of 1970.
	unixEpochDay = 2440587.5
	millisPerDay = 24 * 60 * 60 * 1000
)

// Instant reads a stored time, however it is spelt. The column's spelling
// matters only for numbers, whose unit is otherwise told from their size.
func Instant(stored driver.Value, spelling model.Spelling) (time.Time, bool) {
	var t time.Time
	ok := true
	if IsNumeric(spelling) {
		stored = AsNumber(stored) // a column of text may count from 1970 too
	}
	if text, isText := stored.(string); isText {
		t, ok = parseText(text)
	} else {
		switch numericSpelling(stored, spelling) {
		case model.UnixSeconds:
			t = time.UnixMicro(scaled(stored, 1e6))
		case model.UnixMillis:
			t = time.UnixMicro(scaled(stored, 1e3))
		case model.UnixMicros:
			t = time.UnixMicro(scaled(stored, 1))
		case model.JulianDay:
			t = time.UnixMilli(int64(math.Round((asFloat(stored) - unixEpochDay) * millisPerDay)))
		default:
			ok = false
		}
	}
	t = t.UTC().Truncate(time.Microsecond)
	return t, ok && t.Year() >= 0 && t.Year() <= 9999
}

func asFloat(stored driver.Value) float64 {
	switch n := stored.(type) {
	case int64:
		return float64(n)
	case float64:
		return n
	}
	return math.NaN()
}

func scaled(stored driver.Value, factor int64) int64 {
	if n, ok := stored.(int64); ok {
		return n * factor
	}
	return int64(math.Round(asFloat(stored) * float64(factor)))
}

// numericSpelling tells the unit of a number. Small numbers are times only in
// a column that is known to count from 1970.
func numericSpelling(stored driver.Value, column model.Spelling) model.Spelling {
	n := asFloat(stored)
	switch size := math.Abs(n); {
	case !(size < 1e17):
		return ""
	case column == model.UnixMicros, size >= 1e14:
		return model.UnixMicros
	case column == model.UnixMillis, size >= 1e11:
		return model.UnixMillis
	case column == model.UnixSeconds, size >= 1e8:
		return model.UnixSeconds
	case n > 1721425 && n < 5373485:
		return model.JulianDay
	}
	return ""
}

func parseText(text string) (time.Time, bool) {
	// Nearly every time that is read was written by Satchel, and RFC 3339 is
	// the one layout that package time parses quickly.
	if clock := strings.TrimSuffix(strings.TrimSuffix(text, "+00:00"), "Z"); len(clock) >= len(time.DateTime) && isSeparator(clock[10]) {
		if t, err := time.Parse(time.RFC3339, clock[:10]+"T"+clock[11:]+"Z"); err == nil {
			return t, true
		}
	}
	text, _, _ = strings.Cut(text, " m=") // time.Time.String adds a monotonic reading
	t, err := time.Parse(layoutOf(text), text)
	return t, err == nil
}

func isSeparator(c byte) bool { return c == ' ' || c == 'T' }

// layoutOf returns the layout that text is written in, if it is a time at all.
func layoutOf(text string) string {
	const minutes = len("2006-01-02 15:04")
	if len(text) < minutes || !isSeparator(text[10]) {
		return time.DateOnly
	}
	layout := time.DateOnly + text[10:11] + "15:04"
	if strings.HasPrefix(text[minutes:], ":") && len(text) >= len(time.DateTime) {
		layout += ":05"
	}
	zone := text[len(layout):]
	if fraction, ok := strings.CutPrefix(zone, "."); ok {
		zone = strings.TrimLeft(fraction, "0123456789")
		layout += "." + strings.Repeat("0", len(fraction)-len(zone))
	}
	if rest, ok := strings.CutPrefix(zone, " "); ok {
		layout, zone = layout+" ", rest
	}
	switch {
	case zone == "":
		return layout
	case zone == "Z":
		return layout + "Z07:00"
	case zone == "UTC":
		return layout + "UTC"
	case strings.Contains(zone, " "):
		return layout + "-0700 MST"
	case len(zone) == len("+07"):
		return layout + "-07"
	case len(zone) == len("+0700"):
		return layout + "-0700"
	}
	return layout + "-07:00"
}

// SpellingOf returns the spelling of a stored time, or "" if it is not one.
func SpellingOf(stored driver.Value) model.Spelling {
	if _, ok := Instant(stored, ""); !ok {
		return ""
	}
	if text, ok := stored.(string); ok {
		text, _, _ = strings.Cut(text, " m=")
		return model.Spelling(layoutOf(text))
	}
	return numericSpelling(stored, "")
}

// Spell returns t as a column with the given spelling stores it. A layout too
// coarse for t is refined; a number too coarse for it is an error.
func Spell(t time.Time, spelling model.Spelling) (driver.Value, error) {
	var stored driver.Value
	t = t.UTC()
	switch spelling {
	case "":
		return t.Format(ownLayout), nil
	case model.UnixSeconds:
		stored = t.Unix()
	case model.UnixMillis:
		stored = t.UnixMilli()
	case model.UnixMicros:
		stored = t.UnixMicro()
	case model.JulianDay:
		stored = float64(t.UnixMilli())/millisPerDay + unixEpochDay
	default:
		return LayoutOf(spelling).format(t), nil
	}
	if back, ok := Instant(stored, spelling); !ok || !back.Equal(t) {
		return nil, model.Problem{Rule: "resolution"}
	}
	return stored, nil
}

// IsOwn reports whether values so spelt are as Satchel itself writes them.
func IsOwn(spelling model.Spelling, kind model.Kind) bool {
	if kind == model.KindDate {
		return spelling == time.DateOnly
	}
	l := LayoutOf(spelling)
	l.Fraction = ".999999"
	return l.Spelling() == ownLayout
}

// IsNumeric reports whether a spelling stores times as numbers.
func IsNumeric(spelling model.Spelling) bool {
	return spelling == model.UnixSeconds || spelling == model.UnixMillis || spelling == model.UnixMicros || spelling == model.JulianDay
}

// Resolution returns the smallest step that a spelling can store without more digits than it usually has.
func Resolution(spelling model.Spelling) time.Duration {
	switch spelling {
	case model.UnixSeconds:
		return time.Second
	case model.UnixMillis, model.JulianDay:
		return time.Millisecond
	case model.UnixMicros:
		return time.Microsecond
	}
	return LayoutOf(spelling).resolution()
}
