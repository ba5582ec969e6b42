package survey

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// marks says which frameworks have made tables in a database.
type marks struct {
	alembic, drizzle, gorm, laravel, pocketBase, prisma bool
	// omitsZeroFraction is set for Django and Rails, which write six digits after the second, or none.
	omitsZeroFraction bool
}

// markTables has the tables in which frameworks keep their own records. Other code
// than the app's writes those, so they say nothing of how the app's values are spelt.
var markTables = strings.Fields("django_migrations ar_internal_metadata schema_migrations alembic_version " +
	"__drizzle_migrations _prisma_migrations _migrations migrations")

func isMark(table string) bool { return slices.Contains(markTables, strings.ToLower(table)) }

func marksOf(tables []*store.Table) marks {
	byName := store.ByName(tables)
	has := func(table, column string) bool {
		t := byName.Find(table)
		return t != nil && t.Column(column) != nil
	}
	return marks{
		alembic:           has("alembic_version", "version_num"),
		drizzle:           has("__drizzle_migrations", "hash"),
		gorm:              slices.ContainsFunc(tables, isGORMs),
		laravel:           has("migrations", "batch"),
		pocketBase:        has("_collections", "listRule"),
		prisma:            has("_prisma_migrations", "migration_name"),
		omitsZeroFraction: has("django_migrations", "applied") || has("ar_internal_metadata", "key"),
	}
}

// isGORMs reports whether a table has the index that gorm.Model declares. GORM keeps no table of its own.
func isGORMs(t *store.Table) bool {
	return slices.ContainsFunc(t.Indexes, func(index store.Index) bool { return index.Name == "idx_"+t.Name+"_deleted_at" })
}

// spelling returns how the framework writes times to a column of a declared kind, or "".
func (m marks) spelling(kind model.Kind) model.Spelling {
	switch {
	case m.pocketBase && kind == model.KindText:
		return "2006-01-02 15:04:05.000Z07:00"
	case m.drizzle && kind == model.KindInt:
		return model.UnixSeconds
	case kind != model.KindTime:
		return ""
	case m.prisma:
		return model.UnixMillis
	case m.omitsZeroFraction || m.laravel:
		return time.DateTime
	case m.alembic:
		return "2006-01-02 15:04:05.000000"
	case m.gorm:
		return "2006-01-02 15:04:05.999999999-07:00"
	}
	return ""
}

// isMeantForTimes reports whether an empty column that is not declared for times is likely to get them.
func (s *Survey) isMeantForTimes(ctx context.Context, t *store.Table, column *store.Column) (bool, error) {
	if !s.marks.pocketBase || !s.loose {
		return looksLikeTime(column.Name) && !isReference(t, column), nil
	}
	// PocketBase describes each field. Before version 0.23 it did so under another name, and left out these two.
	fields := "fields"
	if s.byName.Find("_collections").Column(fields) == nil {
		fields = "schema"
		if column.Name == "created" || column.Name == "updated" {
			return true, nil
		}
	}
	rows, err := s.query(ctx, `SELECT 1 FROM _collections c, json_each(iif(json_valid(c.`+fields+`), c.`+fields+`, '[]')) f
		WHERE c.name = `+store.Literal(t.Name)+` AND f.type = 'object' AND f.value ->> 'name' = `+store.Literal(column.Name)+`
			AND f.value ->> 'type' IN ('date', 'autodate')`)
	return len(rows) > 0, err
}
