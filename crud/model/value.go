package model

import (
	"bytes"
	"encoding"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/internal/i18n"
)

// A Value is the content of a field: nil for NULL, or else the Go type that is
// listed with the field's [Kind]. A stored value that does not fit its column's
// declared type keeps the type it was stored with.
type Value = any

// Parse reads a value of the field's kind from text, as written in a URL or a
// form. Its errors are of type [Problem].
func (f *Field) Parse(text string) (Value, error) {
	var value Value
	ok := true
	switch f.Kind {
	case KindText, KindAny:
		value, ok = text, utf8.ValidString(text) && !strings.Contains(text, "\x00")
		if !ok {
			return nil, Problem{Rule: "characters"}
		}
	case KindUUID:
		id, err := uuid.Parse(text)
		value, ok = id.String(), err == nil && len(text) == 36
	case KindInt:
		return parseInt(text)
	case KindFloat:
		value, ok = parseFloat(text)
	case KindDecimal:
		value, ok = parseDecimal(text)
	case KindBool:
		b, err := strconv.ParseBool(text)
		value, ok = b, err == nil
	case KindTime:
		value, ok = parseTime(text)
	case KindDate:
		var d Date
		ok = d.UnmarshalText([]byte(text)) == nil
		value = d
	case KindJSON:
		var compact bytes.Buffer
		ok = utf8.ValidString(text) && json.Compact(&compact, []byte(text)) == nil
		value = json.RawMessage(compact.Bytes())
	case KindFile:
		value, ok = parseFile(text)
	case KindBytes:
		b, err := base64.StdEncoding.DecodeString(text)
		value, ok = b, err == nil
	}
	if !ok {
		return nil, f.WrongKind()
	}
	return value, nil
}

// WrongKind returns the problem with a value that is not of the field's kind.
func (f *Field) WrongKind() Problem { return Problem{Rule: string(f.Kind)} }

// Convert makes a value of the field's kind from any Go value that expresses
// one exactly: an int for a decimal, a pointer, a named string. Text is read as
// by [Field.Parse]. Its errors are of type [Problem].
func (f *Field) Convert(v any) (Value, error) {
	rv := reflect.ValueOf(v)
	for rv.Kind() == reflect.Pointer {
		rv = rv.Elem()
	}
	if !rv.IsValid() {
		return nil, nil
	}
	switch v := rv.Interface().(type) {
	case time.Time:
		if f.Kind == KindDate {
			return f.Parse(DateOf(v).String())
		}
	case []byte:
		if f.Kind == KindBytes || f.Kind == KindAny {
			return v, nil
		}
		return f.Parse(string(v))
	case File:
		if f.Kind == KindFile && v.IsZero() {
			return nil, nil
		}
		if f.Kind == KindFile {
			return f.Parse(v.text())
		}
	case int64, float64:
		if f.Kind == KindAny {
			return v, nil
		}
	}
	text, ok := textOf(rv)
	if !ok {
		return nil, f.WrongKind()
	}
	return f.Parse(text)
}

func textOf(v reflect.Value) (string, bool) {
	switch x := v.Interface().(type) {
	case time.Time:
		return x.UTC().Format(time.RFC3339Nano), true
	case json.RawMessage:
		return string(x), true
	case encoding.TextMarshaler:
		text, err := x.MarshalText()
		return string(text), err == nil
	}
	switch {
	case v.Kind() == reflect.String:
		return v.String(), true
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool()), true
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10), true
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10), true
	case v.CanFloat():
		return strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits()), true
	}
	return "", false
}

// Format writes a value as the text that [Field.Parse] reads. NULL gives "".
func (f *Field) Format(v Value) string {
	switch v := v.(type) {
	case nil:
		return ""
	case string:
		return v
	case time.Time:
		return v.UTC().Format(time.RFC3339Nano)
	case float64:
		if size := math.Abs(v); size != 0 && (size < 1e-6 || size >= 1e21) {
			return strconv.FormatFloat(v, 'e', -1, 64)
		}
		return strconv.FormatFloat(v, 'f', -1, 64)
	case decimal.Decimal:
		if scale := int32(f.Scale); v.Truncate(scale).Equal(v) {
			return v.StringFixed(scale)
		}
		return v.String()
	case json.RawMessage:
		return string(v)
	case File:
		return v.text()
	case []byte:
		return base64.StdEncoding.EncodeToString(v)
	}
	return fmt.Sprint(v)
}

func parseInt(text string) (Value, error) {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n, nil
	}
	// Some JSON encoders write whole numbers as 3.0 or 1e3.
	d, ok := parseDecimal(text)
	switch {
	case !ok || !d.IsInteger():
		return nil, Problem{Rule: string(KindInt)}
	case !d.BigInt().IsInt64():
		return nil, Problem{Rule: "range"}
	}
	return d.IntPart(), nil
}

func parseFloat(text string) (float64, bool) {
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
}

func parseDecimal(text string) (decimal.Decimal, bool) {
	// Arithmetic on 1e999999999 would build a number of that many digits. They are
	// counted on each side of the point, so that what is read can be read back.
	const maxDigits = 400
	if len(text) > 2*maxDigits+len("-.") {
		return decimal.Decimal{}, false
	}
	d, err := decimal.NewFromString(text)
	return d, err == nil && -maxDigits <= d.Exponent() && int(d.Exponent()) <= maxDigits-d.NumDigits()
}

func parseTime(text string) (time.Time, bool) {
	layout := time.RFC3339
	if len(text) == len(time.DateOnly) {
		layout = time.DateOnly
	}
	// The plus of an offset arrives as a space unless the URL escaped it.
	if i := len(text) - len("+02:00"); i >= len(time.DateTime) && text[i] == ' ' {
		text = text[:i] + "+" + text[i+1:]
	}
	t, err := time.Parse(layout, strings.Replace(strings.ToUpper(text), " ", "T", 1))
	t = t.UTC().Truncate(time.Microsecond)
	return t, err == nil && t.Year() >= 0 && t.Year() <= 9999
}

// A Problem is what is wrong with one value, in a form that can be told in
// several languages.
type Problem struct {
	// Rule names what the value breaks: a [Kind], a rule of a validate tag, or
	// one of Satchel's own, such as "unique".
	Rule string
	// Param is the rule's parameter, such as a maximum length.
	Param string
}

// Error describes the problem in English, to follow the field's name.
func (p Problem) Error() string { return p.In("") }

// In describes the problem in the language that best suits an Accept-Language
// header.
func (p Problem) In(acceptLanguage string) string {
	return i18n.FieldProblem(p.Rule, p.Param).In(i18n.Match(acceptLanguage))
}
