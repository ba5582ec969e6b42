package web

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/labels"
	"github.com/satchel/satchel/internal/pagekit"
)

// A listView is what a list shows. All of it is in the page's URL, in the API's
// grammar where that has one. Its methods return the views that links lead to.
type listView struct {
	path   string
	search string
	// labels says which the search covers.
	labels  *labels.Use
	where   []query.Condition
	sort    []query.Sort
	deleted query.Trash
	// columns is empty for the usual ones.
	columns []string
	// group is a field, with ":" and a period if it is a time. total is as "sum:price".
	group, total string

	page int
	// counted is set to have the total with the page, and not after it.
	counted bool
	// short is set to have fewer records on a page, as they are large.
	short bool
}

// parseView reads the view in a query string. Its errors can name
// fields, so it first checks that the caller may list.
func (res resource) parseView(ctx context.Context, rawQuery string) (listView, error) {
	if _, err := res.action(ctx, crud.ActionList); err != nil {
		return listView{}, err
	}
	params, err := url.ParseQuery(rawQuery)
	if err != nil {
		return listView{}, pagekit.Error(ctx, crud.CodeInvalidQuery, "list.malformed_address", i18n.Text("reason", err.Error()))
	}
	v := listView{path: res.url, columns: params["column"], group: params.Get("group"), counted: params.Get("count") == "true"}
	v.short = params.Has(shortParam)
	if v.group != "" {
		v.total = params.Get("total")
	}
	for _, name := range []string{"column", "group", "total", shortParam} {
		params.Del(name)
	}
	q, _, err := res.ParseURL(ctx, params.Encode())
	v.search, v.where, v.sort, v.deleted = q.Search, q.Where, q.Sort, q.Deleted
	v.labels = res.searchedLabels(ctx, res.columnsOf(v))
	v.page = max(q.Page, 1)
	return v, err
}

// matches returns the query for all of the view's records, in no order.
func (v listView) matches() query.Query {
	q := query.Query{Where: v.where, Search: v.search, Deleted: v.deleted}
	labels.Set(&q, v.labels)
	return q
}

// params returns the view from its first page on, without some parameters.
func (v listView) params(without ...string) url.Values {
	params := url.Values{"column": v.columns}
	for name, text := range map[string]string{"q": v.search, "deleted": string(v.deleted), "group": v.group, "total": v.total} {
		if text != "" {
			params.Set(name, text)
		}
	}
	for _, c := range v.where {
		for _, member := range c.Of {
			params.Add("any", filterText(member))
		}
		if c.Op != query.OpAny {
			params.Add("filter", filterText(c))
		}
	}
	for _, by := range v.sort {
		params.Add("sort", by.String())
	}
	for _, name := range without {
		params.Del(name)
	}
	return params
}

var listEscaper = strings.NewReplacer(`\`, `\\`, ",", `\,`)

// filterText writes a condition as the parameter "filter" has it.
func filterText(c query.Condition) string {
	text, values := c.Field+":"+string(c.Op), valueTexts(c)
	if len(values) == 0 {
		return text
	}
	if c.Op == query.OpIn || c.Op == query.OpNotIn || c.Op == query.OpBetween {
		for i, value := range values {
			values[i] = listEscaper.Replace(value)
		}
	}
	return text + ":" + strings.Join(values, ",")
}

func valueTexts(c query.Condition) []string {
	texts := make([]string, len(c.Values))
	for i, value := range c.Values {
		texts[i] = fmt.Sprint(value)
	}
	return texts
}

// Colons and commas need no escaping in a query, and people read these addresses.
var readable = strings.NewReplacer("%3A", ":", "%2C", ",")

func withParams(path string, params url.Values) string {
	return strings.TrimSuffix(path+"?"+readable.Replace(params.Encode()), "?")
}

// url returns the address of the view's first page, without some parameters.
func (v listView) url(without ...string) string { return withParams(v.path, v.params(without...)) }

func (v listView) pageURL(page int) string {
	params := v.params()
	if page > 1 {
		params.Set("page", strconv.Itoa(page))
	}
	if v.short {
		params.Set(shortParam, "true")
	}
	if v.counted {
		params.Set("count", "true")
	}
	return withParams(v.path, params)
}

// narrowed reports whether a search or a filter leaves records out.
func (v listView) narrowed() bool { return v.search != "" || len(v.where) > 0 }

func (v listView) filteredBy(where ...query.Condition) listView {
	v.where = slices.Concat(v.where, where)
	return v
}

// sortedBy sorts by a field, or reverses the order if the view already does.
func (v listView) sortedBy(field string) listView {
	v.sort = []query.Sort{{Field: field, Desc: v.orderOf(field) == "ascending"}}
	return v
}

// orderOf returns a column's aria-sort, or "".
func (v listView) orderOf(field string) string {
	switch {
	case len(v.sort) == 0 || v.sort[0].Field != field:
		return ""
	case v.sort[0].Desc:
		return "descending"
	}
	return "ascending"
}
