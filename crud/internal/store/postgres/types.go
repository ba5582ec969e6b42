package postgres

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

const (
	timestamptz = "timestamp with time zone"
	timestamp   = "timestamp without time zone"
)

// columnTypes holds each kind's type. JSON and UUIDs are text, as on SQLite: jsonb
// would reorder keys, and a plain string can then refer to a UUID key.
var columnTypes = map[model.Kind]string{
	model.KindText: "text", model.KindUUID: "text", model.KindJSON: "text", model.KindFile: "text", model.KindAny: "text",
	model.KindInt: "bigint", model.KindFloat: "double precision", model.KindDecimal: "numeric", model.KindBool: "boolean",
	model.KindTime: timestamptz, model.KindDate: "date", model.KindBytes: "bytea",
}

// kinds holds the kinds of the types that we know. All others are read and written as text.
var kinds = map[string]model.Kind{
	"text": model.KindText, "character varying": model.KindText, "character": model.KindText, "citext": model.KindText,
	"smallint": model.KindInt, "integer": model.KindInt, "bigint": model.KindInt,
	"real": model.KindFloat, "double precision": model.KindFloat, "numeric": model.KindDecimal, "boolean": model.KindBool,
	timestamptz: model.KindTime, timestamp: model.KindTime, "date": model.KindDate,
	"uuid": model.KindUUID, "json": model.KindJSON, "jsonb": model.KindJSON, "bytea": model.KindBytes,
}

// synonyms holds the server's own names for the types that a schema may call otherwise.
var synonyms = map[string]string{
	"varchar": "character varying", "nvarchar": "character varying", "char": "character", "clob": "text",
	"int": "integer", "int2": "smallint", "int4": "integer", "int8": "bigint", "bool": "boolean", "blob": "bytea",
	"float4": "real", "float8": "double precision", "float": "double precision", "double": "double precision", "decimal": "numeric",
	"timestamptz": timestamptz, "datetime": timestamptz, "timestamp": timestamp,
}

func (catalog) TypeOf(f *model.Field) string {
	if f.Precision > 0 {
		return fmt.Sprintf("%s(%d,%d)", columnTypes[f.Kind], f.Precision, f.Scale)
	}
	return columnTypes[f.Kind]
}

var sizePattern = regexp.MustCompile(`\s*\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)`)

// Classify also rewords a type and a constant default as the catalogue would.
func (catalog) Classify(column *store.Column) {
	size := sizePattern.FindStringSubmatch(column.Type)
	name := strings.ToLower(sizePattern.ReplaceAllString(column.Type, ""))
	name = cmp.Or(synonyms[name], name)
	column.Kind = cmp.Or(kinds[name], model.KindAny)
	switch {
	case column.Kind == model.KindAny:
	case size == nil:
		column.Type = name
	case column.Kind == model.KindDecimal:
		column.Precision, _ = strconv.Atoi(size[1])
		column.Scale, _ = strconv.Atoi(size[2]) // no scale is a scale of 0
		column.Type = fmt.Sprintf("numeric(%d,%d)", column.Precision, column.Scale)
	case column.Kind == model.KindText:
		column.Type = name + "(" + size[1] + ")"
	}
	column.Default = plainDefault(column.Kind, column.Default)
}

var castLiteral = regexp.MustCompile(`^('(?:[^']|'')*'|NULL)::[\w ."]+(?:\([\d,]+\))?(?:\[\])?$`)

// plainDefault takes a constant out of the cast in which the catalogue shows it.
func plainDefault(kind model.Kind, sql string) string {
	if match := castLiteral.FindStringSubmatch(sql); match != nil {
		sql = match[1]
	}
	_, notNumber := strconv.ParseFloat(strings.Trim(sql, "'"), 64)
	switch lower := strings.ToLower(sql); {
	case sql == "NULL":
		return ""
	case kind == model.KindBool:
		return cmp.Or(map[string]string{"0": "false", "1": "true", "false": "false", "true": "true"}[lower], sql)
	case kind == model.KindBytes && strings.HasPrefix(lower, "x'"):
		return `'\x` + lower[2:]
	case kind == model.KindTime && strings.HasSuffix(sql, "+00'"):
		return strings.TrimSuffix(sql, "'") + ":00'"
	case isNumber(kind) && notNumber == nil && strings.ContainsAny(sql, "0123456789"):
		return strings.Trim(sql, "'")
	case strings.HasPrefix(lower, "current_"):
		return strings.ToUpper(sql)
	}
	return sql
}

func (catalog) DefaultOf(f *model.Field, v model.Value) (string, error) {
	switch {
	case f.SQLDefault != "":
		return dialect{}.Default(f), nil
	case v == nil:
		return "CURRENT_TIMESTAMP", nil
	}
	stored, err := dialect{}.Store(f, v)
	switch stored := stored.(type) {
	case string:
		return plainDefault(f.Kind, store.Literal(stored)), err
	case []byte:
		return fmt.Sprintf(`'\x%x'`, stored), err
	}
	return plainDefault(f.Kind, fmt.Sprint(stored)), err
}

func (catalog) Holds(column *store.Column, f *model.Field) bool {
	switch found := column.Kind; f.Kind {
	case model.KindText:
		return found == model.KindText || found == model.KindUUID || found == model.KindAny
	case model.KindUUID, model.KindJSON, model.KindFile:
		return found == f.Kind || found == model.KindText
	case model.KindInt, model.KindFloat:
		return found == f.Kind || found == model.KindDecimal
	default:
		return found == f.Kind
	}
}

func (catalog) Loose() bool { return false }

func isNumber(kind model.Kind) bool {
	return kind == model.KindInt || kind == model.KindFloat || kind == model.KindDecimal
}
