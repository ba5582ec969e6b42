// Package qornix serves resources in the wire format of Qornix's Dynamic API.
//
// That format has pieces of SQL in it: filters, orders and joins. They are
// parsed here, and none of their text reaches the database.
package qornix

import (
	"cmp"
	"errors"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/doccache"
)

// Options are the dialect's switches, as app.QornixOptions describes them.
type Options struct {
	DefaultLimit, MaxLimit                             int
	AllowRawFilter, AllowRawJoin                       bool
	AllowUpdateWithoutFilter, AllowDeleteWithoutFilter bool
	AllowDestructiveSchemaApply                        bool
}

type server struct {
	Options
	prefix string
	gate   SchemaGate
	// documents holds OpenAPI documents as JSON.
	documents *doccache.Cache[[]byte]
}

// New returns the dialect's server, and one for the document that Qornix has outside its prefix.
func New(host dialect.Host, prefix string, options Options, gate SchemaGate) []*dialect.Server {
	options.DefaultLimit = cmp.Or(options.DefaultLimit, 100)
	options.MaxLimit = cmp.Or(options.MaxLimit, 1000)
	s := &server{Options: options, prefix: prefix, gate: gate, documents: doccache.New[[]byte](documentBytes)}
	routes := map[string]dialect.Handler{
		"GET /dynamic":                 s.serveData,
		"POST /dynamic":                s.serveData,
		"GET /dynamic/{table}":         s.serveData,
		"POST /dynamic/{table}":        s.serveData,
		"PUT /dynamic/{table}":         s.serveData,
		"PATCH /dynamic/{table}":       s.serveData,
		"DELETE /dynamic/{table}":      s.serveData,
		"GET /dynamic/{table}/{id}":    s.serveData,
		"PUT /dynamic/{table}/{id}":    s.serveData,
		"PATCH /dynamic/{table}/{id}":  s.serveData,
		"DELETE /dynamic/{table}/{id}": s.serveData,
		"POST /dynamic/query":          serveQuery,

		"GET /dynamic/meta/tables":              serveTables,
		"GET /dynamic/meta/{table}/fields":      serveFields,
		"GET /dynamic/meta/{table}/fields-info": serveFieldsInfo,
		"GET /dynamic/meta/allowlist":           serveAllowlist,
		"GET /dynamic/meta/autocomplete":        serveAutocomplete,

		"GET /dynamic/schema/export":    s.gated(exportSchema),
		"GET /dynamic/schema.xml":       s.gated(exportXML),
		"POST /dynamic/schema/validate": s.gated(s.validateSchema),
		"POST /dynamic/schema/diff":     s.gated(s.preview((*crud.DB).Diff, "schema compared")),
		"POST /dynamic/schema/plan":     s.gated(s.preview((*crud.DB).Plan, "schema change planned")),
		"POST /dynamic/schema/apply":    s.gated(s.applySchema),
		"GET /dynamic/schema/history":   s.gated(schemaHistory),
		"GET /dynamic/openapi.json":     s.serveDocument,
	}
	return []*dialect.Server{
		{Host: host, Prefix: prefix, Failure: failure, Routes: routes},
		{Host: host, Prefix: "/openapi.json", Failure: failure, Routes: map[string]dialect.Handler{"GET ": s.serveDocument}},
	}
}

// An outcome opens the body of every answer.
type outcome struct {
	OK      bool   `json:"ok"`
	Error   string `json:"error,omitempty"`
	Message string `json:"message"`
}

func done(message string) outcome { return outcome{OK: true, Message: message} }

// A codedError is an error with a code of Qornix's own. Its cause gives the status and the message.
type codedError struct {
	code  string
	cause error
}

func (e *codedError) Error() string { return e.cause.Error() }
func (e *codedError) Unwrap() error { return e.cause }

// invalid returns the error for a fault in what the caller has sent.
func invalid(code, format string, args ...any) error {
	return &codedError{code, crud.Errorf(crud.CodeInvalidRequest, format, args...)}
}

// failure keeps our own code where Qornix has none.
func failure(err error, public *crud.Error) (status int, body any) {
	code := string(public.Code)
	if e, ok := errors.AsType[*codedError](err); ok {
		code = e.code
	} else if public.Code == crud.CodeInternal || public.Code == crud.CodeInvalidQuery {
		code = "dynamic_query_failed"
	}
	return public.Code.Status(), outcome{Error: code, Message: public.Error()}
}

// A table is a resource, with its description as the caller may see it.
type table struct {
	*crud.Meta
	rows *crud.Collection
}

// open returns a table on which the caller may take an action, or any if that is "".
func open(x dialect.Call, name string, action crud.Action) (t table, err error) {
	if name == "" {
		return t, invalid("table_required", "Name the table in the URL or in the body")
	}
	absent := &codedError{"table_not_allowed", crud.Errorf(crud.CodeNotFound, "Table is not allowed by schema metadata: %.80s", name)}
	if action == "" {
		t.rows, err = x.Collection(name, absent)
	} else {
		t.rows, err = x.Open(name, action, absent)
	}
	if err != nil {
		return t, forbidden(action, err)
	}
	t.Meta, err = t.rows.Meta(x.Context())
	return t, forbidden(action, err)
}

// forbidden gives Qornix's code to the refusal of an action. Other errors stay as they are.
func forbidden(action crud.Action, err error) error {
	if code := crud.CodeOf(err); code != crud.CodeForbidden && code != crud.CodeMethodNotAllowed {
		return err
	}
	code := "table_read_forbidden"
	switch action {
	case crud.ActionCreate, crud.ActionUpdate:
		code = "table_write_forbidden"
	case crud.ActionDelete:
		code = "table_delete_forbidden"
	}
	return &codedError{code, crud.Errorf(crud.CodeForbidden, "%s", crud.ErrorOf(err).Error())}
}
