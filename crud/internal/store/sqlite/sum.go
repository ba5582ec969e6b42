package sqlite

import (
	"database/sql/driver"
	"errors"
	"math"

	"github.com/shopspring/decimal"
	"modernc.org/sqlite"
)

// A sum adds numbers as the decimals that they are written as. It passes over
// whatever is not a number, and gives NULL if nothing was.
type sum struct {
	seen bool
	// millionths holds the common values, which cost no allocation, and rest the others.
	millionths int64
	rest       decimal.Decimal
}

const (
	million = 1e6
	// maxQuick is the size up to which a count of millionths has at most
	// values.ExactDigits digits, and so stands for one float alone.
	maxQuick = 1e9
)

func (s *sum) Step(_ *sqlite.FunctionContext, args []driver.Value) error {
	switch n := args[0].(type) {
	case int64:
		if !s.addQuickly(float64(n)) {
			s.rest = s.rest.Add(decimal.NewFromInt(n))
		}
	case float64:
		if math.IsInf(n, 0) {
			return nil
		}
		if !s.addQuickly(n) {
			s.rest = s.rest.Add(decimal.NewFromFloat(n))
		}
	default:
		return nil
	}
	s.seen = true
	return nil
}

func (s *sum) addQuickly(n float64) bool {
	count := math.Round(n * million)
	if math.Abs(n) >= maxQuick || count/million != n {
		return false
	}
	s.millionths += int64(count)
	if s.millionths > math.MaxInt64/2 || s.millionths < math.MinInt64/2 {
		s.rest, s.millionths = s.total(), 0
	}
	return true
}

func (s *sum) total() decimal.Decimal { return s.rest.Add(decimal.New(s.millionths, -6)) }

func (s *sum) WindowValue(*sqlite.FunctionContext) (driver.Value, error) {
	if !s.seen {
		return nil, nil
	}
	return s.total().String(), nil
}

func (*sum) WindowInverse(*sqlite.FunctionContext, []driver.Value) error {
	return errors.New("satchel_sum is not a window function")
}

func (*sum) Final(*sqlite.FunctionContext) {}
