package survey

import (
	"database/sql/driver"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// family returns a spelling without its fraction and its offset, in which one program's times may differ.
func family(spelling model.Spelling) model.Spelling {
	if values.IsNumeric(spelling) {
		return spelling
	}
	l := values.LayoutOf(spelling)
	l.Fraction, l.Offset = "", ""
	return l.Spelling()
}

// spellingOfTimes returns how most of some values are spelt, and how many of them are times at all.
func (s *Survey) spellingOfTimes(sample []driver.Value, kind model.Kind) (spelling model.Spelling, count int) {
	var families ballot[model.Spelling]
	members := map[model.Spelling][]string{}
	for _, v := range sample {
		own := family(values.SpellingOf(v))
		if own == "" {
			continue
		}
		count++
		if own == time.DateTime && s.ignoresDefault(kind) {
			continue
		}
		families.add(own)
		if text, isText := v.(string); isText {
			members[own] = append(members[own], text)
		}
	}
	spelling, _ = families.winner()
	texts := members[spelling]
	if len(texts) == 0 {
		return smallestUnit(spelling, sample), count
	}
	l := values.LayoutOf(spelling)
	l.Fraction = s.fractionOf(texts, l)
	offset := values.OffsetOf(texts[0])
	// A zone's name cannot be told from its offset.
	if !strings.Contains(l.Zone, "MST") && !slices.ContainsFunc(texts, func(text string) bool { return values.OffsetOf(text) != offset }) {
		l.Offset = offset
	}
	return l.Spelling(), count
}

// smallestUnit corrects the unit of a column of birthdays: the milliseconds of 1971 look like the seconds of the year 3000.
func smallestUnit(spelling model.Spelling, sample []driver.Value) model.Spelling {
	isFarOff := func(v driver.Value) bool {
		t, _ := values.Instant(v, "")
		return values.SpellingOf(v) == model.UnixSeconds && (t.Year() > 2300 || t.Year() < 1700)
	}
	if spelling == model.UnixSeconds && isMost(countOf(sample, isFarOff), len(sample)) {
		return model.UnixMillis
	}
	return spelling
}

// fractionOf returns the layout for the fractions of a second that some times of one family have.
func (s *Survey) fractionOf(texts []string, l values.Layout) string {
	var lengths ballot[int]
	endsInZero, allZeros := false, false
	for _, text := range texts {
		fraction := text[len(l.Clock):][:len(values.LayoutOf(values.SpellingOf(text)).Fraction)]
		lengths.add(max(len(fraction)-1, 0))
		endsInZero = endsInZero || strings.HasSuffix(fraction, "0")
		allZeros = allZeros || fraction == ".000000"
	}
	usual, _ := lengths.winner()
	longest := slices.Max(lengths.choices)
	isOdd := func(length int) bool { return length%3 != 0 && length != 7 }
	switch {
	case longest > 0 && !endsInZero && (slices.ContainsFunc(lengths.choices, isOdd) || longest == 9 || isGos(l)):
		return ".999999999"
	case longest == 0 && s.marks.gorm && isGos(l):
		return ".999999999"
	case longest == 6 && (s.marks.omitsZeroFraction() || (!allZeros && !s.marks.alembic)):
		return ""
	case usual == 0:
		return ""
	}
	return "." + strings.Repeat("0", usual)
}

// isGos reports whether times are laid out as Go's drivers write them, which leave out the zeros at the end of a fraction.
func isGos(l values.Layout) bool {
	return l.Clock == time.DateTime && (l.Zone == "-07:00" || strings.Contains(l.Zone, "MST"))
}

// areDays reports whether times stand for days, as they are all at midnight. Where they
// name a zone, that may be chance, until it has happened a few times.
func areDays(filled []driver.Value, spelling model.Spelling) bool {
	days := map[time.Time]bool{}
	for _, v := range filled {
		t, isTime := values.Instant(v, spelling)
		if isTime && !model.DateOf(t).Time().Equal(t) {
			return false
		}
		// The year 1 is how some programs write no time.
		if isTime && t.Year() > 1 {
			days[t] = true
		}
	}
	hasNoZone := spelling != "" && !values.IsNumeric(spelling) && values.LayoutOf(spelling).Zone == ""
	return len(days) >= 3 || (len(days) > 0 && hasNoZone)
}

// mixesDaysAndTimes reports whether both bare dates and times are usual, as in a calendar that has whole days among its events.
func mixesDaysAndTimes(filled []driver.Value) bool {
	days := countOf(filled, func(v driver.Value) bool { return values.SpellingOf(v) == time.DateOnly })
	times := countOf(filled, func(v driver.Value) bool { _, isText := v.(string); return isText && values.SpellingOf(v) != "" }) - days
	return 10*min(days, times) >= len(filled) && len(filled) > 0
}
