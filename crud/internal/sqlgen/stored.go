package sqlgen

// This file compares the columns of other programs by what they hold, which need not be what they are declared as.

import (
	"cmp"
	"database/sql/driver"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/words"
)

// as returns the operand for the same column, read as another kind.
func (o operand) as(kind model.Kind) operand {
	f := *o.field
	f.Kind, f.Storage.Holds = kind, ""
	o.field = &f
	return o
}

// asTimes is for a column that holds times under another type.
func (o operand) asTimes() operand {
	o = o.as(model.KindTime)
	o.field.Spelling = cmp.Or(o.field.Spelling, time.DateTime)
	o.comparable = o.dialect.Comparable(o.field, o.column)
	return o
}

// asNumbers returns the operand that is NULL wherever the column has no number.
func (o operand) asNumbers() operand {
	switch {
	case o.hasTextOfNumbers() || o.isUntyped():
		o = o.as(model.KindDecimal)
		o.comparable = o.dialect.Number(o.column)
	case o.hasLooseNumbers():
		o.comparable = "(CASE WHEN " + o.column + isNumber + " THEN " + o.column + " END)"
	}
	return o
}

// In SQLite every number is less than any text, so an index can serve these tests of a loose column.
const (
	isNumber    = " < ''"
	isNotNumber = " >= ''"
)

func (o operand) isUntyped() bool { return o.field.Kind == model.KindAny && o.field.Storage.Loose }

func (o operand) hasTextOfNumbers() bool {
	return o.field.Storage.Holds == model.KindDecimal || (o.textual && values.IsNumeric(o.field.Spelling))
}

func (o operand) hasLooseNumbers() bool {
	kind := o.field.Kind
	return o.field.Storage.Loose && (kind == model.KindInt || kind == model.KindFloat || kind == model.KindDecimal)
}

// timeOf returns a value as a time, for a column that holds those under another type, or may have
// come to since the start. It returns nil for any other value, which is compared with the column as it is declared.
func (o operand) timeOf(given model.Value) model.Value {
	mayHave := o.field.Storage.Unseen && (o.field.Kind == model.KindText || o.isUntyped())
	if given == nil || (!mayHave && !values.HoldsTimes(o.field)) {
		return nil
	}
	if _, err := o.as(model.KindTime).field.Convert(given); err == nil {
		return given
	}
	// Text may be sent as it was shown, in the column's own spelling.
	if text, isText := given.(string); isText {
		if t, isTime := values.Instant(text, ""); isTime {
			return t
		}
	}
	return nil
}

// truthOf returns the boolean that a value is, for a column that may spell those in several ways.
func (o operand) truthOf(given model.Value) (truth, isBool bool) {
	switch f := o.field; {
	case given == nil:
		return false, false
	case f.Kind == model.KindBool && f.Storage.Loose:
		if v, err := f.Convert(given); err == nil {
			given = v
		}
		truth, isBool = f.Meaning(given).(bool)
		return truth, isBool
	case f.Storage.Holds == model.KindBool:
		word := f.Format(given)
		return word == "true", word == "true" || word == "false"
	}
	return false, false
}

// among is [operand.oneOf] for any column. Empty text finds the blanks of a loose one, whatever its kind.
func (o operand) among(given []model.Value) (clause, error) {
	var listed []string
	var times, rest []model.Value
	for _, v := range given {
		switch truth, isBool := o.truthOf(v); {
		case isBool:
			listed = append(listed, o.wordsFor(truth))
		case v == "" && o.field.Storage.Loose && o.field.Kind != model.KindBytes && o.field.Kind != model.KindText:
			listed = append(listed, "''")
		case o.timeOf(v) != nil:
			times = append(times, o.timeOf(v))
		default:
			rest = append(rest, v)
		}
	}
	asDeclared, err := o.oneOf(rest)
	if err != nil || len(rest) == len(given) {
		return asDeclared, err
	}
	var tests []clause
	if len(rest) > 0 {
		tests = append(tests, asDeclared)
	}
	if len(listed) > 0 {
		slices.Sort(listed)
		tests = append(tests, text(o.column, " IN (", strings.Join(slices.Compact(listed), ", "), ")"))
	}
	if len(times) == 0 {
		return anyOf(tests...), nil
	}
	asTimes, err := o.asTimes().oneOf(times)
	return anyOf(append(tests, asTimes)...), err
}

// wordsFor lists, in SQL, all that the column may have for a boolean.
func (o operand) wordsFor(truth bool) string {
	known := words.No
	if truth {
		known = words.Yes
	}
	var list []string
	for _, word := range append([]string{fmt.Sprint(values.Word(o.field, truth))}, known...) {
		isDigits := values.StoredNumber(word) != nil
		switch kind := o.field.Kind; {
		case o.field.Meaning(word) != truth: // an operator has said that it means the opposite
		case kind == model.KindText || (o.field.Storage.Loose && !isDigits):
			list = append(list, store.Literal(word))
		case o.field.Storage.Loose:
			list = append(list, word, store.Literal(word))
		case isDigits:
			list = append(list, word)
		}
	}
	slices.Sort(list)
	return strings.Join(slices.Compact(list), ", ")
}

// truth returns the expression that is 1 or 0 for a loose column's booleans, and leaves its other values as they are.
func (o operand) truth() string {
	return fmt.Sprintf("(CASE WHEN %s IN (%s) THEN 1 WHEN %[1]s IN (%[3]s) THEN 0 ELSE %[1]s END)",
		o.column, o.wordsFor(true), o.wordsFor(false))
}

// inRange is [operand.bounded] for any column. What is not of the bounds' type is in no range.
func (o operand) inRange(op query.Op, given []model.Value) (clause, error) {
	times, areNumbers := make([]model.Value, len(given)), true
	for i, v := range given {
		times[i] = o.timeOf(v)
		_, err := (&model.Field{Kind: model.KindDecimal}).Convert(v)
		areNumbers = areNumbers && err == nil
	}
	switch {
	case !slices.Contains(times, nil):
		return o.asTimes().bounded(op, times)
	case o.isUntyped() && areNumbers:
		return o.inUntypedRange(op, given)
	case o.hasTextOfNumbers() && areNumbers:
		return o.asNumbers().bounded(op, given)
	}
	test, err := o.bounded(op, given)
	switch {
	case o.hasLooseNumbers():
		// With the plus it is no second bound, for which SQLite would expect few rows and sort them all.
		return allOf(test, text("+", o.column, isNumber)), err
	case o.field.Kind == model.KindBool && o.field.Storage.Loose:
		return allOf(test, text(o.comparable, isNumber)), err
	case o.isUntyped():
		return allOf(test, text(o.column, isNotNumber)), err
	}
	return test, err
}

// inUntypedRange takes in the text of numbers too, and leaves the numbers themselves to an index.
func (o operand) inUntypedRange(op query.Op, given []model.Value) (clause, error) {
	numbers, err := o.bounded(op, given)
	if err != nil {
		return nil, err
	}
	texts, err := o.asNumbers().bounded(op, given)
	return anyOf(allOf(numbers, text(o.column, isNumber)), allOf(text(o.column, isNotNumber), texts)), err
}

// sorted returns the operand by which a column sorts. What is not of its type comes first, with NULL.
func (o operand) sorted() operand {
	switch f := o.field; {
	case f.Spelling != "":
		o.comparable = o.dialect.SortKey(f, o.column)
	case f.Key:
	case f.Storage.Holds == model.KindDecimal, o.hasLooseNumbers():
		o.comparable = o.asNumbers().comparable
	}
	if o.comparable != o.column && o.field.Storage.Holds != "" {
		o.field = new(*o.field)
		o.field.Nullable = true
	}
	return o
}

// keyOf returns a cursor's value as the term now sorts. An earlier start may have known less of the column.
func (t term) keyOf(v driver.Value) driver.Value {
	switch f := t.field; {
	case !f.Storage.Loose || t.comparable == t.column:
		return v
	case f.Spelling != "":
		return values.SortKey(v, f.Spelling)
	case f.Kind == model.KindBool:
		return v
	}
	return values.StoredNumber(v)
}
