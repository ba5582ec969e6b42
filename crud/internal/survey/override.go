package survey

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/suggest"
)

// Override puts what an operator says in place of what was learnt. It takes a form for each TABLE.COLUMN.
func Override(models []*model.Model, forms map[string]string) error {
	var faults []error
	for _, name := range slices.Sorted(maps.Keys(forms)) {
		f, err := fieldNamed(models, name)
		if err == nil {
			err = override(f, forms[name])
			f.Storage.Unseen = false
		}
		if err != nil {
			faults = append(faults, fmt.Errorf("cannot take %.200q to be stored as %.80q: %w", name, forms[name], err))
		}
	}
	return errors.Join(faults...)
}

func fieldNamed(models []*model.Model, name string) (*model.Field, error) {
	var known []string
	for _, m := range models {
		for _, f := range m.Fields {
			qualified := m.Table + "." + f.Column
			if strings.EqualFold(name, qualified) {
				return f, nil
			}
			known = append(known, qualified)
		}
	}
	if suggest.Nearest(name, known) == "" {
		return nil, errors.New("no served table has such a column; write it as TABLE.COLUMN")
	}
	return nil, errors.New("no served table has such a column; " + suggest.Fix(name, known))
}

func override(f *model.Field, form string) error {
	yes, no, isPair := strings.Cut(form, "/")
	switch spelling := model.Spelling(form); {
	case form == "declared":
		asDeclared(f)
		return nil
	case form == "number":
		return asNumbers(f)
	case form == "uuid" && f.Kind != model.KindText:
		return cannotHold(f)
	case form == "uuid":
		asDeclared(f)
		f.Storage.Holds = model.KindUUID
		return nil
	case form == "day" && f.Kind != model.KindTime && !values.HoldsTimes(f):
		return errors.New("the column has no times; give an example of one instead")
	case form == "day":
		f.Storage.Holds = model.KindDate
		return nil
	case values.IsNumeric(spelling):
		return asTimes(f, spelling)
	case values.SpellingOf(form) != "":
		l := values.LayoutOf(values.SpellingOf(form))
		l.Offset = values.OffsetOf(form)
		return asTimes(f, l.Spelling())
	case isPair && yes != "" && no != "" && yes != no && !strings.Contains(no, "/"):
		return asBooleans(f, yes, no)
	}
	return errors.New("give an example of a time, such as 2024-05-01T15:00:00.000Z; the words for true and false, " +
		"such as t/f; or one of unix, unix-milli, unix-micro, julian, day, number, uuid and declared")
}

// asDeclared forgets what the column was taken to hold. Times go on in the spelling that was learnt.
func asDeclared(f *model.Field) {
	f.Storage = model.Storage{Loose: f.Storage.Loose, Now: f.Storage.Now, IndexPlace: f.Storage.IndexPlace}
	if values.HoldsTimes(f) {
		f.Spelling = ""
	}
}

func isNumber(kind model.Kind) bool {
	return kind == model.KindInt || kind == model.KindFloat || kind == model.KindDecimal
}

func isUntyped(f *model.Field) bool { return f.Kind == model.KindAny && f.Storage.Loose }

func cannotHold(f *model.Field) error {
	return fmt.Errorf("a column that is declared for %s values cannot hold that", f.Kind)
}

func asNumbers(f *model.Field) error {
	if f.Kind != model.KindText && !isUntyped(f) && !isNumber(f.Kind) {
		return cannotHold(f)
	}
	asDeclared(f)
	if !isNumber(f.Kind) {
		f.Storage.Holds = model.KindDecimal
	}
	return nil
}

func asTimes(f *model.Field, spelling model.Spelling) error {
	isDeclared, isNumeric := f.Kind == model.KindTime || f.Kind == model.KindDate, values.IsNumeric(spelling)
	switch {
	case isDeclared && f.Storage.Loose:
		f.Storage.Now = f.Kind == model.KindTime && isNow(f.SQLDefault) && family(spelling) != time.DateTime
		f.Storage.Holds = ""
	case isUntyped(f), f.Kind == model.KindText && (f.Storage.Loose || !isNumeric), isNumber(f.Kind) && isNumeric:
		asDeclared(f)
		f.Storage.Holds = model.KindTime
		if spelling == time.DateOnly {
			f.Storage.Holds = model.KindDate
		}
	default:
		return cannotHold(f)
	}
	f.Spelling = spelling
	return nil
}

func asBooleans(f *model.Field, yes, no string) error {
	areNumbers := values.StoredNumber(yes) != nil && values.StoredNumber(no) != nil
	switch {
	case f.Kind == model.KindBool && f.Storage.Loose:
	case isUntyped(f), f.Kind == model.KindText, isNumber(f.Kind) && areNumbers:
		asDeclared(f)
		f.Storage.Holds = model.KindBool
	default:
		return cannotHold(f)
	}
	f.Storage.True, f.Storage.False = yes, no
	return nil
}
