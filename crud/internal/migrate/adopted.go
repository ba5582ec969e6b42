package migrate

import (
	"context"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/survey"
	"github.com/satchel/satchel/crud/model"
)

// Survey prepares to learn how the tables that Satchel did not make are stored.
func Survey(ctx context.Context, backend store.Backend, c store.Conn) (*survey.Survey, error) {
	claims, err := Claims(ctx, backend, c)
	if err != nil {
		return nil, err
	}
	tables, err := backend.Catalog().Tables(ctx, c)
	if err != nil {
		return nil, err
	}
	claimed := Claimed(claims)
	isOwn := func(table string) bool { return claimed(table) && !claims[strings.ToLower(table)].Adopted }
	return survey.New(ctx, backend, c, tables, isOwn)
}

// MatchAdopted tells the models of adopted tables how their columns are stored, and which of them allow NULL.
func MatchAdopted(ctx context.Context, backend store.Backend, c store.Conn, models []*model.Model) error {
	claims, err := Claims(ctx, backend, c)
	if err != nil {
		return err
	}
	models = slices.DeleteFunc(slices.Clone(models), func(m *model.Model) bool { return !claims[strings.ToLower(m.Table)].Adopted })
	if len(models) == 0 {
		return nil
	}
	stored, err := Survey(ctx, backend, c)
	if err != nil {
		return err
	}
	for _, m := range models {
		if err := stored.Declared(ctx, m); err != nil {
			return err
		}
		t := stored.Table(m.Table)
		if t == nil {
			continue
		}
		if store.SameNames(t.Key, model.Columns(m.Key)) {
			m.RowID = t.SpareRowID()
		}
		for _, f := range m.Fields {
			if t.Column(f.Column) != nil {
				f.NullColumn = !f.Nullable && !t.Column(f.Column).NotNull
			}
		}
	}
	return nil
}
