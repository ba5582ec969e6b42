package dialect

import (
	"errors"
	"slices"
	"strconv"

	"github.com/satchel/satchel/crud/query"
)

// WithoutNulls makes a test for a difference fail for NULL, as it does in systems
// that pass it on to SQL. Other conditions stay as they are.
func WithoutNulls(c query.Condition) query.Condition {
	if c.Op == query.OpNeq || c.Op == query.OpNotIn {
		// Two conditions would not do: through a relation, different records could meet them.
		return query.Field(c.Field).NotIn(append(slices.Clip(c.Values), nil)...)
	}
	return c
}

// Number reads a parameter leniently. It returns ifAbsent for text that is no
// whole number, and least for a number below that.
func Number(text string, least, ifAbsent int) int {
	// Out of range, ParseInt returns the nearest number that is in range.
	n, err := strconv.ParseInt(text, 10, 32)
	if errors.Is(err, strconv.ErrSyntax) {
		return ifAbsent
	}
	return max(int(n), least)
}
