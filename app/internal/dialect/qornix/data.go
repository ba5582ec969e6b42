package qornix

import (
	"encoding/json"
	"net/http"
	"slices"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

// A result is the answer of the routes that lead to rows.
type result struct {
	outcome
	// Count is that of the rows which were read, or written.
	Count      int64             `json:"count"`
	Data       []json.RawMessage `json:"data"`
	Pagination *crud.Pagination  `json:"pagination,omitempty"`
}

func resultOf(records []crud.Record, s shape) result {
	r := result{outcome: done("Query executed successfully"), Count: int64(len(records)), Data: make([]json.RawMessage, len(records))}
	for i, record := range records {
		encoded, _ := record.MarshalJSON() // it never fails
		r.Data[i] = rowOf(encoded, s)
	}
	return r
}

// An operation is a request whose table is open to its caller.
type operation struct {
	*server
	dialect.Call
	request
	target table
	// id is the one in the URL, if hasID is set.
	id    crud.ID
	hasID bool
}

func (s *server) serveData(x dialect.Call) (err error) {
	o := operation{server: s, Call: x, hasID: x.R.PathValue("id") != ""}
	if o.request, err = s.readRequest(x); err != nil {
		return err
	}
	action := actions[o.method]
	if action == crud.ActionList && o.hasID && !o.hasConditions() && !o.joinsOrGroups() {
		action = crud.ActionGet
	}
	if o.target, err = open(x, o.table, action); err != nil {
		return err
	}
	o.id = x.ID(o.target.rows)
	serve := map[crud.Action]func() error{
		crud.ActionList: o.list, crud.ActionGet: o.get, crud.ActionCreate: o.create,
		crud.ActionUpdate: o.update, crud.ActionDelete: o.delete,
	}
	return forbidden(action, serve[action]())
}

// translate returns the operation's query, and the table to put it to.
func (o operation) translate() (root table, q query.Query, keep []string, err error) {
	from, err := sourceOf(o.Call, o.target, o.join)
	if err != nil {
		return root, q, nil, err
	}
	q, keep, err = from.translate(o.clauses)
	if err == nil && o.hasID {
		q.Where = append(q.Where, throughPath(from.tables[0].path, o.target.rows.HasID(o.id)))
	}
	return from.root, q, keep, err
}

// throughPath returns a condition for the record at the end of a path.
func throughPath(path string, c query.Condition) query.Condition {
	if c.Field != "" {
		c.Field = path + c.Field
	}
	for i, member := range c.Of {
		c.Of[i] = throughPath(path, member)
	}
	return c
}

// get answers an unknown id with no rows and not with an error, as Qornix treats the id as a filter.
func (o operation) get() error {
	root, q, _, err := o.translate()
	if err != nil {
		return err
	}
	record, err := root.rows.Get(o.Context(), o.id, q)
	if crud.CodeOf(err) == crud.CodeNotFound {
		return o.Send(http.StatusOK, resultOf(nil, shape{}))
	}
	return o.sendRecord(http.StatusOK, record, err)
}

func (o operation) list() error {
	root, q, keep, err := o.translate()
	if err != nil {
		return err
	}
	records, err := o.listUpTo(root, q, min(dialect.Number(o.limit.String(), 1, o.DefaultLimit), o.MaxLimit))
	if err != nil {
		return err
	}
	r := resultOf(records, o.target.shape())
	for i, row := range r.Data {
		if members, err := parseObject(row); err == nil && keep != nil {
			r.Data[i] = slices.DeleteFunc(members, func(m member) bool { return !slices.Contains(keep, m.Key) }).encode()
		}
	}
	return o.Send(http.StatusOK, r)
}

// listUpTo reads as many pages as a limit takes, since Qornix has no way to ask for
// the next. Where it can, it follows cursors, which writes do not shift.
func (o operation) listUpTo(root table, q query.Query, limit int) (records []crud.Record, err error) {
	q.Limit, q.SkipCount = limit, true
	q.ByCursor = limit > o.Limits().MaxPageSize && len(root.Key) > 0 && !q.Grouped()
	for q.Page = 1; ; q.Page++ {
		page, err := root.rows.List(o.Context(), q)
		if err != nil {
			return nil, err
		}
		records = append(records, page.Items...)
		if !page.Pagination.HasMore || len(records) >= limit {
			return records[:min(len(records), limit)], nil
		}
		q.Cursor = page.Pagination.NextCursor
	}
}

func (o operation) sendRecord(status int, record crud.Record, err error) error {
	if err != nil {
		return err
	}
	o.SetETag(record)
	return o.Send(status, resultOf([]crud.Record{record}, o.target.shape()))
}

// serveQuery takes our own structured query, with the table as one more key.
func serveQuery(x dialect.Call) error {
	body, err := x.Body()
	if err != nil {
		return err
	}
	members, err := parseObject(body)
	if err != nil {
		return invalid("invalid_json", "The body %v", err)
	}
	var name string
	if i := slices.IndexFunc(members, func(m member) bool { return m.Key == "table" }); i >= 0 {
		name = textOf(members[i].Value)
		members = slices.Delete(members, i, i+1)
	}
	t, err := open(x, name, crud.ActionList)
	if err != nil {
		return err
	}
	q, err := query.ParseJSON(members.encode(), x.Limits().BodyDepth)
	if err != nil {
		return err
	}
	page, err := t.rows.List(x.Context(), q)
	if err != nil {
		return forbidden(crud.ActionList, err)
	}
	r := resultOf(page.Items, t.shape(q.Include...))
	r.Pagination = &page.Pagination
	return x.Send(http.StatusOK, r)
}
