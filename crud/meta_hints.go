package crud

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/suggest"
)

// Hints say how a resource is best shown to people. The admin follows them, and
// [Meta] passes them on to other clients. They protect nothing.
type Hints struct {
	// Title names the resource, and Singular one of its records.
	Title, Singular string
	// Icon is the name of a Lucide icon, such as "ticket".
	Icon string
	// Columns lists the fields of a table, and Form those that come first in a form.
	Columns, Form []string
	// Fields is by the name of a field or a relation.
	Fields  map[string]FieldHints
	Actions map[Action]ActionHints
	// Extra is a JSON object with hints that only some front end understands. The
	// Metacore dialect reads "table" and "modal" from it, as a manifest has them.
	Extra json.RawMessage
}

// FieldHints say how a field is best shown.
type FieldHints struct {
	Label, Help, Placeholder string
	// Widget is one of "text", "textarea", "email", "url", "password" and "badge".
	Widget string
	// Options lists the values to offer, in place of those of the rule "oneof".
	Options []Choice
	// NarrowBy names the related record's field that must have the value which
	// a picker sends as filter_value. The admin sends that of the form's field
	// with the same name.
	NarrowBy string
}

// ActionHints say how an action is best shown.
type ActionHints struct {
	Label, Icon string
	// Confirm is a question to ask before it is run.
	Confirm string
}

var widgets = []string{"text", "textarea", "email", "url", "password", "badge"}

// WithHints says how the resource is best shown to people.
func WithHints(h Hints) Option {
	return Option{name: "WithHints", late: true, apply: func(c *Collection) error {
		c.hints = h
		faults := []error{c.checkActions(slices.Sorted(maps.Keys(h.Actions)))}
		known := c.hintable()
		for _, name := range slices.Concat(h.Columns, h.Form, slices.Sorted(maps.Keys(h.Fields))) {
			if !slices.Contains(known, name) {
				faults = append(faults, fmt.Errorf("there is no field %q; %s", name, suggest.Fix(name, known)))
			}
		}
		for _, name := range slices.Sorted(maps.Keys(h.Fields)) {
			if err := c.checkFieldHints(name, h.Fields[name]); err != nil {
				faults = append(faults, fmt.Errorf("%s: %w", name, err))
			}
		}
		return errors.Join(faults...)
	}}
}

// hintable lists the names of all fields and relations, those of inputs too.
func (c *Collection) hintable() []string {
	names := model.Names(c.model.Fields)
	for _, r := range c.model.Relations {
		names = append(names, r.Name)
	}
	for _, action := range c.declaredActions() {
		names = append(names, model.Names(c.InputFields(action))...)
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

func (c *Collection) checkFieldHints(name string, h FieldHints) error {
	if h.Widget != "" && !slices.Contains(widgets, h.Widget) {
		return fmt.Errorf("there is no widget %q; %s", h.Widget, suggest.Fix(h.Widget, widgets))
	}
	f, r := c.model.Field(name), c.model.Relation(name)
	if f != nil {
		for _, option := range h.Options {
			if _, err := f.Convert(option.Value); err != nil {
				return fmt.Errorf("the option %v %w", option.Value, err)
			}
		}
		r = c.referenceOf(f)
	}
	switch {
	case h.NarrowBy == "":
	case r == nil:
		return errors.New("NarrowBy is for a field that refers to another record; remove it")
	case r.Target.Field(h.NarrowBy) == nil || !r.Target.Field(h.NarrowBy).Visible():
		known := model.Names(r.Target.Where((*model.Field).Visible))
		err := fmt.Errorf("%s shows no field %q to narrow by; %s", r.Target.Name, h.NarrowBy, suggest.Fix(h.NarrowBy, known))
		return needsShown(err, r.Target.Field(h.NarrowBy))
	}
	return nil
}

// referenceOf returns the relation that a field alone makes to a parent, or nil.
func (c *Collection) referenceOf(f *model.Field) *model.Relation {
	for _, r := range c.model.Relations {
		if r.Kind == model.BelongsTo && !r.Hidden && len(r.Fields) == 1 && r.Fields[0] == f {
			return r
		}
	}
	return nil
}

// A description is the prose of a resource's API document.
type description struct {
	tag, about string
	actions    map[Action]actionDoc
	// security is nil unless the resource has schemes of its own.
	security []string
}

type actionDoc struct{ summary, description string }

// WithTag names and describes the resource's section of the API document.
func WithTag[T any](name, description string) Option {
	return optionFor[T]("WithTag", func(c *Collection) error {
		c.docs.tag, c.docs.about = name, description
		return nil
	})
}

// WithActionDoc describes an action in the API document.
func WithActionDoc[T any](action Action, summary, description string) Option {
	option := optionFor[T]("WithActionDoc", func(c *Collection) error {
		if c.docs.actions == nil {
			c.docs.actions = map[Action]actionDoc{}
		}
		c.docs.actions[action] = actionDoc{summary: summary, description: description}
		return c.checkActions([]Action{action})
	})
	option.late = true
	return option
}

// WithSecurity names, for the API document, the security schemes of which callers
// need one. With none it calls the resource open. It enforces nothing.
func WithSecurity[T any](schemes ...string) Option {
	return optionFor[T]("WithSecurity", func(c *Collection) error {
		c.docs.security = append([]string{}, schemes...)
		return nil
	})
}
