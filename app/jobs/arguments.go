package jobs

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
)

// checkArguments refuses a type of which JSON would not bring a value back as it was queued.
// A field that is tagged json:"-" is left out on purpose.
func checkArguments(t reflect.Type) error {
	return checkType(t, t.String(), map[reflect.Type]bool{})
}

func checkType(t reflect.Type, path string, seen map[reflect.Type]bool) error {
	if seen[t] || decodesItself(t) {
		return nil
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return checkType(t.Elem(), path, seen)
	case reflect.Struct:
		return checkFields(t, path, seen)
	case reflect.Chan, reflect.Func, reflect.UnsafePointer, reflect.Complex64, reflect.Complex128:
		return fmt.Errorf("arguments are stored as JSON, which cannot hold %s, a %v", path, t.Kind())
	case reflect.Interface:
		// What JSON decodes into "any" is well known, but nothing can be decoded into another interface.
		if t.NumMethod() > 0 {
			return fmt.Errorf("arguments are stored as JSON, which cannot bring back %s, an interface", path)
		}
	}
	return nil
}

func checkFields(t reflect.Type, path string, seen map[reflect.Type]bool) error {
	for field := range t.Fields() {
		if field.Tag.Get("json") == "-" || field.Name == "_" {
			continue
		}
		if !field.IsExported() && (!field.Anonymous || field.Type.Kind() != reflect.Struct) {
			return fmt.Errorf("arguments are stored as JSON, which would lose %s.%s; export that field", path, field.Name)
		}
		if err := checkType(field.Type, path+"."+field.Name, seen); err != nil {
			return err
		}
	}
	return nil
}

func decodesItself(t reflect.Type) bool {
	pointer := reflect.PointerTo(t)
	return pointer.Implements(reflect.TypeFor[json.Unmarshaler]()) || pointer.Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}
