package sqlite

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// readResolvingTables returns, in lower case, the tables whose definitions have a conflict clause.
func readResolvingTables(ctx context.Context, c store.Conn) (map[string]bool, error) {
	rows, err := selectAll(ctx, c, "SELECT name, sql FROM sqlite_schema WHERE type = 'table' AND sql LIKE '%conflict%'")
	if err != nil {
		return nil, err
	}
	tables := map[string]bool{}
	for _, row := range rows {
		if slices.Contains(names(store.Text(row[1])), "conflict") {
			tables[strings.ToLower(store.Text(row[0]))] = true
		}
	}
	return tables, nil
}

// strict returns a statement that fails, and does no more than that, if its row breaks
// a constraint. A table's conflict clause could have it delete another row instead, do
// nothing, or end the transaction.
//
// OR ABORT overrules those clauses, but also the ones in every trigger that the statement
// fires. So it is added only once a trial has shown that the row cannot be written.
func (w *write) strict(ctx context.Context, s store.Statement) (store.Statement, error) {
	if s.RowOf == "" {
		return s, nil
	}
	// While the schema is being changed, what was known of it at the start is out of date.
	if !w.batch.reshaping && !w.batch.resolvingTables[strings.ToLower(s.RowOf)] {
		return s, nil
	}
	fits, err := w.rowFits(ctx, s)
	if err != nil || fits {
		return s, err
	}
	return withResolution(s, "ABORT"), nil
}

// rowFits tries a statement, and undoes it. Under OR IGNORE no conflict in a trigger can stop it.
func (w *write) rowFits(ctx context.Context, s store.Statement) (fits bool, err error) {
	if err := w.conn.run("SAVEPOINT satchel_trial"); err != nil {
		return false, err
	}
	defer func() {
		if !w.batch.lost {
			err = errors.Join(err, w.release("satchel_trial", false))
		}
	}()
	if _, err := w.conn.Query(ctx, withResolution(s, "IGNORE")); err != nil {
		return false, err
	}
	changes, err := selectAll(ctx, w.conn, "SELECT changes()")
	if err != nil {
		return false, err
	}
	return store.Int(changes[0][0]) > 0, nil
}

// withResolution gives an INSERT or an UPDATE its own way to resolve conflicts.
func withResolution(s store.Statement, resolution string) store.Statement {
	verb, rest, _ := strings.Cut(s.SQL, " ")
	s.SQL = verb + " OR " + resolution + " " + rest
	return s
}
