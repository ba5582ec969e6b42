package sqlite

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"modernc.org/sqlite"
	lib "modernc.org/sqlite/lib"

	"github.com/satchel/satchel/crud/internal/store"
)

// tooLargePattern matches the messages of SQLite's own limits, which have no code.
var tooLargePattern = regexp.MustCompile(
	`too many (SQL variables|columns in result set|FROM clause terms)|tree is too large|at most \d+ tables in a join`)

// translate wraps the driver's errors in those that the store defines.
func translate(err error) error {
	failure, ok := errors.AsType[*sqlite.Error](err)
	if !ok {
		return err
	}
	switch failure.Code() & 0xff {
	case lib.SQLITE_BUSY:
		return fmt.Errorf("%w: %w", store.ErrBusy, err)
	case lib.SQLITE_READONLY:
		return fmt.Errorf("%w: %w", store.ErrReadOnly, err)
	case lib.SQLITE_FULL:
		return fmt.Errorf("%w: %w", store.ErrFull, err)
	case lib.SQLITE_CORRUPT:
		return fmt.Errorf("it is damaged; run check, and restore a backup: %w", err)
	case lib.SQLITE_NOTADB:
		return fmt.Errorf("it is not a SQLite database: %w", err)
	case lib.SQLITE_ERROR:
		if tooLargePattern.MatchString(failure.Error()) {
			return fmt.Errorf("%w: %w", store.ErrTooLarge, err)
		}
	case lib.SQLITE_CONSTRAINT:
		if failure.Code() == lib.SQLITE_CONSTRAINT_COMMITHOOK {
			return store.ErrTxBySQL
		}
		return constraintError(failure)
	}
	return err
}

// constraintError reads "constraint failed: UNIQUE constraint failed: t.a (2067)".
func constraintError(failure *sqlite.Error) *store.ConstraintError {
	message := strings.TrimPrefix(failure.Error(), "constraint failed: ")
	message = strings.TrimSuffix(message, fmt.Sprintf(" (%d)", failure.Code()))
	_, detail, _ := strings.Cut(message, " constraint failed: ")

	e := &store.ConstraintError{Constraint: store.Check, Detail: detail, Err: failure}
	switch code := failure.Code(); {
	case code == lib.SQLITE_CONSTRAINT_UNIQUE, code == lib.SQLITE_CONSTRAINT_PRIMARYKEY, code == lib.SQLITE_CONSTRAINT_ROWID:
		e.Constraint = store.Unique
	case code == lib.SQLITE_CONSTRAINT_NOTNULL:
		e.Constraint = store.NotNull
	case message == "FOREIGN KEY constraint failed": // RESTRICT has a trigger's code
		e.Constraint = store.Reference
	case code == lib.SQLITE_CONSTRAINT_TRIGGER:
		e.Constraint, e.Detail = store.Trigger, message
	}
	return e
}
