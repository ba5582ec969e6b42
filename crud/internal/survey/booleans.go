package survey

import (
	"database/sql/driver"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/words"
)

// spellingOfBooleans returns the commonest pair of words among some values, as for [model.Storage].
// Of two that are as common, the one that comes first wins.
func spellingOfBooleans(sample []driver.Value) (yes, no string, found bool) {
	var pairs ballot[int]
	for _, v := range sample {
		if at := pairOf(v); at >= 0 {
			pairs.add(at)
		}
	}
	at, votes := pairs.winner()
	switch {
	case slices.Contains(sample, driver.Value(int64(-1))) && !slices.Contains(sample, driver.Value(int64(1))) && at == 0:
		return "-1", "0", true // as Access and Visual Basic have it
	case votes == 0 || at == 0:
		return "", "", votes > 0
	}
	return words.Yes[at], words.No[at], true
}

// pairOf returns the index of a value in [words.Yes] or [words.No], or -1.
func pairOf(v driver.Value) int {
	if _, isBytes := v.([]byte); isBytes {
		return -1
	}
	word := new(model.Field).Format(v)
	return max(slices.Index(words.Yes, word), slices.Index(words.No, word))
}

// holdsBooleans reports whether a column that is not declared for booleans has them.
func (s *Survey) holdsBooleans(column *store.Column, filled []driver.Value) bool {
	if slices.ContainsFunc(filled, func(v driver.Value) bool { return pairOf(v) < 0 }) {
		return false
	}
	asks := asksQuestion(column)
	if yes, no, _ := spellingOfBooleans(filled); yes != "" {
		// A table of settings has other things in the same column, sooner or later.
		return asks || (areOnePair(filled, yes, no) && !endsIn(column, "value val"))
	}
	// Any count may be 0 or 1 so far, so it takes another sign.
	declared, byDefault := strings.ToLower(column.Type), strings.ToLower(column.Default)
	return declared == "tinyint(1)" || declared == "bit" || byDefault == "true" || byDefault == "false" ||
		(s.marks.gorm && declared == "numeric") || (asks && (len(filled) > 0 || column.Kind == model.KindInt))
}

// areOnePair reports whether values are only two words, in any case. One short word alone may be a code, such as F for female.
func areOnePair(filled []driver.Value, yes, no string) bool {
	count := func(word string) int {
		return countOf(filled, func(v driver.Value) bool { return strings.EqualFold(new(model.Field).Format(v), word) })
	}
	hasBoth := count(yes) > 0 && count(no) > 0
	return count(yes)+count(no) == len(filled) && (hasBoth || len(yes) >= len("true"))
}

// A ballot counts votes. Of choices with equally many, the first to have had one wins.
type ballot[T comparable] struct {
	choices []T
	votes   []int
}

func (b *ballot[T]) add(choice T) {
	at := slices.Index(b.choices, choice)
	if at < 0 {
		at = len(b.choices)
		b.choices, b.votes = append(b.choices, choice), append(b.votes, 0)
	}
	b.votes[at]++
}

func (b *ballot[T]) winner() (choice T, votes int) {
	if len(b.votes) == 0 {
		return choice, 0
	}
	votes = slices.Max(b.votes)
	return b.choices[slices.Index(b.votes, votes)], votes
}
