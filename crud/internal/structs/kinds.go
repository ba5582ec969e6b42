package structs

import (
	"database/sql"
	"database/sql/driver"
	"encoding"
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"reflect"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud/model"
)

var nullTimeType = reflect.TypeFor[bun.NullTime]()

// knownTypes holds the types whose kind does not follow from their structure.
var knownTypes = map[reflect.Type]model.Kind{
	reflect.TypeFor[time.Time]():       model.KindTime,
	nullTimeType:                       model.KindTime,
	reflect.TypeFor[model.Date]():      model.KindDate,
	reflect.TypeFor[model.File]():      model.KindFile,
	reflect.TypeFor[decimal.Decimal](): model.KindDecimal,
	reflect.TypeFor[uuid.UUID]():       model.KindUUID,
	reflect.TypeFor[json.RawMessage](): model.KindJSON,
	reflect.TypeFor[net.IP]():          model.KindText,
	reflect.TypeFor[netip.Addr]():      model.KindText,
	reflect.TypeFor[netip.Prefix]():    model.KindText,
}

func implements[I any](t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[I]())
}

func isTextual(t reflect.Type) bool {
	return implements[encoding.TextMarshaler](t) && implements[encoding.TextUnmarshaler](t)
}

// isNullWrapper reports whether t is like [sql.NullString]: a value, then Valid.
func isNullWrapper(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() == 2 && t.Field(0).IsExported() &&
		t.Field(1).Name == "Valid" && t.Field(1).Type.Kind() == reflect.Bool && implements[sql.Scanner](t)
}

// core returns the type that is left of t without the means to be NULL.
func core(t reflect.Type) (inner reflect.Type, nullable bool) {
	switch {
	case t.Kind() == reflect.Pointer:
		return t.Elem(), true
	case isNullWrapper(t):
		return t.Field(0).Type, true
	case t == nullTimeType:
		return t, true
	}
	return t, t == reflect.TypeFor[model.File]() || t.Kind() == reflect.Slice || t.Kind() == reflect.Map || t.Kind() == reflect.Interface
}

// kindOf returns the kind that stores values of t the way bun does.
func kindOf(t reflect.Type) (model.Kind, error) {
	if kind, ok := knownTypes[t]; ok {
		return kind, nil
	}
	textual := isTextual(t)
	storesItself := implements[driver.Valuer](t)
	zero := reflect.Zero(t)
	switch kind := t.Kind(); {
	case textual && (storesItself || kind == reflect.String):
		return model.KindText, nil
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8 && !storesItself:
		return model.KindBytes, nil
	case kind == reflect.Slice, kind == reflect.Map, kind == reflect.Array,
		kind == reflect.Struct && !storesItself, kind == reflect.Interface && t.NumMethod() == 0:
		return model.KindJSON, nil
	case storesItself || textual || implements[json.Marshaler](t):
		return "", fmt.Errorf("type %v has an encoding of its own, which only part of the system would use; "+
			"give it all of MarshalText, UnmarshalText, Value and Scan to store it as text, or use a plain type", t)
	case kind == reflect.String:
		return model.KindText, nil
	case kind == reflect.Bool:
		return model.KindBool, nil
	case zero.CanInt() || zero.CanUint():
		return model.KindInt, nil
	case zero.CanFloat():
		return model.KindFloat, nil
	}
	return "", fmt.Errorf(`type %v cannot be stored; change it, or leave the field out with bun:"-"`, t)
}
