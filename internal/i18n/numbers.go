package i18n

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/width"
)

// Numbers stay text from end to end, so that no digit is lost.

// plainNumber matches a number as the API writes it, with its sign, whole part, fraction and exponent.
var plainNumber = regexp.MustCompile(`^(-?)(\d+)(?:\.(\d+))?([eE][-+]?\d+)?$`)

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

// Number writes a number, which is given as the API writes it, with the locale's decimal mark. It leaves other text as it is.
func (l Locale) Number(plain string) string {
	if !plainNumber.MatchString(plain) {
		return plain
	}
	return strings.Replace(plain, ".", l.decimalMark, 1)
}

// Amount is [Locale.Number] with marks between the thousands.
func (l Locale) Amount(plain string) string {
	parts := plainNumber.FindStringSubmatch(plain)
	if parts == nil {
		return plain
	}
	sign, whole := parts[1], parts[2]
	rest := strings.Replace(plain[len(sign)+len(whole):], ".", l.decimalMark, 1)
	return sign + strings.Join(l.groups(whole), l.groupMark) + rest
}

// groups divides digits as the locale does.
func (l Locale) groups(digits string) (groups []string) {
	for size := 3; len(digits) > size; {
		groups = append(groups, digits[len(digits)-size:])
		digits = digits[:len(digits)-size]
		if l.pairs {
			size = 2
		}
	}
	groups = append(groups, digits)
	slices.Reverse(groups)
	return groups
}

// keyboardMarks gives one spelling to the marks that have several.
var keyboardMarks = strings.NewReplacer("\u00a0", " ", "\u2009", " ", "\u202f", " ", "’", "'", "−", "-")

// typedNumber matches a sign, digits with marks, and an exponent.
var typedNumber = regexp.MustCompile(`^(?:\+|(-))?([\d.,' ]+)([eE][-+]?\d+)?$`)

// ReadNumber returns a number that a person has typed, as the API writes it. Marks between thousands
// must stand where they belong, so that a number from another locale is refused: in German, 2.5 is no number.
func (l Locale) ReadNumber(typed string) (plain string, ok bool) {
	parts := typedNumber.FindStringSubmatch(strings.TrimSpace(keyboardMarks.Replace(width.Narrow.String(typed))))
	if parts == nil {
		return "", false
	}
	whole, fraction, _ := strings.Cut(parts[2], l.decimalMark)
	if whole == "" && fraction != "" {
		whole = "0"
	}
	if whole, ok = l.ungroup(whole); !ok {
		return "", false
	}
	if fraction != "" {
		fraction = "." + fraction
	}
	plain = parts[1] + whole + fraction + parts[3]
	if !plainNumber.MatchString(plain) {
		return "", false
	}
	return plain, true
}

// ungroup removes the marks between thousands. A space or an apostrophe is no decimal mark anywhere, so all locales take those.
func (l Locale) ungroup(text string) (digits string, ok bool) {
	at := strings.IndexFunc(text, func(r rune) bool { return !isDigit(r) })
	if at < 0 {
		return text, true
	}
	mark := text[at : at+1]
	if text[0] == '0' || (mark != " " && mark != "'" && mark != l.groupMark) {
		return "", false
	}
	groups := strings.Split(text, mark)
	digits = strings.Join(groups, "")
	if strings.ContainsAny(digits, ".,' ") {
		return "", false
	}
	return digits, slices.Equal(groups, l.groups(digits)) || slices.Equal(groups, neutral.groups(digits))
}

// Decimal returns a part that is written as by [Locale.Number].
func Decimal(name, plain string) Part {
	return Nested(name, ByLocale(func(l Locale) Message { return Verbatim(l.Number(plain)) }))
}
