package store

import (
	"context"
	"database/sql/driver"
	"strings"
	"time"

	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/upgrade"
)

// A Backend is one kind of database. All that differs between kinds is behind
// it; nothing above the store asks which one it has.
type Backend interface {
	// Reader lends a connection that cannot write, until release is called. It waits
	// for one within the share of the context's party, up to the time limit of a read.
	Reader(ctx context.Context) (c Conn, release func(), err error)
	// Begin starts a transaction, and gives up with ErrBusy after wait.
	Begin(ctx context.Context, wait time.Duration) (Transaction, error)

	// Reshape is Begin for a change to the schema. No other write is committed while it is
	// open, and dropping a table within it does not cascade to the rows of another.
	Reshape(ctx context.Context, wait time.Duration) (Transaction, error)

	Dialect() Dialect
	Catalog() Catalog
	Editor() Editor
	Search() Search
	Maintenance() Maintenance
	Peers() Peers

	// Health returns what is known to keep the database from being used, without asking it.
	Health() error
	// Close waits for the reads and writes in flight, and closes every connection.
	Close() error
}

// A Conn runs statements. Values travel as nil, int64, float64, string or []byte.
// A statement stops when its context ends, which may cost its transaction.
type Conn interface {
	// Query returns all of a statement's rows, so that no connection is ever
	// held while a caller's code runs.
	Query(ctx context.Context, s Statement) (Rows, error)
	// Scan passes each row to use as it is read. That must not use the connection.
	Scan(ctx context.Context, s Statement, use func(row []driver.Value) error) error
	Exec(ctx context.Context, s Statement) (driver.Result, error)
}

// A Transaction is a Conn whose writes take effect together.
type Transaction interface {
	Conn
	// End commits or rolls back. After a commit the writes are on disk.
	End(commit bool) error
	// HoldsUpCommit reports whether finished writes share this one's group commit, and so
	// are waiting for it, and whether the deadline of any of them has passed.
	HoldsUpCommit() (waiting, overdue bool)
	// Finish follows a commit. It does the work, such as indexing, that the commit put off so
	// as not to keep other writes waiting. If ctx ends first it returns, and the work goes on.
	Finish(ctx context.Context)
}

// Peers reaches the other processes that use a database.
type Peers interface {
	// Notify sends a topic to the listeners, when the transaction commits.
	Notify(ctx context.Context, tx Conn, topic string) error
	// Listen passes on their topics until ctx ends, and [AnyTopic] when some may have been missed.
	Listen(ctx context.Context, heard func(topic string))
	// Lead runs work once no other process is running work of that name, and
	// returns when it is done or ctx ends. Work that is interrupted is run again.
	Lead(ctx context.Context, name string, work func(context.Context))
	// CommitInOrder reports whether there is one writer at a time, so that
	// transactions commit in the order in which they wrote.
	CommitInOrder() bool
}

// A Dialect spells the parts of a statement that depend on the back end.
// Its column arguments are quoted and qualified.
type Dialect interface {
	// Bun returns the dialect for struct metadata and users' own queries.
	Bun() schema.Dialect
	// Table returns the SQL for a table's name. Member is that for a new index or
	// trigger, which goes wherever its table is.
	Table(name string) string
	Member(name string) string
	// OwnTypes returns the column types for the upgrades of Satchel's own tables.
	OwnTypes() upgrade.Types
	// Placeholder returns the marker for a statement's nth argument, from 1.
	Placeholder(n int) string

	// Stored returns the expression that reads a column exactly as stored.
	Stored(f *model.Field, column string) string
	// Store converts a value for its column. One that the column cannot hold
	// exactly is a [model.Problem].
	Store(f *model.Field, v model.Value) (driver.Value, error)

	// Default returns the expression for a field's SQLDefault as Store would store it.
	Default(f *model.Field) string
	// Comparable returns the expression by which a column compares.
	Comparable(f *model.Field, column string) string
	// SortKey is Comparable for sorting. Where the two differ, it is values.SortKey.
	SortKey(f *model.Field, column string) string
	// Misspelt returns the test for a column's text that is not its own SortKey.
	Misspelt(f *model.Field, column string) string
	// Number returns the expression for the number that a column has, or whose text it has, and for NULL otherwise.
	Number(column string) string
	// AsText returns an expression that can be compared with text, for a text field whose column may be of another type.
	AsText(column string) string
	// Operand converts a value for comparison with the expression of Comparable.
	Operand(f *model.Field, v model.Value) (driver.Value, error)
	// Order returns an ORDER BY term in which NULL is the lowest value.
	Order(expr string, desc, nullable bool) string
	// Like writes the test of a column against a LIKE pattern that has \ as
	// its escape character.
	Like(b *Builder, column, pattern string, fold Folding)

	// Sum returns the exact sum of a column's integers or decimals, as a number
	// or as the text of one.
	Sum(column string) string
	// Extreme returns the min or the max of a field's values.
	Extreme(fn query.Func, f *model.Field, expr string) string
	// ExtremeBy returns a column's value in the row where another expression has its min or its max.
	ExtremeBy(fn query.Func, column, by string) string
	// Bucket returns the text that names the period in which a column's time or date falls, in a zone
	// of package zones, or in UTC if that is nil. With no period it is the time in Satchel's own spelling.
	Bucket(f *model.Field, column string, period query.Period, zone *time.Location) string

	// ForUpdate returns what ends a query that keeps other writers from alias's rows.
	ForUpdate(alias string) string
	// ForDelete is ForUpdate that also keeps other rows from coming to refer to them.
	ForDelete(alias string) string
	// SkipLocked returns what ends a query for rows to delete, so that it passes over
	// those that another transaction holds.
	SkipLocked() string
	// Lateral reports whether a subquery in FROM can refer to the tables before it.
	Lateral() bool
	// IndexesOr reports whether indexes can serve an OR of tests against subqueries.
	IndexesOr() bool
	// InOnePass is [Builder.Among] whose subquery is run only once, whatever the planner expects.
	InOnePass(b *Builder, columns, others []string, from func(*Builder))
	// BindAs binds a value with the type of a column, where the database could not infer that.
	BindAs(b *Builder, v driver.Value, table, column string)
	// Reserve returns the statement, if one is needed, that keeps the database from
	// assigning a key which a caller has chosen.
	Reserve(table, column string, key int64) (Statement, bool)
}

// Folding is what a comparison of texts disregards.
type Folding int

// The degrees of folding.
const (
	FoldNothing Folding = iota
	FoldCase
	FoldCaseAndAccents
)

// MapPattern rewrites a LIKE pattern with other wildcards, passing its literal text through change.
func MapPattern(pattern, many, one string, change func(string) string) string {
	var out, text strings.Builder
	flush := func(wildcard string) {
		out.WriteString(change(text.String()) + wildcard)
		text.Reset()
	}
	for i := 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '%':
			flush(many)
		case c == '_':
			flush(one)
		case c == '\\' && i+1 < len(pattern):
			i++
			text.WriteByte(pattern[i])
		default:
			text.WriteByte(c)
		}
	}
	flush("")
	return out.String()
}
