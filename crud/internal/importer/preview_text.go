package importer

import (
	"strings"
	"unicode/utf8"
)

// shortened cuts long texts to the part where they begin to differ.
func (f FieldChange) shortened() FieldChange {
	const lead = 40
	common := 0
	for common < min(len(f.Old), len(f.New)) && f.Old[common] == f.New[common] {
		common++
	}
	start := 0
	if common > shownRunes-lead {
		start = common - lead
		for start > 0 && !utf8.RuneStart(f.Old[start]) {
			start--
		}
	}
	f.Old, f.New = window(f.Old, start), window(f.New, start)
	return f
}

// window returns some of a text from a byte on, with an ellipsis where it is cut.
func window(text string, start int) string {
	var shown strings.Builder
	if start > 0 {
		shown.WriteString("…")
	}
	runes := 0
	for _, r := range text[start:] {
		if runes == shownRunes {
			return shown.String() + "…"
		}
		shown.WriteRune(r)
		runes++
	}
	return shown.String()
}
