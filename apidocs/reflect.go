package apidocs

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud"
)

// A reflector describes Go types as encoding/json has them.
type reflector struct {
	*builder
	// sent is set for what callers send, which validate tags are about.
	sent bool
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

func (r reflector) named(t reflect.Type) *schema {
	type key struct {
		of   reflect.Type
		sent bool
	}
	if known := r.defined[key{t, r.sent}]; known != nil {
		return known
	}
	name := typeName(packagePaths.ReplaceAllString(t.Name(), ""))
	if r.sent {
		name += "Input"
	}
	r.within = nil
	return r.define(key{t, r.sent}, name, func() *schema { return r.object(t) })
}

func (r reflector) object(t reflect.Type) *schema {
	p, required := properties{}, []string(nil)
	for _, f := range jsonFields(t) {
		s, always := r.field(f)
		p[f.name] = s
		if always {
			required = append(required, f.name)
		}
	}
	return object(p, required...)
}

// field describes a field, and says whether it is always there.
func (r reflector) field(f jsonField) (s *schema, always bool) {
	tag := f.Tag.Get("validate")
	rules := parseRules(tag, f.Type.Kind() == reflect.Pointer)
	omitted := f.has("omitzero") || (f.has("omitempty") && f.Type.Kind() != reflect.Struct)
	always, neverNull := !omitted && !f.behindPointer, omitted
	if r.sent {
		always = rules.has("required")
		neverNull = always
	}
	s = r.value(f.Type, tag, neverNull)
	if r.sent && !canBeNil(f.Type) && s.Ref == "" {
		always = always || rules.refuseZero(s.Value)
	}
	if f.has("string") && (isNumeric(s.Value) || s.Value.Type.Is(openapi3.TypeBoolean)) {
		*s.Value = openapi3.Schema{Type: text().Value.Type, Nullable: s.Value.Nullable}
	}
	return about(s, f.Tag.Get("doc")), always
}

// A jsonField is a struct's field under its name in JSON.
type jsonField struct {
	reflect.StructField
	name    string
	options []string
	// behindPointer is set if it is absent when an embedded pointer is nil.
	behindPointer bool
}

func (f jsonField) has(option string) bool { return slices.Contains(f.options, option) }

// jsonFields lists the fields of a struct and then those of the structs that it
// embeds, so that of several with one name the outermost counts.
func jsonFields(t reflect.Type) (fields []jsonField) {
	queue := []jsonField{{StructField: reflect.StructField{Type: t}}}
	seen := map[reflect.Type]bool{t: true}
	for ; len(queue) > 0; queue = queue[1:] {
		for sf := range queue[0].Type.Fields() {
			tag := strings.Split(sf.Tag.Get("json"), ",")
			f := jsonField{StructField: sf, name: cmp.Or(tag[0], sf.Name), options: tag[1:], behindPointer: queue[0].behindPointer}
			embedded := f
			if sf.Type.Kind() == reflect.Pointer {
				embedded.Type, embedded.behindPointer = sf.Type.Elem(), true
			}

			switch isStruct := sf.Anonymous && embedded.Type.Kind() == reflect.Struct; {
			case sf.Tag.Get("json") == "-", !sf.IsExported() && !isStruct:
			case isStruct && tag[0] == "":
				if !seen[embedded.Type] {
					seen[embedded.Type] = true
					queue = append(queue, embedded)
				}
			case !slices.ContainsFunc(fields, func(outer jsonField) bool { return outer.name == f.name }):
				fields = append(fields, f)
			}
		}
	}
	return fields
}
