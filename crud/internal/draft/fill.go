package draft

import (
	"reflect"
	"time"

	"github.com/google/uuid"

	"github.com/satchel/satchel/crud/internal/rules"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// Fill completes a new record: whatever is still absent gets its default.
func (d *Draft) Fill() {
	for _, f := range d.Model.Fields {
		if !d.Changed(f) && !f.Generated {
			d.Reset(f)
		}
	}
}

// Reset gives a field the value that it has when it is absent.
func (d *Draft) Reset(f *model.Field) {
	c := &d.cells[f.Position]
	switch {
	case f.Default != nil:
		d.Set(f, f.Default)
	case f.Auto && f.Kind == model.KindUUID:
		d.Set(f, uuid.Must(uuid.NewV7()).String())
	case f.Storage.Now:
		d.Set(f, time.Now().UTC().Truncate(max(values.Resolution(f.Spelling), time.Microsecond)))
	case f.Auto || f.SQLDefault != "":
		c.value, c.state = nil, defaulted
	case f.Required && f.Writable():
		d.Note(f.Name, model.Problem{Rule: "required"})
	case f.Required:
		// A hook may still supply it. If none does, the database refuses the row.
		c.value, c.stored, c.state = nil, nil, changed
	default:
		d.Set(f, d.zero(f))
		c.absent = true
	}
}

// IsDefault reports whether a field has the value that it would have if absent.
func (d *Draft) IsDefault(f *model.Field) bool {
	if f.Default != nil {
		return values.Equal(d.Value(f), f.Default)
	}
	return f.SQLDefault == "" && values.Equal(d.Value(f), d.zero(f))
}

func (d *Draft) zero(f *model.Field) model.Value {
	if d.Binding != nil && f.Kind == model.KindJSON {
		if v, err := d.Binding.Get(d.Binding.New(), f); err == nil {
			return v
		}
	}
	return values.Zero(f)
}

// blank reports whether a value is nil, "" or a zero time. False and 0 are not blank.
func blank(f *model.Field, v model.Value) bool {
	switch v := v.(type) {
	case nil:
		return true
	case string:
		return v == "" || (f.Kind == model.KindUUID && v == uuid.Nil.String())
	case time.Time:
		return v.IsZero()
	case model.Date:
		return v.IsZero()
	}
	return false
}

// Validate checks the fields that are to be written against their rules, and
// with them every rule that looks at another field.
func (d *Draft) Validate() {
	if d.Binding == nil && d.Rules == nil {
		return
	}
	var record reflect.Value
	for _, f := range d.Model.Fields {
		c, set := d.cells[f.Position], d.rulesOf(f)
		report := func(path string, p model.Problem) { d.Note(f.Name+path, p) }
		_, faulty := d.Problems[f.Name]
		switch {
		case faulty, c.state == defaulted, c.state == untouched && !set.Related:
		case !f.Writable() && blank(f, c.value): // a hook may still supply it
		case (set.Required || (f.Key && f.Required)) && blank(f, c.value):
			d.Note(f.Name, model.Problem{Rule: "required"})
		case set.Empty():
		case d.Binding == nil:
			set.Check(rules.StandIn(c.value), &struct{}{}, c.value == nil, report)
		default:
			if !record.IsValid() {
				record = d.Struct()
			}
			d.Binding.Check(record, f, c.value, report)
		}
	}
}

func (d *Draft) rulesOf(f *model.Field) rules.Set {
	if d.Binding == nil {
		return d.Rules[f.Position]
	}
	return d.Binding.Rules(f)
}
