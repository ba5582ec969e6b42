package crud

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/memory"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/jsonroute"
)

// A Code is the kind of an error, as clients see it.
type Code string

// The codes.
const (
	CodeValidationFailed     Code = "validation_failed"
	CodeInvalidRequest       Code = "invalid_request"
	CodeInvalidQuery         Code = "invalid_query"
	CodeFilterRequired       Code = "filter_required"
	CodeUnauthenticated      Code = "unauthenticated"
	CodeForbidden            Code = "forbidden"
	CodeNotFound             Code = "not_found"
	CodeMethodNotAllowed     Code = "method_not_allowed"
	CodeConflict             Code = "conflict"
	CodePreconditionFailed   Code = "precondition_failed"
	CodePreconditionRequired Code = "precondition_required"
	CodeTooLarge             Code = "too_large"
	CodeInvalidRange         Code = "invalid_range"
	CodeRateLimited          Code = "rate_limited"
	CodeInternal             Code = "internal"
	CodeUnavailable          Code = "unavailable"
)

var statuses = map[Code]int{
	CodeValidationFailed:     http.StatusBadRequest,
	CodeInvalidRequest:       http.StatusBadRequest,
	CodeInvalidQuery:         http.StatusBadRequest,
	CodeFilterRequired:       http.StatusBadRequest,
	CodeUnauthenticated:      http.StatusUnauthorized,
	CodeForbidden:            http.StatusForbidden,
	CodeNotFound:             http.StatusNotFound,
	CodeMethodNotAllowed:     http.StatusMethodNotAllowed,
	CodeConflict:             http.StatusConflict,
	CodePreconditionFailed:   http.StatusPreconditionFailed,
	CodePreconditionRequired: http.StatusPreconditionRequired,
	CodeTooLarge:             http.StatusRequestEntityTooLarge,
	CodeInvalidRange:         http.StatusRequestedRangeNotSatisfiable,
	CodeRateLimited:          http.StatusTooManyRequests,
	CodeUnavailable:          http.StatusServiceUnavailable,
}

// Status returns the code's HTTP status.
func (c Code) Status() int {
	if status, ok := statuses[c]; ok {
		return status
	}
	return http.StatusInternalServerError
}

// An Error is a failure that can be shown to the caller. Hooks and actions
// return one to refuse a request; any other error of theirs is logged, and
// answered as an internal one.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
	// Fields says what is wrong with each faulty field.
	Fields map[string]string `json:"fields,omitempty"`
	// Index is that of the operation which failed, in a batch.
	Index *int `json:"index,omitempty"`
	// Rows lists what is wrong with an imported file, up to a hundred things.
	Rows []RowError `json:"rows,omitempty"`
	// RetryAfter is how long to wait after [CodeRateLimited] or [CodeUnavailable].
	RetryAfter time.Duration `json:"-"`

	// text is Message for any language, if it is from the catalogue. problems is the same for Fields.
	text     i18n.Message
	problems map[string]model.Problem
	cause    error
}

// Errorf returns an error with a code and a formatted message.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// FieldError returns a validation error for one field. The message follows the
// field's name, as in "must be in the future".
func FieldError(field, message string) *Error {
	return &Error{Code: CodeValidationFailed, Message: invalidFields, Fields: map[string]string{field: message}}
}

// invalidFields is the Message of an error whose Fields say the rest.
const invalidFields = "some fields are not valid"

var (
	errUnauthenticated = Errorf(CodeUnauthenticated, "sign in, or send an API key as Authorization: Bearer")
	errNotMigrated     = errors.New("the resource is not ready: call Migrate on its DB after declaring it")
)

// catalogueError returns an error in English that an import can tell in another language.
func catalogueError(code Code, text i18n.Message) *Error {
	return &Error{Code: code, Message: text.String(), text: text}
}

// message returns Message in a form that can be told in any language, unless it has been rewritten.
func (e *Error) message() i18n.Message {
	if e.text.String() == e.Message {
		return e.text
	}
	return i18n.Verbatim(e.Message)
}

func problemsError(code Code, message string, problems map[string]model.Problem) *Error {
	return (&Error{Code: code, Message: message, problems: problems}).In("")
}

func (e *Error) Error() string {
	var details []string
	for _, name := range slices.Sorted(maps.Keys(e.Fields)) {
		details = append(details, name+" "+e.Fields[name])
	}
	return strings.TrimSuffix(e.Message+": "+strings.Join(details, "; "), ": ")
}

// Unwrap returns the failure behind the error, which callers are not shown.
func (e *Error) Unwrap() error { return e.cause }

// In returns the error with its fields in the language that best suits an
// Accept-Language header.
func (e *Error) In(acceptLanguage string) *Error {
	if len(e.problems) == 0 {
		return e
	}
	translated := *e
	translated.Fields = map[string]string{}
	for name, problem := range e.problems {
		translated.Fields[name] = problem.In(acceptLanguage)
	}
	return &translated
}

func init() {
	bridge.FieldMessages = func(e error) map[string]i18n.Message { return ErrorOf(e).fieldMessages() }
	bridge.OrganizationOf = func(ctx context.Context) string { return identityOf(ctx).organization() }
}

// fieldMessages returns the Fields in a form that can be told in any language.
func (e *Error) fieldMessages() map[string]i18n.Message {
	messages := make(map[string]i18n.Message, len(e.Fields))
	for name, text := range e.Fields {
		messages[name] = i18n.Verbatim(text)
		if problem, ok := e.problems[name]; ok {
			messages[name] = i18n.FieldProblem(problem.Rule, problem.Param)
		}
	}
	return messages
}

// CodeOf returns the code that err has for a caller, or "" for nil.
func CodeOf(err error) Code {
	if err == nil {
		return ""
	}
	return ErrorOf(err).Code
}

// ErrorOf returns what a caller may be told of err, which must not be nil.
func ErrorOf(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	if violation, ok := errors.AsType[*store.ConstraintError](err); ok {
		return constraintError(violation, err)
	}
	if fault, ok := errors.AsType[*store.SchemaError](err); ok {
		e := catalogueError(CodeConflict, i18n.New("obstacle.statement", i18n.Text("cause", fault.Cause)))
		e.cause = err
		return e
	}
	if body, ok := errors.AsType[*jsonroute.Error](err); ok {
		return &Error{Code: Code(body.Code), Message: body.Message, Fields: body.Fields, cause: err}
	}
	code, message := explainFailure(err)
	return &Error{Code: code, Message: message, cause: err}
}

// amended returns a copy of what a caller may be told of err, as amend changes it.
func amended(err error, amend func(*Error)) error {
	e := *ErrorOf(err)
	e.cause = err
	amend(&e)
	return &e
}

// isDenial reports whether an error only says that something is closed to the caller.
func isDenial(err error) bool {
	return slices.Contains([]Code{CodeUnauthenticated, CodeForbidden, CodeMethodNotAllowed, CodeInvalidQuery}, CodeOf(err))
}

func explainFailure(err error) (Code, string) {
	if invalid, ok := errors.AsType[*query.Error](err); ok {
		return CodeInvalidQuery, invalid.Message
	}
	if size, ok := errors.AsType[*budget.TooLargeError](err); ok {
		return CodeInvalidQuery, size.Error() + "; ask for fewer records or fields at once, or include less"
	}
	if limit, ok := errors.AsType[*store.LimitError](err); ok {
		return CodeUnavailable, limit.Error()
	}
	switch {
	case errors.Is(err, store.ErrTooLarge):
		// Limits cannot foresee it, as each relation that is followed adds its target's scope.
		return CodeInvalidQuery, "the query is too large for the database; use fewer conditions or relations"
	case errors.Is(err, store.ErrUnfit):
		return CodeInvalidQuery, "a value or an operation in the query does not suit its column's type"
	case errors.Is(err, store.ErrDenied):
		return CodeForbidden, "the database does not allow it"
	case errors.Is(err, store.ErrUnreachable):
		return CodeUnavailable, "the database cannot be reached; a write that was under way may or may not have been made"
	case errors.Is(err, memory.ErrCrowded):
		return CodeUnavailable, memory.ErrCrowded.Error()
	case errors.Is(err, store.ErrMoved):
		return CodeUnavailable, "the database's file has been removed or replaced; nothing was changed"
	case errors.Is(err, store.ErrFull):
		return CodeUnavailable, "the server's disk is full; nothing was written"
	case errors.Is(err, store.ErrAborted):
		return CodeUnavailable, "the write was undone because of another; try again"
	case errors.Is(err, store.ErrBusy), errors.Is(err, store.ErrClosed), errors.Is(err, store.ErrReadOnly):
		return CodeUnavailable, "the database cannot take this request now"
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return CodeUnavailable, "the request ended before it was done"
	}
	return CodeInternal, "internal error"
}
