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

// checkKeys refuses what encoding/json lets pass when it decodes raw into a t:
// a key that is a field's name only if case is disregarded, and a decimal such as 1e9999,
// whose few bytes are thousands once it is written out.
func checkKeys(t reflect.Type, raw []byte) error {
	if t == reflect.TypeFor[decimal.Decimal]() {
		if _, err := values.Decode(&model.Field{Kind: model.KindDecimal}, raw); err != nil {
			return errors.New("a decimal has too many digits")
		}
	}
	if implements[json.Unmarshaler](t) {
		return nil
	}
	switch t.Kind() {
	case reflect.Pointer:
		return checkKeys(t.Elem(), raw)
	case reflect.Slice, reflect.Array:
		elements, _ := values.Elements(raw)
		for _, element := range elements {
			if err := checkKeys(t.Elem(), element); err != nil {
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
			if err := checkKeys(inner, member.Raw); err != nil {
				return err
			}
		}
	default:
	}
	return nil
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
