package auth

import (
	"context"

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
