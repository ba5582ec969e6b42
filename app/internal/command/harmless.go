package command

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
)

// harmless returns text that may come from a stranger as one line that a terminal only shows. What would move the
// cursor, change colours or turn the text round is written as an escape of JSON, so that JSON keeps its meaning.
func harmless(text string) string {
	var shown strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			shown.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&shown, `\u%04x`, unit)
		}
	}
	return shown.String()
}

// cell returns the start of such text, for a table.
func cell(text string) string {
	text = strings.TrimSpace(text)
	line, _, _ := strings.Cut(text, "\n")
	start := fmt.Sprintf("%.100s", strings.TrimSpace(line))
	if start != text {
		start += "…"
	}
	return cmp.Or(harmless(start), "-")
}
