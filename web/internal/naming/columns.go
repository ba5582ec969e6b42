package naming

import (
	"cmp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/labels"
)

// maxColumns is how many columns an existing table gets.
const maxColumns = 8

// A worth is how much a field says about a record in a list. The lowest says most.
type worth int

const (
	naming worth = iota
	essential
	useful
	ordinary
	// minor fields are shown only if all of a table's fit.
	minor
	unfit
)

var (
	usefulWords = strings.Fields("email status total amount price quantity title")
	minorWords  = strings.Fields("address street postal postcode zip fax birth birthday birthdate dob bio body comment comments content " +
		"description details note notes uuid guid")
)

func worthOf(f crud.FieldMeta, rule Rule) worth {
	switch kind := f.Field.Holds(); {
	case slices.Contains(rule.Names, f.Name):
		return naming
	case !f.Can.Read || kind == model.KindBytes || f.Field.Role == model.RoleTenant:
		return unfit
	case f.Relation != "":
		return essential
	case f.Field.Key && kind == model.KindUUID && len(rule.Names) > 0:
		return unfit
	case f.Field.Key:
		return essential
	case hasWord(f.Name, secrets):
		return unfit
	case hasWord(f.Name, usefulWords) || len(f.Options) > 0 || kind == model.KindDecimal:
		return useful
	case hasWord(f.Name, minorWords) || kind == model.KindJSON || kind == model.KindUUID || isRegion(f):
		return minor
	case kind == model.KindTime || kind == model.KindDate:
		return useful
	}
	return ordinary
}

// isRegion tells the "state" of an address, which may be missing, from that of an order.
func isRegion(f crud.FieldMeta) bool {
	return f.Nullable && endsIn(f.Name, []string{"state", "region", "province"})
}

// Columns returns the columns of a resource's list, with at most so many and without some.
// For an existing table it chooses those that say most. Others have those of their description.
func Columns(meta *crud.Meta, rule Rule, most int, without ...string) []string {
	isLeftOut := func(name string) bool { return slices.Contains(without, name) }
	if guessed := labels.GuessesOf(meta).Columns; guessed == nil || !slices.Equal(guessed, meta.Table.Columns) {
		columns := slices.DeleteFunc(slices.Clone(meta.Table.Columns), isLeftOut)
		return columns[:min(len(columns), most)]
	}
	fields := slices.DeleteFunc(slices.Clone(meta.Fields), func(f crud.FieldMeta) bool {
		return !f.Can.Read || worthOf(f, rule) == unfit || isLeftOut(f.Name)
	})
	if most = min(most, maxColumns); len(fields) > most {
		slices.SortStableFunc(fields, func(a, b crud.FieldMeta) int { return cmp.Compare(worthOf(a, rule), worthOf(b, rule)) })
		fields = fields[:most]
		for len(fields) > maxColumns/2 && worthOf(fields[len(fields)-1], rule) == minor {
			fields = fields[:len(fields)-1]
		}
	}
	// The label leads, and the others keep the table's order.
	place := func(f crud.FieldMeta) int {
		if i := slices.Index(rule.Names, f.Name); i >= 0 {
			return i - len(rule.Names)
		}
		return f.Field.Position
	}
	slices.SortFunc(fields, func(a, b crud.FieldMeta) int { return place(a) - place(b) })
	return namesOf(fields)
}

// Telling names a few readable fields that may tell which of two records with one label is which.
// An email address comes first, then parents, then texts and dates.
func Telling(meta *crud.Meta, rule Rule) []string {
	const most = 6
	var emails, parents, others []crud.FieldMeta
	for _, f := range meta.Fields {
		switch worth := worthOf(f, rule); {
		case worth == naming || worth >= minor || (f.Field.Role != "" && f.Field.Role != model.RoleCreatedAt):
		case f.Relation != "":
			parents = append(parents, f)
		case f.Field.Key || !slices.Contains([]model.Kind{model.KindText, model.KindAny, model.KindDate, model.KindTime}, f.Field.Holds()):
		case hasWord(f.Name, []string{"email"}):
			emails = append(emails, f)
		default:
			others = append(others, f)
		}
	}
	fields := slices.Concat(emails, parents, others)
	return namesOf(fields[:min(len(fields), most)])
}

func namesOf(fields []crud.FieldMeta) []string {
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = f.Name
	}
	return names
}
