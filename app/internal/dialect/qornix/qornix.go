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
	options.DefaultLimit, options.MaxLimit = cmp.Or(options.DefaultLimit, 100), cmp.Or(options.MaxLimit, 1000)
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

		"GET /dynamic/schema/export":    s.admitted(exportSchema),
		"GET /dynamic/schema.xml":       s.admitted(exportXML),
		"POST /dynamic/schema/validate": s.admitted(s.validateSchema),
		"POST /dynamic/schema/diff":     s.admitted(s.diffSchema),
		"POST /dynamic/schema/plan":     s.admitted(s.planSchema),
		"POST /dynamic/schema/apply":    s.admitted(s.applySchema),
		"GET /dynamic/schema/history":   s.admitted(schemaHistory),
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

// A refusal is an error with a code of Qornix's own. Its cause gives the status and the message.
type refusal struct {
	code  string
	cause error
}

func (r *refusal) Error() string { return r.cause.Error() }
func (r *refusal) Unwrap() error { return r.cause }

// invalid returns a refusal of what the caller has sent.
func invalid(code, format string, args ...any) error {
	return &refusal{code, crud.Errorf(crud.CodeInvalidRequest, format, args...)}
}

// failure keeps our own code where Qornix has none.
func failure(err error, told *crud.Error) (status int, body any) {
	code := string(told.Code)
	if r, ok := errors.AsType[*refusal](err); ok {
		code = r.code
	} else if told.Code == crud.CodeInternal || told.Code == crud.CodeInvalidQuery {
		code = "dynamic_query_failed"
	}
	return told.Code.Status(), outcome{Error: code, Message: told.Error()}
}

// A table is a resource, and what of it exists for the caller.
type table struct {
	*crud.Meta
	rows *crud.Collection
}

// open returns a table on which the caller may take an action, or any if that is "".
func open(x dialect.Call, name string, action crud.Action) (t table, err error) {
	if name == "" {
		return t, invalid("table_required", "Name the table in the URL or in the body")
	}
	absent := &refusal{"table_not_allowed", crud.Errorf(crud.CodeNotFound, "Table is not allowed by schema metadata: %.80s", name)}
	if t.rows, err = x.Collection(name, absent); err == nil && action != "" {
		err = t.rows.Check(x.Context(), action)
	}
	if err == nil {
		t.Meta, err = t.rows.Meta(x.Context())
	}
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
	return &refusal{code, crud.Errorf(crud.CodeForbidden, "%s", crud.ErrorOf(err).Error())}
}
