package survey

import (
	"context"
	"database/sql/driver"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// judge returns what a column's values and its default say, when it is read as a kind.
func (s *Survey) judge(ctx context.Context, t *store.Table, column *store.Column, kind model.Kind, sample []driver.Value) finding {
	filled := slices.DeleteFunc(slices.Clone(sample), func(v driver.Value) bool { return !isFilled(v) })
	found := finding{known: len(filled) > 0, byDefault: s.spellingByDefault(ctx, column)}
	if blanks := len(sample) - len(filled); column.NotNull && !slices.Contains(t.Key, column.Name) {
		found.Blank = column.Default == "''" || (blanks > 1 && 10*blanks >= len(sample))
	}
	found.Numeric = s.loose && kind == model.KindAny && s.storesNumbers(t, column, filled)
	switch {
	case kind == model.KindBool:
		found.True, found.False, found.known = spellingOfBooleans(append(filled, constant(column.Default)))
	case kind == model.KindTime || kind == model.KindDate:
		s.judgeTimes(&found, kind, filled)
	case s.hasBareUUIDs(column, filled):
		found.Holds, found.known = model.KindUUID, true
	case s.loose && timeOfDayType.MatchString(column.Type):
		found.Midnight, found.known = s.midnight(filled), true
	case !isReference(t, column):
		s.judgeOthers(&found, t, column, filled)
	}
	return found
}

func (s *Survey) judgeTimes(found *finding, kind model.Kind, filled []driver.Value) {
	spelling, _ := s.spellingOfTimes(filled, kind)
	if spelling == "" && found.byDefault != time.DateTime {
		spelling = found.byDefault
	}
	if kind == model.KindTime && found.byDefault == "" && areDays(filled, spelling) {
		found.Holds = model.KindDate
	}
	found.known = spelling != ""
	if s.loose {
		found.spelling = spelling
	}
}

// judgeOthers finds what a column of text, of numbers or of no type holds.
func (s *Survey) judgeOthers(found *finding, t *store.Table, column *store.Column, filled []driver.Value) {
	if s.ignoresDefault(column.Kind) && found.byDefault == time.DateTime {
		filled = slices.DeleteFunc(filled, func(v driver.Value) bool { return values.SpellingOf(v) == time.DateTime })
		found.known = len(filled) > 0
		if !found.known {
			return
		}
	}
	if spelling := s.heldTimes(column, filled, found.byDefault); spelling != "" {
		found.Holds, found.spelling, found.known = model.KindTime, spelling, true
		if spelling == time.DateOnly || (found.byDefault == "" && areDays(filled, spelling)) {
			found.Holds = model.KindDate
		}
		if mixesDaysAndTimes(filled) {
			found.Holds, found.spelling = model.KindTime, time.DateOnly // under which text is written as it is given
		}
		return
	}
	switch {
	case slices.Contains(t.Key, column.Name):
	case s.holdsBooleans(column, filled):
		found.True, found.False, _ = spellingOfBooleans(filled)
		found.Holds, found.known = model.KindBool, true
	case (column.Kind == model.KindText || column.Kind == model.KindAny) && holdsNumbers(column, filled):
		found.Holds = model.KindDecimal
	}
}

// heldTimes returns how a column that is not declared for times spells them, or "" if it has none.
func (s *Survey) heldTimes(column *store.Column, filled []driver.Value, byDefault model.Spelling) model.Spelling {
	if len(filled) == 0 {
		return byDefault
	}
	if s.loose {
		filled = eachAsNumber(filled)
	}
	spelling, count := s.spellingOfTimes(filled, column.Kind)
	if !values.IsNumeric(spelling) {
		if isMost(count, len(filled)) {
			return spelling
		}
		return ""
	}
	// Any large number could be a time, so it takes a name or a default that says so too.
	plausible := countOf(filled, func(v driver.Value) bool {
		t, _ := values.Instant(v, "")
		return v == int64(0) || (t.Year() >= 1980 && t.Year() < 2200)
	})
	if (byDefault != "" || allowsTimes(column)) && isMost(plausible, len(filled)) {
		return spelling
	}
	return ""
}

// isMost allows for a few values such as "n/a" among the others.
func isMost(count, all int) bool { return count > 0 && 3*count >= 2*all }

func countOf(sample []driver.Value, test func(driver.Value) bool) (n int) {
	for _, v := range sample {
		if test(v) {
			n++
		}
	}
	return n
}

// isReference reports whether a column's values must stay just as another table has them.
func isReference(t *store.Table, column *store.Column) bool {
	return slices.ContainsFunc(t.ForeignKeys, func(key store.ForeignKey) bool {
		return slices.ContainsFunc(key.Columns, func(name string) bool { return strings.EqualFold(name, column.Name) })
	})
}

// constant returns the text of a default that is one, and otherwise nil.
func constant(sql string) driver.Value {
	if text, quoted := strings.CutPrefix(sql, "'"); quoted {
		return strings.TrimSuffix(text, "'")
	}
	// SQLite stores the keywords as numbers.
	return map[string]driver.Value{"true": int64(1), "1": int64(1), "false": int64(0), "0": int64(0)}[strings.ToLower(sql)]
}
