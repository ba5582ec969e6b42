package sqlite

import (
	"context"
	"errors"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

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
	if _, err := w.conn.queryOrInsert(ctx, withResolution(s, "IGNORE")); err != nil {
		return false, err
	}
	changes, err := store.SelectInt(ctx, w.conn, "SELECT changes()")
	return changes > 0, err
}

// withResolution gives an INSERT or an UPDATE its own way to resolve conflicts.
func withResolution(s store.Statement, resolution string) store.Statement {
	verb, rest, _ := strings.Cut(s.SQL, " ")
	s.SQL = verb + " OR " + resolution + " " + rest
	return s
}
