package sheet

import (
	"strings"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
)

// decimals returns how many the field keeps. It reports false if the field has no such limit.
func (c *Column) decimals() (int, bool) {
	if c.field.Kind == model.KindInt {
		return 0, true
	}
	return c.field.Scale, c.field.Kind == model.KindDecimal && c.field.Precision > 0
}

// fit rounds a number that has more decimals than the field keeps, or refuses it.
func (c *Column) fit(text string) (string, error) {
	places, limited := c.decimals()
	if !limited || !strings.ContainsAny(text, ".eE") {
		return text, nil
	}
	value, _ := (&model.Field{Kind: model.KindDecimal}).Parse(text) // the field refuses what is no number
	number, isNumber := value.(decimal.Decimal)
	if !isNumber {
		return text, nil
	}
	rounded := number.Round(int32(places))
	if rounded.Equal(number) {
		return text, nil
	}
	digits := rounded.StringFixed(int32(places))
	switch {
	case c.options.Round:
		return digits, nil
	case places == 0:
		return "", newError("sheet.not_whole", i18n.Text("rounded", digits)).fixedBy(optionRound)
	}
	return "", newError("sheet.too_many_decimals", i18n.Count(places), i18n.Text("rounded", digits)).fixedBy(optionRound)
}
