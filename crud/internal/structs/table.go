package structs

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// A Table is a struct whose values are the rows of a table.
type Table struct {
	Model   *model.Model
	Binding *Binding
	bun     *schema.Table
}

// Read returns the model of a struct as bun maps it, without its relations.
// With an error it still returns as much as it could read, if anything.
func Read(tables *schema.Tables, t reflect.Type) (*Table, error) {
	mapped, err := mapping(tables, t)
	if err != nil {
		return nil, err
	}
	r := newReader(t)
	m := r.model
	m.Name, m.Table = mapped.Name, mapped.Name
	if store.IsOwnTable(m.Table) {
		r.failf("", "table names that start with satchel_ are Satchel's own; set another with bun.BaseModel")
	}
	for _, column := range mapped.Fields {
		sf := column.StructField
		sf.Index = column.Index
		if f := r.describe(sf); f != nil {
			r.applyColumn(f, column)
			r.add(f, sf)
		}
	}
	r.prepareKey(len(mapped.PKs))
	for _, group := range slices.Sorted(maps.Keys(mapped.Unique)) {
		r.addUnique(group, mapped.Unique[group])
	}
	return &Table{Model: m, Binding: r.binding, bun: mapped}, errors.Join(r.faults...)
}

// mapping asks bun, which reports wrong tags by panicking.
func mapping(tables *schema.Tables, t reflect.Type) (table *schema.Table, err error) {
	if t.Kind() != reflect.Struct {
		return nil, fmt.Errorf("%v: a resource's type must be a struct, not a %v", t, t.Kind())
	}
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%s: %v", t.Name(), p)
		}
	}()
	return tables.Get(t), nil
}

// applyColumn applies what a field's bun tag says.
func (r *reader) applyColumn(f *model.Field, column *schema.Field) {
	f.Column, f.Key = column.Name, column.IsPK
	f.Nullable = (f.Nullable || column.NullZero) && !column.NotNull
	if f.Hidden {
		f.Name = f.Column
	}
	if f.Key && (column.AutoIncrement || column.Identity) {
		f.ReadOnly = true
	}

	declared, _ := column.Tag.Option("type")
	switch name, size, _ := strings.Cut(strings.ToLower(declared), "("); {
	case name == "uuid" && f.Kind == model.KindText:
		f.Kind = model.KindUUID
	case name == "date" && f.Kind == model.KindTime:
		f.Kind = model.KindDate
	case f.Kind == model.KindDecimal && size != "":
		r.applySize(f, column.GoName, strings.TrimSuffix(size, ")"))
	}
	values.SetDefault(f, column.SQLDefault)

	f.Role = model.Role(column.StructField.Tag.Get("satchel"))
	if column.Tag.HasOption("soft_delete") {
		f.Role = model.RoleDeletedAt
		if f.Kind != model.KindTime || !f.Nullable {
			r.failf(column.GoName, "soft_delete needs a *time.Time; embed crud.SoftDelete instead")
		}
	}
	f.ReadOnly = f.ReadOnly || f.Role != ""
}

func (r *reader) applySize(f *model.Field, goName, size string) {
	precision, scale, _ := strings.Cut(strings.ReplaceAll(size, " ", "")+",0", ",")
	scale, _, _ = strings.Cut(scale, ",")
	p, precisionErr := strconv.Atoi(precision)
	s, scaleErr := strconv.Atoi(scale)
	if precisionErr != nil || scaleErr != nil || p < 1 || s < 0 || s > p {
		r.failf(goName, "(%s) is not a precision and a scale; write it as in type:decimal(12,2)", size)
		return
	}
	f.Precision, f.Scale = p, s
}

func (r *reader) prepareKey(declared int) {
	m := r.model
	if declared == 0 {
		r.failf("", `has no key; embed crud.Base, or tag a field bun:",pk"`)
	}
	m.Key = m.Where(func(f *model.Field) bool { return f.Key })
	for _, f := range m.Key {
		goName := r.binding.slots[f.Position].Name
		if !f.Visible() {
			r.failf(goName, "is part of the key, which is in every record's address, so it must be shown")
		}
		f.Filter, f.Sort = true, true
		f.Auto = declared == 1 && (f.Kind == model.KindInt || f.Kind == model.KindUUID)
		f.Required = !f.Auto && f.Default == nil && f.SQLDefault == ""
	}
}

// addUnique adds a named group as one index, and each unnamed field as its own.
func (r *reader) addUnique(group string, columns []*schema.Field) {
	var fields []*model.Field
	for _, column := range columns {
		if f := r.model.Column(column.Name); f != nil && !slices.Contains(fields, f) {
			fields = append(fields, f)
		}
	}
	size := max(1, len(fields))
	if group == "" {
		size = 1
	}
	for index := range slices.Chunk(fields, size) {
		r.model.Indexes = append(r.model.Indexes, model.Index{Fields: index, Unique: true})
	}
}
