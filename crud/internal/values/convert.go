package values

import (
	"database/sql/driver"
	"encoding/json"
	"strconv"
	"time"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/model"
)

// Convert returns what one field's column holds as a value of another field. It
// reports false if that would not be the same value: "007" is not 7, nor 2.5 an integer.
func Convert(from, to *model.Field, stored driver.Value) (model.Value, bool) {
	if stored == nil || to.Kind == model.KindAny || (to.Kind == from.Kind && to.Kind != model.KindDecimal) {
		return stored, true
	}
	// A text keeps its spelling, which may say more than its value: a time's zone.
	if text, ok := stored.(string); ok && from.Kind != model.KindDecimal && (to.Kind == model.KindText || to.Kind == model.KindBytes) {
		return fromText(to, text)
	}
	v := Load(from, stored)
	if b, ok := v.(bool); ok && isNumeric(to.Kind) {
		v = map[bool]int64{true: 1}[b]
	}
	switch v := v.(type) {
	case nil: // JSON's null, which would become NULL
		return nil, false
	case []byte:
		if to.Kind == model.KindBytes {
			return v, true
		}
		if to.Kind != model.KindText {
			return nil, false
		}
		return fromText(to, string(v))
	case int64, float64, decimal.Decimal:
		if isNumeric(to.Kind) || to.Kind == model.KindBool {
			return fromNumber(to, from.Format(v))
		}
	case time.Time:
		if to.Kind == model.KindDate {
			return model.DateOf(v), model.DateOf(v).Time().Equal(v)
		}
	case model.Date:
		if to.Kind == model.KindTime {
			return v.Time(), true
		}
	}
	return fromText(to, from.Format(v))
}

func isNumeric(kind model.Kind) bool {
	return kind == model.KindInt || kind == model.KindFloat || kind == model.KindDecimal
}

func fromNumber(to *model.Field, text string) (model.Value, bool) {
	old, err := decimal.NewFromString(text)
	if err != nil {
		return nil, false
	}
	if to.Kind == model.KindBool {
		return !old.IsZero(), old.IsZero() || old.Equal(decimal.NewFromInt(1))
	}
	v, err := to.Parse(text)
	if err != nil {
		return nil, false
	}
	converted, err := decimal.NewFromString(to.Format(v))
	return v, err == nil && converted.Equal(old) && CheckSize(to, v) == nil
}

func fromText(to *model.Field, text string) (model.Value, bool) {
	switch to.Kind {
	case model.KindBytes:
		return []byte(text), true
	case model.KindJSON:
		return json.RawMessage(text), json.Valid([]byte(text))
	case model.KindTime:
		// Any spelling will do, unless it has a zone or digits that would be lost.
		t, ok := Instant(text, "")
		again, _ := Spell(t, SpellingOf(text))
		return t, ok && again == text
	}
	v, err := to.Parse(text)
	return v, err == nil && to.Format(v) == text && CheckSize(to, v) == nil
}

// CheckSize returns the [model.Problem] with a decimal that has more digits than its field.
func CheckSize(f *model.Field, v model.Value) error {
	switch n, isDecimal := v.(decimal.Decimal); {
	case !isDecimal || f.Precision == 0:
	case !n.Truncate(int32(f.Scale)).Equal(n):
		return model.Problem{Rule: "scale", Param: strconv.Itoa(f.Scale)}
	case n.Abs().Cmp(decimal.New(1, int32(f.Precision-f.Scale))) >= 0:
		return model.Problem{Rule: "range"}
	}
	return nil
}
