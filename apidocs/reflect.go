package apidocs

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/jsonroute"
)

// A reflector describes Go types as encoding/json has them.
type reflector struct {
	*builder
	// sent is set for what callers send, which validate tags are about.
	sent bool
	// shows is set for the answers of typed routes, which lack some fields of records.
	shows func(t reflect.Type, f jsonroute.Field) (shown, toAll bool)
	// within lists the lists and maps that lead here from the nearest named struct.
	within []reflect.Type
}

// shownType and sentType describe the values of a type other than nil, in a response and in a request.
func (b *builder) shownType(t reflect.Type) *schema { return reflector{builder: b}.describe(t, "") }
func (b *builder) sentType(t reflect.Type) *schema {
	return reflector{builder: b, sent: true}.describe(t, "")
}

// value describes a type with the rules of a validate tag.
func (r reflector) value(t reflect.Type, tag string, neverNull bool) *schema {
	rules := parseRules(tag, t.Kind() == reflect.Pointer)
	s := r.describe(t, rules.ofElements)
	switch {
	case s.Ref != "":
	case r.sent:
		rules.constrain(s.Value)
	case r.shows != nil:
		// Nothing validates what a function returns, and a field that it has not filled is zero.
		rules.skipsZero = true
		rules.enumerate(s.Value)
	default:
		rules.enumerate(s.Value)
	}
	if canBeNil(t) && !neverNull {
		return nullable(s)
	}
	return s
}

func canBeNil(t reflect.Type) bool {
	return t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map
}

func (r reflector) describe(t reflect.Type, elementTag string) *schema {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if s := r.selfEncoded(t); s != nil {
		return s
	}
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Bool:
		return boolean()
	case t.Kind() == reflect.String:
		return text()
	case t.Kind() == reflect.Uint64:
		return integerFrom(0)
	case zero.CanInt() || zero.CanUint():
		return integer()
	case zero.CanFloat():
		return typed(openapi3.TypeNumber, "double")
	case t.Kind() == reflect.Interface:
		return r.anyValue()
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return typed(openapi3.TypeString, "byte")
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array || t.Kind() == reflect.Map:
		return r.container(t, elementTag)
	case t.Kind() == reflect.Struct && t.Name() == "":
		return r.object(t)
	case t.Kind() == reflect.Struct:
		return r.named(t)
	}
	r.faults = append(r.faults, fmt.Errorf(`JSON has no form for a %v; tag the field json:"-"`, t))
	return r.anyValue()
}

func (r reflector) container(t reflect.Type, elementTag string) *schema {
	// One that holds itself, with no struct between, would be described without end.
	if slices.Contains(r.within, t) {
		return r.anyValue()
	}
	r.within = append(slices.Clip(r.within), t)
	elements := r.value(t.Elem(), elementTag, false)
	if t.Kind() == reflect.Map {
		return mapOf(elements)
	}
	return array(elements)
}

// selfEncoded describes a type that has JSON of its own, and is nil for others.
func (r reflector) selfEncoded(t reflect.Type) *schema {
	switch methods := reflect.PointerTo(t); {
	case t == reflect.TypeFor[time.Time]():
		return typed(openapi3.TypeString, "date-time")
	case t == reflect.TypeFor[crud.Date]():
		return typed(openapi3.TypeString, "date")
	case t == reflect.TypeFor[uuid.UUID]():
		return typed(openapi3.TypeString, "uuid")
	case t == reflect.TypeFor[decimal.Decimal]() && !decimal.MarshalJSONWithoutQuotes:
		return typed(openapi3.TypeString, "decimal")
	case t == reflect.TypeFor[decimal.Decimal](), t == reflect.TypeFor[json.Number]():
		return number()
	case t == reflect.TypeFor[crud.File]():
		return nullable(r.file())
	case t == reflect.TypeFor[crud.Choice]():
		return r.shared("Choice", func() *schema {
			return object(properties{"value": r.anyValue(), "label": text(), "color": text()}, "value", "label")
		})
	case methods.Implements(reflect.TypeFor[json.Marshaler]()):
		return r.anyValue()
	case methods.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return text()
	}
	return nil
}

// packagePaths matches what qualifies the arguments in a generic type's name.
var packagePaths = regexp.MustCompile(`[^\[\],*]*\.`)

// typeNameOf returns what a type is called in the document, or "" if it has no name.
func typeNameOf(t reflect.Type) string {
	if t.Name() == "" {
		return ""
	}
	return typeName(packagePaths.ReplaceAllString(t.Name(), ""))
}

func (r reflector) named(t reflect.Type) *schema {
	key := struct {
		of             reflect.Type
		sent, redacted bool
	}{t, r.sent, r.shows != nil}
	if known := r.defined[key]; known != nil {
		return known
	}
	name := typeNameOf(t)
	if r.sent {
		name += "Input"
	}
	// A resource's own routes do not write its struct as package json does.
	if r.shows != nil && r.typeNames.has(name) {
		name += "Output"
	}
	r.within = nil
	return r.define(key, name, func() *schema { return r.object(t) })
}

func (r reflector) object(t reflect.Type) *schema {
	p, required := properties{}, []string(nil)
	for _, f := range jsonroute.Fields(t) {
		shown, toAll := true, true
		if r.shows != nil {
			shown, toAll = r.shows(t, f)
		}
		if !shown {
			continue
		}
		s, always := r.field(f)
		p[f.Key] = s
		if always && toAll {
			required = append(required, f.Key)
		}
	}
	return object(p, required...)
}

// field describes a field, and says whether it is always there.
func (r reflector) field(f jsonroute.Field) (s *schema, always bool) {
	tag := f.Tag.Get("validate")
	rules := parseRules(tag, f.Type.Kind() == reflect.Pointer)
	omitted := f.Has("omitzero") || (f.Has("omitempty") && f.Type.Kind() != reflect.Struct)
	always, neverNull := !omitted && !f.IsBehindPointer(), omitted
	if r.sent {
		always = rules.has("required")
		neverNull = always
	}
	s = r.value(f.Type, tag, neverNull)
	if r.sent && !canBeNil(f.Type) && s.Ref == "" {
		always = always || rules.refuseZero(s.Value)
	}
	if f.Has("string") && (isNumeric(s.Value) || s.Value.Type.Is(openapi3.TypeBoolean)) {
		*s.Value = openapi3.Schema{Type: text().Value.Type, Nullable: s.Value.Nullable}
	}
	return about(s, f.Tag.Get("doc")), always
}
