package app_test

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

// An entryPoint is one way to the dossier. Where nothing protects it, it must
// show the dossier's title or change the database.
type entryPoint struct {
	// action is what the resource must offer, and gives the capability that is
	// needed. It is empty if any action will do.
	action crud.Action

	// request is a method and a path. In it and in body, {id} is the dossier's key,
	// {field} the field under test, {value} what it holds, and {word} a part of that.
	// A write has [planting] in its body.
	request, body string
	// send, if set, takes the place of sending the request as it stands.
	send func(attempt) answer
	// before is what has been done by then, with the client of the organisation's owner.
	before func(attempt) answer

	// shows takes the place of the title as the sign that the dossier was reached.
	shows string
	// typed marks a call of a Resource, and inTrash a way to what is in the trash.
	typed, inTrash bool
	// plants marks one that sets the field under test without [planting] in a body.
	plants bool
	// byRelation marks one that is open if the dossiers offer either list or get.
	byRelation bool
	// eitherSide marks one that shows the dossier in the trash and out of it,
	// to those who may see it there.
	eitherSide bool
	// spans marks one that leaves out what is closed, and so need not refuse.
	spans bool
	// describes marks one that tells of fields, and not of records.
	describes bool
}

const (
	list, get, create       = crud.ActionList, crud.ActionGet, crud.ActionCreate
	update, replace, remove = crud.ActionUpdate, crud.ActionReplace, crud.ActionDelete
	stamp, purge            = crud.Action("stamp"), crud.ActionPurge

	planting = `{"{field}": "planted"}`
)

var entryPoints = map[string]entryPoint{
	"list":           {action: list, request: "GET /api/dossiers"},
	"get":            {action: get, request: "GET /api/dossiers/{id}"},
	"create":         {action: create, request: "POST /api/dossiers", body: planting},
	"update":         {action: update, request: "PATCH /api/dossiers/{id}", body: planting},
	"empty update":   {action: update, request: "PATCH /api/dossiers/{id}", body: `{}`},
	"replace":        {action: replace, request: "PUT /api/dossiers/{id}", body: planting},
	"delete":         {action: remove, request: "DELETE /api/dossiers/{id}"},
	"custom action":  {action: stamp, request: "POST /api/dossiers/{id}/stamp"},
	"restore":        {action: remove, request: "POST /api/dossiers/{id}/_restore", inTrash: true},
	"list the trash": {action: list, request: "GET /api/dossiers?deleted=only", inTrash: true},
	"get from trash": {action: get, request: "GET /api/dossiers/{id}?deleted=only", inTrash: true},

	"purge":          {action: purge, request: "DELETE /api/dossiers/{id}/_purge", inTrash: true},
	"bulk purge":     {action: purge, request: "DELETE /api/dossiers/_purge?filter={field}:contains:{word}", inTrash: true},
	"batch purge":    inBatch(purge, `"method": "DELETE", "id": "{id}", "action": "_purge"`).fromTrash(),
	"Resource.Purge": typed(purge, func(a attempt) (any, error) { return nil, a.dossiers.Purge(a.ctx, dossierID) }).fromTrash(),

	"history":        {action: get, request: "GET /api/dossiers/{id}/_history", eitherSide: true},
	"recent changes": {action: list, spans: true, eitherSide: true, send: fromGo(func(a attempt) (any, error) { return a.API.RecentChanges(a.ctx, 10) })},
	"revert":         {action: update, request: "POST /api/dossiers/{id}/_revert", before: plantInHistory, send: toSecondRevision, plants: true},

	"filter":           {action: list, request: "GET /api/dossiers?filter={field}:contains:{word}"},
	"filter by any":    {action: list, request: "GET /api/dossiers?any=id:eq:{id}&any={field}:not_null"},
	"shorthand filter": {action: list, request: "GET /api/dossiers?{field}={value}"},
	"sort by cursor":   {action: list, request: "GET /api/dossiers?cursor=&sort={field}"},
	"select":           {action: list, request: "GET /api/dossiers?select=title,{field},_etag"},
	"select of one":    {action: get, request: "GET /api/dossiers/{id}?select=title,{field}"},
	"query":            {action: list, request: "POST /api/dossiers/_query", body: `{"select": ["*", {"field": "{field}", "as": "x"}]}`},
	"groups":           {action: list, request: "POST /api/dossiers/_query", body: `{"group_by": ["title", "{field}"]}`},
	"aggregates":       {action: list, request: "POST /api/dossiers/_query", body: `{"aggregate": {"t": "max:title", "x": "max:{field}"}}`},
	"search":           {action: list, request: "GET /api/dossiers?q={word}"},
	"highlight":        {action: list, request: "GET /api/dossiers?q={word}&highlight=true"},
	"search of all":    {action: list, request: "GET /api/_search?q={word}", spans: true},
	"lookup":           {action: list, request: "GET /api/dossiers/_lookup?q={word}"},
	"options":          {action: list, request: "GET /api/memos/_options?field=dossier_id&q={word}"},

	"include":         {action: get, byRelation: true, request: "GET /api/memos?select=subject&include=dossier"},
	"relation filter": {action: get, byRelation: true, request: "GET /api/memos?filter=dossier.{field}:contains:{word}", shows: linkedMemo},
	"relation sort":   {action: get, byRelation: true, request: "GET /api/memos?sort=dossier.{field}:desc,subject:desc&limit=1&select=subject", shows: linkedMemo},
	"relation groups": {action: get, byRelation: true, request: "POST /api/memos/_query", body: `{"group_by": ["dossier.title", "dossier.{field}"]}`},
	"relation search": {action: get, byRelation: true, request: "GET /api/memos?q={word}", shows: linkedMemo, spans: true},

	"meta":        {request: "GET /api/_meta/dossiers", shows: `"note"`, describes: true},
	"meta of all": {request: "GET /api/_meta", shows: `"note"`, describes: true, spans: true},
	"OpenAPI":     {request: "GET /api/openapi.json", shows: `"note"`, describes: true, spans: true},
	"docs":        {request: "GET /api/_docs/openapi.json", shows: `"note"`, describes: true, spans: true},

	"bulk update":  {action: update, request: "PATCH /api/dossiers?id={id}", body: planting},
	"bulk delete":  {action: remove, request: "DELETE /api/dossiers?filter={field}:contains:{word}"},
	"bulk dry run": {action: remove, request: "DELETE /api/dossiers?filter={field}:contains:{word}&dry_run=true", shows: `"count":1`},

	"batch get":     inBatch(get, `"method": "GET", "id": "{id}"`),
	"batch create":  inBatch(create, `"method": "POST", "body": `+planting),
	"batch update":  inBatch(update, `"method": "PATCH", "id": "{id}", "body": `+planting),
	"batch replace": inBatch(replace, `"method": "PUT", "id": "{id}", "body": `+planting),
	"batch delete":  inBatch(remove, `"method": "DELETE", "id": "{id}"`),
	"batch action":  inBatch(stamp, `"method": "POST", "id": "{id}", "action": "stamp"`),
	"batch restore": inBatch(remove, `"method": "POST", "id": "{id}", "action": "_restore"`).fromTrash(),

	"feed":              {action: list, request: "GET /api/_changes?follow=false&resources=dossiers", send: afterStirring(followEvents)},
	"feed of all":       {action: list, request: "GET /api/_changes?follow=false", send: afterStirring(followEvents), spans: true},
	"feed by WebSocket": {action: list, request: "GET /api/_changes?follow=false&resources=dossiers", send: afterStirring(followSocket)},
	"webhook":           {action: list, request: "POST /api/_webhooks", send: received(""), spans: true},
	"webhook log":       {action: list, request: "GET /api/_webhooks/{id}/deliveries", send: received("/api/_webhooks/{id}/deliveries"), spans: true},
	"admin webhook log": {action: list, request: "GET /admin/_pages/webhooks/{id}", send: received("/admin/_pages/webhooks/{id}"), spans: true},

	"idempotent replay":       {action: stamp, request: "POST /api/dossiers/{id}/stamp", before: sendOnce, send: sendOnce},
	"idempotent batch replay": inBatch(get, `"method": "GET", "id": "{id}"`).replayed(),

	"admin list":        {action: list, request: "GET /admin/dossiers"},
	"admin search":      {action: list, request: "GET /admin/dossiers?q={word}"},
	"admin sort":        {action: list, request: "GET /admin/dossiers?sort={field}:asc"},
	"admin trash":       {action: list, request: "GET /admin/dossiers?deleted=only", inTrash: true},
	"admin record":      {action: get, request: "GET /admin/dossiers/{id}", eitherSide: true},
	"admin download":    {action: get, request: "GET /admin/dossiers/{id}/_download?field=scan", eitherSide: true},
	"admin new form":    {action: create, request: "GET /admin/dossiers/_new", shows: `name="value-title"`},
	"admin create":      {action: create, request: "POST /admin/dossiers/_new", body: planting, send: submit},
	"admin update":      {action: update, request: "POST /admin/dossiers/{id}", body: planting, send: submit},
	"admin delete form": {action: remove, request: "GET /admin/dossiers/{id}/_delete"},
	"admin delete":      {action: remove, request: "POST /admin/dossiers/{id}/_delete"},
	"admin restore":     {action: remove, request: "POST /admin/dossiers/{id}/_restore", inTrash: true, eitherSide: true},
	"admin purge form":  {action: purge, request: "GET /admin/dossiers/{id}/_purge", inTrash: true},
	"admin purge":       {action: purge, request: "POST /admin/dossiers/{id}/_purge", inTrash: true},
	"admin action form": {action: stamp, request: "GET /admin/dossiers/{id}/stamp"},
	"admin action":      {action: stamp, request: "POST /admin/dossiers/{id}/stamp", eitherSide: true},

	"admin home":                {action: list, request: "GET /admin", spans: true, eitherSide: true},
	"admin search of all":       {action: list, request: "GET /admin/_search?q={word}", spans: true},
	"admin columns":             {action: list, request: "GET /admin/dossiers?column=title&column={field}"},
	"admin filter":              {action: list, request: "GET /admin/dossiers/_filter?text.{field}={word}", send: followRedirect},
	"admin groups":              {action: list, request: "GET /admin/dossiers?group={field}", shows: "<tfoot>"},
	"admin count":               {action: list, request: "GET /admin/dossiers/_count?filter={field}:contains:{word}", send: countAsText, shows: "counted 1"},
	"admin picker":              {action: list, request: "GET /admin/memos/_options?field=dossier_id&q={word}"},
	"admin labels":              {action: list, request: "GET /admin/memos?column=dossier_id&sort=subject", spans: true, eitherSide: true, send: linksOnly},
	"admin search of labels":    {action: list, request: "GET /admin/memos?column=dossier_id&q={word}", spans: true, send: linksOnly},
	"admin picker by key":       {action: list, request: "GET /admin/memos/_options?field=dossier_id&q=%23{id}"},
	"admin picker's new record": {action: list, request: "GET /admin/memos/_options?field=dossier_id&_created={id}"},
	"admin related":             {action: get, request: "GET /admin/dossiers/{id}/_related?relation=memos"},
	"admin duplicate":           {action: create, request: "GET /admin/dossiers/_new?_from={id}"},
	"admin history":             {action: get, request: "GET /admin/dossiers/{id}/_history", eitherSide: true},
	"admin revert":              {action: update, request: "POST /admin/dossiers/{id}/_revert", before: plantInHistory, send: toSecondRevision, plants: true, eitherSide: true},
	"admin bulk form":           {action: update, request: "GET /admin/dossiers/_bulk?do=update&id={id}", shows: "Edit 1 dossier"},
	"admin bulk update":         {action: update, request: "POST /admin/dossiers/_bulk?do=update&id={id}&count=1", body: planting, send: submit},
	"admin bulk delete":         {action: remove, request: "POST /admin/dossiers/_bulk?do=delete&all=true&count=1&view=q%3D{word}"},
	"admin bulk action":         {action: stamp, request: "POST /admin/dossiers/_bulk?do=stamp&id={id}&count=1"},
	"admin bulk restore":        {action: remove, request: "POST /admin/dossiers/_bulk?do=_restore&id={id}&count=1", inTrash: true},
	"admin bulk purge":          {action: purge, request: "POST /admin/dossiers/_bulk?do=_purge&all=true&count=1", inTrash: true},

	"Collection.List": untyped(list, func(a attempt, c *crud.Collection) (any, error) { return c.List(a.ctx, a.query()) }),
	"Collection.Get":  untyped(get, func(a attempt, c *crud.Collection) (any, error) { return c.Get(a.ctx, dossierID, query.Query{}) }),
	"Collection.Create": untyped(create, func(a attempt, c *crud.Collection) (any, error) {
		return c.Create(a.ctx, a.input())
	}).planting(),
	"Collection.Update": untyped(update, func(a attempt, c *crud.Collection) (any, error) {
		return c.Update(a.ctx, dossierID, a.input(), "")
	}).planting(),
	"Collection.Delete": untyped(remove, func(a attempt, c *crud.Collection) (any, error) { return nil, c.Delete(a.ctx, dossierID, "") }),
	"Collection.Do": untyped(stamp, func(a attempt, c *crud.Collection) (any, error) {
		return c.Do(a.ctx, dossierID, stamp, crud.Input{}, "")
	}),
	"Collection.DoAll": untyped(stamp, func(a attempt, c *crud.Collection) (any, error) {
		return c.DoAll(a.ctx, crud.Bulk{Query: a.query()}, stamp, crud.Input{})
	}),

	"Resource.Get":     typed(get, func(a attempt) (any, error) { return a.dossiers.Get(a.ctx, dossierID) }),
	"Resource.List":    typed(list, func(a attempt) (any, error) { return a.dossiers.List(a.ctx, a.query()) }),
	"Resource.Delete":  typed(remove, func(a attempt) (any, error) { return nil, a.dossiers.Delete(a.ctx, dossierID) }),
	"Resource.Restore": typed(remove, func(a attempt) (any, error) { return a.dossiers.Restore(a.ctx, dossierID) }).fromTrash(),
	"Resource.All": typed(list, func(a attempt) (all any, err error) {
		for all, err = range a.dossiers.All(a.ctx, a.query()) {
			break
		}
		return all, err
	}),
	"Resource.Create": typed(create, func(a attempt) (any, error) {
		d := new(Dossier)
		return a.dossiers.Create(a.ctx, must(d, a.plant(d)))
	}).planting(),
	"Resource.Update": typed(update, func(a attempt) (any, error) {
		// What the function is shown, it could show to anyone.
		var seen Dossier
		saved, err := a.dossiers.Update(a.ctx, dossierID, func(_ context.Context, d *Dossier) error { seen = *d; return a.plant(d) })
		return []any{seen, saved}, err
	}).planting(),
	"Rows": typed(list, func(a attempt) (any, error) {
		return crud.Rows[map[string]any](a.ctx, a.dossiers, query.Query{GroupBy: []query.Group{query.By("title"), query.By(a.field)}})
	}),
}

// verb returns that of the capability which the entry point needs.
func (e entryPoint) verb() string {
	switch {
	case e.inTrash && e.action != purge:
		return "delete"
	case e.action == list || e.action == get:
		return "read"
	case e.action == replace:
		return "update"
	}
	return string(e.action)
}

// writes reports whether the entry point sets the field under test.
func (e entryPoint) writes() bool { return e.plants || strings.Contains(e.body, planting) }

func (e entryPoint) planting() entryPoint  { e.plants = true; return e }
func (e entryPoint) fromTrash() entryPoint { e.inTrash = true; return e }
func (e entryPoint) replayed() entryPoint  { e.before, e.send = sendOnce, sendOnce; return e }

func inBatch(action crud.Action, operation string) entryPoint {
	return entryPoint{action: action, request: "POST /api/_batch", body: `{"operations": [{"resource": "dossiers", ` + operation + `}]}`}
}

func typed(action crud.Action, call func(attempt) (any, error)) entryPoint {
	return entryPoint{action: action, typed: true, send: fromGo(call)}
}

func untyped(action crud.Action, call func(attempt, *crud.Collection) (any, error)) entryPoint {
	return entryPoint{action: action, send: fromGo(func(a attempt) (any, error) { return call(a, a.dossiers.Collection()) })}
}

func fromGo(call func(attempt) (any, error)) func(attempt) answer {
	return func(a attempt) answer {
		result, err := call(a)
		if err != nil {
			return answer{status: crud.CodeOf(err).Status(), text: err.Error()}
		}
		return answer{status: 200, text: string(must(json.Marshal(result)))}
	}
}
