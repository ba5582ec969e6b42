package structs

import (
	"reflect"

	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud/model"
)

// SetRelated puts related records, as pointers, in a record's field for a relation.
func (b *Binding) SetRelated(record reflect.Value, r *model.Relation, related []reflect.Value) {
	field := record.Elem().FieldByIndex(b.relations[r].Field.Index)
	if !r.Many() {
		for _, one := range related {
			assign(field, one)
		}
		return
	}
	field.Set(reflect.MakeSlice(field.Type(), len(related), len(related)))
	for i, one := range related {
		assign(field.Index(i), one)
	}
}

func assign(field, pointer reflect.Value) {
	if field.Kind() != reflect.Pointer {
		pointer = pointer.Elem()
	}
	field.Set(pointer)
}

// Links yields, for each many-to-many relation whose slice in record is not nil,
// the keys of the records in it.
func (b *Binding) Links(record reflect.Value, yield func(r *model.Relation, keys [][]model.Value)) {
	for r, declared := range b.relations {
		field := record.Elem().FieldByIndex(declared.Field.Index)
		if r.Link == nil || r.Hidden || field.IsNil() {
			continue
		}
		keys := make([][]model.Value, field.Len())
		for i := range keys {
			keys[i] = keyOf(reflect.Indirect(field.Index(i)), declared.JoinPKs)
		}
		yield(r, keys)
	}
}

// Nested yields each record in the fields of the relations that [Binding.Links] does
// not set. The function gives the values of its fields, and nil for any that is unfit.
func (b *Binding) Nested(record reflect.Value, yield func(r *model.Relation, valueOf func(*model.Field) model.Value)) {
	for r, declared := range b.relations {
		field := record.Elem().FieldByIndex(declared.Field.Index)
		if (r.Link != nil && !r.Hidden) || field.IsZero() {
			continue
		}
		if !r.Many() {
			yield(r, valuesOf(field, declared.JoinTable))
			continue
		}
		for i := range field.Len() {
			yield(r, valuesOf(field.Index(i), declared.JoinTable))
		}
	}
}

func valuesOf(record reflect.Value, table *schema.Table) func(*model.Field) model.Value {
	return func(f *model.Field) model.Value {
		column := keyOf(reflect.Indirect(record), []*schema.Field{table.FieldMap[f.Column]})[0]
		v, err := f.Convert(column)
		if err != nil {
			return nil
		}
		return v
	}
}

// keyOf gives NULLs for a nil record, and so a key that nothing has.
func keyOf(record reflect.Value, columns []*schema.Field) []model.Value {
	key := make([]model.Value, len(columns))
	for i, column := range columns {
		if record.IsValid() {
			key[i] = record.FieldByIndex(column.Index).Interface()
		}
	}
	return key
}
