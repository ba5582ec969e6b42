package apidocs_test

import (
	"context"
	"net/url"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/apidocs"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
)

type Task struct {
	crud.Base
	crud.SoftDelete
	State  string  `json:"state" validate:"oneof=open done" crud:"filter,default=open"`
	Limit  int     `json:"limit" crud:"filter"`
	NoteID *string `json:"note_id"`
	Note   *Note   `json:"note,omitempty" bun:"rel:belongs-to,join:note_id=id"`
	Labels []Note  `json:"labels,omitempty" bun:"m2m:task_labels"`
}

func finish(context.Context, *Task) error { return nil }

func TestEveryEnabledRouteIsDescribed(t *testing.T) {
	s := newSite(t)
	mount[Note](s, "/notes", crud.Only(crud.ActionGet, crud.ActionDelete))
	mount[Task](s, "/v1/tasks", crud.WithPurge(), crud.WithAction("finish", finish), crud.WithExpandable[Task]("note"))
	doc := s.document()

	sameJSON(t, "servers", doc.Servers, `[{"url": "/api"}]`)
	sameSet(t, "without a list there is no query or bulk write", doc.routes("/notes"), "GET /notes/{id}", "DELETE /notes/{id}")
	sameSet(t, "the API's own", doc.routes("/_"), "POST /_batch", "GET /_search", "GET /_meta", "GET /_meta/{name}", "GET /_changes")
	sameSet(t, "tasks", doc.routes("/v1"),
		"GET /v1/tasks", "POST /v1/tasks", "PATCH /v1/tasks", "DELETE /v1/tasks",
		"GET /v1/tasks/{id}", "PATCH /v1/tasks/{id}", "PUT /v1/tasks/{id}", "DELETE /v1/tasks/{id}",
		"POST /v1/tasks/_query", "GET /v1/tasks/_lookup", "GET /v1/tasks/_options",
		"GET /v1/tasks/_export", "POST /v1/tasks/_export", "POST /v1/tasks/_import",
		"POST /v1/tasks/{id}/_restore", "DELETE /v1/tasks/{id}/_purge", "DELETE /v1/tasks/_purge", "POST /v1/tasks/{id}/finish")

	sameSet(t, "a list's parameters", doc.parameters("GET /v1/tasks"),
		"filter", "any", "id", "created_at", "updated_at", "state", "sort", "ordering",
		"page", "limit", "offset", "count", "cursor", "after", "select", "include", "expand", "deleted")
	sameSet(t, "a read's", doc.parameters("GET /notes/{id}"), "id", "select", "If-None-Match")
	sameSet(t, "an action's", doc.parameters("POST /v1/tasks/{id}/finish"), "id", "If-Match", "Idempotency-Key")
	sameJSON(t, "its name", doc.operation("POST /v1/tasks/{id}/finish").OperationID, `"finishTask"`)
}

func TestRelationsAreIncludedAsRecordsAndSetByKeys(t *testing.T) {
	s := newSite(t)
	mount[Note](s, "/notes")
	mount[Task](s, "/tasks", crud.WithExpandable[Task]("note", "labels"))
	doc := s.document()

	task := doc.response("POST /tasks", 201).Properties
	sameJSON(t, "a parent", task["note"],
		`{"anyOf": [{"$ref": "#/components/schemas/Note"}, {"type": "object", "nullable": true, "enum": [null]}], "description": "Only with `+"`include`"+`."}`)
	sameJSON(t, "a linked record", task["labels"].Value.Items, `{"$ref": "#/components/schemas/Note"}`)
	sameJSON(t, "a cut", task["_truncated"].Value.Items, `{"type": "string"}`)
	sameJSON(t, "a link", doc.request("PATCH /tasks/{id}").Properties["labels"].Value.Items, `{"type": "string", "format": "uuid"}`)
}

func TestOptimisticConcurrencyMakesIfMatchRequired(t *testing.T) {
	s := newSite(t)
	mount[Note](s, "/notes")
	mount[Task](s, "/tasks", crud.WithOptimisticConcurrency[Task](), crud.WithPurge(), crud.WithAction("finish", finish))
	doc := s.document()

	required := slices.DeleteFunc(doc.routes(""), func(route string) bool {
		op := doc.operation(route)
		p := op.Parameters.GetByInAndName("header", "If-Match")
		return p == nil || !p.Required || op.Responses.Status(428) == nil
	})
	sameSet(t, "routes that need it", required, "PATCH /tasks/{id}", "PUT /tasks/{id}", "DELETE /tasks/{id}", "DELETE /tasks/{id}/_purge")
}

func TestProseAndSecurityReachTheDocument(t *testing.T) {
	s := newSite(t)
	s.docs.Title, s.docs.Version, s.docs.Description = "Jotter", "2.1", "Keeps what you jot down."
	s.docs.Schemes["token"], s.docs.Schemes["key"] = apidocs.Bearer("Your token."), apidocs.APIKey("X-Key", "A robot's key.")
	s.docs.Security = []string{"token", "key"}
	mount[Note](s, "/notes", crud.Public(crud.ActionList, crud.ActionUpdate),
		crud.WithTag[Note]("Jottings", "Short texts."), crud.WithActionDoc[Note](crud.ActionList, "Browse", "Newest first."))
	mount[Note](s, "/robots", crud.Named("robots"), crud.WithSecurity[Note]("key"))
	mount[Note](s, "/open", crud.Named("open"), crud.WithSecurity[Note]())
	doc := s.document()

	sameJSON(t, "info", doc.Info, `{"title": "Jotter", "version": "2.1", "description": "Keeps what you jot down."}`)
	sameJSON(t, "the tag", doc.Tags[0], `{"name": "Jottings", "description": "Short texts."}`)
	list, query := doc.operation("GET /notes"), doc.operation("POST /notes/_query")
	sameJSON(t, "prose", []string{list.Tags[0], list.Summary, list.Description, query.Summary}, `["Jottings", "Browse", "Newest first.", "Query Notes"]`)

	sameJSON(t, "schemes", doc.Components.SecuritySchemes, `{
		"token": {"type": "http", "scheme": "bearer", "description": "Your token."},
		"key": {"type": "apiKey", "in": "header", "name": "X-Key", "description": "A robot's key."}}`)
	sameJSON(t, "either will do", doc.Security, `[{"token": []}, {"key": []}]`)
	for route, want := range map[string]string{
		"POST /notes":   `null`,
		"DELETE /notes": `null`,
		"GET /notes":    `[{}, {"token": []}, {"key": []}]`,
		"PATCH /notes":  `[{}, {"token": []}, {"key": []}]`,
		"GET /robots":   `[{"key": []}]`,
		"GET /open":     `[]`,
	} {
		sameJSON(t, route, doc.operation(route).Security, want)
	}
}

func TestAnUnknownSchemeIsAnError(t *testing.T) {
	s := newSite(t)
	mount[Note](s, "/notes", crud.WithSecurity[Note]("tokn"))
	_, err := s.docs.Document(t.Context())
	wantError(t, err, `/notes: there is no security scheme "tokn"`)
}

func TestAnyTableNameGivesAValidDocument(t *testing.T) {
	s := newSite(t)
	names := []string{"order lines", "OrderLine", "order_line", "errors", "Łódź", "顧客", "注文", "2025", "sheep", "note", "note_page", "a{b}"}
	odd := `n INT DEFAULT 'many', page`
	if dbtest.OnPostgres() {
		odd = `n INT DEFAULT length('many'), page point`
	}
	for _, name := range names {
		_, err := s.db.Bun(t.Context()).ExecContext(t.Context(), `CREATE TABLE "`+name+`" (id INTEGER PRIMARY KEY, "$ref" TEXT, `+odd+`)`)
		check(t, err)
	}
	tables, err := s.db.Existing(t.Context(), crud.ExistingOptions{})
	check(t, err)
	for _, c := range tables {
		check(t, s.api.Mount("/"+url.PathEscape(c.Name()), c))
	}
	check(t, s.api.Mount("/again", tables[0]))

	// Loading has checked that the names are legal, and those of operations unique.
	doc, types := s.document(), map[*openapi3.Schema]bool{}
	for _, name := range names {
		types[doc.response("POST /"+url.PathEscape(name), 201)] = true
	}
	if len(types) != len(names) {
		t.Errorf("%d tables have %d types", len(names), len(types))
	}
	sameJSON(t, "a name with accents", doc.operation("GET /"+url.PathEscape("Łódź")+"/{id}").OperationID, `"getLodz"`)
	sameSet(t, "the envelope, beside a table of errors", keys(doc.response("GET /errors", 400)), "error")
}
