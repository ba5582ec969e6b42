package store

import (
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/model"
)

// A Table is a table or view as the database has it.
type Table struct {
	Name    string
	View    bool
	Columns []*Column
	// Key lists the columns of the primary key.
	Key []string
	// IntegerKey is set when the key is one integer that the database assigns.
	IntegerKey bool
	// RowID names the implicit column that identifies rows when Key is empty.
	RowID       string
	ForeignKeys []ForeignKey
	Indexes     []Index
	// TenantColumn names the column by which row-level security keeps tenants apart, if it does.
	TenantColumn string
	// Mentions lists, in lower case, the names in a view's definition.
	Mentions []string
	// Inner names the tables in which a virtual table keeps its data. They are not described.
	Inner []string
	// NamedAfter is the virtual table whose name begins this one's, if there is no telling which tables are its inner ones.
	NamedAfter string
	// Err says why the table cannot be read, if it cannot.
	Err error
}

// RowIDColumn is the key that stands in for a rowid where tables have none.
const RowIDColumn = "_rowid"

// A Column is a column as the database has it.
type Column struct {
	Name string
	// Type is the declared type, from which Kind, Precision and Scale follow.
	Type             string
	Kind             model.Kind
	Precision, Scale int
	NotNull          bool
	// Default is the SQL expression of the default, if there is one.
	Default   string
	Generated bool
	// Collation is known only for a column that can be referred to, and is empty
	// for the default.
	Collation string
}

// Named returns a copy of the column under a name.
func (c Column) Named(name string) *Column {
	c.Name = name
	return &c
}

// Field returns a field that reads the column.
func (c *Column) Field() *model.Field {
	return &model.Field{Name: c.Name, Column: c.Name, Kind: c.Kind, Precision: c.Precision, Scale: c.Scale, Nullable: !c.NotNull}
}

// A ForeignKey makes columns refer to those of a row in Table.
type ForeignKey struct {
	Columns    []string
	Table      string
	References []string
	OnDelete   model.OnDelete
	// Name is empty where keys have none.
	Name string
}

// An Index is an index other than that of the key.
type Index struct {
	Name    string
	Columns []string
	Unique  bool
	// WhereNull names the column that is NULL in the rows that the index keeps, if any.
	WhereNull string
	// Nullable lists the columns that allow NULL. It is known only for a new index.
	Nullable []string
	// Custom marks an index with any other condition, or with expressions.
	Custom bool
	// Constraint marks one that is part of its table's definition.
	Constraint bool
}

// Column returns the column with the given name, or else one with that name in another case, or nil.
func (t *Table) Column(name string) *Column {
	return Named(t.Columns, name, func(c *Column) string { return c.Name })
}

// Named returns the item that has a name, or else the first that has it in another case, or nil.
// Names can differ in case alone: on PostgreSQL any, and on SQLite those with letters beyond ASCII.
func Named[T any](items []*T, name string, nameOf func(*T) string) *T {
	var alike *T
	for _, item := range items {
		own := nameOf(item)
		if own == name {
			return item
		}
		if alike == nil && strings.EqualFold(own, name) {
			alike = item
		}
	}
	return alike
}

// WithNullable returns an index of the table, ready to be created.
func (t *Table) WithNullable(index Index) Index {
	index.Nullable = slices.DeleteFunc(slices.Clone(index.Columns), func(name string) bool {
		return t.Column(name) == nil || t.Column(name).NotNull
	})
	return index
}

// FindTable returns the table with the given name, or else one with that name in another case, or nil.
func FindTable(tables []*Table, name string) *Table {
	return Named(tables, name, func(t *Table) string { return t.Name })
}

// TablesByName is for those who would call [FindTable] for each of many tables.
type TablesByName map[string][]*Table

// ByName returns tables by their names.
func ByName(tables []*Table) TablesByName {
	byName := make(TablesByName, len(tables))
	for _, t := range tables {
		lower := strings.ToLower(t.Name)
		byName[lower] = append(byName[lower], t)
	}
	return byName
}

// Find returns what [FindTable] would.
func (all TablesByName) Find(name string) *Table { return FindTable(all[strings.ToLower(name)], name) }

// Mentioned returns the other tables that a view may read. Its mentions are in lower case, so one may stand for several.
func (all TablesByName) Mentioned(view *Table) (tables []*Table) {
	for _, name := range view.Mentions {
		for _, t := range all[name] {
			if t != view && !slices.Contains(tables, t) {
				tables = append(tables, t)
			}
		}
	}
	return tables
}

// SameNames reports whether two lists name the same things in the same order.
func SameNames(a, b []string) bool { return slices.EqualFunc(a, b, strings.EqualFold) }

// IsOwnTable reports whether a table is one of Satchel's own.
func IsOwnTable(table string) bool { return strings.HasPrefix(strings.ToLower(table), "satchel_") }
