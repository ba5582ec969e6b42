package app_test

import (
	"context"
	"encoding/json"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud"
)

type (
	Worker struct {
		ID      int    `json:"id" bun:",pk"`
		Name    string `json:"name"`
		Cipher  string `json:"cipher" crud:"hidden"`
		PIN     string `json:"pin" crud:"writeonly"`
		Salary  int    `json:"salary" crud:"read=salary"`
		Medical `crud:"read=health.see"`
	}
	Medical struct {
		Blood string `json:"blood"`
	}
	shift struct {
		*Worker
		Hours int `json:"hours,string"`
	}
	roster struct {
		Shifts []shift                `json:"shifts"`
		ByHost map[netip.Addr]*Worker `json:"by_host"`
		Extra  any                    `json:"extra"`
	}
	// optional writes its own JSON, as the generic wrappers of many libraries do.
	optional[T any] struct{ value T }
)

func (o optional[T]) MarshalJSON() ([]byte, error) { return json.Marshal(o.value) }

var ann = Worker{ID: 1, Name: "Ann", Cipher: "secret", PIN: "secret", Salary: 70, Medical: Medical{Blood: "AB"}}

func workers(a *app.App) error {
	a.Mount("/workers", crud.NewResource[Worker](a.DB))
	app.Route(a, "GET /api/ann", returning(&ann, nil), app.Public())
	app.Route(a, "GET /api/roster", returning(roster{
		Shifts: []shift{{Worker: &ann, Hours: 8}, {}},
		ByHost: map[netip.Addr]*Worker{netip.IPv6Loopback(): &ann, netip.IPv6Unspecified(): nil},
		Extra:  map[string]any{"all": []any{1, ann, map[int][1]Worker{7: {ann}}}, "\xff": &ann},
	}, nil), app.Require("rosters.read"))
	return nil
}

func TestARouteLeavesOutTheFieldsThatItsCallerMayNotSee(t *testing.T) {
	a := apptest.New(t, workers)
	a.Grant("planner", "rosters.read")
	a.Grant("payer", "rosters.read", "workers.salary")
	a.Grant("nurse", "rosters.read", "health.see")
	wantBody(t, a.Visitor().Get("/api/ann").Want(200), `{"id":1,"name":"Ann"}`)
	for role, fields := range map[string]string{"planner": ``, "payer": `,"salary":70`, "nurse": `,"blood":"AB"`} {
		const want = `{"shifts":[{ANN,"hours":"8"},{"hours":"0"}],"by_host":{"::":null,"::1":{ANN}},` +
			`"extra":{"all":[1,{ANN},{"7":[{ANN}]}],"` + "\uFFFD" + `":{ANN}}}`
		wantBody(t, a.As(role).Get("/api/roster").Want(200), strings.ReplaceAll(want, "ANN", `"id":1,"name":"Ann"`+fields))
	}
}

func TestARouteFailsRatherThanSendWhatItCannotRedact(t *testing.T) {
	member := apptest.Start(t, app.Config{}, app.Settings{Logger: slog.New(slog.DiscardHandler)}, func(a *app.App) error {
		crud.NewResource[Note](a.DB, crud.WithPresenter(func(_ context.Context, n *Note) heading { return heading{Title: n.Title} }))
		app.Route(a, "GET /api/presented", returning[any]([]Note{{Body: "secret"}}, nil))
		app.Route(a, "GET /api/wrapped", returning[any](optional[Worker]{ann}, nil))
		app.Route(a, "GET /api/disguised", returning[any](optional[any]{ann}, nil))
		app.Route(a, "GET /api/harmless", returning[any](optional[int]{7}, nil))
		return nil
	}).As("member")
	member.Get("/api/presented").Want(500)
	member.Get("/api/wrapped").Want(500)
	member.Get("/api/disguised").Want(500)
	wantBody(t, member.Get("/api/harmless").Want(200), "7")
}

// documentOf returns a client's OpenAPI document, which must be valid.
func documentOf(t *testing.T, client *apptest.Client) *openapi3.T {
	doc := must(openapi3.NewLoader().LoadFromData(client.Get("/api/openapi.json").Want(200).Body))
	check(t, doc.Validate(t.Context()))
	return doc
}

func wantJSON(t *testing.T, got any, want string) {
	t.Helper()
	var parsed any
	check(t, json.Unmarshal([]byte(want), &parsed))
	if got, want := must(json.Marshal(got)), must(json.Marshal(parsed)); string(got) != string(want) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestARouteIsDescribedWithItsExactTypes(t *testing.T) {
	type noted struct {
		Position int `path:"position"`
	}
	type delivery struct {
		Body []byte `body:"raw"`
	}
	doc := documentOf(t, apptest.New(t, func(a *app.App) error {
		a.Mount("/notes", crud.NewResource[Note](a.DB, crud.Except(crud.ActionReplace)))
		app.Route(a, "PUT /api/notes/{position}", echo[noted])
		app.Route(a, "POST /hooks/pay", func(context.Context, delivery) (none, error) { return none{}, nil }, app.Public())
		app.Route(a, "GET /notes", echo[none])
		return tills(a)
	}).As("owner"))

	pay := doc.Paths.Value("/shops/{shop}/checkout").Post
	wantJSON(t, []string{pay.OperationID, pay.Summary, pay.Description}, `["postShopsShopCheckout", "Check out", "Pays."]`)
	wantJSON(t, pay.Parameters, `[
		{"in": "path", "name": "shop", "required": true, "schema": {"type": "integer", "format": "int64", "minimum": 1}},
		{"in": "query", "name": "trial", "schema": {"type": "boolean"}},
		{"in": "header", "name": "X-Till", "schema": {"type": "string", "maxLength": 3}}]`)
	wantJSON(t, pay.RequestBody, `{"required": true, "content": {"application/json": {"schema": {
		"title": "Checkout", "type": "object", "required": ["email"], "properties": {
			"email": {"type": "string", "format": "email", "minLength": 1, "description": "For the receipt."},
			"lines": {"type": "array", "nullable": true, "maxItems": 3, "items": {"$ref": "#/components/schemas/BasketLineInput"}},
			"tip": {"type": "string", "format": "decimal"},
			"pay": {"type": "string", "enum": ["card", "cash"], "default": "card"},
			"due": {"type": "string", "format": "date", "nullable": true}}}}}}`)
	wantJSON(t, pay.Responses.Status(201).Value.Content["application/json"].Schema, `{"$ref": "#/components/schemas/Checkout"}`)

	parameters := doc.Paths.Value("/reports/{rest}").Get.Parameters
	wantJSON(t, parameters.GetByInAndName("query", "from").Required, `true`)
	wantJSON(t, parameters.GetByInAndName("query", "tag").Schema, `{"type": "array", "items": {"type": "string", "maxLength": 3}}`)
	wantJSON(t, doc.Paths.Value("/cache").Delete.Responses.Status(204), `{"description": "No Content"}`)
	wantJSON(t, doc.Paths.Value("/notes/{id}").Put.Parameters[0].Value.Schema, `{"type": "integer", "format": "int64"}`)

	hook := doc.Paths.Value("/hooks/pay").Post
	wantJSON(t, []any{hook.Servers, hook.RequestBody},
		`[[{"url": "/"}], {"content": {"*/*": {"schema": {"type": "string", "format": "binary"}}}}]`)
	wantJSON(t, doc.Paths.Value("/notes").Get.OperationID, `"listNotes"`)
}

func TestACallersDocumentHasOnlyTheRoutesAndFieldsOpenToThem(t *testing.T) {
	a := apptest.New(t, workers)
	a.Grant("payer", "rosters.read", "workers.salary")
	for client, want := range map[*apptest.Client]string{
		a.Visitor():    `[false, ["id", "name"], ["id", "name"]]`,
		a.As("member"): `[false, ["id", "name"], ["id", "name"]]`,
		a.As("payer"):  `[true, ["id", "name", "salary"], ["id", "name"]]`,
	} {
		doc := documentOf(t, client)
		worker := doc.Components.Schemas["WorkerOutput"].Value
		wantJSON(t, []any{doc.Paths.Value("/roster") != nil, slices.Sorted(maps.Keys(worker.Properties)), worker.Required}, want)
	}
}
