// Package structs makes models of Go structs, and moves values in and out of them.
package structs

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/files"
	"github.com/satchel/satchel/crud/internal/rules"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/suggest"
)

// A reader builds a model and its binding, and gathers all that is wrong.
type reader struct {
	model    *model.Model
	binding  *Binding
	faults   []error
	warnings []string
	// hiddenByEmbed lists the fields that only a tag on a struct round them hides.
	hiddenByEmbed []*model.Field
	// db is set unless the struct is an input.
	db Database
	// unqueried is set if no query will name the fields.
	unqueried bool
}

func newReader(t reflect.Type) *reader {
	return &reader{model: &model.Model{}, binding: &Binding{Type: t}}
}

func (r *reader) failf(field, format string, args ...any) {
	r.faults = append(r.faults, fmt.Errorf("%s: %s", r.where(field), fmt.Sprintf(format, args...)))
}

// warnf notes what does not stop the start, and may not be what the struct's author meant.
func (r *reader) warnf(field, format string, args ...any) {
	warning := r.where(field) + ": " + fmt.Sprintf(format, args...)
	if !slices.Contains(r.warnings, warning) {
		r.warnings = append(r.warnings, warning)
	}
}

func (r *reader) where(field string) string {
	return strings.TrimSuffix(r.binding.Type.Name()+"."+field, ".")
}

// Input returns the model of a struct that request bodies are decoded into.
func Input(t reflect.Type) (*model.Model, *Binding, error) {
	if t.Kind() != reflect.Struct {
		return nil, nil, fmt.Errorf("%v: an input must be a struct, not a %v", t, t.Kind())
	}
	r := newReader(t)
	r.binding.IsInput = true
	for _, sf := range reflect.VisibleFields(t) {
		if sf.IsExported() && !sf.Anonymous && sf.Tag.Get("json") != "-" {
			if f := r.describe(sf); f != nil {
				r.add(f, newSlot(sf))
			}
		}
	}
	return r.model, r.binding, errors.Join(r.faults...)
}

// jsonName returns a field's name in JSON, and whether it is there at all.
func jsonName(sf reflect.StructField) (name string, shown bool) {
	tag := sf.Tag.Get("json")
	name, _, _ = strings.Cut(tag, ",")
	if name == "" || tag == "-" {
		name = sf.Name
	}
	return name, tag != "-"
}

// describe returns what a struct field's type says, or nil if it cannot be used.
func (r *reader) describe(sf reflect.StructField) *model.Field {
	for depth := 1; depth < len(sf.Index); depth++ {
		if outer := r.binding.Type.FieldByIndex(sf.Index[:depth]); outer.Type.Kind() == reflect.Pointer {
			r.failf(sf.Name, "is inside the pointer %s; embed the struct itself", outer.Name)
			return nil
		}
	}
	inner, nullable := core(sf.Type)
	kind, err := kindOf(inner)
	if err != nil {
		r.failf(sf.Name, "%v", err)
		return nil
	}
	name, shown := jsonName(sf)
	return &model.Field{Name: name, Kind: kind, Nullable: nullable, Hidden: !shown}
}

// add applies a field's crud and validate tags, and adds it to the model.
func (r *reader) add(f *model.Field, s *slot) {
	sf := s.StructField
	if other := r.model.Field(f.Name); other != nil {
		r.failf(sf.Name, "has the JSON name %q, as %s does; rename one", f.Name, r.binding.GoName(other))
	}
	if !r.unqueried && (strings.HasPrefix(f.Name, "_") || strings.ContainsAny(f.Name, ".:")) {
		r.failf(sf.Name, "the JSON name %q starts with _ or has . or :, which queries reserve; rename it", f.Name)
	}
	if f.Kind == model.KindJSON && s.core.Kind() == reflect.Struct {
		s.rules = s.rules.Nested()
	}
	f.Rules, f.Choices = sf.Tag.Get("validate"), s.rules.Choices
	f.Required = f.Required || s.rules.Required
	r.model.Add(f)
	r.binding.slots = append(r.binding.slots, *s)

	checked := s.core
	if s.needsStandIn(f) {
		checked = reflect.TypeOf(rules.StandIn(values.Zero(&model.Field{Kind: f.Kind})))
	}
	if err := s.rules.Try(checked, r.binding.Type); err != nil {
		r.failf(sf.Name, "%v", err)
		r.binding.slots[f.Position].rules = rules.Set{}
	}
	r.applyTag(f, sf)
	r.checkFlags(f, sf.Name)
}

// tagPattern matches one option of a crud tag. Quotes protect commas.
var tagPattern = regexp.MustCompile(`(?:'[^']*'|[^,])+`)

func (r *reader) applyTag(f *model.Field, sf reflect.StructField) {
	label := false
	flags := map[string]*bool{
		"filter": &f.Filter, "sort": &f.Sort, "search": &f.Search, "label": &label,
		"readonly": &f.ReadOnly, "writeonly": &f.WriteOnly, "hidden": &f.Hidden,
	}
	for _, option := range tagPattern.FindAllString(sf.Tag.Get("crud"), -1) {
		name, value, hasValue := strings.Cut(strings.TrimSpace(option), "=")
		switch flag := flags[name]; {
		case name == "default" && hasValue:
			r.applyDefault(f, sf.Name, strings.TrimSuffix(strings.TrimPrefix(value, "'"), "'"))
		case name == "default":
			r.failf(sf.Name, `crud tag "default" needs a value, as in default=open`)
		case name == "search" && hasValue:
			r.applyWeight(f, sf.Name, value)
		case name == "renamed_from" && value != "":
			f.RenamedFrom = value
		case name == "accept" && value != "":
			f.Accept = strings.Fields(value)
		case name == "maxsize":
			r.applyMaxSize(f, sf.Name, value)
		case name == "read" || name == "write":
			r.applyCapability(f, sf.Name, name, value)
		case flag == nil:
			others := []string{"default", "read", "write", "renamed_from=COLUMN", "accept=TYPE", "maxsize=SIZE"}
			r.failf(sf.Name, "unknown crud tag %q; %s", name, suggest.Fix(name, append(slices.Sorted(maps.Keys(flags)), others...)))
		case hasValue:
			r.failf(sf.Name, "crud tag %q takes no value; remove %q", name, "="+value)
		default:
			*flag = true
		}
	}
	switch {
	case !label:
	case r.model.Label != nil:
		r.failf(sf.Name, "is tagged label, as %s is; keep one", r.binding.GoName(r.model.Label))
	case !f.Visible():
		r.failf(sf.Name, "is never shown, so it cannot be the label; tag another field")
	case f.Kind == model.KindFile:
		r.failf(sf.Name, "holds a file, so it cannot be the label; tag another field")
	default:
		r.model.Label = f
	}
}

func (r *reader) applyWeight(f *model.Field, goName, text string) {
	const maxWeight = 1000
	weight, err := strconv.ParseFloat(text, 64)
	if inRange := weight > 0 && weight <= maxWeight; err != nil || !inRange {
		r.failf(goName, "the weight in search=%s must be a number above 0 and up to %d", text, maxWeight)
	}
	f.Search, f.Weight = true, weight
}

func (r *reader) applyMaxSize(f *model.Field, goName, text string) {
	size, ok := files.ParseSize(text)
	if !ok {
		r.failf(goName, "maxsize=%s must be a whole number with a unit, as in maxsize=5MiB or maxsize=500KB", text)
	}
	f.MaxBytes = size
}

var capabilityPattern = regexp.MustCompile(`^([^.*\s]+\.)?[a-z][a-z0-9_-]*$`)

func (r *reader) applyCapability(f *model.Field, goName, tag, capability string) {
	switch {
	case !capabilityPattern.MatchString(capability):
		r.failf(goName, "crud tag %q needs a capability, as in %[1]s=salary or %[1]s=payroll.manage", tag)
	case tag == "read" && f.Key:
		r.failf(goName, "is part of the key, which is in every record's address; remove read=%s", capability)
	case tag == "read":
		f.ReadWith = capability
	default:
		f.WriteWith = capability
	}
}

func (r *reader) applyDefault(f *model.Field, goName, text string) {
	value, err := r.parseDefault(f, text)
	if err != nil {
		r.failf(goName, "the default %q %v", text, err)
		return
	}
	f.Default, f.SQLDefault = value, ""
}

// parseDefault checks a default against the field's type, and against its rules unless they involve other fields.
func (r *reader) parseDefault(f *model.Field, text string) (model.Value, error) {
	value, err := f.Parse(text)
	if err != nil {
		return nil, err
	}
	record := r.binding.New()
	value, err = r.binding.Normalize(record, f, value)
	if err != nil || r.binding.Rules(f).Related {
		return value, err
	}
	r.binding.Check(record, f, value, func(_ string, p model.Problem) { err = p })
	return value, err
}

func (r *reader) checkFlags(f *model.Field, goName string) {
	switch {
	case f.ReadOnly && f.WriteOnly:
		r.failf(goName, "is both readonly and writeonly; tag it hidden if it is neither read nor written")
	case !f.Visible() && (f.Filter || f.Sort || f.Search):
		r.failf(goName, "is never shown, and filter, sort or search would reveal it; remove that tag")
	case f.Search && f.Kind != model.KindText:
		r.failf(goName, "is tagged search but holds %s values; only text can be searched", f.Kind)
	case f.Sort && (f.Kind == model.KindJSON || f.Kind == model.KindBytes):
		r.failf(goName, "is tagged sort but holds %s values, which have no order; remove the tag", f.Kind)
	}
}
