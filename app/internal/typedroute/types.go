package typedroute

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"strings"

	"github.com/satchel/satchel/internal/jsonroute"
)

func implements[I any](t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[I]())
}

// encodesItself reports whether package json leaves it to a type's own method to write its values.
func encodesItself(t reflect.Type) bool {
	return t.Implements(reflect.TypeFor[json.Marshaler]()) || t.Implements(reflect.TypeFor[encoding.TextMarshaler]())
}

// isEmpty reports whether a type is one such as struct{}, which stands for no body.
func isEmpty(t reflect.Type) bool {
	t = jsonroute.Indirect(t)
	return t.Kind() == reflect.Struct && t.NumField() == 0 && !encodesItself(reflect.PointerTo(t))
}

func nameOf(t reflect.Type) string { return cmp.Or(t.Name(), "struct") }

// jsonFields lists the fields of a struct that package json writes one by one, and none for other types.
func jsonFields(t reflect.Type) []jsonroute.Field {
	if t.Kind() != reflect.Struct || encodesItself(t) {
		return nil
	}
	return jsonroute.Fields(t)
}

// walk calls visit once for a type and for each that its JSON is made of, until one fails.
func walk(t reflect.Type, visit func(reflect.Type) error) error {
	seen := map[reflect.Type]bool{}
	var step func(t reflect.Type) error
	step = func(t reflect.Type) error {
		if seen[t] {
			return nil
		}
		seen[t] = true
		if err := visit(t); err != nil {
			return err
		}
		if hasElements(t) && (t.Kind() == reflect.Pointer || !encodesItself(t)) {
			return step(t.Elem())
		}
		for _, f := range jsonFields(t) {
			if err := step(f.Type); err != nil {
				return fmt.Errorf("%s.%s: %w", nameOf(t), f.Name, err)
			}
		}
		return nil
	}
	return step(t)
}

func hasElements(t reflect.Type) bool {
	return t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Array || t.Kind() == reflect.Map
}

// checkJSON refuses a type for which package json would fail.
func checkJSON(t reflect.Type) error {
	if encodesItself(reflect.PointerTo(t)) {
		return nil
	}
	switch t.Kind() {
	case reflect.Chan, reflect.Func, reflect.Complex64, reflect.Complex128, reflect.UnsafePointer:
		return fmt.Errorf(`JSON has no form for a %v; change the type, or tag the field json:"-"`, t)
	case reflect.Map:
		key := reflect.Zero(t.Key())
		isText := key.Kind() == reflect.String || t.Key().Implements(reflect.TypeFor[encoding.TextMarshaler]())
		if !isText && !key.CanInt() && !key.CanUint() {
			return fmt.Errorf("JSON has no form for the keys of a %v; use strings", t)
		}
	default:
	}
	return nil
}

// optionPattern matches one option of a crud tag. Quotes protect commas.
var optionPattern = regexp.MustCompile(`(?:'[^']*'|[^,])+`)

// tagOptions holds the values of a crud tag's options by their names.
type tagOptions map[string]string

func crudTag(sf reflect.StructField) tagOptions {
	options := tagOptions{}
	for _, option := range optionPattern.FindAllString(sf.Tag.Get("crud"), -1) {
		name, value, _ := strings.Cut(strings.TrimSpace(option), "=")
		options[name] = value
	}
	return options
}

func (o tagOptions) has(name string) bool {
	_, found := o[name]
	return found
}
