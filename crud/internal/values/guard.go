package values

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// runsAsFormula reports whether a spreadsheet program might compute a text, once
// any apostrophes before it are gone. Those count so that [Guard] can be undone.
func runsAsFormula(text string) bool {
	text = strings.TrimLeft(text, "'")
	if strings.HasPrefix(text, "\t") || strings.HasPrefix(text, "\r") {
		return true
	}
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(text, unicode.IsSpace))
	return strings.ContainsRune("=+-@＝＋－＠", first)
}

// Guard returns a text as delimited files must hold it.
func Guard(text string) string {
	if runsAsFormula(text) {
		return "'" + text
	}
	return text
}

// CutGuard undoes [Guard], and reports whether there was an apostrophe to remove.
func CutGuard(text string) (string, bool) {
	if !strings.HasPrefix(text, "'") || !runsAsFormula(text) {
		return text, false
	}
	return text[1:], true
}
