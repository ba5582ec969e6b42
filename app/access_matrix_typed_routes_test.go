package app_test

import (
	"context"
	"encoding/json"
	"maps"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

// ownPaths is where the stage has routes of its own.
const ownPaths = "/api/own/"

func init() {
	maps.Copy(entryPoints, map[string]entryPoint{
		"typed route that reads":            {action: get, typed: true, request: "GET /api/own/record/{id}"},
		"typed route that lists":            {action: list, typed: true, request: "GET /api/own/page?field={field}&word={word}"},
		"typed route that writes":           {action: update, typed: true, request: "PATCH /api/own/record/{id}", body: planting},
		"typed route that reads as system":  {action: get, typed: true, request: "GET /api/own/everything/{id}"},
		"typed route that returns a Record": {action: get, request: "GET /api/own/untyped/{id}"},
	})
	maps.Copy(gates, map[string]gate{
		"POST /api/own/public":  {admits: anyone},
		"POST /api/own/members": {admits: signedIn},
		"POST /api/own/gated":   {admits: installation},
	})
}

// addTypedRoutes gives the stage its routes. A presenter forbids answers with the dossier's struct, so then they have just its title.
func (s *stage) addTypedRoutes(a *app.App, presented bool) {
	type (
		keyed struct {
			ID string `path:"id"`
		}
		search struct {
			Field string `query:"field"`
			Word  string `query:"word"`
		}
		change struct {
			keyed
			Body []byte `body:"raw"`
		}
	)
	answer := func(d *Dossier, err error) (any, error) {
		if presented && err == nil {
			return d.Title, nil
		}
		return d, err
	}
	app.Route(a, "GET /api/own/record/{id}", func(ctx context.Context, in keyed) (any, error) { return answer(s.dossiers.Get(ctx, in.ID)) })
	app.Route(a, "GET /api/own/everything/{id}", func(ctx context.Context, in keyed) (any, error) {
		if _, err := s.dossiers.Get(ctx, in.ID); err != nil {
			return nil, err
		}
		return answer(s.dossiers.Get(crud.AsSystem(ctx), in.ID))
	})
	app.Route(a, "GET /api/own/untyped/{id}", func(ctx context.Context, in keyed) (crud.Record, error) {
		return s.dossiers.Collection().Get(ctx, in.ID, query.Query{})
	})
	app.Route(a, "GET /api/own/page", func(ctx context.Context, in search) (any, error) {
		page, err := s.dossiers.List(ctx, query.Query{Where: []query.Condition{query.Field(in.Field).Contains(in.Word)}})
		if presented && len(page.Items) > 0 {
			return answer(page.Items[0], err)
		}
		return page, err
	})
	app.Route(a, "PATCH /api/own/record/{id}", func(ctx context.Context, in change) (any, error) {
		return answer(s.dossiers.Update(ctx, in.ID, func(_ context.Context, d *Dossier) error { return json.Unmarshal(in.Body, d) }))
	})
	app.Route(a, "POST /api/own/public", echo[none], app.Public())
	app.Route(a, "POST /api/own/members", echo[none])
	app.Route(a, "POST /api/own/gated", echo[none], app.Require("_tills.open"))
}
