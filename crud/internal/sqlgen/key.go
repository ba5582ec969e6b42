package sqlgen

import (
	"database/sql/driver"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A stored key is the values of the key's columns. If one of them is NULL, the row's rowid follows.

// keyWidth is the number of columns in which a query returns a stored key.
func (t *Table) keyWidth() int {
	if t.Model.RowID != "" {
		return len(t.Model.Key) + 1
	}
	return len(t.Model.Key)
}

// KeyOf returns a row's stored key.
func (t *Table) KeyOf(row []driver.Value) []driver.Value {
	key := make([]driver.Value, len(t.Model.Key), t.keyWidth())
	for i, f := range t.Model.Key {
		key[i] = row[f.Position]
	}
	if t.needsRowID(key) {
		key = append(key, row[t.Width-1])
	}
	return key
}

func (t *Table) needsRowID(key []driver.Value) bool {
	return t.Model.RowID != "" && slices.Contains(key[:len(t.Model.Key)], nil)
}

// rowID returns the rowid of a table whose key can be NULL. SQLite's names for it need no quotes.
func (t *Table) rowID(alias string) string { return alias + "." + t.Model.RowID }

// identity returns columns that are never NULL, and tell each row from all others.
func (t *Table) identity(alias string) []string {
	if t.Model.RowID != "" {
		return []string{t.rowID(alias)}
	}
	columns := make([]string, len(t.Model.Key))
	for i, f := range t.Model.Key {
		columns[i] = t.keyColumn(alias, f)
	}
	return columns
}

// keyColumn returns a column of the key as the key's index compares it. That may tell "a" from "A" where the column does not.
func (t *Table) keyColumn(alias string, f *model.Field) string {
	if f.Storage.Loose && !f.Auto && f.Collation == "" && !f.Bytewise {
		return t.column(alias, f) + " COLLATE BINARY"
	}
	return t.column(alias, f)
}

// storedKey lists the columns of a stored key, for a query that returns them.
func (t *Table) storedKey(alias string) string {
	columns := make([]string, len(t.Model.Key))
	for i, f := range t.Model.Key {
		columns[i] = t.dialect.Stored(f, t.column(alias, f))
	}
	if t.Model.RowID != "" {
		columns = append(columns, t.rowID(alias))
	}
	return strings.Join(columns, ", ")
}

// hasKey tests for a stored key. A row that had no whole key is still found once it has been given one.
func (t *Table) hasKey(key []driver.Value) clause {
	if t.needsRowID(key) && len(key) == t.keyWidth() {
		return compare(t.rowID(root), "=", key[len(key)-1])
	}
	return func(b *store.Builder) {
		for i, f := range t.Model.Key {
			b.Separate(i, " AND ").Write(t.keyColumn(root, f), " = ").Bind(key[i])
		}
	}
}

// lacksKey tests for a NULL in the key.
func (t *Table) lacksKey(alias string) clause {
	var tests []clause
	for _, f := range t.Model.Key {
		if f.Nullable || f.NullColumn {
			tests = append(tests, text(t.column(alias, f), " IS NULL"))
		}
	}
	return anyOf(tests...)
}

// AnyWithoutKey returns the query that has a result if some row has a NULL in its key. It is to run in a snapshot.
func (t *Table) AnyWithoutKey() store.Statement {
	return (&List{table: t}).anyRow(nil, t.lacksKey(root))
}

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
	own, err := t.matchID(alias, id)
	if err != nil || !own.hasOthers {
		return allOf(own.exact...), err
	}
	other, err := t.matchID("alike", id)
	isOnlyOne := func(b *store.Builder) {
		allOf(other.alike...)(b.Write("(SELECT count(*) FROM ", t.name, " alike WHERE "))
		b.Write(") = 1")
	}
	// The key's index finds the first at once, and then a query for one row looks no further.
	return anyOf(allOf(own.exact...), allOf(append(own.alike, isOnlyOne)...)), err
}

// An idMatch has two tests for each part of an ID: for the value that it stands for, and for all that are shown as it.
type idMatch struct {
	exact, alike []clause
	// hasOthers is set if the two can differ.
	hasOthers bool
}

func (t *Table) matchID(alias string, id []model.Value) (idMatch, error) {
	var m idMatch
	for i, f := range t.Model.Key {
		exact, alike, err := t.matchPart(alias, f, id[i])
		if err != nil {
			return idMatch{}, err
		}
		m.hasOthers = m.hasOthers || alike != nil
		if alike == nil {
			alike = exact
		}
		m.exact, m.alike = append(m.exact, exact), append(m.alike, alike)
	}
	return m, nil
}

// matchPart returns the tests of an [idMatch] for one part. If they are the same, alike is nil.
func (t *Table) matchPart(alias string, f *model.Field, given model.Value) (exact, alike clause, err error) {
	column, o := t.keyColumn(alias, f), t.operand(alias, f)
	part, isText := given.(string)
	stored, isExact := t.exactPart(f, part)
	rowID, isNull := stored.(values.NullKey)
	switch {
	case isExact && isNull:
		return allOf(text(column, " IS NULL"), compare(t.rowID(alias), "=", int64(rowID))), nil, nil
	case isExact:
		return compare(column, "=", stored), nil, nil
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
	column, stored := t.keyColumn(alias, f), t.storedAs(f, part)
	switch f.Kind {
	case model.KindTime, model.KindDate, model.KindBool:
		sameMeaning, err := t.operand(alias, f).is(part)
		if err == nil {
			alike = sameMeaning
		}
	case model.KindAny, model.KindBytes, model.KindJSON, model.KindUUID:
		if stored != part {
			alike = in(column, []driver.Value{stored, part})
		}
	}
	return compare(column, "=", stored), alike
}
