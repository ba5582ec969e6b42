package web

import (
	"net/url"
	"strconv"

	"github.com/satchel/satchel/crud"
)

// An import ends in a redirect to its own page, whose address then has the counts of what was done.

func importCounts(result *crud.ImportResult) map[string]*int64 {
	return map[string]*int64{
		"created": &result.Created, "updated": &result.Updated, "unchanged": &result.Unchanged,
		"restored": &result.Restored, "skipped": &result.Skipped, "resumed": &result.Resumed,
	}
}

func importResultParams(result crud.ImportResult) url.Values {
	params := url.Values{"done": {"true"}}
	for name, count := range importCounts(&result) {
		if *count > 0 {
			params.Set(name, strconv.FormatInt(*count, 10))
		}
	}
	return params
}

// importResultIn undoes [importResultParams].
func importResultIn(params url.Values) (result crud.ImportResult, done bool) {
	for name, count := range importCounts(&result) {
		*count, _ = strconv.ParseInt(params.Get(name), 10, 64) // one that is absent is 0
	}
	return result, params.Has("done")
}
