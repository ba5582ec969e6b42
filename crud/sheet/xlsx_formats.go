package sheet

import (
	"strconv"
	"strings"
)

// A style is what one section of a number format says about a number's meaning.
type style struct {
	shows showing
	// digits is the width to which zeros pad the number, as in a postcode.
	digits int
	// comparison, such as ">=", is empty unless the section is for the numbers that compare so with limit.
	comparison string
	limit      float64
}

type showing uint8

const (
	showsNumber showing = iota
	showsPercentage
	showsDate
	showsClock
	showsDuration
	// showsNoValue is a section of words alone, or the one for text.
	showsNoValue
)

// A numberFormat has a style for each of its sections, as in `0.00;[Red]-0.00`. Nil is General.
type numberFormat []style

// builtInFormat returns a format that workbooks give by its number alone. From 27 on they are East Asian and Thai.
func builtInFormat(id int) numberFormat {
	within := func(first, last int) bool { return first <= id && id <= last }
	switch {
	case within(9, 10), within(67, 68):
		return numberFormat{{shows: showsPercentage}}
	case id == 46, id == 79:
		return numberFormat{{shows: showsDuration}}
	case within(18, 21), within(32, 33), within(45, 47), within(75, 76), within(78, 80):
		return numberFormat{{shows: showsClock}}
	case within(14, 22), within(27, 36), within(50, 58), within(71, 81):
		return numberFormat{{shows: showsDate}}
	}
	return nil
}

// numberSections is how many of a format's sections are for numbers.
const numberSections = 3

// parseFormat reads a format such as `dd/mm/yyyy`, `#,##0.00 "days"` or `[<1]mm:ss;[h]:mm`.
func parseFormat(code string) (format numberFormat) {
	code = strings.ToLower(code)
	for more := true; more && len(format) < numberSections; {
		var s style
		s, code, more = parseSection(code)
		format = append(format, s)
	}
	return format
}

// parseSection reads up to the first semicolon that is no literal, and reports whether there is one.
func parseSection(code string) (s style, rest string, more bool) {
	var symbols []byte
	hasLiterals := false
	for i := 0; i < len(code) && !more; i++ {
		switch c := code[i]; c {
		case ';':
			rest, more = code[i+1:], true
		case '\\', '_', '*':
			hasLiterals = true
			i++
		case '"':
			literal, _, _ := strings.Cut(code[i+1:], `"`)
			hasLiterals = true
			i += len(literal) + 1
		case '[':
			inner, _, _ := strings.Cut(code[i+1:], "]")
			s.readBrackets(inner)
			i += len(inner) + 1
		default:
			symbols = append(symbols, c)
		}
	}
	if s.shows != showsDuration {
		s.shows = showingOf(string(symbols))
	}
	if n := len(symbols); !hasLiterals && n > 1 && n <= 20 && strings.Trim(string(symbols), "0") == "" {
		s.digits = n
	}
	return s, rest, more
}

// readBrackets takes in an elapsed time or a condition. Colours, currencies and locales change no meaning.
func (s *style) readBrackets(inner string) {
	if strings.ContainsAny(inner, "hms") && strings.Trim(inner, inner[:1]) == "" {
		s.shows = showsDuration
	}
	number := strings.TrimLeft(inner, "<=>")
	if limit, err := strconv.ParseFloat(strings.TrimSpace(number), 64); err == nil && number != inner {
		s.comparison, s.limit = strings.TrimSuffix(inner, number), limit
	}
}

func showingOf(symbols string) showing {
	has := func(some string) bool { return strings.ContainsAny(symbols, some) }
	// Libraries let a unit pass without its quotes, as in `0.0 days`.
	first := strings.IndexAny(symbols, "0?ydhms")
	hasDigits := has("#") || strings.Contains(symbols, "0.0") || (first >= 0 && strings.IndexAny(symbols, "0?") == first)
	clock := has("hs") || (has("m") && has(":"))
	switch {
	case hasDigits && has("%"):
		return showsPercentage
	case hasDigits, strings.Contains(symbols, "general"), strings.Contains(symbols, "standard"):
		return showsNumber
	case has("yd"), has("m") && !clock:
		return showsDate
	case clock:
		return showsClock
	case strings.Contains(symbols, "ge"), strings.Contains(symbols, "aaa"), strings.Contains(symbols, "bb"):
		return showsDate // the year of a Japanese era, a weekday, a Buddhist year
	}
	return showsNoValue
}

// styleFor returns the section that shows a number. If that hides it, the first still tells what it is.
func (f numberFormat) styleFor(number string) style {
	switch len(f) {
	case 0:
		return style{}
	case 1:
		return f[0]
	}
	x, _ := strconv.ParseFloat(number, 64) // what is no number is refused later
	chosen := f[len(f)-1]
	switch {
	case f[0].takes(x, x > 0 || (x == 0 && len(f) < numberSections)):
		chosen = f[0]
	case f[1].takes(x, x < 0):
		chosen = f[1]
	}
	if chosen.shows == showsNoValue {
		return f[0]
	}
	return chosen
}

// takes reports whether a number meets the section's condition. Without one, the section's place decides.
func (s style) takes(x float64, byPlace bool) bool {
	switch {
	case s.comparison == "":
		return byPlace
	case x < s.limit:
		return strings.Contains(s.comparison, "<")
	case x > s.limit:
		return strings.Contains(s.comparison, ">")
	}
	return strings.Contains(s.comparison, "=")
}
