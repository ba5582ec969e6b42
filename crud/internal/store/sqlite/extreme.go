package sqlite

import (
	"cmp"
	"database/sql/driver"
	"errors"

	"modernc.org/sqlite"
)

// An extreme keeps its first argument from the row whose second is the least or
// the greatest. That is a number, or NULL in a row that is passed over.
type extreme struct {
	// sign is -1 for the least, and 1 for the greatest.
	sign      int
	value, by driver.Value
}

func (e *extreme) Step(_ *sqlite.FunctionContext, args []driver.Value) error {
	if args[1] != nil && (e.by == nil || compareNumbers(args[1], e.by) == e.sign) {
		e.value, e.by = args[0], args[1]
	}
	return nil
}

func compareNumbers(a, b driver.Value) int {
	m, aIsInt := a.(int64)
	n, bIsInt := b.(int64)
	if aIsInt && bIsInt {
		return cmp.Compare(m, n)
	}
	// Of each pair, one is zero.
	x, _ := a.(float64)
	y, _ := b.(float64)
	return cmp.Compare(x+float64(m), y+float64(n))
}

func (e *extreme) WindowValue(*sqlite.FunctionContext) (driver.Value, error) { return e.value, nil }

func (*extreme) WindowInverse(*sqlite.FunctionContext, []driver.Value) error {
	return errors.New("satchel_min_by and satchel_max_by are not window functions")
}

func (*extreme) Final(*sqlite.FunctionContext) {}
