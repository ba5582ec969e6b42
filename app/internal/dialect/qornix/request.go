package qornix

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
)

// A request is the envelope, whether it came in the body or in the URL.
type request struct {
	method, table string
	data          json.RawMessage
	clauses
}

// clauses is the envelope's query, with its strings still unread.
type clauses struct {
	fields, filter, join, groupBy, having, orderBy []string
	where                                          []json.RawMessage
	limit                                          json.Number
}

func (c clauses) hasConditions() bool { return len(c.where)+len(c.filter) > 0 }

// joinsOrGroups reports whether the rows are other than one table's own.
func (c clauses) joinsOrGroups() bool { return len(c.join)+len(c.groupBy)+len(c.having) > 0 }

// readRequest reads the envelope, and completes it from the route.
func (s *server) readRequest(x dialect.Call) (r request, err error) {
	body, err := x.Body()
	if err != nil {
		return r, err
	}
	inURL := x.R.URL.RawQuery != ""
	inBody := len(bytes.TrimSpace(body)) > 0
	switch {
	case inURL && !s.AllowRawFilter:
		err = invalid("raw_query_disabled", "Raw URL query DSL is disabled by default")
	case inURL && inBody:
		err = invalid("invalid_query", "Send the query in the URL or in the body, not in both")
	case inURL:
		r, err = parseURLForm(x.R.URL.RawQuery)
	case inBody:
		r, err = parseEnvelope(body)
	}
	if err != nil {
		return r, err
	}
	if _, err := r.limit.Int64(); r.limit != "" && errors.Is(err, strconv.ErrSyntax) {
		return r, invalid("invalid_query", "limit must be a whole number, not %.20q", r.limit)
	}
	if len(r.join) > 0 && !s.AllowRawJoin {
		return r, invalid("raw_join_disabled", "Raw JOIN is disabled by default")
	}
	r.table = cmp.Or(x.R.PathValue("table"), r.table)
	r.method = cmp.Or(strings.ToUpper(r.method), x.R.Method)
	if actions[r.method] == "" {
		return r, invalid("invalid_method", "method must be GET, POST, PUT, PATCH or DELETE, not %.20q", r.method)
	}
	// A link or an image can make a browser send a GET with its cookie, so a GET must never write.
	if x.R.Method != http.MethodPost && actions[r.method] != actions[x.R.Method] {
		return r, invalid("invalid_method", "A %s cannot stand for a %s; only a POST can", x.R.Method, r.method)
	}
	return r, nil
}

var actions = map[string]crud.Action{
	http.MethodGet: crud.ActionList, http.MethodHead: crud.ActionList, http.MethodPost: crud.ActionCreate,
	http.MethodPut: crud.ActionUpdate, http.MethodPatch: crud.ActionUpdate, http.MethodDelete: crud.ActionDelete,
}

func parseEnvelope(body []byte) (r request, err error) {
	const texts = "an array of strings"
	var clauses json.RawMessage
	err = decodeObject(body, "The body", "invalid_json", map[string]slot{
		"method": {&r.method, "invalid_json", "a string"}, "table": {&r.table, "invalid_json", "a string"},
		"query": {into: &clauses}, "data": {into: &r.data},
	})
	if err != nil || clauses == nil {
		return r, err
	}
	err = decodeObject(clauses, "query", "invalid_json", map[string]slot{
		"fields":   {&r.fields, "invalid_field", texts},
		"where":    {&r.where, "invalid_where", "an array of objects"},
		"filter":   {&r.filter, "invalid_filter", texts},
		"join":     {&r.join, "invalid_join", texts},
		"group_by": {&r.groupBy, "invalid_field", texts},
		"having":   {&r.having, "invalid_filter", texts},
		"order_by": {&r.orderBy, "invalid_order", texts},
		"limit":    {&r.limit, "invalid_json", "a number"},
	})
	return r, err
}
