package values

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/model"
)

// An Echo recognises JSON that has been through a client's parser and encoder. Those
// may choose other escapes, spacing and order of keys, write 1.0 for 1, and round numbers to floats.
type Echo struct {
	// Whole is set if a whole record has come back. Otherwise a short number, such as 1
	// for 1.000000000000000001, is more likely to be an edit than a float.
	Whole bool
}

// Matches reports whether sent can be what a client has made of shown. Both are valid JSON.
func (e Echo) Matches(shown, sent []byte) bool {
	switch {
	case bytes.Equal(shown, sent):
		return true
	case shown[0] == '"' && sent[0] == '"':
		return unquote(shown) == unquote(sent)
	}
	return e.same(parsed(shown), parsed(sent))
}

func parsed(raw []byte) (v any) {
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	_ = decoder.Decode(&v) // it is known to be valid
	return v
}

func (e Echo) same(shown, sent any) bool {
	switch shown := shown.(type) {
	case map[string]any:
		object, ok := sent.(map[string]any)
		return ok && maps.EqualFunc(shown, object, e.same)
	case []any:
		array, ok := sent.([]any)
		return ok && slices.EqualFunc(shown, array, e.same)
	case json.Number:
		number, ok := sent.(json.Number)
		return ok && (shown == number || e.sameNumber(shown, number))
	}
	return shown == sent
}

func (e Echo) sameNumber(shown, sent json.Number) bool {
	before, isNumber := decimalOf(shown)
	after, isSentNumber := decimalOf(sent)
	if !isNumber || !isSentNumber {
		return false
	}
	if before.Equal(after) {
		return true
	}
	// Neighbouring integers, such as large keys, can be one float, and to go from one to the other is an edit.
	if _, err := shown.Int64(); err == nil {
		return false
	}
	float, err := strconv.ParseFloat(string(shown), 64)
	isLong := len(strings.Trim(after.Coefficient().String(), "-0")) >= ExactDigits
	return err == nil && (e.Whole || isLong) && decimal.NewFromFloat(float).Equal(after)
}

// decimalOf reports false for a number that is too long to work with.
func decimalOf(n json.Number) (decimal.Decimal, bool) {
	v, _ := (&model.Field{Kind: model.KindDecimal}).Parse(string(n))
	d, ok := v.(decimal.Decimal)
	return d, ok
}

// IsTextOf reports whether sent is some text, or what is left of it where each byte, or each run of bytes, that is not UTF-8 is replaced.
func IsTextOf(shown, sent string) bool {
	if sent == shown {
		return true
	}
	return strings.Contains(sent, "\uFFFD") && (sent == string([]rune(shown)) || sent == strings.ToValidUTF8(shown, "\uFFFD"))
}
