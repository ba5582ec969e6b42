package structs

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// walkJSON calls check for each part of some JSON, with the type that encoding/json decodes it into.
// It refuses a key that is a field's name only if case is disregarded, which that package lets pass.
func walkJSON(t reflect.Type, raw []byte, check func(t reflect.Type, raw []byte) error) error {
	if err := check(t, raw); err != nil {
		return err
	}
	if implements[json.Unmarshaler](t) {
		return nil
	}
	switch t.Kind() {
	case reflect.Pointer:
		if string(raw) != "null" {
			return walkJSON(t.Elem(), raw, check)
		}
	case reflect.Slice, reflect.Array:
		elements, _ := values.Elements(raw)
		for _, element := range elements {
			if err := walkJSON(t.Elem(), element, check); err != nil {
				return err
			}
		}
	case reflect.Map, reflect.Struct:
		members, _ := values.Members(raw)
		for _, member := range members {
			inner := typeUnder(t, member.Name)
			if inner == nil {
				return fmt.Errorf("unknown field %q", member.Name)
			}
			if err := walkJSON(inner, member.Raw, check); err != nil {
				return err
			}
		}
	default:
	}
	return nil
}

// checkDecimal refuses one such as 1e9999, whose few bytes are thousands once it is written out.
// The type may be a wrapper, as [decimal.NullDecimal] is.
func checkDecimal(t reflect.Type, raw []byte) error {
	if t.Kind() == reflect.Struct && t.NumField() > 0 && t.Field(0).Type == reflect.TypeFor[decimal.Decimal]() {
		t = t.Field(0).Type
	}
	if t != reflect.TypeFor[decimal.Decimal]() || new(decimal.Decimal).UnmarshalJSON(raw) != nil {
		return nil
	}
	if _, err := values.Decode(&model.Field{Kind: model.KindDecimal}, raw); err != nil {
		return errors.New("a decimal has too many digits")
	}
	return nil
}

// checkNull refuses a null that would become a zero, such as 0 or "".
func checkNull(t reflect.Type, raw []byte) error {
	if string(raw) != "null" {
		return nil
	}
	_, nullable := core(t)
	_, known := knownTypes[t]
	if nullable || (implements[json.Unmarshaler](t) && !known) {
		return nil
	}
	return errors.New("unexpected null")
}

// typeUnder returns the type of what a map or a struct has under a JSON key, or
// nil. A struct's own fields come before those of the structs that it embeds.
func typeUnder(t reflect.Type, key string) reflect.Type {
	if t.Kind() == reflect.Map {
		return t.Elem()
	}
	structs := []reflect.Type{t}
	for i := 0; i < len(structs); i++ {
		for sf := range structs[i].Fields() {
			if name, shown := jsonName(sf); shown && name == key && (sf.IsExported() || sf.Anonymous) {
				return sf.Type
			}
			embedded := sf.Type
			if embedded.Kind() == reflect.Pointer {
				embedded = embedded.Elem()
			}
			if sf.Anonymous && embedded.Kind() == reflect.Struct && !slices.Contains(structs, embedded) {
				structs = append(structs, embedded)
			}
		}
	}
	return nil
}
