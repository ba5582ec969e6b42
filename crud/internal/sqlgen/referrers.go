package sqlgen

import (
	"database/sql/driver"
	"math/bits"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// Referrers returns, for counting or for their keys, those of a source's rows whose
// fields refer to some columns of the list's rows.
func (l *List) Referrers(columns []string, s Source, fields []*model.Field) (*List, error) {
	c := compiler{limits: unlimited}
	referrers, err := c.matching(s, Request{})
	if err != nil {
		return nil, err
	}
	referred := make([]string, len(columns))
	for i, column := range columns {
		referred[i] = root + "." + store.Quote(column)
	}
	referrers.where = append(referrers.where, among(s.columnsOf(root, fields), referred, func(b *store.Builder) { l.tables(b, false) }))
	return referrers, nil
}

// Union returns the rows that are in any of some lists, which [List.Referrers] has made from one source.
func Union(lists []*List) *List {
	either := make([]clause, len(lists))
	for i, l := range lists {
		either[i] = allOf(l.where...)
	}
	return &List{table: lists[0].table, where: []clause{anyOf(either...)}}
}

// Except returns the list's rows that are not in another list of the same table.
func (l *List) Except(other *List) *List {
	identity := other.table.identity(root)
	isOther := func(b *store.Builder) {
		l.table.dialect.InOnePass(b, identity, identity, func(b *store.Builder) { other.tables(b, false) })
	}
	rest := *l
	rest.where = append(slices.Clip(l.where), not(isOther))
	return &rest
}

// Rows returns the queries for the rows with some stored keys, whoever may see them.
func (t *Table) Rows(keys [][]driver.Value) (queries []store.Statement) {
	var whole [][]driver.Value
	for _, key := range keys {
		if len(key) == len(t.Model.Key) {
			whole = append(whole, key)
			continue
		}
		b := t.sql("SELECT ", t.all, " FROM ", t.name, " ", root)
		writeWhere(b, []clause{t.hasKey(key)})
		queries = append(queries, b.Statement())
	}
	if whole == nil {
		return queries
	}
	var columns []string
	for _, f := range t.Model.Key {
		columns = append(columns, t.keyColumn(root, f))
	}
	b := t.sql("SELECT ", t.all, " FROM ")
	writeWhere(b, []clause{t.fromAny(b, root, columns, t.Model.Key, whole)})
	return append(queries, b.Statement())
}

// fromAny writes the table after a FROM, and returns the test for its rows that have any of some keys in the columns of some fields.
func (t *Table) fromAny(b *store.Builder, alias string, columns []string, fields []*model.Field, keys [][]driver.Value) clause {
	if len(columns) == 1 {
		b.Write(t.name, " ", alias)
		return hasAny(columns, keys)
	}
	// Only for a join does SQLite reliably use all columns of an index.
	given := t.writeKeys(b, fields, keys)
	b.Write(" CROSS JOIN ", t.name, " ", alias)
	return text(equal(columns, given))
}

// hasAny tests some columns for any of some keys. It repeats the last up to a power of two, so that there are few statements to prepare.
func hasAny(columns []string, keys [][]driver.Value) clause {
	missing := 1<<bits.Len(uint(len(keys)-1)) - len(keys)
	keys = slices.Concat(keys, slices.Repeat(keys[len(keys)-1:], missing))
	if len(columns) == 1 {
		return in(columns[0], slices.Concat(keys...))
	}
	tests := make([]clause, len(keys))
	for i, key := range keys {
		tests[i] = allOf(hasValues(columns, key)...)
	}
	return anyOf(tests...)
}

// Seize returns the query, if one is needed, that keeps other rows from coming to refer to the one with a stored key.
func (t *Table) Seize(key []driver.Value) (store.Statement, bool) {
	b := t.sql("SELECT 1 FROM ", t.name, " ", root)
	writeWhere(b, []clause{t.hasKey(key)})
	statement := lockedBy(b.Statement(), t.dialect.ForDelete(root))
	return statement, statement.Locking
}

// Referring returns the query for all rows whose fields have any of some stored keys. With lock, it seizes them.
func (t *Table) Referring(fields []*model.Field, keys [][]driver.Value, lock bool) store.Statement {
	b := t.sql("SELECT ", t.all, " FROM ")
	statement := t.inKeyOrder(b, t.fromAny(b, root, t.columnsOf(root, fields), fields, keys))
	if !lock {
		return statement
	}
	return lockedBy(statement, t.dialect.ForDelete(root))
}

// LinkedTo returns the query for all rows that one of their relations links to a target with any of some stored keys.
func (t *Table) LinkedTo(r *model.Relation, links *Table, keys [][]driver.Value, lock bool) store.Statement {
	linked := among(t.columnsOf(root, r.Fields), links.columnsOf("link", r.Link.Fields), func(b *store.Builder) {
		toTargets := links.fromAny(b, "link", links.columnsOf("link", r.Link.TargetFields), r.Link.TargetFields, keys)
		writeWhere(b, links.presentLinks(toTargets))
	})
	statement := t.inKeyOrder(t.sql("SELECT ", t.all, " FROM ", t.name, " ", root), linked)
	if !lock {
		return statement
	}
	return t.locking(statement)
}

// TargetsOf returns the queries for the rows to which a relation links each of some records, up to a limit for each.
// Unless only is nil, they look just for the targets with those keys. A result has the record's index,
// then NULL unless the target is in the trash, and then the relation's target fields.
func (t *Table) TargetsOf(r *model.Relation, links *Table, owners, only [][]driver.Value, limit int64) (queries []store.Statement) {
	selection := "NULL"
	if f := t.Model.WithRole(model.RoleDeletedAt); f != nil {
		selection = t.dialect.Stored(f, t.column(root, f))
	}
	for _, f := range r.TargetFields {
		selection += ", " + t.dialect.Stored(f, t.column(root, f))
	}
	near, far := links.columnsOf("link", r.Link.Fields), links.columnsOf("link", r.Link.TargetFields)
	writeTargets := func(b *store.Builder, ofOwner ...clause) {
		where := append(links.presentLinks(ofOwner...), text(equal(t.columnsOf(root, r.TargetFields), far)))
		if only != nil {
			where = append(where, hasAny(far, only))
		}
		writeWhere(b.Write(selection, " FROM ", links.name, " link CROSS JOIN ", t.name, " ", root), where)
		writeLimit(b, limit)
	}
	if t.dialect.Lateral() {
		b := t.sql("SELECT k.column1, target.* FROM ")
		own := links.writeKeys(b, r.Link.Fields, owners)
		writeTargets(b.Write(" CROSS JOIN LATERAL (SELECT "), text(equal(near, own)))
		return []store.Statement{b.Write(") target").Statement()}
	}
	// A subquery for each record would cost several times as much as a query for each.
	for i, own := range owners {
		b := t.sql("SELECT ").Bind(int64(i)).Write(", ")
		writeTargets(b, hasValues(near, own)...)
		queries = append(queries, b.Statement())
	}
	return queries
}

// presentLinks adds to some tests of a link table's rows that they are outside the trash.
func (t *Table) presentLinks(where ...clause) []clause {
	if f := t.Model.WithRole(model.RoleDeletedAt); f != nil {
		return append(where, text(t.column("link", f), " IS NULL"))
	}
	return where
}

// inKeyOrder ends a query for rows in the order in which every deletion locks them, so that two do not wait for each other.
func (t *Table) inKeyOrder(b *store.Builder, test clause) store.Statement {
	writeWhere(b, []clause{test})
	// Where nothing is locked, a sort would only cost memory.
	if len(t.Model.Key) > 0 && t.dialect.ForUpdate(root) != "" {
		b.Write(" ORDER BY ", strings.Join(t.identity(root), ", "))
	}
	statement := b.Statement()
	statement.Long = true
	return statement
}
