// Package draft holds a record while it is being made or changed: it takes
// values from bodies and from Go structs, fills in defaults, and validates.
package draft

import (
	"database/sql/driver"
	"errors"
	"reflect"

	"github.com/satchel/satchel/crud/internal/rules"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/structs"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// A Form is what drafts are made for.
type Form struct {
	Model *model.Model
	// Binding is nil unless the model is a Go struct's.
	Binding *structs.Binding
	// Rules holds each field's, for a model that has rules and no Binding.
	Rules []rules.Set
	// Dialect is nil unless the drafts are to be stored.
	Dialect store.Dialect
}

// A Draft is a record that is not stored yet. Its methods do not fail on a bad
// value: they note it in Problems, so that all can be reported together.
type Draft struct {
	Form
	// Problems holds what is wrong, by field name.
	Problems map[string]model.Problem
	// Links holds, for the many-to-many relations that are to be set, the keys of their records.
	Links map[*model.Relation][][]model.Value
	// Unlinks holds, for those of them that are only changed, the keys of the records
	// to take out. Links then has just the ones to add.
	Unlinks map[*model.Relation][][]model.Value
	// Recorded is set if the links are from a revision, which may have any number.
	Recorded bool
	// Relinked holds what setting them has changed.
	Relinked map[*model.Relation]Relinking

	// nested holds the related records that are still to be checked.
	nested map[*model.Relation][]Nested
	// old is the stored row, or nil for a new record.
	old   []driver.Value
	cells []cell
	// scratch is a struct in which values are tried out.
	scratch reflect.Value
}

// A Relinking is the stored keys of the records that a relation had, and has.
type Relinking struct {
	Old, New [][]driver.Value
}

type cell struct {
	value  model.Value
	stored driver.Value
	state  state
	// sent is set when the body had the field, and given when anything has given
	// it a value, even the one that it had.
	sent, given bool
	// absent is set when the value is the zero that stands in for none.
	absent bool
}

type state int

const (
	// untouched is a stored value that stays, or a new one that is still absent.
	untouched state = iota
	changed
	// defaulted is a value that the database is to supply.
	defaulted
)

// New returns the draft of a new record.
func (form Form) New() *Draft {
	d := &Draft{Form: form, cells: make([]cell, len(form.Model.Fields))}
	if form.Binding != nil {
		d.scratch = form.Binding.New()
	}
	return d
}

// Edit returns the draft of a change to a stored row.
func (form Form) Edit(row []driver.Value) *Draft {
	d := form.New()
	d.old = row
	for i, f := range form.Model.Fields {
		d.cells[i].value = values.Load(f, row[i])
	}
	return d
}

// Value returns a field's value as it now stands.
func (d *Draft) Value(f *model.Field) model.Value { return d.cells[f.Position].value }

// Sent reports whether the body had the field.
func (d *Draft) Sent(f *model.Field) bool { return d.cells[f.Position].sent }

// Given reports whether the field was sent or set, whether or not it changed.
func (d *Draft) Given(f *model.Field) bool { return d.Sent(f) || d.cells[f.Position].given }

// Old returns the stored row, or nil for a new record.
func (d *Draft) Old() []driver.Value { return d.old }

// IsNew reports whether the draft is of a new record.
func (d *Draft) IsNew() bool { return d.old == nil }

// Assume gives a field a value that is neither checked nor written.
func (d *Draft) Assume(f *model.Field, v model.Value) { d.cells[f.Position].value = v }

// Changed reports whether the field is to be written.
func (d *Draft) Changed(f *model.Field) bool { return d.cells[f.Position].state != untouched }

// Stored returns a changed field's value as its column is to hold it. It reports
// false if the database is to supply the value.
func (d *Draft) Stored(f *model.Field) (driver.Value, bool) {
	c := d.cells[f.Position]
	return c.stored, c.state == changed
}

// Link sets the records of a many-to-many relation.
func (d *Draft) Link(r *model.Relation, keys [][]model.Value) {
	if d.Links == nil {
		d.Links, d.Relinked = map[*model.Relation][][]model.Value{}, map[*model.Relation]Relinking{}
	}
	d.Links[r] = keys
	delete(d.Unlinks, r)
}

// ChangeLinks adds some records to a many-to-many relation, and removes others.
func (d *Draft) ChangeLinks(r *model.Relation, add, remove [][]model.Value) {
	d.Link(r, add)
	if d.Unlinks == nil {
		d.Unlinks = map[*model.Relation][][]model.Value{}
	}
	d.Unlinks[r] = remove
}

// Note records a problem, unless the field already has one.
func (d *Draft) Note(name string, problem error) {
	if _, known := d.Problems[name]; known {
		return
	}
	if d.Problems == nil {
		d.Problems = map[string]model.Problem{}
	}
	p, ok := errors.AsType[model.Problem](problem)
	if !ok {
		p = model.Problem{Rule: "shape", Param: problem.Error()}
	}
	d.Problems[name] = p
}

// Set gives a field a value of its kind.
func (d *Draft) Set(f *model.Field, v model.Value) {
	c := &d.cells[f.Position]
	c.given, c.absent = true, false
	// A field that is never shown always counts as changed. Otherwise a caller could confirm a guess at its value.
	if d.old != nil && f.Visible() && values.Equal(v, values.Load(f, d.old[f.Position])) {
		c.value, c.state = v, untouched
		return
	}
	stored, err := d.check(f, v)
	if err != nil {
		d.Note(f.Name, err)
		return
	}
	c.value, c.stored, c.state = v, stored, changed
}

func (d *Draft) check(f *model.Field, v model.Value) (driver.Value, error) {
	tooLong := values.CheckSize(f, v)
	switch {
	case d.old != nil && (f.Fixed || (f.Key && !d.lacks(f))):
		return nil, model.Problem{Rule: "fixed"}
	case v == nil && f.Storage.Blank:
		return "", nil
	case v == nil && (f.Required || (f.Key && f.Nullable)):
		return nil, model.Problem{Rule: "required"}
	case v == "" && f.Key && len(d.Model.Key) == 1: // the record would have no address
		return nil, model.Problem{Rule: "required"}
	case v == nil && !f.Nullable:
		return nil, model.Problem{Rule: "null"}
	case tooLong != nil:
		return nil, tooLong
	case d.Dialect == nil:
		return v, nil
	}
	return d.Dialect.Store(f, v)
}

// lacks reports whether the stored row has NULL for a part of its key. That can be set, once.
func (d *Draft) lacks(f *model.Field) bool { return d.Model.RowID != "" && d.old[f.Position] == nil }
