package sqlgen

import (
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// has tests for the values that a caller has given for a key. If they cannot be one, the error is a [query.Error].
func (t *Table) has(fields []*model.Field, given []model.Value) (clause, error) {
	if slices.Equal(fields, t.Model.Key) {
		return t.hasID(root, given)
	}
	if len(given) == 0 || len(given) != len(fields) {
		return nil, errKeyParts
	}
	parts := make([]clause, len(fields))
	for i, f := range fields {
		var err error
		if parts[i], err = t.operand(root, f).is(given[i]); err != nil {
			return nil, err
		}
	}
	return allOf(parts...), nil
}

var errKeyParts = query.Errorf("the key has the wrong number of parts")

// An ID is the parts of a record's ID. As a value of "eq" or "in" on the first field of the key, it finds
// just that record, where a filter by its values might also find others that are shown alike.
type ID []model.Value

// hasAnyID returns the test for a condition whose values are of type [ID], and false for any other condition.
func (t *Table) hasAnyID(alias string, condition query.Condition) (clause, bool) {
	var tests []clause
	for _, v := range condition.Values {
		id, isID := v.(ID)
		if !isID {
			return nil, false
		}
		// No record has a malformed ID.
		if test, err := t.hasID(alias, id); err == nil {
			tests = append(tests, test)
		}
	}
	return anyOf(tests...), len(condition.Values) > 0 && (condition.Op == query.OpIn || condition.Op == query.OpEq)
}

// hasID tests for the row with an ID. Failing that, it finds a row whose key is shown as the ID, provided that only one is.
func (t *Table) hasID(alias string, id []model.Value) (clause, error) {
	if len(id) == 0 || len(id) != len(t.Model.Key) {
		return nil, errKeyParts
	}
	tests := make([]clause, len(id))
	for i, f := range t.Model.Key {
		exact, alike, err := t.matchPart(alias, f, id[i])
		if err != nil {
			return nil, err
		}
		tests[i] = exact
		if alike != nil {
			tests[i] = t.hasChosenPart(alias, f, id)
		}
	}
	return allOf(tests...), nil
}

// hasChosenPart tests one part of a key for the value that it has in the row which an ID is to find. So the key's
// index serves the test, and the rows that are only shown alike are searched for only if none has the very ID.
func (t *Table) hasChosenPart(alias string, f *model.Field, id []model.Value) clause {
	const chosen = "chosen"
	return func(b *store.Builder) {
		exact, alike := make([]clause, len(id)), make([]clause, len(id))
		for i, part := range t.Model.Key {
			exact[i], alike[i], _ = t.matchPart(chosen, part, id[i]) // hasID has checked the parts
			if alike[i] == nil {
				alike[i] = exact[i]
			}
		}
		column, from := t.column(chosen, f), " FROM "+t.name+" "+chosen
		writeWhere(b.Write(t.column(alias, f), " = coalesce((SELECT ", column, from), exact)
		writeWhere(b.Write("), (SELECT min(", column, ")", from), alike)
		b.Write(" HAVING count(*) = 1))")
	}
}

// isStored tests a column of the key for a stored value. It is as strict as [Table.keyColumn]
// without naming a collation, for which SQLite would use no index in an OR of such tests.
func (t *Table) isStored(alias string, f *model.Field, stored driver.Value) clause {
	column := t.column(alias, f)
	if _, isText := stored.(string); isText && t.keyColumn(alias, f) != column {
		return allOf(compare(column, "=", stored), compare(column+" || ''", "=", stored))
	}
	return compare(column, "=", stored)
}

// matchPart returns two tests for a part of an ID: for the value that it stands for, and for all
// that are shown as it. If those are the same, alike is nil.
func (t *Table) matchPart(alias string, f *model.Field, given model.Value) (exact, alike clause, err error) {
	column, o := t.column(alias, f), t.operand(alias, f)
	part, isText := given.(string)
	stored, isExact := t.exactPart(f, part)
	rowID, isNull := stored.(values.NullKey)
	switch {
	case isExact && isNull:
		return allOf(text(column, " IS NULL"), compare(t.rowID(alias), "=", int64(rowID))), nil, nil
	case isExact:
		return t.isStored(alias, f, stored), nil, nil
	case isText && values.Usual(f, part) != part:
		return compare(column, "=", part), in(column, []driver.Value{part, values.Usual(f, part)}), nil
	case !f.Storage.Loose || f.Auto || given == nil || (!isText && f.Kind == model.KindAny):
		exact, err = o.isShownAs(given)
		return exact, nil, err
	case !isText:
		part = f.Format(given)
	}
	exact, alike = t.matchLoosePart(alias, f, part)
	return exact, alike, nil
}

// isShownAs is [operand.is], and also finds JSON and PostgreSQL's own types by the text that they are shown as.
// A filter compares another: JSON without its spaces, and an address with its mask.
func (o operand) isShownAs(given model.Value) (clause, error) {
	test, err := o.is(given)
	shown, isText := given.(string)
	if isText && o.comparable != o.column && (o.field.Kind == model.KindJSON || o.field.Kind == model.KindAny) {
		return anyOf(test, compare("concat("+o.column+")", "=", shown)), err
	}
	return test, err
}

// matchLoosePart is [Table.matchPart] for a column that can hold any type.
func (t *Table) matchLoosePart(alias string, f *model.Field, part string) (exact, alike clause) {
	stored := t.storedAs(f, part)
	switch f.Kind {
	case model.KindTime, model.KindDate, model.KindBool:
		sameMeaning, err := t.operand(alias, f).is(part)
		if err == nil {
			alike = sameMeaning
		}
	case model.KindAny, model.KindBytes, model.KindJSON, model.KindUUID:
		if stored != part {
			alike = in(t.column(alias, f), []driver.Value{stored, part})
		}
	}
	return t.isStored(alias, f, stored), alike
}
