package typedroute

import (
	"cmp"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/jsonroute"
)

var headerName = regexp.MustCompile("^[\\w!#$%&'*+.^`|~-]+$")

// fieldsOf lists the fields of an input that a request fills, and returns all that is wrong with them.
func fieldsOf(t reflect.Type, p pattern) ([]*bridge.InputField, error) {
	if t.Kind() != reflect.Struct {
		return nil, fmt.Errorf("its input must be a struct, not a %v; use struct{} for none", t)
	}
	if implements[json.Unmarshaler](t) {
		return nil, fmt.Errorf(`%s has an UnmarshalJSON that would not be called; take the body as a []byte tagged body:"raw"`, nameOf(t))
	}
	var fields []*bridge.InputField
	var faults []error
	for _, sf := range flatten(t, nil) {
		f, err := inputField(sf)
		if err == nil {
			err = checkField(f, p, fields)
		}
		if err != nil {
			faults = append(faults, fmt.Errorf("%s.%s: %w", nameOf(t), sf.Name, err))
		}
		fields = append(fields, f)
	}
	for _, wildcard := range p.wildcards {
		if !slices.ContainsFunc(fields, func(f *bridge.InputField) bool { return f.Source == bridge.FromPath && f.Key == wildcard }) {
			faults = append(faults, fmt.Errorf("%s has no field for {%s}; add one tagged path:%[2]q", nameOf(t), wildcard))
		}
	}
	return fields, errors.Join(faults...)
}

// flatten lists the fields of a struct that are meant for callers, with those of embedded structs in their places.
func flatten(t reflect.Type, index []int) (fields []reflect.StructField) {
	for sf := range t.Fields() {
		sf.Index = slices.Concat(index, sf.Index)
		key, hasKey := sf.Tag.Lookup("json")
		switch {
		case len(sourcesOf(sf)) > 0:
			fields = append(fields, sf)
		case key == "-":
		case sf.Anonymous && sf.Type.Kind() == reflect.Struct && !hasKey && !isServerOwned(sf):
			fields = append(fields, flatten(sf.Type, sf.Index)...)
		case sf.IsExported() || sf.Anonymous || hasKey:
			fields = append(fields, sf)
		}
	}
	return fields
}

// sourcesOf lists those other than JSON for which a field has a tag.
func sourcesOf(sf reflect.StructField) []bridge.Source {
	return slices.DeleteFunc([]bridge.Source{bridge.FromPath, bridge.FromQuery, bridge.FromHeader, bridge.FromBody},
		func(source bridge.Source) bool {
			_, tagged := sf.Tag.Lookup(string(source))
			return !tagged
		})
}

// inputField reads where a field comes from. It returns the field also with an error.
func inputField(sf reflect.StructField) (*bridge.InputField, error) {
	sources := sourcesOf(sf)
	if len(sources) == 0 {
		key, _, _ := strings.Cut(sf.Tag.Get("json"), ",")
		return &bridge.InputField{StructField: sf, Source: bridge.FromJSON, Key: cmp.Or(key, sf.Name)}, nil
	}
	f := &bridge.InputField{StructField: sf, Source: sources[0], Key: sf.Tag.Get(string(sources[0]))}
	switch {
	case len(sources) > 1:
		return f, fmt.Errorf("is tagged both %s and %s; keep one", sources[0], sources[1])
	case f.Source == bridge.FromBody && (f.Key != "raw" || f.Type != reflect.TypeFor[[]byte]() || f.Tag.Get("validate") != ""):
		return f, errors.New(`the body as it was sent is a []byte tagged body:"raw", with no rules; tag the fields of a JSON body json`)
	case f.Key == "" || strings.Contains(f.Key, ","):
		return f, fmt.Errorf(`its tag must have just a name, as in %s:%q; rules go in a validate tag`, f.Source, strings.ToLower(f.Name))
	case f.Source == bridge.FromHeader && (!headerName.MatchString(f.Key) || http.CanonicalHeaderKey(f.Key) == "Host"):
		return f, fmt.Errorf("%q is no header that a route is given; correct the tag", f.Key)
	}
	return f, nil
}

// checkField checks a field against the route's pattern and the fields before it.
func checkField(f *bridge.InputField, p pattern, earlier []*bridge.InputField) error {
	switch {
	case f.Anonymous && f.Type.Kind() == reflect.Pointer:
		return errors.New("is an embedded pointer; embed the struct itself")
	case isServerOwned(f.StructField):
		return errors.New("is a part of a record that callers may not set; " + ownInput)
	case !f.IsExported():
		return errors.New("is not exported, so it cannot be set; begin its name with a capital")
	case f.Source == bridge.FromPath && !slices.Contains(p.wildcards, f.Key):
		return fmt.Errorf("the pattern has no {%s}; add it, or correct the tag", f.Key)
	case isInBody(f) && !p.takesBody():
		return fmt.Errorf("would be in the body, and a %s has none; tag it query:%q, or use POST", p.method, strings.ToLower(f.Name))
	case f.Source == bridge.FromJSON && (jsonroute.Field{StructField: f.StructField}).Has("string"):
		return errors.New(`its json tag has the option "string", which an input does not heed; remove it`)
	}
	for _, other := range earlier {
		if isInBody(f) && isInBody(other) && (f.Source == bridge.FromBody || other.Source == bridge.FromBody) {
			return fmt.Errorf("%s takes the body too; keep either one raw body, which your function decodes, or JSON fields", other.Name)
		}
		if f.Key == other.Key && f.Source != bridge.FromBody && other.Source != bridge.FromBody {
			return fmt.Errorf("has the name %q, as %s does; rename one", f.Key, other.Name)
		}
	}
	return walk(f.Type, checkSettable)
}

func isInBody(f *bridge.InputField) bool {
	return f.Source == bridge.FromJSON || f.Source == bridge.FromBody
}

const ownInput = "declare an input with just the fields that they may send"

// checkSettable refuses a type that cannot be decoded, or through which a caller could set what its resource would not let them.
func checkSettable(t reflect.Type) error {
	if t.Kind() == reflect.Interface && t.NumMethod() > 0 {
		return fmt.Errorf("JSON cannot be decoded into the interface %v; use a concrete type", t)
	}
	if t.Kind() == reflect.Array && !implements[json.Unmarshaler](t) && !implements[encoding.TextUnmarshaler](t) {
		return fmt.Errorf(`a %v would drop the values that do not fit; use a slice tagged validate:"len=%d"`, t, t.Len())
	}
	for _, f := range jsonFields(t) {
		if sources := sourcesOf(f.StructField); len(sources) > 0 {
			return fmt.Errorf("%s.%s is tagged %s, but would come from the body; embed its struct in the input",
				nameOf(t), f.Name, sources[0])
		}
		if isServerOwned(f.StructField) || slices.ContainsFunc(f.Embeds, isServerOwned) {
			return fmt.Errorf("holds %s.%s, a part of a record that callers may not set; %s", nameOf(t), f.Name, ownInput)
		}
	}
	return checkJSON(t)
}

// isServerOwned reports whether a resource would keep some callers from setting a field.
func isServerOwned(sf reflect.StructField) bool {
	tag := crudTag(sf)
	return tag.has("hidden") || tag.has("readonly") || tag.has("read") || tag.has("write") ||
		sf.Tag.Get("satchel") != "" || strings.Contains(sf.Tag.Get("bun"), "soft_delete")
}
