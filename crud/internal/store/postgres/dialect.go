package postgres

import (
	"database/sql/driver"
	"encoding/json"
	"strconv"
	"time"

	"github.com/shopspring/decimal"
	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/upgrade"
)

// byCodePoint is the collation of the text columns that we create.
const byCodePoint = ` COLLATE "C"`

type dialect struct{ bun schema.Dialect }

func newDialect() dialect { return dialect{bun: pgdialect.New()} }

func (d dialect) Bun() schema.Dialect { return d.bun }

func (dialect) Table(name string) string { return qualified(splitName(name)) }

func (dialect) Member(name string) string {
	_, local := splitName(name)
	return store.Quote(local)
}

// serial is the type of a key that counts up, and is never used twice.
const serial = "bigint" + identity + " PRIMARY KEY"

func (dialect) OwnTypes() upgrade.Types {
	return upgrade.Types{Text: "text" + byCodePoint, Time: "timestamptz", Bytes: "bytea", Serial: serial}
}

func (dialect) Placeholder(n int) string { return "$" + strconv.Itoa(n) }

func (dialect) Stored(_ *model.Field, column string) string { return column }

func (dialect) Store(f *model.Field, v model.Value) (driver.Value, error) {
	if f.Codec != nil && v != nil {
		return f.Codec.Encode(v)
	}
	switch v := v.(type) {
	case bool:
		if v {
			return int64(1), nil
		}
		return int64(0), nil
	case decimal.Decimal:
		return number(v), nil
	case time.Time:
		if v.UTC().Year() < 1 {
			return nil, model.Problem{Rule: "range"} // the server has no year 0
		}
		return values.Spell(v, "")
	case model.Date:
		if v.Time().Year() < 1 {
			return nil, model.Problem{Rule: "range"}
		}
		return v.String(), nil
	case model.File:
		return f.Format(v), nil
	case json.RawMessage:
		return string(v), nil
	}
	return v, nil
}

func (dialect) Default(f *model.Field) string { return "(" + f.SQLDefault + ")" }

// Comparable makes text of the types that we know nothing of, as not all have an order.
func (dialect) Comparable(f *model.Field, column string) string {
	switch {
	case f.Spelling != "":
		return instant(column, f.Spelling)
	case f.Storage.Ordered, f.Codec != nil && f.Codec.Typed():
		return column
	case f.Kind == model.KindAny || f.Kind == model.KindJSON:
		return asText(column)
	}
	return column
}

func (d dialect) SortKey(f *model.Field, column string) string {
	if values.IsNumeric(f.Spelling) {
		return column
	}
	return d.Comparable(f, column)
}

// Misspelt is for a loose column, and there is none.
func (dialect) Misspelt(*model.Field, string) string { return "FALSE" }

func (dialect) Number(column string) string {
	return "(CASE WHEN " + column + " ~ '" + values.NumberPattern + "' THEN CAST(" + column + " AS numeric) END)"
}

// AsText keeps the column's collation, so that its index still serves.
func (dialect) AsText(column string) string { return "CAST(" + column + " AS text)" }

func asText(expr string) string { return "(CAST(" + expr + " AS text)" + byCodePoint + ")" }

func (d dialect) Operand(f *model.Field, v model.Value) (driver.Value, error) { return d.Store(f, v) }

// Order names the place of NULL only where it can occur, for an ordinary index
// has it last. Our indexes have it first in the same columns.
func (dialect) Order(expr string, desc, nullable bool) string {
	switch {
	case desc && nullable:
		return expr + " DESC NULLS LAST"
	case desc:
		return expr + " DESC"
	case nullable:
		return expr + " NULLS FIRST"
	}
	return expr
}

func (dialect) Sum(column string) string { return "sum(" + column + ")" }

// Extreme makes up for the types that have an order but no min and max.
func (dialect) Extreme(fn query.Func, f *model.Field, expr string) string {
	switch f.Kind {
	case model.KindBool:
		expr = "CAST(" + expr + " AS integer)"
	case model.KindUUID:
		expr = asText(expr)
	}
	return string(fn) + "(" + expr + ")"
}

func (dialect) ExtremeBy(fn query.Func, column, by string) string {
	order := by
	if fn == query.FuncMax {
		order += " DESC"
	}
	return "(array_agg(" + column + " ORDER BY " + order + ") FILTER (WHERE " + by + " IS NOT NULL))[1]"
}

var periodLayouts = map[query.Period]string{
	query.Year: "YYYY", query.Quarter: `YYYY-"Q"Q`, query.Month: "YYYY-MM", query.Week: "YYYY-MM-DD", query.Day: "YYYY-MM-DD",
	query.Hour: `YYYY-MM-DD"T"HH24":00:00Z"`,
}

func (dialect) Bucket(f *model.Field, column string, period query.Period, zone *time.Location) string {
	if f.Spelling != "" {
		column = instant(column, f.Spelling)
	}
	if period == "" {
		return column
	}
	start := "CAST(" + column + " AS timestamp)"
	layout := periodLayouts[period]
	if zone != nil && period == query.Hour {
		start, layout = hourStart(zone, start), `YYYY-MM-DD"T"HH24:MI:SS"Z"`
	} else if zone != nil {
		start = reading(zone, start)
	}
	if period == query.Week {
		start = "date_trunc('week', " + start + ")"
	}
	return "(to_char(" + start + ", '" + layout + "')" + byCodePoint + ")"
}

// ForUpdate lets other rows come to refer to this one meanwhile.
func (dialect) ForUpdate(alias string) string { return " FOR NO KEY UPDATE OF " + alias }

func (dialect) ForDelete(alias string) string { return " FOR UPDATE OF " + alias }

func (dialect) SkipLocked() string { return " FOR UPDATE SKIP LOCKED" }

func (dialect) Lateral() bool { return true }

func (dialect) IndexesOr() bool { return false }

func (dialect) BindAs(b *store.Builder, v driver.Value, table, column string) {
	b.Write("coalesce(").Bind(v).Write(", (SELECT ", column, " FROM ", table, " LIMIT 0))")
}

// Reserve asks a sequence that has been restarted where it stands, as it then shows no last value.
func (d dialect) Reserve(table, column string, key int64) (store.Statement, bool) {
	return store.Statement{
		SQL: `SELECT setval(s, greatest($3, nextval(s) - 1)) FROM CAST(pg_get_serial_sequence($1, $2) AS regclass) s
			WHERE $3 > coalesce(pg_sequence_last_value(s), 0)`,
		Args: []driver.Value{d.Table(table), column, key},
	}, true
}

// InOnePass makes the planner hash the subquery's rows. A plain IN becomes a join, and with stale statistics a
// nested loop. IS TRUE keeps it a subquery, and unnest hides its row count, as a large result would not be hashed.
func (dialect) InOnePass(b *store.Builder, columns, others []string, from func(*store.Builder)) {
	if len(columns) > 1 {
		b.Write("(").Among(columns, others, from).Write(") IS TRUE")
		return
	}
	from(b.Write("(", columns[0], " IN (SELECT unnest(ARRAY(SELECT ", others[0], " FROM "))
	b.Write(")))) IS TRUE")
}
