package model

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/satchel/satchel/internal/words"
)

// A Spelling is the way a column that Satchel did not create writes its times:
// a layout for [time.Time.Format] or one of the constants below. It is empty
// for Satchel's own columns, whose text sorts in time order.
//
// A layout is for UTC, unless an offset follows it, as in "2006-01-02 15:04:05-07:00@+09:00".
type Spelling string

// The numeric spellings.
const (
	UnixSeconds Spelling = "unix"
	UnixMillis  Spelling = "unix-milli"
	UnixMicros  Spelling = "unix-micro"
	JulianDay   Spelling = "julian"
)

// Storage is how a column that Satchel did not create really holds its values.
// It is zero for Satchel's own columns.
type Storage struct {
	// Loose is set if the column can hold values of any type, whatever it is declared as.
	Loose bool
	// Holds is what the values stand for, where the field's kind does not say so: KindTime for
	// a text column of times, KindDate for times that are all at midnight, KindBool, KindDecimal
	// for numbers, KindUUID for UUIDs without dashes. The values are still read and shown as the field's kind.
	Holds Kind
	// True and False are how the column spells booleans, unless that is 1 and 0.
	True, False string
	// Midnight is how a column for times of day spells that one.
	Midnight string
	// Ordered is set for a type that Satchel has no kind for, and whose order is not that of its text, such as an interval.
	Ordered bool
	// Numeric is set for a column without a type that has numbers, so that a number which is typed in must not be stored as text.
	Numeric bool
	// Blank is set if the column cannot be NULL, and has empty text in its place.
	Blank bool
	// Now is set if the column's default is the current time, in another spelling than the column's.
	Now bool
	// Unseen is set if the column had no values yet, so that the rest is a guess from other signs.
	Unseen bool
	// IndexPlace is the column's earliest place in an index, counted from 1, or else 0. It is 1 only in an index of all rows.
	IndexPlace int
}

// Holds returns the kind of what the field's values stand for.
func (f *Field) Holds() Kind { return cmp.Or(f.Storage.Holds, f.Kind) }

// Meaning returns what a value stands for, to show to a person: true for "t", a time for a count
// of seconds, a [Date] for a midnight among others. Any other value is returned as it is.
func (f *Field) Meaning(v Value) Value {
	switch f.Holds() {
	case KindBool:
		return f.truth(v)
	case KindTime:
		return f.instant(v)
	case KindDate:
		t, isTime := f.instant(v).(time.Time)
		if isTime && DateOf(t).Time().Equal(t) {
			return DateOf(t)
		}
		return f.instant(v)
	}
	return v
}

func (f *Field) truth(v Value) Value {
	if _, isBytes := v.([]byte); isBytes || v == nil {
		return v
	}
	switch word := new(Field).Format(v); {
	case word == "":
		return v
	case word == f.Storage.True || word == f.Storage.False:
		return word == f.Storage.True
	case slices.Contains(words.Yes, word):
		return true
	case slices.Contains(words.No, word):
		return false
	}
	return v
}

func (f *Field) instant(v Value) Value {
	n, isInt := v.(int64)
	if text, isText := v.(string); isText {
		parsed, err := strconv.ParseInt(text, 10, 64)
		n, isInt = parsed, err == nil
	}
	if !isInt || f.Storage.Holds == "" {
		return v
	}
	// A count that is too large for its unit is in another, and is better shown as it is.
	switch size := max(n, -n); {
	case size <= 1: // 0 and -1 are how programs write "never"
	case f.Spelling == UnixSeconds && size < 1e11:
		return time.Unix(n, 0).UTC()
	case f.Spelling == UnixMillis && size < 1e14:
		return time.UnixMilli(n).UTC()
	case f.Spelling == UnixMicros && size < 1e17:
		return time.UnixMicro(n).UTC()
	}
	return v
}
