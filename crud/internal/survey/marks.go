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
	alembic, django, drizzle, gorm, laravel, pocketBase, prisma, rails bool
}

// omitsZeroFraction reports whether the framework writes six digits after the second, or none.
func (m marks) omitsZeroFraction() bool { return m.django || m.rails }

// markTables has the tables in which frameworks keep their own records. Other code
// than the app's writes those, so they say nothing of how the app's values are spelt.
var markTables = strings.Fields("django_migrations ar_internal_metadata schema_migrations alembic_version " +
	"__drizzle_migrations _prisma_migrations _migrations migrations")

func isMark(table string) bool { return slices.Contains(markTables, strings.ToLower(table)) }

func (s *Survey) readMarks(ctx context.Context) error {
	has := func(table, column string) bool {
		t := s.byName.Find(table)
		return t != nil && t.Column(column) != nil
	}
	s.marks = marks{
		alembic:    has("alembic_version", "version_num"),
		django:     has("django_migrations", "applied"),
		drizzle:    has("__drizzle_migrations", "hash"),
		gorm:       slices.ContainsFunc(s.tables, isGORMs),
		laravel:    has("migrations", "batch"),
		pocketBase: has("_collections", "listRule"),
		prisma:     has("_prisma_migrations", "migration_name") || slices.ContainsFunc(s.tables, isPrismas),
		rails:      has("ar_internal_metadata", "key"),
	}
	if !s.loose || s.marks != (marks{}) {
		return nil
	}
	// Drizzle and GORM may keep no table of their own, but each has its way to lay out a definition.
	rows, err := s.query(ctx, "SELECT max(sql GLOB 'CREATE TABLE `*` (\n\t`*'), "+
		"max(sql GLOB 'CREATE TABLE `*` (`*` [a-z]*,`*') FROM sqlite_schema")
	for _, row := range rows {
		s.marks.drizzle, s.marks.gorm = store.Int(row[0]) == 1, store.Int(row[1]) == 1
	}
	return err
}

// ignoresDefault reports whether the framework never leaves a column of a kind to
// CURRENT_TIMESTAMP, so that any text of that spelling is some other program's.
func (s *Survey) ignoresDefault(kind model.Kind) bool {
	return s.loose && ((s.marks.prisma && kind == model.KindTime) || (s.marks.drizzle && kind == model.KindInt))
}

// isPrismas reports whether a table has Prisma's usual createdAt, and an index that is named as Prisma names them.
func isPrismas(t *store.Table) bool {
	made := t.Column("createdAt")
	return made != nil && made.Type == "DATETIME" && isNow(made.Default) && slices.ContainsFunc(t.Indexes, func(index store.Index) bool {
		name := t.Name + "_" + strings.Join(index.Columns, "_")
		return index.Name == name+"_key" || index.Name == name+"_idx"
	})
}

// isGORMs reports whether a table has the index that gorm.Model declares.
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
	case m.omitsZeroFraction() || m.laravel:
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
		return promisesTimes(column) && !isReference(t, column), nil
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
