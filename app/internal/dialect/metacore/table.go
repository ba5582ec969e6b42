package metacore

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
)

type (
	table struct {
		Title             string   `json:"title"`
		Columns           []column `json:"columns"`
		SearchColumns     []string `json:"searchColumns"`
		Filters           []filter `json:"filters"`
		Actions           []action `json:"actions"`
		EnableCRUDActions bool     `json:"enableCRUDActions"`
		PerPageOptions    []int    `json:"perPageOptions"`
		DefaultPerPage    int      `json:"defaultPerPage"`
		SearchPlaceholder string   `json:"searchPlaceholder"`
	}
	column struct {
		Key        string        `json:"key"`
		Label      string        `json:"label"`
		Type       string        `json:"type"`
		Sortable   bool          `json:"sortable"`
		Filterable bool          `json:"filterable"`
		Options    []crud.Choice `json:"options,omitempty"`
	}
	filter struct {
		Key    string `json:"key"`
		Label  string `json:"label"`
		Type   string `json:"type"`
		Column string `json:"column"`
		// Options is passed on as it was declared.
		Options json.RawMessage `json:"options,omitempty"`
	}
	action struct {
		Key   crud.Action `json:"key"`
		Name  crud.Action `json:"name"`
		Label string      `json:"label"`
		Icon  string      `json:"icon,omitempty"`
	}
)

func tableOf(meta *crud.Meta, d declared) table {
	t := table{
		Title: meta.Title, Columns: columnsOf(meta, d.Table.Columns), SearchColumns: append([]string{}, meta.Searched...),
		Actions: []action{}, PerPageOptions: d.Table.PerPageOptions, DefaultPerPage: cmp.Or(d.Table.DefaultPerPage, meta.Table.PageSize),
		SearchPlaceholder: cmp.Or(d.Table.SearchPlaceholder, "Search "+strings.ToLower(meta.Title)+"..."),
	}
	t.Filters = filtersOf(meta, t.Columns, d.Table.Filters)
	if len(t.PerPageOptions) == 0 {
		t.PerPageOptions = slices.Compact(slices.Sorted(slices.Values([]int{10, t.DefaultPerPage, 50, 100})))
	}
	// A table that is declared has its buttons only if it asks for them.
	wanted := d.Table.EnableCRUDActions || len(d.Table.Columns) == 0
	for _, a := range meta.Actions {
		if a.Custom {
			t.Actions = append(t.Actions, action{Key: a.Name, Name: a.Name, Label: a.Label, Icon: componentName(a.Icon)})
		} else if a.Name != crud.ActionList && a.Name != crud.ActionGet {
			t.EnableCRUDActions = wanted
		}
	}
	return t
}

func columnsOf(meta *crud.Meta, hints []hint) []column {
	columns := []column{}
	for _, name := range meta.Table.Columns {
		f := meta.Field(name)
		if f == nil {
			continue // it is a relation, which no record here includes
		}
		c := column{Key: name, Label: f.Label, Type: valueType(f), Sortable: f.Can.Sort, Filterable: f.Can.Filter, Options: f.Options}
		if f.Widget == "badge" || len(f.Options) > 0 {
			c.Type = "badge"
		}
		if h, found := hintFor(hints, name); found {
			c.Label, c.Type = cmp.Or(h.Label, c.Label), cmp.Or(h.Type, c.Type)
			c.Sortable, c.Filterable = c.Sortable && h.Sortable, c.Filterable && h.Filterable
		}
		columns = append(columns, c)
	}
	return columns
}

// filtersOf returns the declared filters that the caller can use, or else one for each column with options.
func filtersOf(meta *crud.Meta, columns []column, declared []filter) []filter {
	filters := []filter{}
	for _, candidate := range declared {
		candidate.Column = cmp.Or(candidate.Column, candidate.Key)
		if f := meta.Field(candidate.Column); f != nil && f.Can.Filter {
			filters = append(filters, candidate)
		}
	}
	for _, c := range columns {
		if len(declared) == 0 && c.Filterable && len(c.Options) > 0 {
			filters = append(filters, filter{Key: c.Key, Label: c.Label, Type: "select", Column: c.Key})
		}
	}
	return filters
}

// componentName turns an icon's own name, alert-triangle, into that of its component: AlertTriangle.
func componentName(icon string) string {
	var name strings.Builder
	for word := range strings.FieldsFuncSeq(icon, func(r rune) bool { return r == '-' }) {
		name.WriteString(strings.ToUpper(word[:1]) + word[1:])
	}
	return name.String()
}
