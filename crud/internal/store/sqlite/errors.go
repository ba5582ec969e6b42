package sqlite

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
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
	case code == lib.SQLITE_CONSTRAINT_DATATYPE:
		e.Constraint = store.Fit
	case code == lib.SQLITE_CONSTRAINT_NOTNULL:
		e.Constraint = store.NotNull
	case message == "FOREIGN KEY constraint failed": // RESTRICT has a trigger's code
		e.Constraint = store.Reference
	case code == lib.SQLITE_CONSTRAINT_TRIGGER:
		e.Constraint, e.Detail = store.Trigger, message
	}
	return e
}

// isSQLError reports whether SQL could not be compiled or evaluated, in a database that is in good order.
func isSQLError(err error) bool {
	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && slices.Contains([]int{lib.SQLITE_ERROR, lib.SQLITE_MISMATCH, lib.SQLITE_TOOBIG}, failure.Code()&0xff)
}

// ownFaultPattern matches the failures of a statement's own text. Within a schema's SQL, a missing table is named with its database.
var ownFaultPattern = regexp.MustCompile(
	`^no such table: [^.]*$|^no such column: (t|r\d+|link)\.|has no column named|syntax error|satchel_|panic`)

// blameSchema returns a [store.SchemaError] if a statement of ours has failed in SQL that is not ours.
func blameSchema(err error) error {
	if !isSQLError(err) || errors.Is(err, store.ErrTooLarge) || ownFaultPattern.MatchString(messageOf(err)) {
		return err
	}
	return &store.SchemaError{Cause: causeOf(err), Err: err}
}

// wrappingPattern matches what the driver puts round SQLite's message.
var wrappingPattern = regexp.MustCompile(`^SQL logic error: | \(\d+\)$`)

func messageOf(err error) string {
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		return wrappingPattern.ReplaceAllString(failure.Error(), "")
	}
	return err.Error()
}

// causes rewords the messages that do not say enough by themselves.
var causes = []struct {
	message *regexp.Regexp
	cause   string
}{
	{regexp.MustCompile(`^(?:no such|unknown) function: (.*?)(?:\(\))?$`), "the schema calls the function $1, which Satchel does not have"},
	{regexp.MustCompile(`^no such collation sequence: (.*)$`), "the schema uses the collation $1, which Satchel does not have"},
	{regexp.MustCompile(`^no such (module|tokenizer): (.*)$`), "a virtual table needs the $1 $2, which Satchel does not have"},
	{regexp.MustCompile(`^no such table: main\.(.*)$`), "the schema refers to the table $1, which does not exist"},
	{regexp.MustCompile(`^foreign key mismatch - "(.*)" referencing "(.*)"$`), "a foreign key of $1 refers to no unique key of $2"},
}

// causeOf says why SQL has failed, as a clause for people.
func causeOf(err error) string {
	message := messageOf(err)
	for _, known := range causes {
		if known.message.MatchString(message) {
			return known.message.ReplaceAllString(message, known.cause)
		}
	}
	return message
}

func lacksCollation(err error) bool {
	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && failure.Code() == lib.SQLITE_ERROR_MISSING_COLLSEQ
}

func isKeyMismatch(err error) bool {
	return isSQLError(err) && strings.HasPrefix(messageOf(err), "foreign key mismatch")
}
