// Package existing makes models of the tables and views that a database already has.
package existing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/migrate"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/suggest"
)

// Models returns the models of the selection's tables.
func (s *Selection) Models(ctx context.Context, backend store.Backend, c store.Conn) ([]*model.Model, error) {
	stored, err := migrate.Survey(ctx, backend, c)
	if err != nil {
		return nil, err
	}
	models := make([]*model.Model, len(s.Tables))
	for i, t := range s.Tables {
		models[i] = s.modelOf(t)
		if err := stored.Existing(ctx, models[i]); err != nil {
			return nil, err
		}
	}
	var faults []error
	for _, name := range s.options.Hide {
		faults = append(faults, hideColumn(models, name))
	}
	link(s.Tables, models)
	s.lockLinks(models)
	return models, errors.Join(faults...)
}

func (s *Selection) modelOf(t *store.Table) *model.Model {
	m := &model.Model{Name: s.tableNames[t], Table: t.Name, ReadOnly: t.View || lacksIdentity(t)}
	if t.RowID != "" {
		m.Add(&model.Field{
			Name: rowIDName(t), Column: t.RowID, Kind: model.KindInt, Key: true, Auto: true, ReadOnly: true, Filter: true, Sort: true,
		})
		m.Key = m.Fields[:1:1]
	}
	for _, column := range t.Columns {
		f := &model.Field{
			Name: cmp.Or(s.columnNames[column], column.Name), Column: column.Name,
			Kind: column.Kind, Precision: column.Precision, Scale: column.Scale,
			Key: slices.Contains(t.Key, column.Name), Nullable: !column.NotNull, Filter: true, Sort: true,
			Generated: column.Generated, ReadOnly: column.Generated || m.ReadOnly, Collation: column.Collation,
		}
		f.Auto = f.Key && t.IntegerKey
		f.Nullable = f.Nullable && !f.Auto
		f.Required = (column.NotNull || f.Key) && column.Default == "" && !f.Auto && !f.ReadOnly
		values.SetDefault(f, column.Default)
		m.Add(f)
	}
	for _, column := range t.Key {
		m.Key = append(m.Key, m.Column(column))
	}
	m.RowID = t.SpareRowID()
	for _, index := range t.Indexes {
		fields := m.Where(func(f *model.Field) bool { return slices.Contains(index.Columns, f.Column) })
		if index.Unique && !index.Custom && index.WhereNull == "" && len(fields) == len(index.Columns) {
			m.Indexes = append(m.Indexes, model.Index{Fields: fields, Unique: true})
		}
	}
	s.Refusals[m] = s.restrict(t, m)
	return m
}

// hideColumn hides the columns that have a name, or else those that have it in another case.
func hideColumn(models []*model.Model, name string) error {
	var known []string
	var exact, alike []*model.Field
	for _, m := range models {
		for _, f := range m.Fields {
			qualified := m.Table + "." + f.Name
			known = append(known, qualified)
			if qualified == name {
				exact = append(exact, f)
			} else if strings.EqualFold(qualified, name) {
				alike = append(alike, f)
			}
		}
	}
	if exact == nil {
		exact = alike
	}
	for _, f := range exact {
		if f.Key {
			return fmt.Errorf("cannot hide %s: it is part of the key, which is in every record's address", name)
		}
		f.Hidden = true
	}
	if exact != nil {
		return nil
	}
	fix := "write it as TABLE.COLUMN"
	if suggest.Nearest(name, known) != "" {
		fix = suggest.Fix(name, known)
	}
	return fmt.Errorf("cannot hide %q: no served table has such a column; %s", name, fix)
}
