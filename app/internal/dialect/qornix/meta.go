package qornix

import (
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
)

type (
	tableList[T any] struct {
		outcome
		Tables []T `json:"tables"`
	}
	fieldList[T any] struct {
		outcome
		Table  string `json:"table"`
		Fields []T    `json:"fields"`
	}
	tablePolicy struct {
		Name      string        `json:"name"`
		Readable  bool          `json:"readable"`
		Writable  bool          `json:"writable"`
		Deletable bool          `json:"deletable"`
		Fields    []fieldPolicy `json:"fields"`
	}
	fieldPolicy struct {
		Name string `json:"name"`
		// Type is that of the value in a row, which is always a string, and Kind what it stands for.
		Type       string     `json:"type"`
		Kind       model.Kind `json:"kind"`
		Readable   bool       `json:"readable"`
		Writable   bool       `json:"writable"`
		Filterable bool       `json:"filterable"`
		Sortable   bool       `json:"sortable"`
		// Hidden is never set, since hidden fields are not listed.
		Hidden bool `json:"hidden"`
	}
)

func serveTables(x dialect.Call) error {
	params, err := x.Params()
	if err != nil {
		return err
	}
	metas, err := x.Metas()
	if err != nil {
		return err
	}
	names := make([]string, len(metas))
	for i, meta := range metas {
		names[i] = meta.Name
	}
	slices.Sort(names)
	return x.Send(http.StatusOK, tableList[string]{done("tables loaded"), pick(names, params)})
}

func serveFields(x dialect.Call) error { return sendFields(x, x.R.PathValue("table")) }

func sendFields(x dialect.Call, table string) error {
	params, err := x.Params()
	if err != nil {
		return err
	}
	t, err := open(x, table, "")
	if err != nil {
		return err
	}
	names := make([]string, len(t.Fields))
	for i, f := range t.Fields {
		names[i] = f.Name
	}
	return x.Send(http.StatusOK, fieldList[string]{done("fields loaded"), t.Name, pick(names, params)})
}

// pick applies q, offset and limit.
func pick(names []string, params url.Values) []string {
	start := strings.ToLower(params.Get("q"))
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(strings.ToLower(name), start) })
	names = names[min(dialect.Number(params.Get("offset"), 0, 0), len(names)):]
	return names[:min(dialect.Number(params.Get("limit"), 1, math.MaxInt), len(names))]
}

func serveAutocomplete(x dialect.Call) error {
	params, err := x.Params()
	switch {
	case err != nil:
		return err
	case params.Get("type") == "tables":
		return serveTables(x)
	case params.Get("type") == "fields":
		return sendFields(x, params.Get("table"))
	}
	return invalid("invalid_query", "type must be tables or fields")
}

func serveFieldsInfo(x dialect.Call) error {
	t, err := open(x, x.R.PathValue("table"), "")
	if err != nil {
		return err
	}
	return x.Send(http.StatusOK, fieldList[fieldPolicy]{done("field metadata loaded"), t.Name, policyOf(t.Meta).Fields})
}

func serveAllowlist(x dialect.Call) error {
	metas, err := x.Metas()
	if err != nil {
		return err
	}
	policies := make([]tablePolicy, len(metas))
	for i, meta := range metas {
		policies[i] = policyOf(meta)
	}
	return x.Send(http.StatusOK, tableList[tablePolicy]{done("allowlist loaded"), policies})
}

func policyOf(meta *crud.Meta) tablePolicy {
	may := func(action crud.Action) bool { return meta.Action(action) != nil }
	p := tablePolicy{
		Name: meta.Name, Readable: may(crud.ActionList) || may(crud.ActionGet),
		Writable: may(crud.ActionCreate) || may(crud.ActionUpdate), Deletable: may(crud.ActionDelete), Fields: []fieldPolicy{},
	}
	for _, f := range meta.Fields {
		p.Fields = append(p.Fields, fieldPolicy{
			Name: f.Name, Type: "string", Kind: f.Type, Readable: f.Can.Read, Filterable: f.Can.Filter, Sortable: f.Can.Sort,
			Writable: writable(&f, crud.ActionCreate) || writable(&f, crud.ActionUpdate),
		})
	}
	return p
}
