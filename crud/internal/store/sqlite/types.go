package sqlite

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

var precisionPattern = regexp.MustCompile(`\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)`)

// Classify gives a column the kind that its declared type suggests.
func (catalog) Classify(column *store.Column) {
	declared := strings.ToUpper(column.Type)
	has := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(declared, part) })
	}
	switch {
	case has("DATETIME", "TIMESTAMP"):
		column.Kind = model.KindTime
	case declared == "DATE":
		column.Kind = model.KindDate
	case has("BOOL"):
		column.Kind = model.KindBool
	case has("JSON"):
		column.Kind = model.KindJSON
	case has("INT") && !has("POINT", "INTERVAL"):
		column.Kind = model.KindInt
	case has("CHAR", "CLOB", "TEXT", "UUID"):
		column.Kind = model.KindText
	case has("BLOB", "BINARY", "BYTEA"):
		column.Kind = model.KindBytes
	case has("REAL", "FLOA", "DOUB"):
		column.Kind = model.KindFloat
	case has("DEC", "NUM", "MONEY"):
		column.Kind = model.KindDecimal
		if match := precisionPattern.FindStringSubmatch(declared); match != nil {
			column.Precision, _ = strconv.Atoi(match[1])
			column.Scale, _ = strconv.Atoi(match[2]) // no scale is a scale of 0
		}
	default:
		column.Kind = model.KindAny
	}
}

func (catalog) Holds(column *store.Column, f *model.Field) bool {
	switch found := column.Kind; f.Kind {
	case model.KindText:
		return found == model.KindText || found == model.KindAny
	case model.KindInt, model.KindBool:
		return found == model.KindInt || found == model.KindBool || found == model.KindDecimal || found == model.KindAny
	case model.KindFloat, model.KindDecimal:
		return found == model.KindFloat || found == model.KindDecimal || found == model.KindInt || found == model.KindAny
	default:
		return found == f.Kind || found == model.KindText || found == model.KindAny
	}
}

func (catalog) Loose() bool { return true }
