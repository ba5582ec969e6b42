package values

import (
	"bytes"
	"database/sql/driver"
	"encoding/base64"
	"encoding/json"
	"math"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/model"
)

// AppendStored appends the JSON for what a field's column holds.
func AppendStored(dst []byte, f *model.Field, stored driver.Value) []byte {
	if f.Kind == model.KindTime {
		// Going through Load would put every time on the heap.
		if t, ok := Instant(stored, f.Spelling); ok {
			return appendTime(dst, t)
		}
	}
	return Append(dst, f, Load(f, stored))
}

// Append appends the JSON for a field's value.
func Append(dst []byte, f *model.Field, v model.Value) []byte {
	switch v := v.(type) {
	case nil:
		return append(dst, "null"...)
	case string:
		return AppendString(dst, v)
	case int64:
		return strconv.AppendInt(dst, v, 10)
	case bool:
		return strconv.AppendBool(dst, v)
	case time.Time:
		return appendTime(dst, v)
	case json.RawMessage:
		return append(dst, v...)
	case []byte:
		return append(base64.StdEncoding.AppendEncode(append(dst, '"'), v), '"')
	case decimal.Decimal, model.File:
		return append(dst, f.Format(v)...)
	case float64:
		if !math.IsInf(v, 0) && !math.IsNaN(v) {
			return append(dst, f.Format(v)...)
		}
	}
	return AppendString(dst, f.Format(v))
}

// AppendGo appends what encoding/json makes of any Go value, without escapes for HTML.
func AppendGo(dst []byte, v any) ([]byte, error) {
	encoded := bytes.NewBuffer(dst)
	encoder := json.NewEncoder(encoded)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(v)
	return bytes.TrimSuffix(encoded.Bytes(), []byte("\n")), err
}

// AppendList appends a JSON array.
func AppendList[T any](dst []byte, items []T, appendItem func(T, []byte) []byte) []byte {
	dst = append(dst, '[')
	for i, item := range items {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendItem(item, dst)
	}
	return append(dst, ']')
}

// AppendStrings appends a JSON array of strings.
func AppendStrings(dst []byte, texts []string) []byte {
	return AppendList(dst, texts, func(text string, dst []byte) []byte { return AppendString(dst, text) })
}

func appendTime(dst []byte, t time.Time) []byte {
	return append(t.AppendFormat(append(dst, '"'), time.RFC3339Nano), '"')
}

// plain marks the bytes that stand for themselves in a JSON string.
var plain = func() (set [256]bool) {
	for c := ' '; c < utf8.RuneSelf; c++ {
		set[c] = c != '"' && c != '\\'
	}
	return set
}()

// AppendString appends s as a JSON string. Invalid UTF-8 becomes U+FFFD.
func AppendString(dst []byte, s string) []byte {
	return append(AppendEscaped(append(dst, '"'), s), '"')
}

// AppendEscaped is [AppendString] without the quotes.
func AppendEscaped(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	start := 0
	for i := 0; i < len(s); i++ {
		c := s[i]
		if plain[c] {
			continue
		}
		if _, size := utf8.DecodeRuneInString(s[i:]); size > 1 {
			i += size - 1
			continue
		}
		dst = append(dst, s[start:i]...)
		start = i + 1
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c == '\n':
			dst = append(dst, `\n`...)
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&0xf])
		default:
			dst = utf8.AppendRune(dst, utf8.RuneError)
		}
	}
	return append(dst, s[start:]...)
}
