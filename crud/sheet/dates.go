package sheet

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"golang.org/x/text/width"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/fts"
)

// A stamp is a date and perhaps a time, taken apart but not yet put in order.
type stamp struct {
	// parts has the date's three numbers, and order is set if the spelling tells theirs.
	parts [3]string
	order DateOrder
	clock time.Duration
	// zone is nil unless the text names one.
	zone *time.Location
	// These are among the [signs] of where the file comes from.
	dotted, twelveHours, foreignMonth bool
}

var clockPattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)(?:T|[\s,]+(?:at\s+)?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?` +
		`\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?$`)
})

// splitStamp takes apart a text such as "25/03/2025 14:30" or "March 4th, 2025".
func splitStamp(text string) (s stamp, ok bool) {
	text = strings.Join(strings.Fields(width.Narrow.String(text)), " ")
	if found := clockPattern().FindStringSubmatch(text); found != nil {
		text = strings.TrimSuffix(text, found[0])
		if !s.setClock(found) {
			return s, false
		}
	}
	if len(text) == len("20250304") && allDigits(text) {
		s.parts, s.order = [3]string{text[:4], text[4:6], text[6:]}, YearFirst
		return s, true
	}
	var numbers []string
	month, monthAt := 0, 0
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(" /.,-年月日", r) }) {
		digits := strings.TrimRightFunc(word, unicode.IsLetter)
		if allDigits(digits) && slices.Contains(ordinalEndings, strings.ToLower(word[len(digits):])) {
			numbers = append(numbers, digits)
		} else if n := monthNamed(word); n > 0 && month == 0 {
			month, monthAt = n, len(numbers)
			s.foreignMonth = !strings.HasPrefix(strings.ToLower(time.Month(n).String()), strings.ToLower(word))
		} else if !isFiller(word) {
			return s, false
		}
	}
	s.dotted = month == 0 && strings.Count(text, ".") >= 2
	ok = s.setDate(numbers, month, monthAt)
	return s, ok
}

func (s *stamp) setClock(found []string) bool {
	number := func(text string) int {
		n, _ := strconv.Atoi(text) // it is digits, or absent
		return n
	}
	hour, minute, second := number(found[1]), number(found[2]), number(found[3])
	if half := strings.ToLower(found[5]); half != "" {
		if hour > 12 {
			return false
		}
		hour %= 12
		s.twelveHours = true
		if half == "p" {
			hour += 12
		}
	}
	s.clock = time.Duration(3600*hour+60*minute+second)*time.Second + time.Duration(number((found[4] + "000000000")[:9]))
	offset := time.Duration(60*number(found[8])+number(found[9])) * time.Minute
	if found[7] == "-" {
		offset = -offset
	}
	if found[6] != "" || found[7] != "" {
		s.zone = time.FixedZone("", int(offset.Seconds()))
	}
	return hour < 24 && minute < 60 && second < 60 && offset.Abs() < day
}

func (s *stamp) setDate(numbers []string, month, monthAt int) bool {
	if month > 0 {
		numbers = slices.Insert(numbers, monthAt, strconv.Itoa(month))
	}
	if len(numbers) != len(s.parts) {
		return false
	}
	s.parts = [3]string(numbers)
	switch {
	case month > 0 && monthAt == 2:
		return false
	case len(s.parts[0]) == 4:
		s.order = YearFirst
	case month > 0 && monthAt == 0:
		s.order = MonthFirst
	case month > 0 && len(s.parts[2]) == 4:
		s.order = DayFirst
	}
	return true
}

// shortYear reports whether the century is left out.
func (s stamp) shortYear() bool { return len(s.parts[0]) < 4 && len(s.parts[2]) < 4 }

// date reads the date in an order, unless it has its own.
func (s stamp) date(order DateOrder) (model.Date, bool) {
	if s.order != "" {
		order = s.order
	}
	var year, month, day int
	for i, letter := range []byte(order) {
		n, _ := strconv.Atoi(s.parts[i]) // one that is too large is no date either
		switch size := len(s.parts[i]); {
		case letter == 'y' && size == 2:
			year = 1930 + (n+70)%100 // as Excel has it
		case letter == 'y' && size == 4:
			year = n
		case letter == 'y' || size > 2:
			return model.Date{}, false
		case letter == 'm':
			month = n
		default:
			day = n
		}
	}
	date := model.NewDate(year, time.Month(month), day)
	_, m, d := date.Time().Date()
	return date, int(m) == month && d == day
}

var ordinalEndings = []string{"", "st", "nd", "rd", "th", "er"}

// monthNames has each month in English, German, French, Spanish, Italian, Portuguese and Dutch.
var monthNames = [12]string{
	"january januar janner janvier enero gennaio janeiro januari",
	"february februar fevrier febrero febbraio fevereiro februari",
	"march marz mrz mars marzo marco maart mrt",
	"april avril abril aprile",
	"may mai mayo maggio maio mei",
	"june juni juin junio giugno junho",
	"july juli juillet julio luglio julho",
	"august aout agosto augustus",
	"september septembre septiembre settembre setembro",
	"october oktober octobre octubre ottobre outubro",
	"november novembre noviembre novembro",
	"december dezember decembre diciembre dicembre dezembro",
}

// monthNamed returns the number of the one month whose name starts with a word, or 0.
func monthNamed(word string) (month int) {
	word = " " + fts.Fold(word)
	for i, names := range monthNames {
		if len(word) > 3 && strings.Contains(" "+names, word) {
			if month != 0 {
				return 0
			}
			month = i + 1
		}
	}
	return month
}

// isFiller reports whether a word adds nothing to a date, as the day of the week does.
func isFiller(word string) bool {
	word = strings.ToLower(word)
	for weekday := range time.Saturday + 1 {
		if len(word) >= 3 && strings.HasPrefix(strings.ToLower(weekday.String()), word) {
			return true
		}
	}
	return word == "of" || word == "de"
}

// instant returns the time that a wall clock shows in a zone. It reports false if
// the clocks skipped it, or showed it twice.
func instant(wall time.Time, zone *time.Location) (time.Time, bool) {
	var found []time.Time
	for _, near := range [...]time.Duration{-day, day} {
		_, offset := wall.Add(near).In(zone).Zone()
		t := wall.Add(-time.Duration(offset) * time.Second)
		if _, actual := t.In(zone).Zone(); actual == offset && !slices.ContainsFunc(found, t.Equal) {
			found = append(found, t)
		}
	}
	if len(found) != 1 {
		return time.Time{}, false
	}
	return found[0], true
}

// A serial is a time as workbooks hold it: days since an epoch, with a fraction.
// Spreadsheet programs keep it in a float64, which is good for milliseconds. We
// write more digits than they do, and read microseconds only from a serial that long.
const (
	day           = 24 * time.Hour
	floatDigits   = 17
	lastSerialDay = 2958465 // 31 December 9999
	// Excel counts a 29 February 1900, so serials are regular only from March on.
	firstRegularDay = 61
	// LibreOffice counts backwards for earlier dates, and before 1583 in the Julian calendar.
	firstSerialDay = -115780
)

func serialEpoch(from1904 bool) time.Time {
	if from1904 {
		return time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	return time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
}

func fromSerial(number string, from1904 bool) (time.Time, bool) {
	serial, err := strconv.ParseFloat(number, 64)
	if err != nil || !(serial >= firstSerialDay && serial < lastSerialDay+1) {
		return time.Time{}, false
	}
	days, fraction := math.Modf(serial)
	precision := time.Millisecond
	whole, rest, _ := strings.Cut(number, ".")
	if days > 0 && len(whole)+len(rest) > floatDigits && allDigits(whole) && allDigits(rest) {
		days, _ = strconv.ParseFloat(whole, 64) // both are digits
		fraction, _ = strconv.ParseFloat("0."+rest, 64)
		precision = time.Microsecond
	}
	if !from1904 && days > 0 && days < firstRegularDay {
		days++
	}
	return serialEpoch(from1904).AddDate(0, 0, int(days)).Add(time.Duration(fraction * float64(day)).Round(precision)), true
}

// toSerial reports false for a time that spreadsheet programs cannot show.
func toSerial(t time.Time) (string, bool) {
	midnight := t.Truncate(day)
	days := (midnight.Unix() - serialEpoch(false).Unix()) / int64(day.Seconds())
	serial := strconv.FormatInt(days, 10)
	if since := t.Sub(midnight); since > 0 {
		serial += fmt.Sprintf("%.16f", float64(since)/float64(day))[1:]
	}
	return serial, days >= firstRegularDay && days <= lastSerialDay
}
