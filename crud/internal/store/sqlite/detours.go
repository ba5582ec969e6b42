package sqlite

import (
	"context"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// SQLite refuses some statements over a part of the schema that they have no need of. This file has
// other ways to the same results. Each is taken only after such a refusal, which comes before any work.

// countingByScan returns a query that counts in the ordinary way, if it has failed for want of a collation.
// For count(*), SQLite opens the table's smallest index without asking whether it can.
func countingByScan(sql string, failure error) string {
	if !lacksCollation(failure) {
		return sql
	}
	rewritten := []byte(sql)
	for at, token := range tokens(sql) {
		if token == "count" && strings.HasPrefix(sql[at:], "count(*)") {
			copy(rewritten[at:], "count(1)")
		}
	}
	return string(rewritten)
}

// queryOrInsert is Query, which can also return the key of a new row in a table that a faulty foreign key
// refers to. Adding a parent breaks no reference, but RETURNING makes SQLite look at them all the same.
func (c *conn) queryOrInsert(ctx context.Context, s store.Statement) (store.Rows, error) {
	rows, refusal := c.Query(ctx, s)
	if s.RowOf == "" || !isKeyMismatch(refusal) {
		return rows, refusal
	}
	t := &store.Table{Name: s.RowOf}
	all := words(s.SQL, 0)
	at := slices.IndexFunc(all, func(w word) bool { return w.text == "RETURNING" })
	if at < 0 || readColumns(ctx, c, t) != nil {
		return rows, refusal
	}
	find := "SELECT" + s.SQL[all[at].end:] + " FROM " + store.Quote(t.Name) +
		" WHERE " + rowID(t) + " = last_insert_rowid() AND changes() > 0"
	// Without a rowid there is no way to find the row.
	if compile(ctx, c, find) != nil {
		return rows, refusal
	}
	s.SQL = s.SQL[:all[at].start]
	if _, err := c.Exec(ctx, s); err != nil {
		return rows, err
	}
	return c.Query(ctx, store.Statement{SQL: find})
}
