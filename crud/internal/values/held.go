package values

import (
	"cmp"
	"database/sql/driver"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/satchel/satchel/crud/model"
)

// Parse is [model.Field.Parse] for a value that is to be written. It also takes what
// an existing column holds, such as a time for a column of Unix seconds, and spells it as the column does.
func Parse(f *model.Field, text string) (model.Value, error) {
	if v, isHeld, err := parseHeld(f, text); isHeld {
		return v, err
	}
	if f.Storage.Numeric && StoredNumber(text) != nil && !IsCode(text) {
		return Number(text)
	}
	return f.Parse(text)
}

func parseHeld(f *model.Field, text string) (v model.Value, isHeld bool, err error) {
	switch holds := f.Storage.Holds; {
	case f.Storage.Blank && text == "":
		return text, true, nil
	case Usual(f, text) != text:
		return Usual(f, text), true, nil
	case holds == model.KindUUID && uuid.Validate(text) != nil:
		return nil, true, model.Problem{Rule: string(model.KindUUID)}
	case holds == model.KindBool && (text == "true" || text == "false"):
		v, err = asDeclared(f, Word(f, text == "true"))
		return v, true, err
	case !HoldsTimes(f) || f.Spelling == time.DateOnly:
		return nil, false, nil
	}
	t, isTime := parseText(text)
	if !isTime {
		return nil, false, nil
	}
	v, err = respell(f, text, t)
	return v, true, err
}

// Usual returns a UUID or a time of day as its column spells those, and any other text as it is.
func Usual(f *model.Field, text string) string {
	switch {
	case f.Storage.Holds == model.KindUUID && uuid.Validate(text) == nil:
		return strings.ReplaceAll(uuid.MustParse(text).String(), "-", "")
	case f.Storage.Midnight == "":
		return text
	}
	const someDay = "2000-01-01 "
	t, err := time.Parse(time.DateTime, someDay+text)
	if err != nil {
		t, err = time.Parse("2006-01-02 15:04", someDay+text)
	}
	if err != nil || t.Nanosecond()%1000 != 0 {
		return text
	}
	midnight, hasDay := strings.CutPrefix(f.Storage.Midnight, someDay)
	usual := LayoutOf(SpellingOf(someDay + midnight)).format(t)
	if hasDay {
		return usual
	}
	return strings.TrimPrefix(usual, someDay)
}

// HoldsTimes reports whether a column holds times or dates, though it is declared as something else.
func HoldsTimes(f *model.Field) bool {
	return f.Spelling != "" && f.Kind != model.KindTime && f.Kind != model.KindDate
}

func respell(f *model.Field, text string, t time.Time) (model.Value, error) {
	if IsNumeric(f.Spelling) {
		stored, err := Spell(t, f.Spelling)
		if err != nil {
			return nil, err
		}
		return asDeclared(f, stored)
	}
	// The text is shown as it is stored, so what it says beyond the instant is kept where the column has room for it.
	l := LayoutOf(f.Spelling)
	switch {
	case t.Nanosecond()%1000 != 0 && l.resolution() >= time.Microsecond:
		return text, nil
	case l.HasOffsets() && l.Offset == "":
		return l.formatIn(t, t.Location()), nil
	}
	return l.format(t), nil
}

// asDeclared makes a stored value one of the field's kind.
func asDeclared(f *model.Field, stored driver.Value) (model.Value, error) {
	if f.Kind == model.KindAny {
		return stored, nil
	}
	return f.Convert(stored)
}

// Word returns a boolean as its column stores it.
func Word(f *model.Field, truth bool) driver.Value {
	word := cmp.Or(f.Storage.False, "0")
	if truth {
		word = cmp.Or(f.Storage.True, "1")
	}
	if n, err := strconv.ParseInt(word, 10, 64); err == nil {
		return n
	}
	return word
}

// NumberPattern matches the text of a number as a program writes one, for Go and for PostgreSQL.
const NumberPattern = `^-?([0-9]{1,100}|[0-9]{0,100}[.][0-9]{1,100})([eE][-+][0-9]{1,2})?$`

var numberPattern = regexp.MustCompile(NumberPattern)

// StoredNumber returns a stored number, or the number that a stored text spells, and otherwise nil.
func StoredNumber(stored driver.Value) driver.Value {
	switch v := stored.(type) {
	case int64, float64:
		return v
	case string:
		if !numberPattern.MatchString(v) {
			return nil
		}
		if n, err := strconv.ParseInt(v, 10, 64); err == nil {
			return n
		}
		n, _ := strconv.ParseFloat(v, 64) // the pattern has checked it
		return n
	}
	return nil
}

// AsNumber returns the number that a text spells, and any other value as it is.
func AsNumber(v driver.Value) driver.Value {
	if n := StoredNumber(v); n != nil {
		return n
	}
	return v
}

// IsCode reports whether the digits of a number have zeros in front, as in 00420, or are more than an integer holds.
func IsCode(text string) bool {
	whole, _, _ := strings.Cut(text, ".")
	return (len(whole) > 1 && whole[0] == '0') || len(whole) > 18
}
