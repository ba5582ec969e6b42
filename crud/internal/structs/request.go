package structs

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/rules"
	"github.com/satchel/satchel/crud/model"
)

// A NamedField is a struct's field, with the name that it is to have in a model.
type NamedField struct {
	reflect.StructField
	As string
}

// Request is [Input] for some fields of a typed route's input, which the model has in the same order.
// It also tries the rules of the structs that they hold, which the validator would first see in a request.
func Request(t reflect.Type, fields []NamedField) (*model.Model, *Binding, error) {
	r := newReader(t)
	r.unqueried, r.binding.IsInput, r.binding.refusesNulls = true, true, true
	tried := map[reflect.Type]bool{}
	for _, named := range fields {
		sf := named.StructField
		f := r.describe(sf)
		if f == nil {
			continue
		}
		if isNullWrapper(sf.Type) || sf.Type == nullTimeType {
			r.failf(sf.Name, "is a %v, which is for columns; use a pointer", sf.Type)
		}
		f.Name, f.Hidden = named.As, false
		s := newSlot(sf)
		if method := unheededDecoder(s.core, f.Kind); method != "" {
			r.failf(sf.Name, "the %s of %v would not be called; use a plain type, and convert it in your function", method, s.core)
		}
		s.rules = s.rules.OfRoute()
		r.add(f, s)
		r.faults = append(r.faults, tryWithin(r.where(sf.Name), sf, tried))
	}
	return r.model, r.binding, errors.Join(r.faults...)
}

// unheededDecoder names the method of a type that a field of some kind is not decoded by, or returns "".
func unheededDecoder(t reflect.Type, kind model.Kind) string {
	_, known := knownTypes[t]
	readsText := implements[encoding.TextUnmarshaler](t)
	switch {
	case known, kind == model.KindJSON, kind == model.KindText && readsText:
		return ""
	case readsText:
		return "UnmarshalText"
	case implements[json.Unmarshaler](t):
		return "UnmarshalJSON"
	}
	return ""
}

// ElementKind returns the kind of the elements of a field that is a slice of single values.
func ElementKind(sf reflect.StructField) (kind model.Kind, ok bool) {
	if sf.Type.Kind() != reflect.Slice || implements[json.Unmarshaler](sf.Type) || implements[encoding.TextUnmarshaler](sf.Type) {
		return "", false
	}
	kind, err := kindOf(sf.Type.Elem())
	return kind, err == nil && kind != model.KindJSON && kind != model.KindFile
}

// tryWithin tries the rules of the struct that a field holds, perhaps in slices and maps, and of those within that.
func tryWithin(where string, sf reflect.StructField, tried map[reflect.Type]bool) error {
	tag := sf.Tag.Get("validate")
	inner, depth := innermost(sf.Type)
	if tag == "-" || inner.Kind() != reflect.Struct {
		return nil
	}
	if strings.Count(tag, "dive") < depth && hasRules(inner, nil) {
		return fmt.Errorf(`%s: the rules of %s would not be checked; add "dive" to the field's validate tag, once for each slice or map`,
			where, inner)
	}
	if tried[inner] {
		return nil
	}
	tried[inner] = true
	var faults []error
	for field := range inner.Fields() {
		if !field.IsExported() && !field.Anonymous {
			continue
		}
		// A rule that cannot work further in would also fail this field's, and so be reported twice.
		err := tryWithin(where+"."+field.Name, field, tried)
		if err == nil {
			err = tryRules(where+"."+field.Name, field, inner)
		}
		faults = append(faults, err)
	}
	return errors.Join(faults...)
}

func tryRules(where string, sf reflect.StructField, parent reflect.Type) error {
	if strings.Contains(sf.Tag.Get("crud"), "default=") {
		return fmt.Errorf("%s: only the input's own fields get their defaults; remove the tag, and fill the field in your function", where)
	}
	if err := rules.Parse(sf.Tag.Get("validate")).OfRoute().Try(sf.Type, parent); err != nil {
		return fmt.Errorf("%s: %w", where, err)
	}
	return nil
}

// innermost returns what a type holds behind its pointers, slices and maps, and in how many of the last two.
func innermost(t reflect.Type) (inner reflect.Type, depth int) {
	var passed []reflect.Type
	wrappers := []reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map}
	for slices.Contains(wrappers, t.Kind()) && !slices.Contains(passed, t) {
		if t.Kind() != reflect.Pointer {
			depth++
		}
		passed = append(passed, t)
		t = t.Elem()
	}
	return t, depth
}

// hasRules reports whether a struct, or one that it holds, has a validate tag.
func hasRules(t reflect.Type, within []reflect.Type) bool {
	if t.Kind() != reflect.Struct || slices.Contains(within, t) {
		return false
	}
	for sf := range t.Fields() {
		inner, _ := innermost(sf.Type)
		tag := sf.Tag.Get("validate")
		if (sf.IsExported() || sf.Anonymous) && tag != "-" && (tag != "" || hasRules(inner, append(within, t))) {
			return true
		}
	}
	return false
}
