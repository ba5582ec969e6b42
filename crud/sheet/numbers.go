package sheet

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/shopspring/decimal"
	"golang.org/x/text/width"

	"github.com/satchel/satchel/crud/internal/values"
)

func allDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return text != ""
}

// readNumber returns a number as Go writes it, if the text is one with this decimal
// mark. It may have a currency sign, marks between thousands, and an accountant's minus.
func readNumber(text string, mark byte) (string, bool) {
	if allDigits(text) {
		return text, true
	}
	sign, text := cutSign(width.Narrow.String(text))
	exponent := ""
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		if _, err := strconv.ParseInt(text[at+1:], 10, 16); err != nil {
			return "", false
		}
		text, exponent = text[:at], text[at:]
	}
	whole, fraction, _ := strings.Cut(text, string(rune(mark)))
	if whole == "" && fraction != "" {
		whole = "0"
	}
	whole, ok := ungroup(whole)
	if fraction != "" {
		ok = ok && allDigits(fraction)
		fraction = "." + fraction
	}
	return sign + whole + fraction + exponent, ok
}

// cutSign returns "-" or "", and the text without its sign and currency.
func cutSign(text string) (sign, rest string) {
	trim := func(text string) string {
		return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Sc, r) })
	}
	text = strings.Replace(trim(text), "−", "-", 1)
	for _, around := range [...][2]string{{"-", ""}, {"(", ")"}, {"", "-"}} {
		if inner, ok := cutAround(text, around[0], around[1]); ok {
			return "-", trim(inner)
		}
	}
	return "", trim(strings.TrimPrefix(text, "+"))
}

// ungroup removes the marks between groups of three digits, or of two as in India.
func ungroup(text string) (string, bool) {
	if allDigits(text) {
		return text, true
	}
	at := strings.IndexAny(text, ".,'’ \u00a0\u2009\u202f")
	if at < 1 || at > 3 || text[0] == '0' {
		return "", false
	}
	mark := string([]rune(text[at:])[:1])
	groups := strings.Split(text, mark)
	for i, group := range groups[1:] {
		if last := i == len(groups)-2; len(group) != 3 && (last || len(group) != 2 || mark != ",") {
			return "", false
		}
	}
	digits := strings.Join(groups, "")
	return digits, allDigits(digits)
}

// asShown rounds a workbook's number to the digits that a spreadsheet program shows,
// so that 8.4999999999999996 is 8.5. It reports false if whole digits may have been lost.
func asShown(number string) (string, bool) {
	if len(number) <= values.ExactDigits && !strings.ContainsAny(number, "eE") {
		return number, true
	}
	x, err := strconv.ParseFloat(number, 64)
	if err != nil {
		return number, true
	}
	shown, err := decimal.NewFromString(strconv.FormatFloat(x, 'e', values.ExactDigits-1, 64))
	return shown.String(), err == nil && x > -1e15 && x < 1e15
}

// shortened reports whether a whole number is written as a spreadsheet program shows
// one that is too long for its column: 1.23457E+11.
func shortened(number string) bool {
	mantissa, exponent, _ := strings.Cut(strings.ToUpper(number), "E+")
	_, fraction, _ := strings.Cut(mantissa, ".")
	n, _ := strconv.Atoi(exponent) // no exponent is none
	return n >= 11 && fraction != "" && len(fraction) < n
}

// currencyIn returns a text's first currency sign, or 0.
func currencyIn(text string) rune {
	for _, r := range text {
		if (r == '$' || r > unicode.MaxASCII) && unicode.Is(unicode.Sc, r) {
			return r
		}
	}
	return 0
}
