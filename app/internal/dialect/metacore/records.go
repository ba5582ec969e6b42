package metacore

import (
	"net/http"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/jsonroute"
)

type pageMeta struct {
	Total    int64 `json:"total"`
	Page     int   `json:"page"`
	PerPage  int   `json:"per_page"`
	LastPage int64 `json:"last_page"`
}

func list(x dialect.Call, c *crud.Collection) error {
	params, err := x.Params()
	if err != nil {
		return err
	}
	meta, err := c.Meta(x.Context())
	if err != nil {
		return err
	}
	page, err := c.List(x.Context(), listQuery(params, meta, x.Limits()))
	if err != nil {
		return err
	}
	p := page.Pagination
	paging := pageMeta{Page: p.Page, PerPage: p.Limit, LastPage: 1}
	// The resource's own hook on queries may have skipped the count.
	if p.TotalCount != nil {
		paging.Total, paging.LastPage = *p.TotalCount, max(*p.TotalPages, 1)
	}
	return x.Send(http.StatusOK, envelope{Success: true, Data: page.Items, Meta: &paging})
}

func get(x dialect.Call, c *crud.Collection, id crud.ID) error {
	record, err := c.Get(x.Context(), id, query.Query{})
	return sendRecord(x, http.StatusOK, record, err)
}

func create(x dialect.Call, c *crud.Collection) error {
	in, err := input(x)
	if err != nil {
		return err
	}
	record, err := c.Create(x.Context(), in)
	return sendRecord(x, http.StatusCreated, record, err)
}

// update merges, although its method is PUT.
func update(x dialect.Call, c *crud.Collection, id crud.ID) error {
	in, err := input(x)
	if err != nil {
		return err
	}
	record, err := c.Update(x.Context(), id, in, x.IfMatch())
	return sendRecord(x, http.StatusOK, record, err)
}

func remove(x dialect.Call, c *crud.Collection, id crud.ID) error {
	if err := c.Delete(x.Context(), id, x.IfMatch()); err != nil {
		return err
	}
	return x.Send(http.StatusOK, envelope{Success: true})
}

func input(x dialect.Call) (crud.Input, error) {
	body, err := x.Body()
	if err == nil && !jsonroute.IsObject(body) {
		err = errBadBody
	}
	return crud.JSONInput(body), err
}

func sendRecord(x dialect.Call, status int, record crud.Record, err error) error {
	if err != nil {
		return err
	}
	x.SetETag(record)
	return x.Send(status, envelope{Success: true, Data: record})
}
