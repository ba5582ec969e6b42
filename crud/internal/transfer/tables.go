package transfer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"database/sql/driver"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/survey"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/upgrade"
)

// A table is one as the target is to have it.
type table struct {
	store.Table
	source *store.Table
	// read describes the source's columns, and written the target's. A rowid comes last.
	read, written []*model.Field
	// ownIndexes has the statements for those of Satchel's own indexes that Indexes cannot describe.
	ownIndexes []string

	copied     tally
	highestKey int64
}

// plan lists the tables to copy.
func (j *job) plan(ctx context.Context) (err error) {
	if j.report.Left, err = j.source.Catalog().Extras(ctx, j.from); err != nil {
		return err
	}
	all, err := j.source.Catalog().Tables(ctx, j.from)
	if err != nil {
		return err
	}
	if j.survey, err = survey.New(ctx, j.source, j.from, all, store.IsOwnTable); err != nil {
		return err
	}
	for _, source := range all {
		switch {
		case strings.HasPrefix(source.Name, "satchel_search"): // indexes are built anew
		case source.View:
			j.leave("the view %s", source.Name)
		case source.Err != nil:
			return fmt.Errorf("the table %s cannot be read, so the copy would lack its rows: %w", source.Name, source.Err)
		default:
			wanted := store.Table{Name: source.Name, Key: source.Key, IntegerKey: source.IntegerKey, TenantColumn: source.TenantColumn}
			j.tables = append(j.tables, &table{source: source, Table: wanted})
		}
	}
	return nil
}

func (j *job) planColumns(ctx context.Context, t *table) (err error) {
	for _, source := range t.source.Columns {
		f := source.Field()
		switch f.Kind {
		case model.KindTime, model.KindDate, model.KindBool:
			err = j.survey.Declared(ctx, &model.Model{Table: t.Name, Fields: []*model.Field{f}})
		case model.KindAny:
			f.Kind, err = j.kindOfValues(ctx, t, f)
		}
		if err != nil {
			return err
		}
		column := j.columnFor(t, source, f)
		t.Columns = append(t.Columns, column)
		t.read = append(t.read, f)
		t.written = append(t.written, column.Field())
	}
	if t.source.RowID != "" {
		t.read = append(t.read, &model.Field{Name: store.RowIDColumn, Column: t.source.RowID, Kind: model.KindInt})
		t.written = append(t.written, &model.Field{Name: store.RowIDColumn, Kind: model.KindInt})
	}
	rows, err := j.from.Query(ctx, store.Statement{Once: true, SQL: "SELECT count(*) FROM " + j.source.Dialect().Table(t.Name)})
	j.total += store.Int(rows.First())
	return err
}

// kindOfValues returns the kind of what a column without a known type holds.
func (j *job) kindOfValues(ctx context.Context, t *table, f *model.Field) (kind model.Kind, err error) {
	err = j.from.Scan(ctx, selection(j.source.Dialect(), t.Name, []*model.Field{f}), func(row []driver.Value) error {
		found := kindOf(row[0])
		switch both := []model.Kind{kind, found}; {
		case slices.Contains(both, model.KindInt) && slices.Contains(both, model.KindFloat):
			kind = model.KindFloat
		case kind != "" && found != "" && found != kind:
			return fmt.Errorf("the column %s has no type, and holds both %s and %s values; give it a type first", f.Name, kind, found)
		default:
			kind = cmp.Or(kind, found)
		}
		return nil
	})
	return cmp.Or(kind, model.KindText), err
}

// kindOf returns the kind of a stored value, or "" for NULL.
func kindOf(stored driver.Value) model.Kind {
	switch stored.(type) {
	case int64:
		return model.KindInt
	case float64:
		return model.KindFloat
	case string:
		return model.KindText
	case []byte:
		return model.KindBytes
	}
	return ""
}

// presentTime matches the defaults that give the time at which a row is added.
var presentTime = regexp.MustCompile(`(?i)^\(*(current_timestamp|now\(\)|datetime\('now'\)( \|\| '\+00:00')?|` +
	`rtrim\(rtrim\(strftime\('[^']*', current_timestamp\).*)\)*$`)

func (j *job) columnFor(t *table, source *store.Column, f *model.Field) *store.Column {
	catalog := j.target.Catalog()
	column := &store.Column{Name: source.Name, Type: catalog.TypeOf(f), NotNull: source.NotNull && !source.Generated}
	if f.Kind == model.KindJSON {
		column.Type = "JSON" // a model's own JSON is text, which only the model tells from any other
	}
	catalog.Classify(column)
	if source.Generated && !slices.Contains(t.Key, source.Name) {
		j.leave("the formula of %s.%s, whose values are copied", t.Name, source.Name)
	}
	to := column.Field()
	var unfit error
	switch v, constant := constantOf(f, source.Default); {
	case source.Default == "":
	case constant:
		column.Default, unfit = catalog.DefaultOf(to, v)
	case f.Kind == model.KindTime && presentTime.MatchString(source.Default):
		column.Default, unfit = catalog.DefaultOf(to, nil)
	case f.Kind == model.KindDate && strings.EqualFold(source.Default, "current_date"):
		column.Default = "CURRENT_DATE"
	default:
		unfit = model.Problem{}
	}
	if unfit != nil {
		column.Default = ""
		j.leave("the default of %s.%s, which is %s", t.Name, source.Name, source.Default)
	}
	return column
}

// constantOf returns the value of a default, if that is a constant.
func constantOf(f *model.Field, sql string) (model.Value, bool) {
	if f.Kind == model.KindBytes {
		return []byte{}, strings.EqualFold(sql, "x''") || sql == `'\x'`
	}
	if t, ok := values.Instant(strings.Trim(sql, "'"), ""); ok && f.Kind == model.KindTime {
		return t, true
	}
	described := *f
	values.SetDefault(&described, sql)
	return described.Default, described.Default != nil
}

func (j *job) planRules(_ context.Context, t *table) error {
	for _, index := range t.source.Indexes {
		const maxName = 63
		if own, ok := upgrade.PartialIndexes[index.Name]; ok {
			t.ownIndexes = append(t.ownIndexes, own)
			continue
		}
		if index.Custom {
			j.leave("the index %s of %s, which has an expression or a condition", index.Name, t.Name)
			continue
		}
		if index.Constraint || len(index.Name) > maxName {
			index.Name = fmt.Sprintf("%.12s_index_%.6x", t.Name, sha256.Sum256([]byte(t.Name+index.Name)))
			index.Name = strings.ReplaceAll(index.Name, "__", "_")
		}
		t.Indexes = append(t.Indexes, index)
	}
	for _, key := range t.source.ForeignKeys {
		if resolved, ok := j.resolve(t, key); ok {
			t.ForeignKeys = append(t.ForeignKeys, resolved)
		} else {
			j.leave("the foreign key from %s to %s, whose columns are missing or of another type", t.Name, key.Table)
		}
	}
	return nil
}

// resolve spells a key's names as their tables do, since SQLite takes them in any case.
func (j *job) resolve(t *table, key store.ForeignKey) (store.ForeignKey, bool) {
	parent := store.Named(j.tables, key.Table, func(t *table) string { return t.Name })
	if parent == nil {
		return key, false
	}
	resolved := store.ForeignKey{Table: parent.Name, OnDelete: key.OnDelete}
	for i, name := range key.Columns {
		own, referred := t.Column(name), parent.Column(key.References[i])
		if own == nil || referred == nil || own.Kind != referred.Kind {
			return key, false
		}
		resolved.Columns, resolved.References = append(resolved.Columns, own.Name), append(resolved.References, referred.Name)
	}
	return resolved, true
}
