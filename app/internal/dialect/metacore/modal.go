package metacore

import (
	"cmp"
	"encoding/json"
	"maps"
	"strings"

	"github.com/satchel/satchel/crud"
)

type (
	modal struct {
		Title       string            `json:"title"`
		CreateTitle string            `json:"createTitle"`
		EditTitle   string            `json:"editTitle"`
		DeleteTitle string            `json:"deleteTitle"`
		Fields      []formField       `json:"fields"`
		Messages    map[string]string `json:"messages"`
	}
	formField struct {
		Key          string          `json:"key"`
		Label        string          `json:"label"`
		Type         string          `json:"type"`
		Required     bool            `json:"required,omitempty"`
		Validation   string          `json:"validation,omitempty"`
		Placeholder  string          `json:"placeholder,omitempty"`
		DefaultValue json.RawMessage `json:"defaultValue,omitempty"`
		Options      []crud.Choice   `json:"options,omitempty"`
	}
)

func modalOf(meta *crud.Meta, d declared) modal {
	one := strings.ToLower(meta.Singular)
	m := modal{
		Title: meta.Singular, CreateTitle: cmp.Or(d.Modal.CreateTitle, "Create "+one),
		EditTitle: cmp.Or(d.Modal.EditTitle, "Edit "+one), DeleteTitle: cmp.Or(d.Modal.DeleteTitle, "Delete "+one),
		Fields: []formField{}, Messages: map[string]string{
			"createSuccess": meta.Singular + " created", "updateSuccess": meta.Singular + " updated",
			"deleteConfirm": "Delete this " + one + "?",
		},
	}
	maps.Copy(m.Messages, d.Modal.Messages)
	for _, name := range meta.Form.Fields {
		f := meta.Field(name)
		h, found := hintFor(d.Modal.Fields, name)
		// A form that is declared has just its own fields, and none asks for a key that is assigned.
		if f == nil || (!found && (len(d.Modal.Fields) > 0 || (f.Field != nil && f.Field.Auto))) {
			continue
		}
		field := formField{
			Key: name, Label: f.Label, Type: cmp.Or(h.Type, inputType(f)), Required: f.Required || h.Required,
			Validation: cmp.Or(h.Validation, validationOf(f.Rules)), Placeholder: f.Placeholder,
			DefaultValue: f.Default, Options: f.Options,
		}
		if h.DefaultValue != nil {
			field.DefaultValue = h.DefaultValue
		}
		m.Fields = append(m.Fields, field)
	}
	return m
}

// validationOf writes the bounds among a field's rules as Metacore does: "min:3|max:200".
func validationOf(rules string) string {
	var bounds []string
	for rule := range strings.SplitSeq(rules, ",") {
		if name, bound, _ := strings.Cut(rule, "="); name == "min" || name == "max" {
			bounds = append(bounds, name+":"+bound)
		}
	}
	return strings.Join(bounds, "|")
}
