package store

import (
	"context"
	"database/sql/driver"
	"fmt"
	"iter"
	"math/bits"
	"strings"
)

// A Statement is SQL with its bound values.
type Statement struct {
	SQL  string
	Args []driver.Value
	// Once keeps the statement out of the cache of prepared statements.
	Once bool
	// Reusable marks a count that depends on nothing but the rows, and runs in a snapshot.
	// A back end that knows when any row changes may answer it from a cache.
	Reusable bool
	// Foreign marks a user's own SQL, whose values are to be as database/sql gives them.
	Foreign bool
	// Locking marks a query that waits for the rows which other transactions hold.
	Locking bool
	// Long marks a query that is most of the work of a write. It has the time limit of that, and not of a read.
	Long bool
	// RowOf names the table of an INSERT or an UPDATE of one row. If the row breaks a
	// constraint the statement fails, however else the table says to resolve that.
	RowOf string
	// Check, unless it is nil, sees each row of a [Conn.Query] as it is read, and can stop it with an error.
	Check func(row []driver.Value) error
	// Guard limits the tables that an untrusted script may touch, or is nil. It is for [Editor.Run].
	Guard Guard
}

// OnlyReads reports whether the statement is known to write nothing, and to wait for no row.
func (s Statement) OnlyReads() bool {
	return !s.Foreign && !s.Once && !s.Locking && strings.HasPrefix(s.SQL, "SELECT")
}

// SizeOf returns about as many bytes as some values take, in memory or as JSON.
func SizeOf(values []driver.Value) int64 {
	const perValue = 16
	size := perValue * len(values)
	for _, v := range values {
		switch v := v.(type) {
		case string:
			size += len(v)
		case []byte:
			size += len(v)
		}
	}
	return int64(size)
}

// Collect returns the function by which a back end adds each of the statement's rows to a result.
func (s Statement) Collect(into *Rows) func(row []driver.Value) error {
	check := s.Check
	return func(row []driver.Value) error {
		into.Values = append(into.Values, row)
		if check == nil {
			return nil
		}
		return check(row)
	}
}

// Rows is the whole result of a query.
type Rows struct {
	Columns []string
	Values  [][]driver.Value
}

// First returns the first value of the first row, or nil if there is no row.
func (r Rows) First() driver.Value {
	if len(r.Values) == 0 {
		return nil
	}
	return r.Values[0][0]
}

// A Builder writes a statement from left to right.
type Builder struct {
	dialect Dialect
	sql     strings.Builder
	args    []driver.Value
}

// NewBuilder returns an empty Builder for a dialect.
func NewBuilder(d Dialect) *Builder {
	b := &Builder{dialect: d}
	b.sql.Grow(512)
	return b
}

// Write appends SQL. Nothing that a caller sent may be passed to it.
func (b *Builder) Write(sql ...string) *Builder {
	for _, s := range sql {
		b.sql.WriteString(s)
	}
	return b
}

// Separate appends separator before every member of a list but the first.
func (b *Builder) Separate(i int, separator string) *Builder {
	if i > 0 {
		b.sql.WriteString(separator)
	}
	return b
}

// Bind appends placeholders for the values, with commas between them.
func (b *Builder) Bind(values ...driver.Value) *Builder {
	for i, v := range values {
		b.args = append(b.args, v)
		b.Separate(i, ", ").Write(b.dialect.Placeholder(len(b.args)))
	}
	return b
}

// Among appends "(columns) IN (SELECT others FROM …)". The function from writes what follows FROM.
func (b *Builder) Among(columns, others []string, from func(*Builder)) *Builder {
	from(b.Write("(", strings.Join(columns, ", "), ") IN (SELECT ", strings.Join(others, ", "), " FROM "))
	return b.Write(")")
}

// Statement returns what has been written.
func (b *Builder) Statement() Statement {
	return Statement{SQL: b.sql.String(), Args: b.args}
}

// Quote returns name as an SQL identifier.
func Quote(name string) string {
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}

// QuoteAll returns names as a list of SQL identifiers, each after prefix.
func QuoteAll(prefix string, names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = prefix + Quote(name)
	}
	return strings.Join(quoted, ", ")
}

// InsertParts splits the rows of an INSERT among statements. Each takes a power of two, so that there are few to prepare.
func InsertParts[T any](rows []T) iter.Seq[[]T] {
	const most = 64
	return func(yield func([]T) bool) {
		for rest := rows; len(rest) > 0; {
			n := min(1<<(bits.Len(uint(len(rest)))-1), most)
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// Select returns the rows of a query.
func Select(ctx context.Context, c Conn, sql string, args ...driver.Value) ([][]driver.Value, error) {
	rows, err := c.Query(ctx, Statement{SQL: sql, Args: args})
	return rows.Values, err
}

// SelectInt returns the integer that a query finds, or 0 if it finds no row or NULL.
func SelectInt(ctx context.Context, c Conn, sql string, args ...driver.Value) (int64, error) {
	rows, err := c.Query(ctx, Statement{SQL: sql, Args: args})
	return Int(rows.First()), err
}

// ExecAll runs statements in order, up to the first that fails.
func ExecAll(ctx context.Context, c Conn, statements ...Statement) error {
	for _, s := range statements {
		if _, err := c.Exec(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

// Text returns a stored value as text. NULL gives "".
func Text(v driver.Value) string {
	switch v := v.(type) {
	case nil:
		return ""
	case string:
		return v
	case []byte:
		return string(v)
	}
	return fmt.Sprint(v)
}

// Int returns a stored integer. Anything else gives 0.
func Int(v driver.Value) int64 {
	n, _ := v.(int64)
	return n
}
