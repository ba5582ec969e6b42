package store

import (
	"context"

	"github.com/satchel/satchel/crud/model"
)

// A Catalog reads the schema.
type Catalog interface {
	// Tables describes every table and view but the back end's own.
	Tables(ctx context.Context, c Conn) ([]*Table, error)
	// Obstacles finds out what cannot be done with the tables that Tables has returned. It writes nothing.
	Obstacles(ctx context.Context, c Conn, tables []*Table) (Obstacles, error)
	HasTable(ctx context.Context, c Conn, name string) (bool, error)
	// Version returns text that differs once any program has changed the schema.
	Version(ctx context.Context, c Conn) (string, error)
	// Loose reports whether a column can hold values of any type, whatever it is declared as.
	Loose() bool
	// Pin prepares a [Snapshot] that must see every row of every table, and is its first call.
	// It fails if row-level security could hide some.
	Pin(ctx context.Context, c Conn) error
	// Counter returns the last key or rowid that a table has assigned, or 0 if it does not know.
	Counter(ctx context.Context, c Conn, t *Table) (int64, error)
	// KeyCounter describes how a table assigns the values of its integer key.
	KeyCounter(ctx context.Context, c Conn, table, column string) (KeyCounter, error)
	// Extras names what the database has, in its own SQL, that Tables does not describe.
	Extras(ctx context.Context, c Conn) ([]string, error)

	// Holds reports whether a column keeps a field's values unaltered.
	Holds(column *Column, f *model.Field) bool
	// TypeOf returns the type of a column for a field.
	TypeOf(f *model.Field) string
	// Classify fills in what a column's type says.
	Classify(column *Column)
	// DefaultOf returns the SQL for a column's default, which gives a field that
	// value, or the current time if it is nil.
	DefaultOf(f *model.Field, v model.Value) (string, error)
}

// A KeyCounter is the source of a table's keys.
type KeyCounter struct {
	// Last is the key after which it goes on, and Highest the one at which it ends.
	Last, Highest int64
	// Endless is set if the database finds further keys even once a row has the highest.
	Endless bool
}

// An Editor changes the schema.
type Editor interface {
	// Lock waits until no other transaction is changing the schema, and keeps it so until this one ends.
	Lock(ctx context.Context, tx Conn) error

	// CreateTable creates a table without its indexes. It makes the foreign keys
	// only if RefersAhead reports true.
	CreateTable(ctx context.Context, c Conn, t *Table) error
	// RefersAhead reports whether a foreign key may name a table that is not there yet.
	RefersAhead() bool
	RenameTable(ctx context.Context, c Conn, old, name string) error
	// DropTable, AlterColumn, DropForeignKey and DropIndex need a transaction from
	// [Backend.Reshape].
	DropTable(ctx context.Context, c Conn, name string) error

	// AddColumn takes a column that can be NULL or has a constant default.
	AddColumn(ctx context.Context, c Conn, table string, column *Column) error
	RenameColumn(ctx context.Context, c Conn, table, old, name string) error
	// AlterColumn gives a column another type, default or nullability. Values are
	// converted as by values.Convert, and NULLs that cannot stay take the default.
	AlterColumn(ctx context.Context, c Conn, table string, old, column *Column) error
	DropColumn(ctx context.Context, c Conn, table, name string) error

	// AddForeignKey need not check the rows.
	AddForeignKey(ctx context.Context, c Conn, table string, key ForeignKey) error
	DropForeignKey(ctx context.Context, c Conn, table string, key ForeignKey) error
	CreateIndex(ctx context.Context, c Conn, table string, index Index) error
	DropIndex(ctx context.Context, c Conn, table string, index Index) error

	// Analyze has the database gather what its planner needs to know of a table's rows.
	Analyze(ctx context.Context, c Conn, table string) error
	// SetCounter makes a table assign the keys after last.
	SetCounter(ctx context.Context, c Conn, t *Table, last int64) error

	// SetTenantPolicy has row-level security confine a statement to the rows that have its tenant
	// in a column. With no column it removes the policy. It needs an editor that HasRowSecurity.
	SetTenantPolicy(ctx context.Context, c Conn, table, column string) error
	HasRowSecurity() bool
	// LacksTenantPolicy reports whether a table could have such a policy, and has none.
	LacksTenantPolicy(ctx context.Context, c Conn, table string) (bool, error)

	// Run runs a script of someone else's. Unless guard is nil, the script and
	// what it creates may touch no table of ours, and only those that guard allows.
	Run(ctx context.Context, c Conn, script string, guard Guard) error
	// Tokens splits a script as the database would. They are in lower case and keep their quotes; comments are left out.
	Tokens(script string) []string
	// Damage lists the broken foreign keys, views and triggers that the database itself does not refuse.
	Damage(ctx context.Context, c Conn) (Damage, error)
	// Rehearsal returns a connection on which edits can be tried to no effect,
	// and a function that ends it. It may lack the tables that are not needed.
	Rehearsal(ctx context.Context, c Conn, needed func(table string) bool) (Conn, func(), error)
}

// A Guard returns an error unless a table may be read, or written too.
type Guard func(table string, write bool) error

// Damage is what does not work in a database.
type Damage struct {
	// Orphans counts, by table, the rows that refer to nothing.
	Orphans map[string]int64
	// Broken says, by the name of a view or of a table with triggers, why it fails.
	Broken map[string]string
}
