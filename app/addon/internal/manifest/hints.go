package manifest

import (
	"cmp"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
)

// TableHints say how to list a model's records.
type TableHints struct {
	Title         string       `json:"title,omitempty"`
	SearchColumns []string     `json:"searchColumns,omitempty"`
	Columns       []FieldHints `json:"columns,omitempty"`
	Actions       []Action     `json:"actions,omitempty"`

	// The rest is for other front ends.
	Filters           []json.RawMessage `json:"filters,omitempty"`
	EnableCRUDActions bool              `json:"enableCRUDActions,omitempty"`
	PerPageOptions    []int             `json:"perPageOptions,omitempty"`
	DefaultPerPage    int               `json:"defaultPerPage,omitempty"`
	SearchPlaceholder string            `json:"searchPlaceholder,omitempty"`
}

// FormHints say how to edit a record.
type FormHints struct {
	Title  string       `json:"title,omitempty"`
	Fields []FieldHints `json:"fields,omitempty"`

	// The rest is for other front ends.
	CreateTitle string            `json:"createTitle,omitempty"`
	EditTitle   string            `json:"editTitle,omitempty"`
	DeleteTitle string            `json:"deleteTitle,omitempty"`
	Messages    map[string]string `json:"messages,omitempty"`
}

// FieldHints say how to show a column, in a table or in a form.
type FieldHints struct {
	Key         string   `json:"key"`
	Label       string   `json:"label,omitempty"`
	Type        string   `json:"type,omitempty"`
	Help        string   `json:"help,omitempty"`
	Placeholder string   `json:"placeholder,omitempty"`
	Options     []Option `json:"options,omitempty"`

	// The rest is for other front ends.
	Sortable     bool            `json:"sortable,omitempty"`
	Filterable   bool            `json:"filterable,omitempty"`
	Required     bool            `json:"required,omitempty"`
	Validation   string          `json:"validation,omitempty"`
	DefaultValue json.RawMessage `json:"defaultValue,omitempty"`
}

// An Option is a value to offer for a column.
type Option struct {
	Value json.RawMessage `json:"value"`
	Label string          `json:"label,omitempty"`
	Color string          `json:"color,omitempty"`
}

// widgets gives the widget for each type of hint, or "" where the column's own type decides.
var widgets = map[string]string{
	"text": "text", "textarea": "textarea", "email": "email", "url": "url", "image": "url", "password": "password", "badge": "badge",
	"select": "", "search": "", "number": "", "currency": "", "date": "", "datetime": "", "boolean": "",
}

func (fs *faults) checkHints(at path, d *Model) {
	for i, name := range d.List.SearchColumns {
		at := at.key("table.searchColumns").item(i)
		if c := fs.shownColumn(at, d, name); c != nil && cmp.Or(kinds[c.Type], model.KindText) != model.KindText {
			fs.addf(at, "only text can be searched, and %s has the type %s; remove it", name, c.Type)
		}
	}
	for i, h := range d.List.Columns {
		fs.checkFieldHints(at.key("table.columns").item(i), d, h)
	}
	for i, h := range d.Form.Fields {
		fs.checkFieldHints(at.key("modal.fields").item(i), d, h)
	}
}

func (fs *faults) checkFieldHints(at path, d *Model, h FieldHints) {
	if _, known := widgets[h.Type]; !known && h.Type != "" {
		fs.addf(at.key("type"), "unknown type %q; %s", h.Type, oneOf(slices.Sorted(maps.Keys(widgets))))
	}
	if d.automatic(h.Key) && len(h.Options) == 0 {
		return
	}
	c := fs.shownColumn(at.key("key"), d, h.Key)
	if c == nil {
		return
	}
	for i, option := range h.Options {
		at := at.key("options").item(i).key("value")
		_, err := c.value(option.Value)
		if len(option.Value) == 0 || string(option.Value) == "null" {
			fs.addf(at, "is missing; give the value to store")
		} else if err != nil {
			fs.addf(at, "%s %v", describe(option.Value), err)
		}
	}
}

// shownColumn returns the column that a hint names, or nil if it may not.
func (fs *faults) shownColumn(at path, d *Model, name string) *Column {
	switch c := d.column(name); {
	case c == nil:
		fs.addf(at, "%s has no column %q; %s", d.Key, name, oneOf(d.columnNames()))
	case c.Hidden:
		fs.addf(at, "%s is hidden, and this would reveal it; remove one of the two", name)
	default:
		return c
	}
	return nil
}

// Hints merges the model's hints. Where a table's and a form's differ for a
// column, the form's win, but a badge stays one.
func (d *Model) Hints() crud.Hints {
	hints := crud.Hints{
		Title: cmp.Or(d.List.Title, d.Label), Singular: d.Form.Title, Icon: iconName(d.Icon),
		Fields: map[string]crud.FieldHints{}, Actions: map[crud.Action]crud.ActionHints{},
	}
	hints.Extra, _ = json.Marshal(map[string]any{"table": d.List, "modal": d.Form}) // both were read from JSON
	for _, h := range d.List.Columns {
		hints.Columns = append(hints.Columns, h.Key)
		hints.Fields[h.Key] = d.merge(hints.Fields[h.Key], h)
	}
	for _, h := range d.Form.Fields {
		hints.Form = append(hints.Form, h.Key)
		hints.Fields[h.Key] = d.merge(hints.Fields[h.Key], h)
	}
	for _, c := range d.Columns {
		// In a table "text" only says that the value is shown as it is.
		inForm := slices.ContainsFunc(d.Form.Fields, func(h FieldHints) bool { return h.Key == c.Name && h.Type != "" })
		if h := hints.Fields[c.Name]; c.Type == "text" && !c.Hidden && !inForm && cmp.Or(h.Widget, "text") == "text" {
			h.Widget = "textarea"
			hints.Fields[c.Name] = h
		}
	}
	for _, a := range d.Actions {
		hints.Actions[crud.Action(a.Key)] = crud.ActionHints{Label: cmp.Or(a.Label, a.Name), Icon: iconName(a.Icon), Confirm: a.Confirm}
	}
	return hints
}

func (d *Model) merge(into crud.FieldHints, h FieldHints) crud.FieldHints {
	into.Label = cmp.Or(h.Label, into.Label)
	into.Help = cmp.Or(h.Help, into.Help)
	into.Placeholder = cmp.Or(h.Placeholder, into.Placeholder)
	c := d.column(h.Key)
	if c == nil {
		return into
	}
	if widget := widgets[h.Type]; widget == "badge" || (widget != "" && into.Widget != "badge" && kinds[c.Type] == model.KindText) {
		into.Widget = widget
	}
	for _, option := range h.Options {
		value, _ := c.value(option.Value) // Read has checked it
		text := c.field().Format(value)
		i := slices.IndexFunc(into.Options, func(other crud.Choice) bool { return c.field().Format(other.Value) == text })
		if i < 0 {
			i = len(into.Options)
			into.Options = append(into.Options, crud.Choice{Value: value, Label: text})
		}
		choice := &into.Options[i]
		choice.Label, choice.Color = cmp.Or(option.Label, choice.Label), cmp.Or(option.Color, choice.Color)
	}
	return into
}

var wordStart = regexp.MustCompile(`([a-z0-9])([A-Z])`)

// iconName turns the name of an icon's component, AlertTriangle, into its own: alert-triangle.
func iconName(name string) string { return strings.ToLower(wordStart.ReplaceAllString(name, "$1-$2")) }
