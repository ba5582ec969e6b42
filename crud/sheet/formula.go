package sheet

import (
	"strings"

	"github.com/satchel/satchel/crud/internal/values"
)

// unguard undoes [values.Guard], and also the ="00420" by which others keep a text from becoming a number.
func unguard(c Cell) Cell {
	if text, found := values.CutGuard(c.Text); found {
		return Cell{Kind: Text, Text: text}
	}
	if inner, ok := cutAround(c.Text, `="`, `"`); ok && !strings.Contains(inner, `"`) {
		return Cell{Kind: Text, Text: inner}
	}
	return c
}

func cutAround(text, prefix, suffix string) (string, bool) {
	rest, opens := strings.CutPrefix(text, prefix)
	if inner, closes := strings.CutSuffix(rest, suffix); opens && closes {
		return inner, true
	}
	return text, false
}
