package survey

import (
	"database/sql/driver"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
)

// holdsNumbers reports whether a column of text, or of no type, has amounts rather than codes.
func holdsNumbers(column *store.Column, filled []driver.Value) bool {
	numbers := slices.DeleteFunc(slices.Clone(filled), func(v driver.Value) bool { return values.StoredNumber(v) == nil })
	switch {
	case !isMost(len(numbers), len(filled)), slices.ContainsFunc(numbers, isCode):
		return false
	case 20*countOf(filled, hasStrayDigits) > len(filled): // more than a typing error would explain
		return false
	case slices.ContainsFunc(numbers, isStoredAsNumber):
		return true
	}
	return !namesCode(column) && !areLongAndAlike(numbers) && len(numbers) > 1
}

// storesNumbers reports whether most of a column's values are numbers and not their text, or if it has none, whether it refers to such.
func (s *Survey) storesNumbers(t *store.Table, column *store.Column, filled []driver.Value) bool {
	if len(filled) > 0 {
		return isMost(countOf(filled, isStoredAsNumber), len(filled))
	}
	return slices.ContainsFunc(t.ForeignKeys, func(key store.ForeignKey) bool {
		parent, at := s.byName.Find(key.Table), slices.IndexFunc(key.Columns, func(name string) bool { return t.Column(name) == column })
		if parent == nil || at < 0 {
			return false
		}
		target := parent.Column(key.References[at])
		return target != nil && isNumber(target.Kind)
	})
}

func isStoredAsNumber(v driver.Value) bool {
	_, isText := v.(string)
	return !isText && values.StoredNumber(v) != nil
}

func isCode(v driver.Value) bool {
	text, _ := v.(string)
	return values.IsCode(text)
}

// hasStrayDigits reports whether a value is like 1.2.3 or V58. Unlike n/a, that does not stand in for a number.
func hasStrayDigits(v driver.Value) bool {
	return values.StoredNumber(v) == nil && strings.ContainsAny(store.Text(v), "0123456789")
}

// areLongAndAlike reports whether texts are eight or more digits, all of one width, as account numbers and 20240501 are.
func areLongAndAlike(numbers []driver.Value) bool {
	width := len(store.Text(numbers[0]))
	return width >= 8 && !slices.ContainsFunc(numbers, func(v driver.Value) bool {
		return len(store.Text(v)) != width || strings.ContainsAny(store.Text(v), "-.")
	})
}

func eachAsNumber(sample []driver.Value) []driver.Value {
	numbers := make([]driver.Value, len(sample))
	for i, v := range sample {
		numbers[i] = values.AsNumber(v)
	}
	return numbers
}
