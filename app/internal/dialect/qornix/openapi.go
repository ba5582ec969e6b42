package qornix

import (
	"net/http"
	"net/url"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/doccache"
)

type properties = map[string]*openapi3.Schema

// documentBytes bounds the documents that are kept.
const documentBytes = 16 << 20

// serveDocument describes the routes that lead to rows, as the caller may use them.
func (s *server) serveDocument(x dialect.Call) error {
	// A visitor to whom nothing is open gets a document without tables.
	metas, err := x.Metas()
	if err != nil && crud.CodeOf(err) != crud.CodeUnauthenticated {
		return err
	}
	digest := doccache.NewDigest()
	for _, meta := range metas {
		digest.AddMeta(meta)
	}
	key, err := digest.Key()
	if err != nil {
		return err
	}
	text, err := s.documents.Get(x.Context(), key, func() ([]byte, int, error) {
		text, err := doccache.Encode(s.document(metas))
		return text, len(text), err
	})
	if err != nil {
		return err
	}
	x.W.Header().Set("Cache-Control", "private, no-cache")
	x.SendJSON(http.StatusOK, text)
	return nil
}

func (s *server) document(metas []*crud.Meta) *openapi3.T {
	doc := &openapi3.T{
		OpenAPI: "3.0.3", Info: &openapi3.Info{Title: "Dynamic API", Version: "1"},
		Servers: openapi3.Servers{{URL: s.prefix}}, Security: openapi3.SecurityRequirements{{"bearer": {}}},
		Components: &openapi3.Components{SecuritySchemes: openapi3.SecuritySchemes{
			"bearer": {Value: &openapi3.SecurityScheme{Type: "http", Scheme: "bearer"}},
		}},
	}
	anyRows := resultSchema(openapi3.NewObjectSchema())
	doc.AddOperation("/dynamic", http.MethodPost,
		operationOf("Read or write any table", anyRows, s.envelopeSchema(), http.StatusOK, http.StatusCreated))
	structured := objectOf(properties{"table": openapi3.NewStringSchema()}, "table").WithAnyAdditionalProperties()
	doc.AddOperation("/dynamic/query", http.MethodPost, operationOf("Run a structured query", anyRows, structured, http.StatusOK))
	for _, meta := range metas {
		describeTable(doc, meta)
	}
	return doc
}

func describeTable(doc *openapi3.T, meta *crud.Meta) {
	all := "/dynamic/" + url.PathEscape(meta.Name)
	one := all + "/{id}"
	row := openapi3.NewObjectSchema()
	for _, f := range meta.Fields {
		if f.Can.Read {
			row.WithProperty(f.Name, openapi3.NewStringSchema().WithNullable())
		}
	}
	for _, route := range []struct {
		method, path string
		action       crud.Action
		status       int
	}{
		{http.MethodGet, all, crud.ActionList, http.StatusOK},
		{http.MethodPost, all, crud.ActionCreate, http.StatusCreated},
		{http.MethodGet, one, crud.ActionGet, http.StatusOK},
		{http.MethodPut, one, crud.ActionUpdate, http.StatusOK},
		{http.MethodPatch, one, crud.ActionUpdate, http.StatusOK},
		{http.MethodDelete, one, crud.ActionDelete, http.StatusOK},
	} {
		action := meta.Action(route.action)
		if action == nil {
			continue
		}
		op := operationOf(action.Label+": "+meta.Title, resultSchema(row), dataSchema(meta, route.action), route.status)
		op.Tags = []string{meta.Name}
		if route.path == one {
			op.AddParameter(openapi3.NewPathParameter("id").WithSchema(openapi3.NewStringSchema()))
		}
		doc.AddOperation(route.path, route.method, op)
	}
}

func operationOf(summary string, answer, body *openapi3.Schema, statuses ...int) *openapi3.Operation {
	text := openapi3.NewStringSchema()
	failed := objectOf(properties{"ok": openapi3.NewBoolSchema(), "error": text, "message": text}, "ok", "error", "message")
	otherwise := openapi3.NewResponse().WithDescription("A failure").WithJSONSchema(failed)
	op := &openapi3.Operation{Summary: summary, Responses: openapi3.NewResponses(openapi3.WithName("default", otherwise))}
	for _, status := range statuses {
		op.AddResponse(status, openapi3.NewResponse().WithDescription(http.StatusText(status)).WithJSONSchema(answer))
	}
	if body != nil {
		op.RequestBody = &openapi3.RequestBodyRef{Value: openapi3.NewRequestBody().WithRequired(true).WithJSONSchema(body)}
	}
	return op
}

func objectOf(members properties, required ...string) *openapi3.Schema {
	return openapi3.NewObjectSchema().WithProperties(members).WithRequired(required)
}

func resultSchema(row *openapi3.Schema) *openapi3.Schema {
	return objectOf(properties{
		"ok": openapi3.NewBoolSchema(), "message": openapi3.NewStringSchema(),
		"count": openapi3.NewIntegerSchema(), "data": openapi3.NewArraySchema().WithItems(row),
	}, "ok", "message", "count", "data")
}

// dataSchema returns that of an action's body, or nil if it has none. A value
// may be a string or of its own type, so none is given.
func dataSchema(meta *crud.Meta, action crud.Action) *openapi3.Schema {
	data := openapi3.NewObjectSchema()
	for _, f := range meta.Fields {
		if writable(&f, action) {
			description := "A value of the type " + string(f.Type) + ", or a string that spells one."
			data.WithProperty(f.Name, &openapi3.Schema{Description: description})
		}
	}
	if len(data.Properties) == 0 {
		return nil
	}
	return objectOf(properties{"data": data}, "data")
}

func (s *server) envelopeSchema() *openapi3.Schema {
	text := openapi3.NewStringSchema()
	texts := openapi3.NewArraySchema().WithItems(text)
	condition := objectOf(properties{"field": text, "op": text, "value": {}}, "field", "op", "value")
	clauses := properties{
		"fields": texts, "where": openapi3.NewArraySchema().WithItems(condition), "filter": texts,
		"group_by": texts, "having": texts, "order_by": texts, "limit": openapi3.NewIntegerSchema(),
	}
	if s.AllowRawJoin {
		clauses["join"] = texts
	}
	return objectOf(properties{
		"method": openapi3.NewStringSchema().WithEnum("GET", "POST", "PUT", "PATCH", "DELETE"),
		"table":  text, "query": objectOf(clauses), "data": openapi3.NewObjectSchema(),
	}, "table")
}
