package maniflex

import (
	"maps"
	"slices"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// parameters lists the URL parameters that Maniflex has. Satchel's grammar reads them, and its other ones are ignored here.
var parameters = []string{"page", "limit", "cursor", "filter", "q", "sort", "include", "select"}

func parseQuery(x dialect.Call, c *crud.Collection) (query.Query, error) {
	params, err := x.Params()
	if err != nil {
		return query.Query{}, err
	}
	maps.DeleteFunc(params, func(name string, _ []string) bool { return !slices.Contains(parameters, name) })
	q, _, err := c.ParseURL(x.Context(), params.Encode())
	for i, condition := range q.Where {
		q.Where[i] = dialect.WithoutNulls(condition)
	}
	return q, err
}

func listQuery(x dialect.Call, c *crud.Collection) (query.Query, error) {
	q, err := parseQuery(x, c)
	if err != nil || !q.ByCursor {
		// Without a number, some resources would page by cursor.
		q.Page = max(q.Page, 1)
		return q, err
	}
	meta, err := c.Meta(x.Context())
	if err != nil {
		return q, err
	}
	field := cursorField(meta)
	switch {
	case q.Search != "":
		return q, query.Errorf("q cannot go with cursor; use page")
	case field == "":
		return q, query.Errorf("%s has no field for a cursor to follow; use page", meta.Name)
	case slices.ContainsFunc(q.Sort, func(s query.Sort) bool { return s.Field != field }):
		return q, query.Errorf("with cursor, sort can only be by %s", field)
	case len(q.Sort) == 0:
		q.Sort = []query.Sort{query.Asc(field)}
	}
	return q, nil
}

// cursorField returns the field of the default order, or else the time of
// creation, or else the key.
func cursorField(meta *crud.Meta) string {
	var candidates []string
	for _, sort := range meta.Table.Sort {
		candidates = append(candidates, query.ParseSort(sort).Field)
	}
	for _, f := range meta.Fields {
		if f.Field != nil && f.Field.Role == model.RoleCreatedAt {
			candidates = append(candidates, f.Name)
		}
	}
	for _, name := range append(candidates, meta.Key...) {
		if f := meta.Field(name); f != nil && f.Can.Sort {
			return name
		}
	}
	return ""
}
