package roundtrip

import (
	"slices"
	"strings"
	"time"
)

// serialError is how far a time moves when a workbook holds it in 15 digits.
const serialError = 10 * time.Microsecond

// cutTimes returns what a time may be cut to. Rounding up to a whole second is not among
// them, as LibreOffice never does that, and it could not be told from adding a second.
func cutTimes(t time.Time) []time.Time {
	return []time.Time{
		t.Truncate(time.Second), t.Truncate(time.Millisecond),
		t.Add(-serialError).Round(time.Millisecond), t.Add(serialError).Round(time.Millisecond),
	}
}

func explainsTime(stored time.Time, cell Cell) bool {
	got, err := time.Parse(time.RFC3339, cell.Read)
	// A time that has kept its Z has been a text all along.
	if err != nil || strings.HasSuffix(cell.Text, "Z") {
		return false
	}
	return got.Sub(stored).Abs() <= serialError || slices.ContainsFunc(cutTimes(stored), got.Equal)
}

var (
	// isoLayouts are the texts that a program anywhere takes for a day or a time.
	isoLayouts = []string{time.DateOnly, time.DateTime, "2006-01-02T15:04:05", "2006-01-02 15:04", "15:04", time.TimeOnly}
	// localLayouts are how it writes them again.
	localLayouts = slices.Concat(
		withClocks("1/2/2006", "2/1/2006", "2.1.2006", "1/2/06", "2/1/06", "2.1.06"), []string{"3:04:05 PM"})
	// yearlessLayouts are the texts, such as 1/2, that it takes for a day of the present year.
	yearlessLayouts = []string{"1/2", "2/1", "1-2", "2-1", "Jan 2", "2-Jan"}
)

func withClocks(days ...string) (layouts []string) {
	for _, day := range days {
		layouts = append(layouts, day, day+" 15:04", day+" 15:04:05", day+" 3:04 PM", day+" 3:04:05 PM")
	}
	return layouts
}

// readAs returns the times that a text may mean, cut to the second.
func readAs(layouts []string, text string) (times []time.Time) {
	const longest = len("2006-01-02T15:04:05.000000000")
	if len(text) > longest || !strings.ContainsAny(text, "0123456789") {
		return nil
	}
	for _, layout := range layouts {
		if t, err := time.Parse(layout, text); err == nil {
			times = append(times, t.Truncate(time.Second))
		}
	}
	return times
}

// momentsIn returns a text for each day or time that a text may mean.
func momentsIn(text string) (forms []string) {
	if !strings.ContainsAny(text, "-/.:") || strings.Trim(text, "0123456789-/.: TAPM") != "" {
		return nil
	}
	for _, t := range slices.Concat(readAs(isoLayouts, text), readAs(localLayouts, text)) {
		forms = append(forms, t.Format(time.DateTime))
	}
	return forms
}

// explainsDatedText is for a stored text that a program has taken for a day or a time.
func explainsDatedText(stored, cell string) bool {
	got := slices.Concat(readAs(isoLayouts, cell), readAs(localLayouts, cell))
	for _, t := range readAs(isoLayouts, stored) {
		if slices.ContainsFunc(got, t.Equal) {
			return true
		}
	}
	got = append(got, readAs([]string{"2-Jan"}, cell)...)
	for _, t := range readAs(yearlessLayouts, stored) {
		// Which year it has added depends on when the file was opened.
		if slices.ContainsFunc(got, func(other time.Time) bool { return other.Month() == t.Month() && other.Day() == t.Day() }) {
			return true
		}
	}
	return false
}
