package sheet

import (
	"strings"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// kind returns what the cells are read as. That is the field's kind, unless
// its column keeps times, days or booleans under another type.
func (c *Column) kind() model.Kind {
	if holds := c.field.Holds(); holds == model.KindTime || holds == model.KindDate || holds == model.KindBool {
		return holds
	}
	return c.field.Kind
}

// respellHeld reads a time or a boolean for a column of text or numbers that holds those.
// It reports false for any other cell, which is then read as the column is declared.
func (c *Column) respellHeld(cell Cell) (text string, isHeld bool, err error) {
	if c.kind() == c.field.Kind || c.field.Kind == model.KindTime {
		return "", false, nil
	}
	text = strings.TrimSpace(cell.Text)
	if c.kind() == model.KindBool {
		word := yesOrNo(text)
		return word, word == "true" || word == "false", nil
	}
	if values.IsNumeric(c.field.Spelling) && values.StoredNumber(text) != nil {
		return "", false, nil
	}
	read, err := c.moment(text)
	if err != nil {
		// A day that cannot be is a typo, but for 0000-00-00, with which programs say that there is none.
		_, isDated := splitStamp(text)
		return "", isDated && !strings.HasPrefix(text, "0000"), err
	}
	// A text that needs no respelling may be a key, or say more than its instant.
	asWritten, isTime := values.Instant(text, "")
	if asRead, _ := values.Instant(read, ""); isTime && asWritten.Equal(asRead) && !values.IsNumeric(c.field.Spelling) {
		return text, true, nil
	}
	return read, true, nil
}
