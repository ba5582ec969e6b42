package draft

import (
	"reflect"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// Struct returns a pointer to a new struct with the draft's values.
func (d *Draft) Struct() reflect.Value { return d.redacted(nil) }

// redacted is Struct with only the shown fields, or all if shown is nil.
func (d *Draft) redacted(shown func(*model.Field) bool) reflect.Value {
	record := d.Binding.New()
	for _, f := range d.Model.Fields {
		if d.Binding.IsInput && d.cells[f.Position].absent {
			continue // its type must not take that for something sent
		}
		if shown == nil || shown(f) {
			// A stored value that does not fit stays zero, so that it can be
			// replaced. It is not written unless it is.
			_ = d.Binding.Set(record, f, d.Value(f))
		}
	}
	return record
}

// Change passes the draft to edit as a struct, and takes over what it changes
// in the fields for which accept reports true. Unless shown is nil, the struct
// has only the fields for which that reports true.
func (d *Draft) Change(shown, accept func(*model.Field) bool, edit func(record reflect.Value) error) error {
	before, after := d.redacted(shown), d.redacted(shown)
	if err := edit(after); err != nil {
		return err
	}
	d.Binding.Links(after, d.Link)
	d.nestStructs(after)
	for _, f := range d.Model.Fields {
		old, _ := d.Binding.Get(before, f)
		if v, err := d.Binding.Get(after, f); err != nil {
			d.Note(f.Name, err)
		} else if !values.Equal(old, v) && accept(f) {
			d.Set(f, v)
		}
	}
	return nil
}

// Adopt takes over a struct's values, in the fields for which accept reports
// true. A struct cannot tell absent from zero, so accept is told whether the
// value is blank (nil, "", the zero time) and whether it is any zero value.
func (d *Draft) Adopt(record reflect.Value, accept func(f *model.Field, isBlank, isZero bool) bool) {
	d.Binding.Links(record, d.Link)
	d.nestStructs(record)
	empty := d.Binding.New()
	for _, f := range d.Model.Fields {
		v, err := d.Binding.Get(record, f)
		if err != nil {
			d.Note(f.Name, err)
			continue
		}
		zero, _ := d.Binding.Get(empty, f)
		isZero := values.Equal(v, zero)
		if accept(f, isZero && (f.Auto || blank(f, v)), isZero) {
			d.Set(f, v)
		}
	}
}
