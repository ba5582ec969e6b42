// Package values moves field values between the forms they take: as stored in a
// row, as a [model.Value], and as JSON.
package values

import (
	"bytes"
	"database/sql/driver"
	"encoding/json"
	"math"
	"time"
	"unicode/utf8"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/model"
)

// Load returns the value of a field from what its column holds. What does not
// fit the field's kind is returned as it was stored.
func Load(f *model.Field, stored driver.Value) model.Value {
	if f.Codec != nil {
		stored = f.Codec.Decode(stored)
	}
	switch f.Kind {
	case model.KindBool:
		if n, ok := stored.(int64); ok && (n == 0 || n == 1) {
			return n == 1
		}
		if f.Storage.Loose {
			return f.Meaning(stored)
		}
	case model.KindFloat:
		if n, ok := stored.(int64); ok && int64(float64(n)) == n {
			return float64(n)
		}
	case model.KindDecimal:
		return loadDecimal(f, stored)
	case model.KindTime:
		if t, ok := Instant(stored, f.Spelling); ok {
			return t
		}
	case model.KindDate:
		if t, ok := Instant(stored, f.Spelling); ok && model.DateOf(t).Time().Equal(t) {
			return model.DateOf(t)
		}
	case model.KindJSON:
		return loadJSON(stored)
	case model.KindFile:
		return loadFile(f, stored)
	}
	return stored
}

func loadDecimal(f *model.Field, stored driver.Value) model.Value {
	switch n := stored.(type) {
	case int64:
		return decimal.NewFromInt(n)
	case float64:
		if !math.IsInf(n, 0) && !math.IsNaN(n) {
			return decimal.NewFromFloat(n)
		}
	case string:
		if d, err := f.Parse(n); err == nil {
			return d
		}
	case []byte:
		if d, ok := longDecimalIn(n); ok {
			return d
		}
	}
	return stored
}

func loadJSON(stored driver.Value) model.Value {
	var text []byte
	switch v := stored.(type) {
	case string:
		text = []byte(v)
	case []byte:
		text = v
	}
	if !json.Valid(text) || !utf8.Valid(text) {
		return stored
	}
	// bun stores a nil map or slice as this text.
	if string(text) == "null" {
		return nil
	}
	return json.RawMessage(text)
}

func loadFile(f *model.Field, stored driver.Value) model.Value {
	switch text, isText := stored.(string); {
	case text == "null": // as bun stores a zero File
		return nil
	case isText:
		if file, err := f.Parse(text); err == nil {
			return file
		}
	}
	return stored
}

// Equal reports whether two values of one field are the same.
func Equal(a, b model.Value) bool {
	switch a := a.(type) {
	case []byte:
		b, ok := b.([]byte)
		return ok && bytes.Equal(a, b)
	case json.RawMessage:
		b, ok := b.(json.RawMessage)
		return ok && bytes.Equal(a, b)
	case decimal.Decimal:
		b, ok := b.(decimal.Decimal)
		return ok && a.Equal(b)
	case time.Time:
		b, ok := b.(time.Time)
		return ok && a.Equal(b)
	}
	return a == b
}

// Zero returns the value of a field that was never set.
func Zero(f *model.Field) model.Value {
	if f.Nullable {
		return nil
	}
	switch f.Kind {
	case model.KindInt:
		return int64(0)
	case model.KindFloat:
		return float64(0)
	case model.KindDecimal:
		return decimal.Zero
	case model.KindBool:
		return false
	case model.KindTime:
		return time.Time{}
	case model.KindDate:
		return model.Date{}
	case model.KindJSON:
		return json.RawMessage("{}")
	case model.KindBytes:
		return []byte{}
	case model.KindUUID:
		return "00000000-0000-0000-0000-000000000000"
	default:
		return ""
	}
}
