package app

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/satchel/satchel/apidocs"
	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/schema"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/jsonroute"
)

// A schemaRequest is the body of a request to a schema route. A bare schema is accepted too.
type schemaRequest struct {
	Schema           *schema.Schema `json:"schema,omitempty" doc:"All the tables that the database is to have. Without it, the app's declarations."`
	Plan             string         `json:"plan,omitempty" doc:"The id of a plan that has been looked at. Any other is refused."`
	AllowDestructive bool           `json:"allow_destructive,omitempty" doc:"Consents to the steps that lose data."`
	Keep             bool           `json:"keep,omitempty" doc:"Skips the steps that drop columns and tables."`
}

func (in schemaRequest) target() crud.Target { return crud.Target{Schema: in.Schema} }

func (in schemaRequest) options() crud.ApplyOptions {
	return crud.ApplyOptions{Plan: in.Plan, AllowDestructive: in.AllowDestructive, KeepLeftovers: in.Keep}
}

type (
	schemaVerdict struct {
		Valid bool `json:"valid"`
	}
	schemaHistory struct {
		Items []schema.Change `json:"items"`
	}
)

func (a *App) mountSchemaRoutes() {
	schemaRoute(a, "GET /export", "Describe the tables", func(ctx context.Context, _ schemaRequest) (*schema.Schema, error) {
		return a.DB.Schema(ctx)
	})
	schemaRoute(a, "POST /validate", "Check a schema", func(ctx context.Context, in schemaRequest) (schemaVerdict, error) {
		_, err := a.DB.Diff(ctx, in.target())
		return schemaVerdict{Valid: true}, err
	})
	schemaRoute(a, "POST /diff", "List the differences", func(ctx context.Context, in schemaRequest) (*schema.Plan, error) {
		return a.DB.Diff(ctx, in.target())
	})
	schemaRoute(a, "POST /plan", "Plan a change", func(ctx context.Context, in schemaRequest) (*schema.Plan, error) {
		return a.DB.Plan(ctx, in.target())
	})
	schemaRoute(a, "POST /apply", "Apply a change", func(ctx context.Context, in schemaRequest) (*schema.Plan, error) {
		defer a.catchUp()
		return a.DB.Apply(ctx, in.target(), in.options())
	})
	schemaRoute(a, "GET /history", "List the changes", func(ctx context.Context, _ schemaRequest) (schemaHistory, error) {
		changes, err := a.DB.SchemaHistory(ctx)
		return schemaHistory{Items: changes}, err
	})
}

func schemaRoute[Out any](a *App, pattern, summary string, serve func(context.Context, schemaRequest) (Out, error)) {
	method, path, _ := strings.Cut(pattern, " ")
	op := apidocs.Operation{Tag: "Schema", Summary: summary, Response: *new(Out)}
	if method == http.MethodPost {
		op.Request = schemaRequest{}
	}
	a.noteFault(a.Docs.Describe(method+" /_schema"+path, op))
	a.Handle(method+" "+apiPrefix+"/_schema"+path, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		in, err := a.readSchemaRequest(w, r)
		guard.AllowLongAnswer(w)
		if err != nil {
			a.DB.WriteError(w, r, err)
			return
		}
		out, err := serve(r.Context(), in)
		if err != nil {
			a.DB.WriteError(w, r, err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(out) // it fails only if the client has gone
	}))
}

// checkSchemaAccess lets in those who run the installation. A plan names every table
// and quotes its values, so nobody is let in if the operator hides tables or columns.
func (a *App) checkSchemaAccess(ctx context.Context) error {
	me, err := a.Auth.Me(ctx)
	switch {
	case err != nil:
		return err
	case !me.RunsInstallation:
		return crud.Errorf(crud.CodeForbidden, "the schema is for the owners of the default organisation")
	case !a.settings.servesAll():
		return crud.Errorf(crud.CodeForbidden, "the schema has what --tables and --hide leave out; use the command schema")
	}
	return nil
}

func (a *App) readSchemaRequest(w http.ResponseWriter, r *http.Request) (in schemaRequest, err error) {
	if err := a.checkSchemaAccess(r.Context()); err != nil {
		return in, err
	}
	limit := a.DB.Limits().BodyBytes
	body, err := jsonroute.ReadBody(w, r, limit)
	if err != nil {
		return in, crud.Errorf(crud.CodeTooLarge, "the body is larger than the limit of %d bytes, or did not arrive whole", limit)
	}
	return parseSchemaRequest(r.Context(), body)
}

func parseSchemaRequest(ctx context.Context, body []byte) (in schemaRequest, err error) {
	// What is not plain JSON may be a schema file as an editor saved it, which schema.Parse can read or explain.
	var members map[string]json.RawMessage
	if len(body) > 0 && (json.Unmarshal(body, &members) != nil || members["tables"] != nil) {
		members = map[string]json.RawMessage{"schema": body}
	}
	options := map[string]any{"plan": &in.Plan, "allow_destructive": &in.AllowDestructive, "keep": &in.Keep}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		if name == "schema" {
			if in.Schema, err = schema.Parse(members[name]); err != nil {
				return in, crud.Errorf(crud.CodeInvalidRequest, "%v", err)
			}
			continue
		}
		if options[name] == nil || json.Unmarshal(members[name], options[name]) != nil {
			return in, crud.FieldError(name, i18n.T(ctx, "json_field.not_of_schema_request"))
		}
	}
	return in, nil
}
