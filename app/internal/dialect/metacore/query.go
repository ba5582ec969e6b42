package metacore

import (
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/fts"
)

const (
	defaultPerPage = 20
	// maxSearch is the number of characters at which a search is cut.
	maxSearch = 100
)

// listQuery reads the parameters of a list. As in Metacore, a sort or a filter
// is ignored if its column is unknown or does not allow it.
func listQuery(params url.Values, meta *crud.Meta, limits crud.Limits) query.Query {
	q := query.Query{Page: dialect.Number(params.Get("page"), 1, 1), Limit: dialect.Number(params.Get("per_page"), 1, defaultPerPage)}
	if f := meta.Field(params.Get("sortBy")); f != nil && f.Can.Sort {
		q.Sort = []query.Sort{{Field: f.Name, Desc: !strings.EqualFold(params.Get("order"), "asc")}}
	}
	if meta.Search {
		q.Search = cutSearch(params.Get("search"), limits.SearchWords)
	}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		column, isFilter := strings.CutPrefix(name, "f_")
		if f := meta.Field(column); isFilter && f != nil && f.Can.Filter {
			for _, text := range params[name] {
				q.Where = append(q.Where, parseFilter(query.Field(column), text)...)
			}
		}
	}
	return q
}

// parseFilter reads op:value. Text with no known operator is a value, colons and
// all, and an empty value is what a form sends for no filter.
func parseFilter(field query.Field, text string) (conditions []query.Condition) {
	add := func(test func(any) query.Condition, value string) {
		if value != "" {
			conditions = append(conditions, test(value))
		}
	}
	op, value, hasOp := strings.Cut(text, ":")
	if !hasOp {
		op = ""
	}
	switch op {
	case "eq":
		add(field.Eq, value)
	case "gte":
		add(field.Gte, value)
	case "lte":
		add(field.Lte, value)
	case "range":
		low, high, _ := strings.Cut(value, "|")
		add(field.Gte, low)
		add(field.Lte, high)
	case "ilike":
		add(func(any) query.Condition { return field.ILike(value) }, value)
	case "in":
		add(func(any) query.Condition { return oneOf(field, value) }, value)
	default:
		add(field.Eq, text)
	}
	return conditions
}

func oneOf(field query.Field, list string) query.Condition {
	condition := field.In()
	for item := range strings.SplitSeq(list, ",") {
		if item = strings.TrimSpace(item); item != "" {
			condition.Values = append(condition.Values, item)
		}
	}
	return condition
}

var splitter = sync.OnceValue(func() *fts.Analyzer {
	analyzer, _ := fts.NewAnalyzer("none") // a name that it always knows
	return analyzer
})

// cutSearch shortens a search that our own API would refuse.
func cutSearch(text string, maxWords int) string {
	runes := []rune(strings.TrimSpace(text))
	for n := min(len(runes), maxSearch); n > 0; n-- {
		text = string(runes[:n])
		if max(splitter().Parse(text).Words(), len(strings.Fields(text))) <= maxWords {
			return text
		}
	}
	return ""
}
