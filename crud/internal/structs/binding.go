package structs

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"time"

	"github.com/shopspring/decimal"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud/internal/rules"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// A Binding moves values between a model's fields and those of a Go struct.
// Its record arguments are pointers to that struct.
type Binding struct {
	Type reflect.Type
	// slots is indexed by the model's field positions.
	slots []slot
	// relations holds the declaration of each of the model's relations.
	relations map[*model.Relation]*schema.Relation
	// IsInput is set if the struct is only filled from requests, and never stored.
	IsInput bool
	// refusesNulls is set if a null within JSON may not stand for a zero.
	refusesNulls bool
}

// A slot is one field of the struct.
type slot struct {
	reflect.StructField
	// core is the field's type without its pointer or Null wrapper.
	core  reflect.Type
	rules rules.Set
	// column is nil in an input.
	column *schema.Field
	// stored is the column that the database has or is to get. It is known for JSON, and wherever a codec was considered.
	stored *store.Column
}

func newSlot(sf reflect.StructField) *slot {
	s := &slot{StructField: sf, rules: rules.Parse(sf.Tag.Get("validate"))}
	s.core, _ = core(sf.Type)
	return s
}

// New returns a pointer to a zero struct.
func (b *Binding) New() reflect.Value { return reflect.New(b.Type) }

// GoName returns a field's name as its declaration has it: Note.Title.
func (b *Binding) GoName(f *model.Field) string {
	return b.Type.Name() + "." + b.slots[f.Position].Name
}

// IsPointer reports whether a field is declared as one.
func (b *Binding) IsPointer(f *model.Field) bool {
	return b.slots[f.Position].Type.Kind() == reflect.Pointer
}

// MaxInt returns the highest value that an integer field can hold.
func (b *Binding) MaxInt(f *model.Field) int64 {
	core := b.slots[f.Position].core
	bits := core.Bits()
	if reflect.Zero(core).CanInt() {
		bits-- // for the sign
	}
	return math.MaxInt64 >> max(63-bits, 0)
}

// Rules returns a field's validation rules.
func (b *Binding) Rules(f *model.Field) rules.Set { return b.slots[f.Position].rules }

// Get returns a field's value. Its errors are of type [model.Problem].
func (b *Binding) Get(record reflect.Value, f *model.Field) (model.Value, error) {
	s := &b.slots[f.Position]
	return s.get(f, record.Elem().FieldByIndex(s.Index))
}

func (s *slot) get(f *model.Field, v reflect.Value) (model.Value, error) {
	v = s.inner(v)
	if !v.IsValid() || (s.core == s.Type && f.Nullable && v.IsZero()) {
		return nil, nil
	}
	return read(f, v)
}

// inner returns the value in a field's pointer or Null wrapper, which is invalid if there is none.
func (s *slot) inner(v reflect.Value) reflect.Value {
	switch {
	case s.core == s.Type:
		return v
	case v.Kind() == reflect.Pointer:
		return v.Elem()
	case v.Field(1).Bool():
		return v.Field(0)
	}
	return reflect.Value{}
}

func read(f *model.Field, v reflect.Value) (model.Value, error) {
	switch f.Kind {
	case model.KindJSON:
		return readJSON(f, v)
	case model.KindBytes:
		return append([]byte{}, v.Bytes()...), nil
	case model.KindUUID:
		if v.IsZero() {
			return values.Zero(&model.Field{Kind: model.KindUUID}), nil
		}
	case model.KindText:
		// The method may be the pointer's, which Convert would not see.
		if marshaler, ok := reflect.TypeAssert[encoding.TextMarshaler](v.Addr()); ok {
			text, err := marshaler.MarshalText()
			if err != nil {
				return nil, model.Problem{Rule: "shape", Param: err.Error()}
			}
			return f.Parse(string(text))
		}
		return f.Parse(v.String())
	}
	if v.Type() != nullTimeType {
		return f.Convert(v.Interface())
	}
	at := v.Interface().(bun.NullTime).Time
	if at.IsZero() && f.Nullable {
		return nil, nil
	}
	return f.Convert(at)
}

func readJSON(f *model.Field, v reflect.Value) (model.Value, error) {
	encoded, err := values.AppendGo(nil, v.Addr().Interface())
	switch {
	case err != nil:
		return nil, f.WrongKind()
	case string(encoded) != "null":
		return json.RawMessage(encoded), nil
	case f.Nullable:
		return nil, nil
	case v.Kind() == reflect.Slice:
		return json.RawMessage("[]"), nil
	}
	return json.RawMessage("{}"), nil
}

// Set gives a field a value. Its errors are of type [model.Problem].
func (b *Binding) Set(record reflect.Value, f *model.Field, value model.Value) error {
	return b.set(record, f, value, false)
}

func (b *Binding) set(record reflect.Value, f *model.Field, value model.Value, strict bool) error {
	s := &b.slots[f.Position]
	return s.set(f, record.Elem().FieldByIndex(s.Index), value, strict)
}

func (s *slot) set(f *model.Field, v reflect.Value, value model.Value, strict bool) error {
	v.SetZero()
	if value == nil {
		return nil
	}
	return writeAny(f, s.within(v), value, strict)
}

// within makes a zero field not NULL, and returns the place for its value.
func (s *slot) within(v reflect.Value) reflect.Value {
	switch {
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(s.core))
		return v.Elem()
	case s.core != s.Type:
		v.Field(1).SetBool(true)
		return v.Field(0)
	}
	return v
}

func writeAny(f *model.Field, v reflect.Value, value model.Value, strict bool) error {
	if raw, ok := value.(json.RawMessage); ok {
		return writeJSON(v, raw, strict)
	}
	return write(f, v, value)
}

// Normalize returns a value as it is after it has been stored in the struct and read back, or the
// reason that the struct cannot hold it. An input's JSON and strings stay as they were sent, as its
// own types need not read back what they write.
func (b *Binding) Normalize(scratch reflect.Value, f *model.Field, value model.Value) (model.Value, error) {
	if err := b.set(scratch, f, value, true); err != nil {
		return nil, err
	}
	s := &b.slots[f.Position]
	if raw, isJSON := value.(json.RawMessage); isJSON && b.refusesNulls {
		if err := walkJSON(s.Type, bytes.TrimSpace(raw), checkNull); err != nil {
			return nil, model.Problem{Rule: "shape", Param: err.Error()}
		}
	}
	normal, err := b.Get(scratch, f)
	if err != nil || !b.IsInput || normal == nil || normal == "" {
		return normal, err
	}
	if f.Kind == model.KindJSON || (f.Kind == model.KindText && s.core.Kind() == reflect.String) {
		return value, nil
	}
	return normal, nil
}

func write(f *model.Field, v reflect.Value, value model.Value) error {
	if v.Type() == nullTimeType {
		v = v.Field(0)
	}
	if date, ok := value.(model.Date); ok && v.Type() == reflect.TypeFor[time.Time]() {
		value = date.Time()
	}
	switch x := value.(type) {
	case string:
		if f.Kind != model.KindText && f.Kind != model.KindUUID {
			break
		}
		unmarshaler, ok := reflect.TypeAssert[encoding.TextUnmarshaler](v.Addr())
		if !ok {
			v.SetString(x)
			return nil
		}
		if err := unmarshaler.UnmarshalText([]byte(x)); err != nil {
			return model.Problem{Rule: "shape", Param: err.Error()}
		}
		return nil
	case int64:
		if f.Kind == model.KindInt {
			return writeInt(v, x)
		}
	case float64:
		if v.CanFloat() && v.OverflowFloat(x) {
			return model.Problem{Rule: "range"}
		}
		if v.CanFloat() {
			v.SetFloat(x)
			return nil
		}
	case []byte:
		if f.Kind == model.KindBytes {
			v.SetBytes(bytes.Clone(x))
			return nil
		}
	case bool, time.Time, model.Date, decimal.Decimal, model.File:
		if given := reflect.ValueOf(x); given.CanConvert(v.Type()) {
			v.Set(given.Convert(v.Type()))
			return nil
		}
	}
	return f.WrongKind()
}

func writeInt(v reflect.Value, n int64) error {
	switch {
	case v.CanInt() && !v.OverflowInt(n):
		v.SetInt(n)
	case v.CanUint() && n >= 0 && !v.OverflowUint(uint64(n)):
		v.SetUint(uint64(n))
	default:
		return model.Problem{Rule: "range"}
	}
	return nil
}

// writeJSON is strict for what callers send. What is stored may have keys that
// the struct has since lost.
func writeJSON(v reflect.Value, raw json.RawMessage, strict bool) error {
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	if strict {
		decoder.DisallowUnknownFields()
	}
	err := decoder.Decode(v.Addr().Interface())
	if err == nil && strict {
		err = walkJSON(v.Type(), bytes.TrimSpace(raw), checkDecimal)
	}
	if err == nil {
		return nil
	}
	reason := strings.TrimPrefix(err.Error(), "json: ")
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		reason = strings.TrimSuffix(fmt.Sprintf("unexpected %s at %s", mismatch.Value, mismatch.Field), " at ")
	}
	return model.Problem{Rule: "shape", Param: reason}
}

// Check reports what a field's rules find wrong with its value in record.
func (b *Binding) Check(record reflect.Value, f *model.Field, value model.Value, report func(path string, p model.Problem)) {
	s := &b.slots[f.Position]
	checked := record.Elem().FieldByIndex(s.Index).Interface()
	if s.needsStandIn(f) {
		checked = rules.StandIn(value)
	}
	s.rules.Check(checked, record.Interface(), value == nil, report)
}

// needsStandIn reports whether the validator would not understand the field's type.
func (s *slot) needsStandIn(f *model.Field) bool {
	switch f.Kind {
	case model.KindDecimal, model.KindDate, model.KindUUID, model.KindFile:
		return true
	case model.KindText:
		return s.core.Kind() != reflect.String || isNullWrapper(s.Type)
	default:
		return isNullWrapper(s.Type) || (f.Kind == model.KindTime && s.core == nullTimeType)
	}
}
