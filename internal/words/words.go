// Package words splits the names of a program into words.
package words

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

var initialisms = map[string]bool{"API": true, "HTML": true, "ID": true, "IP": true, "JSON": true, "SKU": true, "URL": true, "UUID": true}

// Label returns a name as people write it: "customer_id" gives "Customer ID",
// and "UnitPrice" gives "Unit price".
func Label(name string) string {
	words := Split(name)
	if len(words) == 0 {
		return name
	}
	for i, word := range words {
		if upper := strings.ToUpper(word); word == upper || initialisms[upper] {
			words[i] = upper
		} else {
			words[i] = strings.ToLower(word)
		}
	}
	label := strings.Join(words, " ")
	first, size := utf8.DecodeRuneInString(label)
	return string(unicode.ToUpper(first)) + label[size:]
}

// Snake returns a name in snake case.
func Snake(name string) string { return strings.ToLower(strings.Join(Split(name), "_")) }

// Split splits a name in snake, kebab or camel case. A leading hyphen is a sign.
func Split(name string) []string {
	var spaced strings.Builder
	var previous rune
	for i, r := range name {
		if r == '_' || (r == '-' && i > 0) {
			r = ' '
		} else if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(r)
		previous = r
	}
	return strings.Fields(spaced.String())
}

// LowerASCII lowers only the letters A to Z, as SQLite does.
func LowerASCII(text string) string {
	return strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII {
			return r
		}
		return unicode.ToLower(r)
	}, text)
}
