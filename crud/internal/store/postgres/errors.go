package postgres

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/satchel/satchel/crud/internal/store"
)

// failures holds the store's errors by SQLSTATE, or by its class.
var failures = map[string]error{
	"08": store.ErrUnreachable, "57": store.ErrUnreachable, "53300": store.ErrUnreachable,
	"57014": store.ErrBusy, // a statement_timeout, or an administrator
	"40":    store.ErrAborted, "25P02": store.ErrAborted,
	"25006": store.ErrReadOnly,
	"42501": store.ErrDenied,
	"53100": store.ErrFull,
	"54001": store.ErrTooLarge, "54011": store.ErrTooLarge,
}

var constraints = map[string]store.Constraint{
	"23505": store.Unique, "23P01": store.Unique, "23502": store.NotNull, "23503": store.Reference, "23001": store.Reference,
	"23514": store.Check, "P0001": store.Trigger,
}

func unreachable(err error) error { return fmt.Errorf("%w: %w", store.ErrUnreachable, err) }

// translate wraps the server's errors in those that the store defines.
func (c *conn) translate(ctx context.Context, s store.Statement, err error) error {
	if ctx.Err() != nil {
		return errors.Join(ctx.Err(), err)
	}
	if c.pg.IsClosed() {
		c.backend.dropConnections()
		return unreachable(err)
	}
	failure, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return err
	}
	code, class := failure.Code, failure.Code[:2]
	if constraint, ok := constraints[code]; ok {
		return &store.ConstraintError{Constraint: constraint, Detail: c.backend.detail(ctx, constraint, failure), Err: err}
	}
	for _, key := range []string{code, class} {
		if known := failures[key]; known != nil {
			return fmt.Errorf("%w: %w", known, err)
		}
	}
	// Another program may have changed a column since the statement was prepared.
	c.cache().stale = true
	isData := class == "22" || code == "54000"
	switch {
	case code == "2200H": // a sequence has run out, which is no fault of a value
	case code == "55P03":
		return &store.LimitError{Err: store.ErrBusy, Limit: c.backend.options.WriteWait}
	case failure.Routine == "RevalidateCachedQuery":
		return fmt.Errorf("%w: %w", store.ErrAborted, err)
	case s.Once:
	case strings.HasPrefix(s.SQL, "SELECT") && (isData || code == "42883" || code == "42846"): // a type lacks a function or a cast
		return fmt.Errorf("%w: %w", store.ErrUnfit, err)
	case isData:
		return &store.ConstraintError{Constraint: store.Fit, Err: err}
	case !s.Foreign && isOfSchema(failure):
		return &store.SchemaError{Cause: failure.Message, Err: err}
	}
	return err
}

// isOfSchema reports whether a failure comes from the schema's own SQL: from within a function,
// or else by a code that none of our statements can earn by itself.
func isOfSchema(failure *pgconn.PgError) bool {
	// A subquery with several rows, an unsupported feature, a foreign table, an object that is
	// in the wrong state or of the wrong kind, a recursive rule, and an undecided collation.
	codes := []string{"21", "0A", "HV", "55000", "42809", "42P17", "42P22"}
	hasCode := slices.ContainsFunc(codes, func(code string) bool { return strings.HasPrefix(failure.Code, code) })
	return hasCode || (failure.Where != "" && !strings.Contains(failure.Where, "satchel_"))
}

// dropConnections is called when one is lost, as the others probably are too.
func (b *backend) dropConnections() {
	b.readers.Reset()
	if b.writers != nil {
		b.writers.Reset()
	}
}

// detail names the columns that a refusal is about, as SQLite would.
func (b *backend) detail(ctx context.Context, constraint store.Constraint, failure *pgconn.PgError) string {
	table := joinName(failure.SchemaName, failure.TableName)
	switch constraint {
	case store.Trigger:
		return failure.Message
	case store.NotNull:
		return table + "." + failure.ColumnName
	case store.Reference:
		return ""
	}
	// The message has them too, but not under row-level security, nor in one language.
	// The failed transaction cannot be asked, and a reader may be hard to come by.
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	c, release, err := b.Reader(ctx)
	if err != nil {
		return ""
	}
	defer release()
	rows, _ := store.Select(ctx, c, `SELECT a.attname FROM pg_attribute a
		WHERE a.attrelid = to_regclass(format('%I.%I', $1::text, $2::text)) AND (
			EXISTS (SELECT FROM pg_constraint k WHERE k.conrelid = a.attrelid AND k.conname = $3 AND a.attnum = ANY (k.conkey)) OR
			EXISTS (SELECT FROM pg_index i JOIN pg_class n ON n.oid = i.indexrelid
			WHERE i.indrelid = a.attrelid AND n.relname = $3 AND a.attnum = ANY (i.indkey)))`,
		failure.SchemaName, failure.TableName, failure.ConstraintName)
	columns := make([]string, len(rows))
	for i, row := range rows {
		columns[i] = store.Text(row[0])
		if constraint == store.Unique {
			columns[i] = table + "." + columns[i]
		}
	}
	return strings.Join(columns, ", ")
}
