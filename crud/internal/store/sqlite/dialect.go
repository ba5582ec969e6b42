package sqlite

import (
	"database/sql/driver"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/upgrade"
)

type dialect struct{ bun schema.Dialect }

func newDialect() dialect { return dialect{bun: sqlitedialect.New()} }

func (d dialect) Bun() schema.Dialect { return d.bun }

func (dialect) Table(name string) string  { return store.Quote(name) }
func (dialect) Member(name string) string { return store.Quote(name) }

func (dialect) OwnTypes() upgrade.Types {
	return upgrade.Types{Text: "TEXT", Time: "TIMESTAMP", Bytes: "BLOB", Serial: "INTEGER PRIMARY KEY AUTOINCREMENT"}
}

func (dialect) Placeholder(int) string { return "?" }

// Stored hides a column's declared type, on which the driver would parse times.
func (dialect) Stored(_ *model.Field, column string) string { return "+" + column }

func (dialect) Store(f *model.Field, v model.Value) (driver.Value, error) {
	if f.Codec != nil && v != nil {
		return f.Codec.Encode(v)
	}
	switch v := v.(type) {
	case bool:
		return values.Word(f, v), nil
	case decimal.Decimal:
		return exactNumber(v)
	case time.Time:
		return values.Spell(v, f.Spelling)
	case model.Date:
		if f.Spelling == "" {
			return v.String(), nil
		}
		return values.Spell(v.Time(), f.Spelling)
	case model.File:
		return f.Format(v), nil
	case json.RawMessage:
		// A column declared JSON turns the text of a bare number into a number.
		if n, err := (&model.Field{Kind: model.KindDecimal}).Parse(string(v)); err == nil {
			if _, err := exactNumber(n.(decimal.Decimal)); err != nil {
				return nil, err
			}
		}
		return string(v), nil
	}
	return v, nil
}

func exactNumber(d decimal.Decimal) (driver.Value, error) {
	if n, ok := values.ExactNumber(d); ok {
		return n, nil
	}
	return nil, model.Problem{Rule: "digits", Param: strconv.Itoa(values.ExactDigits)}
}

// Default respells a time, since the text of CURRENT_TIMESTAMP would compare as
// earlier than our own text for the same instant.
func (dialect) Default(f *model.Field) string {
	if f.Kind != model.KindTime || f.Spelling != "" {
		return "(" + f.SQLDefault + ")"
	}
	return "(rtrim(rtrim(strftime('%Y-%m-%d %H:%M:%f', " + f.SQLDefault + "), '0'), '.') || '+00:00')"
}

func (dialect) Comparable(f *model.Field, column string) string {
	if f.Spelling == "" {
		return column
	}
	return "satchel_instant(" + column + ", " + literal(string(f.Spelling)) + ")"
}

func (dialect) SortKey(f *model.Field, column string) string {
	if f.Spelling == "" {
		return column
	}
	return "satchel_sort_key(" + column + ", " + literal(string(f.Spelling)) + ")"
}

// Misspelt lets text of the usual shapes pass without a call into Go, which costs several times as much.
func (d dialect) Misspelt(f *model.Field, column string) string {
	l := values.LayoutOf(f.Spelling)
	sample, _ := values.Spell(time.Unix(0, 0), f.Spelling) // text can spell any time
	usual := store.Text(sample)
	digits := strings.Repeat("[0-9]", len(l.Fraction)-min(len(l.Fraction), 1))
	clock, zone := anyDigits.Replace(l.Clock), strings.TrimLeft(usual[len(l.Clock):], ".0")
	shaped := func(fraction string) string { return column + " GLOB " + literal(clock+fraction+zone) }
	var usualShape string
	switch trimmed := strings.Contains(l.Fraction, "9"); {
	case l.Fraction != "" && !trimmed:
		usualShape = shaped("." + digits)
	case l.ZoneSortsLate() || !strings.HasSuffix(l.Clock, ":05") || (trimmed && zone == ""):
		usualShape = shaped("")
	case trimmed:
		usualShape = shaped("") + " OR " + shaped(".*[1-9]")
	default:
		usualShape = shaped("") + " OR " + shaped("."+strings.Repeat("[0-9]", 6)) + " AND NOT " + shaped(".000000")
	}
	return "(NOT (" + usualShape + ") AND " + d.SortKey(f, column) + " IS NOT " + column + " COLLATE BINARY)"
}

// anyDigits makes a pattern of a layout.
var anyDigits = strings.NewReplacer("0", "?", "1", "?", "2", "?", "4", "?", "5", "?", "6", "?")

func (dialect) Number(column string) string { return "satchel_number(" + column + ")" }

func (dialect) AsText(column string) string { return column }

func (d dialect) Operand(f *model.Field, v model.Value) (driver.Value, error) {
	if f.Spelling != "" {
		switch v := v.(type) {
		case time.Time:
			return v.UnixMicro(), nil
		case model.Date:
			return v.Time().UnixMicro(), nil
		}
	}
	if n, ok := v.(decimal.Decimal); ok && !n.IsInteger() {
		// Other programs may have stored more digits than we would.
		return n.InexactFloat64(), nil
	}
	if truth, ok := v.(bool); ok {
		return values.Word(new(model.Field), truth), nil
	}
	return d.Store(f, v)
}

func (dialect) Order(expr string, desc, _ bool) string {
	if desc {
		return expr + " DESC"
	}
	return expr
}

// Like uses GLOB, because SQLite's LIKE always folds ASCII and nothing else.
func (dialect) Like(b *store.Builder, column, pattern string, fold store.Folding) {
	function, change := "", func(s string) string { return s }
	switch {
	case fold == store.FoldCaseAndAccents:
		function, change = "satchel_fold", fts.Fold
	case fold == store.FoldCase && strings.Contains(strings.ReplaceAll(pattern, `\_`, ""), "_"):
		// Folding ß to ss would make it two characters to the wildcard.
		function, change = "satchel_fold_runes", fts.FoldRunes
	case fold == store.FoldCase:
		function, change = "satchel_fold_case", fts.FoldCase
	}
	glob := store.MapPattern(pattern, "*", "?", func(text string) string { return globEscaper.Replace(change(text)) })
	b.Write(function, "(", column, ") GLOB ").Bind(glob)
}

var globEscaper = strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]")

// Sum is ours, because SQLite's adds fractions as floats and fails on large integers.
func (dialect) Sum(column string) string { return "satchel_sum(" + column + ")" }

func (dialect) Bucket(f *model.Field, column string, period query.Period, zone *time.Location) string {
	name := ""
	if zone != nil {
		name = zone.String()
	}
	return "satchel_bucket(" + column + ", " + literal(string(f.Spelling)) + ", " + literal(string(period)) + ", " + literal(name) + ")"
}

func (dialect) Extreme(fn query.Func, _ *model.Field, expr string) string {
	return string(fn) + "(" + expr + ")"
}

func (dialect) ExtremeBy(fn query.Func, column, by string) string {
	return "satchel_" + string(fn) + "_by(" + column + ", " + by + ")"
}

// ForUpdate has nothing to do, as there is one writer.
func (dialect) ForUpdate(string) string { return "" }
func (dialect) ForDelete(string) string { return "" }

func (dialect) SkipLocked() string { return "" }

func (dialect) Lateral() bool { return false }

func (dialect) IndexesOr() bool { return true }

// InOnePass is a plain IN, of whose rows SQLite makes an index.
func (dialect) InOnePass(b *store.Builder, columns, others []string, from func(*store.Builder)) {
	b.Among(columns, others, from)
}

func (dialect) BindAs(b *store.Builder, v driver.Value, _, _ string) { b.Bind(v) }

func (dialect) Reserve(string, string, int64) (store.Statement, bool) {
	return store.Statement{}, false
}
