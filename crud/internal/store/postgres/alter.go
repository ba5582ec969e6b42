package postgres

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

func (e editor) AlterColumn(ctx context.Context, c store.Conn, table string, old, column *store.Column) error {
	name := store.Quote(column.Name)
	alter := "ALTER TABLE " + e.Dialect.Table(table) + " ALTER COLUMN " + name + " "
	retyped := !strings.EqualFold(old.Type, column.Type)
	var statements []string
	if old.Default != "" && (retyped || column.Default == "") {
		statements = append(statements, alter+"DROP DEFAULT")
	}
	if retyped {
		if err := e.checkLossless(ctx, c, table, old, column); err != nil {
			return err
		}
		statements = append(statements, alter+"TYPE "+collated(column).Type+" USING "+conversion(name, old, column))
	}
	if column.Default != "" && (retyped || column.Default != old.Default) {
		statements = append(statements, alter+"SET DEFAULT "+column.Default)
	}
	switch {
	case column.NotNull == old.NotNull:
		return store.Define(ctx, c, statements...)
	case old.NotNull:
		statements = append(statements, alter+"DROP NOT NULL")
	case column.Default != "":
		statements = append(statements, "UPDATE "+e.Dialect.Table(table)+" SET "+name+" = DEFAULT WHERE "+name+" IS NULL")
		fallthrough
	default:
		statements = append(statements, alter+"SET NOT NULL")
	}
	if err := store.Define(ctx, c, statements...); err != nil {
		return err
	}
	return e.reindex(ctx, c, table, column.Name)
}

// checkLossless refuses a narrower type of the same kind, to which the server would round.
func (e editor) checkLossless(ctx context.Context, c store.Conn, table string, old, column *store.Column) error {
	if old.Kind != column.Kind && column.Type != "real" && !strings.HasPrefix(column.Type, "timestamp(") {
		return nil
	}
	value := "t." + store.Quote(column.Name)
	before, after := value, "CAST(CAST("+value+" AS "+column.Type+") AS "+old.Type+")"
	switch {
	case old.Kind != column.Kind:
		before = "CAST(CAST(" + value + " AS text) AS " + columnTypes[column.Kind] + ")"
		after = "CAST(CAST(CAST(CAST(" + value + " AS text) AS " + column.Type + ") AS text) AS " + columnTypes[column.Kind] + ")"
	case old.Kind == model.KindJSON || old.Kind == model.KindAny || old.Kind == model.KindFloat:
		before, after = asText(before), asText("CAST(CAST("+value+" AS text) AS "+column.Type+")")
	}
	altered, err := store.CountRows(ctx, c, e.Dialect, table, before+" <> "+after)
	if altered > 0 {
		return fmt.Errorf("the values of %d rows would be altered", altered)
	}
	return err
}

// conversion returns the SQL that does to a column what values.Convert does to a value.
func conversion(value string, from, to *store.Column) string {
	text := "CAST(" + value + " AS text)"
	switch {
	case from.Kind == model.KindBool && isNumber(to.Kind):
		return "CAST(" + value + " AS integer)"
	case isNumber(from.Kind) && to.Kind == model.KindBool:
		return value + " <> 0"
	case from.Kind == model.KindBytes:
		text = "convert_from(" + value + ", 'UTF8')"
	case from.Kind == model.KindTime && to.Kind != model.KindTime:
		text = "rtrim(rtrim(to_char(" + value + `, 'YYYY-MM-DD"T"HH24:MI:SS.US'), '0'), '.') || 'Z'`
	case from.Kind == model.KindFloat || (from.Kind == model.KindDecimal && from.Precision == 0):
		text = "CAST(trim_scale(CAST(" + text + " AS numeric)) AS text)"
	}
	switch to.Kind {
	case model.KindText:
		return text // a cast would cut it to length, where an assignment fails
	case model.KindBytes:
		return "convert_to(" + text + ", 'UTF8')"
	case model.KindInt:
		return "CAST(" + text + " AS numeric)"
	}
	return "CAST(" + text + " AS " + to.Type + ")"
}

// reindex makes our indexes on a column again, once it has come to allow or forbid NULL.
func (e editor) reindex(ctx context.Context, c store.Conn, table, column string) error {
	tables, err := catalog{}.Tables(ctx, c)
	t := store.FindTable(tables, table)
	if t == nil {
		return err
	}
	for _, index := range t.Indexes {
		if !store.IsOwnTable(index.Name) || index.Unique || !slices.Contains(index.Columns, column) {
			continue
		}
		if err := e.DropIndex(ctx, c, table, index); err != nil {
			return err
		}
		if err := e.CreateIndex(ctx, c, table, t.WithNullable(index)); err != nil {
			return err
		}
	}
	return nil
}
