package sqlgen

import (
	"database/sql/driver"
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

// Row returns the query for the row with a stored key, whoever may see it.
func (t *Table) Row(key []driver.Value) store.Statement {
	b := t.sql("SELECT ", t.all, " FROM ", t.name, " ", root)
	writeWhere(b, []clause{t.hasKey(key)})
	return b.Statement()
}

// Seize returns the query, if one is needed, that keeps other rows from coming to refer to the one with a stored key.
func (t *Table) Seize(key []driver.Value) (store.Statement, bool) {
	b := t.sql("SELECT 1 FROM ", t.name, " ", root)
	writeWhere(b, []clause{t.hasKey(key)})
	statement := lockedBy(b.Statement(), t.dialect.ForDelete(root))
	return statement, statement.Locking
}

// Referring returns the query for all rows whose fields have some stored values. With lock, it seizes them.
func (t *Table) Referring(fields []*model.Field, key []driver.Value, lock bool) store.Statement {
	statement := t.inKeyOrder(hasValues(t.columnsOf(root, fields), key)...)
	if !lock {
		return statement
	}
	return lockedBy(statement, t.dialect.ForDelete(root))
}

// LinkedTo returns the query for all rows that one of their relations links to a target with some stored values.
func (t *Table) LinkedTo(r *model.Relation, links *Table, key []driver.Value, lock bool) store.Statement {
	statement := t.inKeyOrder(among(t.columnsOf(root, r.Fields), links.columnsOf("link", r.Link.Fields), func(b *store.Builder) {
		writeWhere(b.Write(links.name, " link"), links.linksWith(r.Link.TargetFields, key))
	}))
	if !lock {
		return statement
	}
	return t.locking(statement)
}

// TargetsOf returns the query for some of the rows to which a relation links a record with some stored values.
// A result has the relation's target fields, and then NULL unless the row is in the trash.
func (t *Table) TargetsOf(r *model.Relation, links *Table, own []driver.Value, limit int64) store.Statement {
	var columns []string
	for _, f := range r.TargetFields {
		columns = append(columns, t.dialect.Stored(f, t.column(root, f)))
	}
	trashed := "NULL"
	if f := t.Model.WithRole(model.RoleDeletedAt); f != nil {
		trashed = t.dialect.Stored(f, t.column(root, f))
	}
	b := t.sql("SELECT ", strings.Join(columns, ", "), ", ", trashed, " FROM ", links.name, " link CROSS JOIN ", t.name, " ", root)
	joined := text(equal(t.columnsOf(root, r.TargetFields), links.columnsOf("link", r.Link.TargetFields)))
	writeWhere(b, append(links.linksWith(r.Link.Fields, own), joined))
	writeLimit(b, limit)
	return b.Statement()
}

// linksWith tests for the rows of a link table that are outside the trash, and have some values.
func (t *Table) linksWith(fields []*model.Field, key []driver.Value) []clause {
	where := hasValues(t.columnsOf("link", fields), key)
	if f := t.Model.WithRole(model.RoleDeletedAt); f != nil {
		where = append(where, text(t.column("link", f), " IS NULL"))
	}
	return where
}

// inKeyOrder selects rows in the order in which every deletion locks them, so that two do not wait for each other.
func (t *Table) inKeyOrder(where ...clause) store.Statement {
	b := t.sql("SELECT ", t.all, " FROM ", t.name, " ", root)
	writeWhere(b, where)
	// Where nothing is locked, a sort would only cost memory.
	if len(t.Model.Key) > 0 && t.dialect.ForUpdate(root) != "" {
		b.Write(" ORDER BY ", strings.Join(t.identity(root), ", "))
	}
	return b.Statement()
}
