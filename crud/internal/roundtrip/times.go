package roundtrip

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/sheet"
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
	isoLayouts = append(withClocks("2006-1-2"), "2006-1-2T15:04:05", "2006-1-2T15:04", "15:4", time.TimeOnly)
	// wordLayouts are those that it takes for one in English.
	wordLayouts = []string{
		"Jan 2, 2006", "January 2, 2006", "2 Jan 2006", "2 January 2006", "2-Jan-06", "2-Jan-2006", "Jan 2006", "January 2006",
		"3:04 PM", "3:04PM", "3:04:05 PM",
	}
	// countries has how it writes them again. It reads those of its own country too.
	countries    = [][]string{withClocks("1/2/2006", "1/2/06"), withClocks("2/1/2006", "2/1/06"), withClocks("2.1.2006", "2.1.06")}
	localLayouts = append(slices.Concat(countries...), "3:04:05 PM")
	// yearlessLayouts are the texts, such as 1/2, that it takes for a day of the present year.
	yearlessLayouts = []string{"1/2", "2/1", "1-2", "2-1", "Jan 2", "Jan-2", "2-Jan"}

	// hours is a length of time, such as 25:30, to which it adds the seconds.
	hours = regexp.MustCompile(`^\d+:[0-5]\d$`)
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
	text = strings.ToUpper(text)
	for _, layout := range layouts {
		if t, err := time.Parse(layout, text); err == nil {
			times = append(times, t.Truncate(time.Second))
		}
	}
	return times
}

// momentsIn returns a text for each day or time that a text of digits may mean.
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
func explainsDatedText(stored string, cell Cell) bool {
	iso, local := readAs(isoLayouts, cell.Text), readAs(localLayouts, cell.Text)
	either := slices.Concat(iso, local)
	// A workbook's dates are read as ISO 8601, however it shows them. In a text file, that spelling is somebody's choice.
	var typed []time.Time
	if cell.Kind == sheet.Time {
		typed = iso
	}
	switch {
	case overlap(readAs(isoLayouts, stored), either):
		return true
	case overlap(readAs(wordLayouts, stored), slices.Concat(local, typed)):
		return true
	case hours.MatchString(stored) && cell.Text == stored+":00":
		return true
	}
	for _, layouts := range countries {
		if overlap(readAs(layouts, stored), append(readAs(layouts, cell.Text), typed...)) {
			return true
		}
	}
	return explainsYearless(stored, append(either, readAs([]string{"2-Jan"}, cell.Text)...))
}

func overlap(a, b []time.Time) bool {
	return slices.ContainsFunc(a, func(t time.Time) bool { return slices.ContainsFunc(b, t.Equal) })
}

// explainsYearless disregards the year, as the one that a program adds depends on when the file was opened.
func explainsYearless(stored string, got []time.Time) bool {
	for _, t := range readAs(yearlessLayouts, stored) {
		if slices.ContainsFunc(got, func(other time.Time) bool { return other.Month() == t.Month() && other.Day() == t.Day() }) {
			return true
		}
	}
	return false
}
