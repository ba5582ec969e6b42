package values

import (
	"database/sql/driver"
	"encoding/hex"
	"math"
	"strconv"
	"strings"
)

// A NullKey is a NULL in a key. Any number of rows can have one, so it comes with the row's rowid.
type NullKey int64

// exactPrefix starts the exact form of a part of a key.
const exactPrefix = "~~"

// ExactKey returns the text that stands for one part of a key as it is stored, with its storage
// class, such as ~~blob:00ff. It is for a part that its usual text would not tell from others.
func ExactKey(stored driver.Value) string {
	switch v := stored.(type) {
	case NullKey:
		return exactPrefix + "null:" + strconv.FormatInt(int64(v), 10)
	case int64:
		return exactPrefix + "integer:" + strconv.FormatInt(v, 10)
	case float64:
		return exactPrefix + "real:" + strings.ReplaceAll(strconv.FormatFloat(v, 'g', -1, 64), "+", "")
	case string:
		return exactPrefix + "text:" + hex.EncodeToString([]byte(v))
	case []byte:
		return exactPrefix + "blob:" + hex.EncodeToString(v)
	}
	return ""
}

// ParseExactKey reads what [ExactKey] writes, and no other spelling of it.
func ParseExactKey(text string) (stored driver.Value, ok bool) {
	rest, isExact := strings.CutPrefix(text, exactPrefix)
	if !isExact {
		return nil, false
	}
	// Malformed content gives a value that is written otherwise, so the last line finds every error.
	switch class, content, _ := strings.Cut(rest, ":"); class {
	case "null":
		rowID, _ := strconv.ParseInt(content, 10, 64)
		stored = NullKey(rowID)
	case "integer":
		stored, _ = strconv.ParseInt(content, 10, 64)
	case "real":
		stored, _ = strconv.ParseFloat(content, 64)
	case "text":
		decoded, _ := hex.DecodeString(content)
		stored = string(decoded)
	case "blob":
		stored, _ = hex.DecodeString(content)
	}
	return stored, ExactKey(stored) == text
}

// SameStored reports whether SQLite takes two stored values for equal, if it compares text byte by byte.
func SameStored(a, b driver.Value) bool { return Equal(wholeAsInt(a), wholeAsInt(b)) }

func wholeAsInt(stored driver.Value) driver.Value {
	x, isFloat := stored.(float64)
	if isFloat && x == math.Trunc(x) && x >= math.MinInt64 && x < math.MaxInt64 {
		return int64(x)
	}
	return stored
}
