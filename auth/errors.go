package auth

import (
	"context"
	"database/sql"
	"errors"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
)

// fieldError returns a validation error with a message of the catalogue, in the context's language.
func fieldError(ctx context.Context, field, messageID string, parts ...i18n.Part) error {
	return crud.FieldError(field, i18n.T(ctx, messageID, parts...))
}

// takenError returns the conflict of a field's value with that of another user or organisation.
func takenError(ctx context.Context, field, message string) error {
	return &crud.Error{Code: crud.CodeConflict, Message: message, Fields: map[string]string{field: i18n.T(ctx, "auth_field.taken")}}
}

func errEmailTaken(ctx context.Context, email string) error {
	return takenError(ctx, "email", "there is already a user "+email)
}

// orNotFound turns the lack of a row into an error for callers.
func orNotFound(err error, format string, args ...any) error {
	if errors.Is(err, sql.ErrNoRows) {
		return crud.Errorf(crud.CodeNotFound, format, args...)
	}
	return err
}

// affected returns [sql.ErrNoRows] if a statement found nothing to change.
func affected(result sql.Result, err error) error {
	if err != nil {
		return err
	}
	if n, err := result.RowsAffected(); n > 0 || err != nil {
		return err
	}
	return sql.ErrNoRows
}

func ignoreNoRows(err error) error {
	if errors.Is(err, sql.ErrNoRows) {
		return nil
	}
	return err
}
