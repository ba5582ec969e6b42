// Package sqlgen is the one compiler from queries to SQL. Every identifier it
// writes comes from a model, and every value is bound.
package sqlgen

import (
	"database/sql/driver"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// root is the alias of the table that a statement is about.
const root = "t"

// A Table compiles statements for one model. Its queries return the model's
// columns in the order of its fields, and then one for each writable relation.
// That holds the row's links if a version is to be made of it, and else NULL.
// Last comes the rowid, if the key can be NULL.
type Table struct {
	Model *model.Model
	// Width is the number of those columns, and Versioned that of the first ones, of which a version is made.
	Width, Versioned int

	dialect       store.Dialect
	followInRules Follower
	name          string
	columns       []string
	// all selects every field of root, and versioned its links too.
	all, versioned string

	// query is set if the table is the result of one. Then sums lists the
	// columns that may hold the text of a number.
	query func(*store.Builder)
	sums  []*model.Field
}

// NewTable prepares a model for compiling. The rules of its sources reach other
// tables through followInRules.
func NewTable(m *model.Model, dialect store.Dialect, followInRules Follower) *Table {
	t := &Table{Model: m, Width: len(m.Fields), dialect: dialect, followInRules: followInRules, name: dialect.Table(m.Table)}
	for _, f := range m.Fields {
		t.columns = append(t.columns, store.Quote(f.Column))
	}
	t.versioned = strings.Join(t.fieldsOf(root, everyField), ", ")
	for _, r := range m.Relations {
		if r.Writable() {
			t.versioned += ", " + t.links(r)
			t.Width++
		}
	}
	t.Versioned = t.Width
	if m.RowID != "" {
		t.versioned += ", " + t.rowID(root)
		t.Width++
	}
	t.all = t.selection(everyField)
	return t
}

// links returns the expression for one text that differs whenever a row's links do.
func (t *Table) links(r *model.Relation) string {
	parts := make([]string, len(r.Link.TargetFields))
	for i, f := range r.Link.TargetFields {
		parts[i] = "CAST(link." + store.Quote(f.Column) + collation(f) + " AS TEXT)"
	}
	far := strings.Join(parts, " || ',' || ")
	near := make([]string, len(r.Link.Fields))
	for i, f := range r.Link.Fields {
		near[i] = "link." + store.Quote(f.Column) + collation(f)
	}
	where := equal(t.columnsOf(root, r.Fields), near)
	if trash := r.Link.Model.WithRole(model.RoleDeletedAt); trash != nil {
		where += " AND link." + store.Quote(trash.Column) + " IS NULL"
	}
	return "(SELECT string_agg(length(" + far + ") || ':' || " + far + ", '' ORDER BY " + far + ") FROM " +
		t.dialect.Table(r.Link.Model.Table) + " link WHERE " + where + ")"
}

// column returns a field's column. It is always qualified, as SQLite takes an unknown bare name for a string.
func (t *Table) column(alias string, f *model.Field) string {
	return alias + "." + t.columns[f.Position] + collation(f)
}

// collation returns what keeps SQLite from asking for a column's own collation, if it lacks that.
func collation(f *model.Field) string {
	if f.Bytewise {
		return " COLLATE BINARY"
	}
	return ""
}

func (t *Table) columnsOf(alias string, fields []*model.Field) []string {
	columns := make([]string, len(fields))
	for i, f := range fields {
		columns[i] = t.column(alias, f)
	}
	return columns
}

func everyField(*model.Field) bool { return true }

// selection lists the wanted columns, with NULL holding the others' places.
func (t *Table) selection(wanted func(*model.Field) bool) string { return t.selectionOf(root, wanted) }

func (t *Table) selectionOf(alias string, wanted func(*model.Field) bool) string {
	list := t.fieldsOf(alias, wanted)
	if t.Model.RowID != "" {
		list[t.Width-1] = t.rowID(alias)
	}
	return strings.Join(list, ", ")
}

func (t *Table) fieldsOf(alias string, wanted func(*model.Field) bool) []string {
	list := make([]string, t.Width)
	for i := range list {
		list[i] = "NULL"
		if i < len(t.columns) && wanted(t.Model.Fields[i]) {
			list[i] = t.dialect.Stored(t.Model.Fields[i], t.column(alias, t.Model.Fields[i]))
		}
	}
	return list
}

func (t *Table) sql(sql ...string) *store.Builder { return store.NewBuilder(t.dialect).Write(sql...) }

// A Source is a table's rows as one caller may see them.
type Source struct {
	*Table
	// Rules are the conditions that those rows meet. They may use any field.
	Rules []query.Condition
	// Reach is which fields the caller's own conditions and orders may use, and
	// Withheld lists those for which the caller lacks a capability.
	Reach    Reach
	Withheld []*model.Field
	// Presented is set if the caller sees the rows only through a presenter.
	Presented bool
	// Follow is nil if the caller can follow no relation.
	Follow Follower
}

// A Reach is a set of fields.
type Reach int

// The reaches, from narrowest to widest.
const (
	// Listed is the visible fields that are declared filterable or sortable.
	Listed Reach = iota
	Visible
	Everything
)

// Find returns the query for the row whose fields have the given values.
func (s Source) Find(fields []*model.Field, values []model.Value) (store.Statement, error) {
	return s.find(s.versioned, fields, values)
}

// Lock is [Source.Find] for a row that others must leave alone until the transaction ends.
func (s Source) Lock(fields []*model.Field, values []model.Value) (store.Statement, error) {
	statement, err := s.Find(fields, values)
	return s.locking(statement), err
}

// Peek is [Source.Find] for a row that needs no version.
func (s Source) Peek(fields []*model.Field, values []model.Value) (store.Statement, error) {
	return s.find(s.all, fields, values)
}

func (s Source) find(selection string, fields []*model.Field, values []model.Value) (store.Statement, error) {
	match, err := s.has(fields, values)
	if err != nil {
		return store.Statement{}, err
	}
	return s.one(selection, match)
}

// Reread returns the query for the row with a key as it is stored.
func (s Source) Reread(key []driver.Value) (store.Statement, error) {
	return s.one(s.versioned, s.hasKey(key))
}

func (s Source) one(selection string, match clause) (store.Statement, error) {
	where, err := aboutOneRow().rules(s, root)
	b := s.sql("SELECT ", selection, " FROM ", s.name, " ", root)
	writeWhere(b, append(where, match))
	return b.Write(" LIMIT 1").Statement(), err
}

// locking makes a query keep other writers from the rows that it finds.
func (t *Table) locking(statement store.Statement) store.Statement {
	return lockedBy(statement, t.dialect.ForUpdate(root))
}

func lockedBy(statement store.Statement, suffix string) store.Statement {
	statement.SQL += suffix
	statement.Locking = suffix != ""
	return statement
}
