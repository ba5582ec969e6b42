package sqlgen

import (
	"database/sql/driver"
	"math"
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A Copy is a row as it once was, of which not every field need have been kept.
// It returns a field's stored value, and false if it lacks the field.
type Copy func(*model.Field) (driver.Value, bool)

// CheckInMemory applies to a copy those of the source's rules that need no database. It reports
// false if the copy breaks one. The source that it returns has the rules that are left.
func (s Source) CheckInMemory(row Copy) (rest Source, possible bool) {
	rest = s
	rest.Rules = nil
	for _, rule := range s.Rules {
		holds, decided := s.decide(rule, row)
		if !decided {
			rest.Rules = append(rest.Rules, rule)
		} else if !holds {
			return Source{}, false
		}
	}
	return rest, true
}

// decide evaluates a rule if its outcome cannot depend on a column's type or collation.
func (t *Table) decide(rule query.Condition, row Copy) (holds, decided bool) {
	f := t.Model.Field(rule.Field)
	if f == nil {
		return false, false
	}
	stored, kept := row(f)
	switch {
	case !kept:
		return false, false
	case rule.Op == query.OpIsNull:
		return stored == nil, true
	case rule.Op == query.OpNotNull:
		return stored != nil, true
	case rule.Op == query.OpEq && f.Role == model.RoleTenant && len(rule.Values) == 1:
		organization, isText := rule.Values[0].(string)
		return store.Text(stored) == organization, isText
	}
	return false, false
}

// CanCheck reports whether a copy has all the fields that the source's rules ask about.
func (s Source) CanCheck(row Copy) bool {
	s.Reach, s.Follow = Everything, s.followInRules
	return !slices.ContainsFunc(s.fieldsIn(s.Rules), func(f *model.Field) bool {
		_, kept := row(f)
		return !kept
	})
}

// fieldsIn returns the source's own fields on which some conditions depend.
func (s Source) fieldsIn(conditions []query.Condition) (fields []*model.Field) {
	for _, condition := range conditions {
		if isGroup(condition.Op) {
			fields = append(fields, s.fieldsIn(condition.Of)...)
			continue
		}
		p, err := s.Path(condition.Field, Filtering, math.MaxInt)
		switch {
		case err != nil: // compiling the condition reports it
		case len(p.Steps) > 0:
			fields = append(fields, p.Steps[0].Fields...)
		default:
			fields = append(fields, p.Field)
		}
	}
	return fields
}
