package qornix

import (
	"bytes"
	"context"
	"net/http"
	"slices"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/schema"
)

// A SchemaGate is the app's part in the schema routes.
type SchemaGate interface {
	// Authorize returns an error unless the caller may see and change the schema.
	Authorize(http.ResponseWriter, *http.Request) error
	// Parse reads a body as the app's own schema routes do.
	Parse(body []byte) (crud.Target, crud.ApplyOptions, error)
}

type schemaResult struct {
	outcome
	Valid   bool            `json:"valid,omitempty"`
	Schema  *schema.Schema  `json:"schema,omitempty"`
	Plan    *schema.Plan    `json:"plan,omitempty"`
	History []schema.Change `json:"history,omitzero"`
}

func (s *server) gated(serve dialect.Handler) dialect.Handler {
	return func(x dialect.Call) error {
		if err := s.gate.Authorize(x.W, x.R); err != nil {
			return err
		}
		return serve(x)
	}
}

func sendSchemaResult(x dialect.Call, r schemaResult, err error) error {
	if err != nil {
		return err
	}
	return x.Send(http.StatusOK, r)
}

func exportSchema(x dialect.Call) error {
	tables, err := x.API.DB().Schema(x.Context())
	return sendSchemaResult(x, schemaResult{outcome: done("schema exported"), Schema: tables}, err)
}

func exportXML(x dialect.Call) error {
	tables, err := x.API.DB().Schema(x.Context())
	if err != nil {
		return err
	}
	encoded, err := marshalXML(tables)
	if err != nil {
		return err
	}
	x.W.Header().Set("Content-Type", "application/xml; charset=utf-8")
	_, _ = x.W.Write(encoded) // it fails only if the client has gone
	return nil
}

func schemaHistory(x dialect.Call) error {
	changes, err := x.API.DB().SchemaHistory(x.Context())
	return sendSchemaResult(x, schemaResult{outcome: done("schema history loaded"), History: append([]schema.Change{}, changes...)}, err)
}

// readTarget takes what schema.xml and schema/export give, and what the app's own routes take.
// If the body does not say whether data may be lost, AllowDestructiveSchemaApply does.
func (s *server) readTarget(x dialect.Call) (target crud.Target, options crud.ApplyOptions, err error) {
	body, err := x.Body()
	if err != nil {
		return target, options, err
	}
	if !bytes.HasPrefix(bytes.TrimLeft(body, "\ufeff \t\r\n"), []byte("<")) {
		return s.parseJSONTarget(body)
	}
	options.AllowDestructive = s.AllowDestructiveSchemaApply
	if target.Schema, err = parseXML(body); err != nil {
		err = crud.Errorf(crud.CodeInvalidRequest, "%v", err)
	}
	return target, options, err
}

func (s *server) parseJSONTarget(body []byte) (crud.Target, crud.ApplyOptions, error) {
	members, err := parseObject(body)
	if err == nil { // otherwise the gate's parser reports the fault
		members = slices.DeleteFunc(members, func(m member) bool { return m.Key == "ok" || m.Key == "message" })
		body = members.encode()
	}
	target, options, err := s.gate.Parse(body)
	if !slices.ContainsFunc(members, func(m member) bool { return m.Key == "allow_destructive" }) {
		options.AllowDestructive = s.AllowDestructiveSchemaApply
	}
	return target, options, err
}

func (s *server) validateSchema(x dialect.Call) error {
	target, _, err := s.readTarget(x)
	if err != nil {
		return err
	}
	_, err = x.API.DB().Diff(x.Context(), target)
	return sendSchemaResult(x, schemaResult{outcome: done("schema is valid"), Valid: true}, err)
}

// preview serves a plan that is not applied, as [crud.DB.Diff] or [crud.DB.Plan] makes it.
func (s *server) preview(makePlan func(*crud.DB, context.Context, crud.Target) (*schema.Plan, error), message string) dialect.Handler {
	return func(x dialect.Call) error {
		target, _, err := s.readTarget(x)
		if err != nil {
			return err
		}
		plan, err := makePlan(x.API.DB(), x.Context(), target)
		return sendSchemaResult(x, schemaResult{outcome: done(message), Plan: plan}, err)
	}
}

var errDestructive = crud.Errorf(crud.CodeForbidden,
	"Nothing was changed, as losing data takes the switch allowDestructiveSchemaApply; schema/plan shows the steps")

// applySchema loses no data without AllowDestructiveSchemaApply, whatever the body allows.
func (s *server) applySchema(x dialect.Call) error {
	target, options, err := s.readTarget(x)
	if err != nil {
		return err
	}
	if options.AllowDestructive && !s.AllowDestructiveSchemaApply {
		return errDestructive
	}
	plan, err := x.API.DB().Apply(x.Context(), target, options)
	x.CatchUp()
	if crud.CodeOf(err) == crud.CodePreconditionRequired && !s.AllowDestructiveSchemaApply {
		return errDestructive
	}
	return sendSchemaResult(x, schemaResult{outcome: done("schema applied"), Plan: plan}, err)
}
