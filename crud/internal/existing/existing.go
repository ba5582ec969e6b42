// Package existing makes models of the tables and views that a database already has.
package existing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/migrate"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/suggest"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// Tables returns the tables and views that may be served, among those named or,
// if none is, among all. One that cannot be read is skipped with a warning
// unless it was named.
func Tables(ctx context.Context, backend store.Backend, c store.Conn, named []string, logger *slog.Logger) ([]*store.Table, error) {
	all, err := backend.Catalog().Tables(ctx, c)
	if err != nil {
		return nil, err
	}
	claims, err := migrate.Claims(ctx, backend, c)
	if err != nil {
		return nil, err
	}
	byName, claimed := store.ByName(all), migrate.Claimed(claims)
	var open []*store.Table
	for _, t := range all {
		isNamed := slices.ContainsFunc(named, func(name string) bool { return strings.EqualFold(name, t.Name) })
		if store.IsOwnTable(t.Name) || (len(named) > 0 && !isNamed) {
			continue
		}
		declared := claimed(t.Name)
		switch reason := cmp.Or(closed(t, byName, claimed, nil), t.Err); {
		case reason == nil:
			open = append(open, t)
		case isNamed:
			return nil, fmt.Errorf("cannot use %s: %w", t.Name, reason)
		case !declared:
			logger.WarnContext(ctx, "skipping a table", "table", t.Name, "reason", reason)
		}
	}
	for _, name := range named {
		if store.FindTable(open, name) == nil {
			return nil, fmt.Errorf("there is no table %q; %s", name, suggest.Fix(name, publicNames(all)))
		}
	}
	return open, nil
}

func publicNames(tables []*store.Table) []string {
	var names []string
	for _, t := range tables {
		if !store.IsOwnTable(t.Name) {
			names = append(names, t.Name)
		}
	}
	return names
}

// closed returns the reason why a table must not be served, or nil.
func closed(t *store.Table, all store.TablesByName, claimed func(string) bool, seen []*store.Table) error {
	if claimed(t.Name) || store.IsOwnTable(t.Name) {
		return errors.New("it belongs to an app that declares its rules; use that app's binary")
	}
	for _, name := range t.Mentions {
		if other := all.Find(name); other != nil && other != t && !slices.Contains(seen, other) &&
			closed(other, all, claimed, append(seen, t)) != nil {
			return fmt.Errorf("it is a view of %s, whose rules it would bypass", other.Name)
		}
	}
	return nil
}

// WithoutRevealing leaves out, with a warning, the views that may show one of the
// columns in hide. A view can give a column any name.
func WithoutRevealing(ctx context.Context, tables []*store.Table, hide []string, logger *slog.Logger) []*store.Table {
	return slices.DeleteFunc(slices.Clone(tables), func(t *store.Table) bool {
		for _, hidden := range hide {
			if reveals(t, tables, strings.ToLower(hidden), nil) {
				logger.WarnContext(ctx, "skipping a view that may show a hidden column; name it in --tables to serve it",
					"view", t.Name, "column", hidden)
				return true
			}
		}
		return false
	})
}

func reveals(view *store.Table, all []*store.Table, hidden string, seen []*store.Table) bool {
	return slices.ContainsFunc(view.Mentions, func(name string) bool {
		other := store.FindTable(all, name)
		if other == nil || other == view || slices.Contains(seen, other) {
			return false
		}
		column, ofOther := strings.CutPrefix(hidden, name+".")
		takesAll := strings.Contains(strings.ReplaceAll(strings.Join(view.Mentions, " "), "( * )", ""), "*")
		return (ofOther && (takesAll || slices.Contains(view.Mentions, column))) ||
			reveals(other, all, hidden, append(seen, view))
	})
}

// Models returns the models of tables, with the columns named in hide, each as
// TABLE.COLUMN, hidden.
func Models(ctx context.Context, backend store.Backend, c store.Conn, tables []*store.Table, hide []string) ([]*model.Model, error) {
	stored, err := migrate.Survey(ctx, backend, c)
	if err != nil {
		return nil, err
	}
	models := make([]*model.Model, len(tables))
	for i, t := range tables {
		models[i] = modelOf(t)
		if err := stored.Existing(ctx, models[i]); err != nil {
			return nil, err
		}
	}
	var faults []error
	for _, name := range hide {
		faults = append(faults, hideColumn(models, name))
	}
	link(tables, models)
	return models, errors.Join(faults...)
}

func modelOf(t *store.Table) *model.Model {
	m := &model.Model{Name: t.Name, Table: t.Name, ReadOnly: t.View || (len(t.Key) == 0 && t.RowID == "")}
	if t.RowID != "" {
		m.Add(&model.Field{
			Name: "_rowid", Column: t.RowID, Kind: model.KindInt, Key: true, Auto: true, ReadOnly: true, Filter: true, Sort: true,
		})
		m.Key = m.Fields[:1:1]
	}
	for _, column := range t.Columns {
		f := &model.Field{
			Name: column.Name, Column: column.Name, Kind: column.Kind, Precision: column.Precision, Scale: column.Scale,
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
	return m
}

func hideColumn(models []*model.Model, name string) error {
	var known []string
	for _, m := range models {
		for _, f := range m.Fields {
			qualified := m.Name + "." + f.Name
			switch {
			case !strings.EqualFold(name, qualified):
				known = append(known, qualified)
			case f.Key:
				return fmt.Errorf("cannot hide %s: it is part of the key, which is in every record's address", qualified)
			default:
				f.Hidden = true
				return nil
			}
		}
	}
	fix := "write it as TABLE.COLUMN"
	if suggest.Nearest(name, known) != "" {
		fix = suggest.Fix(name, known)
	}
	return fmt.Errorf("cannot hide %q: no served table has such a column; %s", name, fix)
}
