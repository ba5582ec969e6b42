// Package maniflex serves resources in the wire format of Maniflex.
package maniflex

import (
	"net/http"
	"strings"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
)

// New returns the dialect's server.
func New(host dialect.Host, prefix string) *dialect.Server {
	return &dialect.Server{Host: host, Prefix: prefix, Failure: failure, Routes: map[string]dialect.Handler{
		"GET /{model}":         on(crud.ActionList, list),
		"POST /{model}":        on(crud.ActionCreate, create),
		"GET /{model}/{id}":    on(crud.ActionGet, get),
		"PATCH /{model}/{id}":  on(crud.ActionUpdate, update),
		"DELETE /{model}/{id}": on(crud.ActionDelete, remove),
	}}
}

// failure is our own envelope, with the code in capitals.
func failure(_ error, public *crud.Error) (status int, body any) {
	shown := *public
	shown.Code = crud.Code(strings.ToUpper(string(public.Code)))
	return public.Code.Status(), map[string]crud.Error{"error": shown}
}

func on(action crud.Action, serve func(dialect.Call, *crud.Collection) error) dialect.Handler {
	return func(x dialect.Call) error {
		name := x.R.PathValue("model")
		c, err := x.Open(name, action, crud.Errorf(crud.CodeNotFound, "there is no model %.80q", name))
		if err != nil {
			return err
		}
		return serve(x, c)
	}
}

type (
	listed[Meta any] struct {
		Data []crud.Record `json:"data"`
		Meta Meta          `json:"meta"`
	}
	pageMeta struct {
		Total *int64 `json:"total"`
		Page  int    `json:"page"`
		Limit int    `json:"limit"`
		Pages *int64 `json:"pages"`
	}
	cursorMeta struct {
		Limit      int    `json:"limit"`
		NextCursor string `json:"next_cursor,omitempty"`
		HasMore    bool   `json:"has_more"`
	}
)

func list(x dialect.Call, c *crud.Collection) error {
	q, err := listQuery(x, c)
	if err != nil {
		return err
	}
	page, err := c.List(x.Context(), q)
	if err != nil {
		return err
	}
	p := page.Pagination
	if q.ByCursor {
		meta := cursorMeta{Limit: p.Limit, NextCursor: p.NextCursor, HasMore: p.HasMore}
		return x.Send(http.StatusOK, listed[cursorMeta]{page.Items, meta})
	}
	meta := pageMeta{Total: p.TotalCount, Page: p.Page, Limit: p.Limit, Pages: p.TotalPages}
	return x.Send(http.StatusOK, listed[pageMeta]{page.Items, meta})
}

func get(x dialect.Call, c *crud.Collection) error {
	q, err := parseQuery(x, c)
	if err != nil {
		return err
	}
	record, err := c.Get(x.Context(), x.ID(c), q)
	return send(x, http.StatusOK, record, err)
}

func create(x dialect.Call, c *crud.Collection) error {
	body, err := x.Body()
	if err != nil {
		return err
	}
	record, err := c.Create(x.Context(), crud.JSONInput(body))
	return send(x, http.StatusCreated, record, err)
}

func update(x dialect.Call, c *crud.Collection) error {
	body, err := x.Body()
	if err != nil {
		return err
	}
	record, err := c.Update(x.Context(), x.ID(c), crud.JSONInput(body), x.IfMatch())
	return send(x, http.StatusOK, record, err)
}

func remove(x dialect.Call, c *crud.Collection) error {
	if err := c.Delete(x.Context(), x.ID(c), x.IfMatch()); err != nil {
		return err
	}
	x.W.WriteHeader(http.StatusNoContent)
	return nil
}

func send(x dialect.Call, status int, record crud.Record, err error) error {
	if err != nil {
		return err
	}
	x.SetETag(record)
	return x.Send(status, map[string]crud.Record{"data": record})
}
