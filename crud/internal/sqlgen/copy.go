package sqlgen

import (
	"database/sql/driver"
	"math"
	"slices"
	"strings"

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

// Matches returns the query that has a result if a row, given by its stored values,
// meets the source's rules. The row need not be in the table any more.
func (s Source) Matches(row []driver.Value) (store.Statement, error) {
	where, err := aboutOneRow().rules(s, root)
	columns := s.columnsOf(root, s.Model.Fields)
	for i := range columns {
		columns[i] += " AS " + s.columns[i]
	}
	// The branch without rows gives the values their columns' types and collations.
	b := s.sql("SELECT 1 FROM (SELECT ", strings.Join(columns, ", "), " FROM ", s.name, " ", root, " WHERE 1 = 0 UNION ALL SELECT ").
		Bind(row[:len(columns)]...).Write(") ", root)
	writeWhere(b, where)
	return b.Statement(), err
}

// Among returns the query for the keys of the source's rows that have one of some keys.
// It skips a key that its fields cannot hold.
func (s Source) Among(keys [][]model.Value) (store.Statement, error) {
	var matches []clause
	for _, key := range keys {
		if match, err := s.has(s.Model.Key, key); err == nil {
			matches = append(matches, match)
		}
	}
	var c compiler
	where, err := c.rules(s, root)
	b := s.sql("SELECT ", s.storedKey(root), " FROM ", s.name, " ", root)
	writeWhere(b, append(where, anyOf(matches...)))
	return b.Statement(), err
}
