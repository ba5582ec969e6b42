package form

import (
	"strings"
	"unicode"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
)

// problem says what is wrong with what the user has typed, if a write would take it for something
// else. What a write refuses by itself is left to that, which finds the faults of all fields at once.
func (c *Control) problem() i18n.Message {
	switch {
	case !c.touched || c.Many || c.takesFile() || c.Text == "":
	case c.bulk && c.Null:
		return i18n.New("typed.cleared_and_filled")
	case isBlank(c.Text) && c.PickerURL == "" && len(c.Options) == 0 && (c.bulk || c.Field.Required || c.hasRule("required")):
		return i18n.New("typed.only_spaces")
	case c.takesTimes():
		return c.timeProblem()
	case c.takesNumbers() && c.Field.Kind != model.KindAny:
		if _, err := c.Field.Parse(c.fromInput()); err == nil {
			_, problem := ReadNumber(c.locale.Formats(), c.Field, c.Text)
			return problem
		}
	}
	return i18n.Message{}
}

// isBlank reports whether nothing of a text can be seen.
func isBlank(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsSpace(r) && !unicode.Is(unicode.Cf, r) })
}
