// Package request decodes the input of a typed route, from a body and from parameters, as a write model is decoded.
package request

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/structs"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/bridge"
)

// maxProblems bounds those that are reported, so that an error is never much longer than its request.
const maxProblems = 100

// A Form decodes inputs of one type. It is safe for concurrent use.
type Form struct {
	form draft.Form
	// inBody has the keys that a body may have.
	inBody map[string]bool
	// elements holds, by key, the field as which each value of a repeated parameter is read.
	elements map[string]*model.Field
}

// NewForm returns the form for some fields of a struct, and completes their descriptions.
func NewForm(t reflect.Type, fields []*bridge.InputField) (*Form, error) {
	var named []structs.NamedField
	for _, f := range fields {
		named = append(named, structs.NamedField{StructField: f.StructField, As: f.Key})
	}
	m, binding, err := structs.Request(t, named)
	if err != nil {
		return nil, err
	}
	form := &Form{form: draft.Form{Model: m, Binding: binding}, inBody: map[string]bool{}, elements: map[string]*model.Field{}}
	absent := form.form.New()
	absent.Fill()
	absent.Validate()

	var faults []error
	for i, f := range fields {
		own := m.Fields[i]
		_, refused := absent.Problems[f.Key]
		f.Required = own.Default == nil && (own.Required || (refused && !binding.Rules(own).Related) || hasProblemWithin(absent, f.Key))
		if own.Default != nil {
			f.Default = values.Append(nil, own, own.Default)
		}
		if err := form.add(f, own); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", binding.GoName(own), err))
		}
	}
	return form, errors.Join(faults...)
}

// hasProblemWithin reports whether a field is a struct, one of whose own fields has a problem.
func hasProblemWithin(d *draft.Draft, key string) bool {
	for name := range d.Problems {
		if strings.HasPrefix(name, key+".") && d.Model.Field(name) == nil {
			return true
		}
	}
	return false
}

func (form *Form) add(f *bridge.InputField, own *model.Field) error {
	if f.Source == bridge.FromJSON {
		form.inBody[f.Key] = true
		return nil
	}
	if own.Kind != model.KindJSON && own.Kind != model.KindFile {
		return nil
	}
	kind, isList := structs.ElementKind(f.StructField)
	if !isList || f.Source == bridge.FromPath {
		return fmt.Errorf("a %v cannot come from the %s; use text, a number, a bool, a time or an id", f.Type, f.Source)
	}
	f.IsList = true
	form.elements[f.Key] = &model.Field{Kind: kind}
	return nil
}

// Decode returns a pointer to a new input, or what is wrong with its fields. A field that is not a list takes its first text.
func (form *Form) Decode(body []draft.Entry, texts map[string][]string) (reflect.Value, map[string]model.Problem) {
	d := form.form.New()
	var entries []draft.Entry
	for _, e := range body {
		if form.inBody[e.Name] {
			entries = append(entries, e)
		} else {
			d.Note(fmt.Sprintf("%.200s", e.Name), model.Problem{Rule: "unknown"})
		}
	}
	for key, given := range texts {
		if entry, err := form.entryOf(key, given); err != nil {
			d.Note(key, err)
		} else {
			entries = append(entries, entry)
		}
	}
	d.Decode(entries, func(draft.Entry) bool { return false })
	d.Fill()
	d.Validate()
	if len(d.Problems) == 0 {
		return d.Struct(), nil
	}
	names := slices.Sorted(maps.Keys(d.Problems))
	for _, name := range names[min(len(names), maxProblems):] {
		delete(d.Problems, name)
	}
	return reflect.Value{}, d.Problems
}

func (form *Form) entryOf(key string, texts []string) (draft.Entry, error) {
	element := form.elements[key]
	if element == nil {
		return draft.Entry{Name: key, Text: &texts[0]}, nil
	}
	var parsed []model.Value
	for _, text := range texts {
		v, err := element.Parse(text)
		if err != nil {
			return draft.Entry{}, err
		}
		parsed = append(parsed, v)
	}
	list := values.AppendList(nil, parsed, func(v model.Value, dst []byte) []byte { return values.Append(dst, element, v) })
	return draft.Entry{Name: key, JSON: list}, nil
}
