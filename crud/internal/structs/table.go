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
	"github.com/satchel/satchel/crud/model"
)

// A Table is a struct whose values are the rows of a table.
type Table struct {
	Model   *model.Model
	Binding *Binding
	// Warnings says what may not be as the struct's author meant, each with its fix.
	Warnings []string
	bun      *schema.Table
	// redirected is set if the name that bun has for the table would not find it.
	redirected    bool
	hiddenByEmbed []*model.Field
}

// Read returns the model of a struct as bun maps it, without its relations.
// With an error it still returns as much as it could read, if anything.
func Read(db Database, t reflect.Type) (*Table, error) {
	mapped, err := mapping(db.Dialect.Bun().Tables(), t)
	if err != nil {
		return nil, err
	}
	r := newReader(t)
	r.db = db
	table := &Table{Model: r.model, Binding: r.binding, bun: mapped}
	r.nameTable(table)
	if store.IsOwnTable(r.model.Table) {
		r.failf("", "table names that start with satchel_ are Satchel's own; set another with bun.BaseModel")
	}
	clashing := clashingEmbeds(mapped)
	for _, column := range mapped.Fields {
		r.addColumn(column, clashing)
	}
	r.prepareKey(len(mapped.PKs))
	for _, group := range slices.Sorted(maps.Keys(mapped.Unique)) {
		r.addUnique(group, mapped.Unique[group])
	}
	r.warnOfFlatEmbeds(mapped)
	r.warnOfDropped(mapped)
	r.warnOfUnheeded(mapped)
	table.Warnings, table.hiddenByEmbed = r.warnings, r.hiddenByEmbed
	return table, errors.Join(r.faults...)
}

// addColumn adds the field for one of bun's. In the clashing embeds, its name gets the prefix that its column has.
func (r *reader) addColumn(column *schema.Field, clashing map[string]bool) {
	sf := column.StructField
	sf.Index = column.Index
	f := r.describe(sf)
	if f == nil {
		return
	}
	path, prefix := embedding(r.binding.Type, column)
	sf.Name = path + sf.Name
	if clashing[path] {
		f.Name = prefix + f.Name
	}
	first := r.model.Column(column.Name)
	s := newSlot(sf)
	s.column = column
	r.applyColumn(f, s)
	r.add(f, s)
	r.inheritAccess(f, sf)
	// What callers cannot write is changed only on purpose, which bun allows too.
	f.Fixed = column.SkipUpdate() && f.Writable() && !f.Key
	if first != nil {
		r.shareColumn(f, first)
	}
}

// shareColumn lets a field show the column of an earlier one. What it was sent with a new record would be lost.
func (r *reader) shareColumn(f, first *model.Field) {
	report := r.warnf
	if f.Writable() {
		report = r.failf
	}
	f.Generated = true
	report(r.binding.slots[f.Position].Name, "has the column %s, as %s does; give one another", f.Column, r.binding.GoName(first))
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
func (r *reader) applyColumn(f *model.Field, s *slot) {
	column := s.column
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
		r.applySize(f, s.Name, strings.TrimSuffix(size, ")"))
	}
	r.chooseCodec(f, s)
	sqlDefault, _ := column.Tag.Option("default")
	r.applySQLDefault(f, s.Name, sqlDefault)

	f.Role = model.Role(column.StructField.Tag.Get("satchel"))
	if column.Tag.HasOption("soft_delete") {
		f.Role = model.RoleDeletedAt
		if f.Kind != model.KindTime || !f.Nullable {
			r.failf(s.Name, "soft_delete needs a *time.Time; embed crud.SoftDelete instead")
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
