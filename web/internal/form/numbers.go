package form

import (
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
)

// takesNumbers reports whether the control's numbers are typed in the form's locale. Those
// that an existing table has as text are edited as they are stored.
func (c *Control) takesNumbers() bool {
	f := c.Field
	if c.PickerURL != "" || len(c.Options) > 0 || f.Kind == model.KindText || c.takesTimes() {
		return false
	}
	return slices.Contains([]model.Kind{model.KindInt, model.KindFloat, model.KindDecimal}, f.Holds()) ||
		(f.Kind == model.KindAny && f.Storage.Numeric)
}

// likeThousands matches a number whose decimal mark could be another locale's mark between thousands.
var likeThousands = regexp.MustCompile(`^-?[1-9]\d{0,2}\.\d{3}$`)

// ReadNumber returns a number that was typed for a field, as the API writes it, or else "" and what is wrong with it.
//
// In English, 2.000 is two. But whoever types that for a field without three decimal places may well mean two thousand.
func ReadNumber(locale i18n.Locale, f *model.Field, typed string) (plain string, problem i18n.Message) {
	plain, ok := locale.ReadNumber(typed)
	hasFewPlaces := f.Kind == model.KindInt || (f.Kind == model.KindDecimal && f.Precision > 0 && f.Scale < 3)
	switch {
	case !ok && f.Kind == model.KindInt:
		return "", i18n.FieldProblem(string(model.KindInt), "")
	case !ok:
		return "", i18n.FieldProblem(string(model.KindDecimal), "")
	case hasFewPlaces && likeThousands.MatchString(plain) && fits(f, plain):
		small := strings.TrimSuffix(strings.TrimRight(plain, "0"), ".")
		return "", i18n.New("typed.ambiguous_number", i18n.Decimal("small", small), i18n.Text("large", strings.Replace(plain, ".", "", 1)))
	}
	return plain, i18n.Message{}
}

// fits reports whether a number has only zeros beyond the decimal places of a field.
func fits(f *model.Field, plain string) bool {
	_, fraction, _ := strings.Cut(plain, ".")
	return len(strings.TrimRight(fraction, "0")) <= f.Scale
}
