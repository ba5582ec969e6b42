package roundtrip_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud/internal/roundtrip"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
)

// An import finds a damaged key by its forms, so a number that is explained must have one in common with its cell.
func FuzzAnExplainedNumberIsFoundByItsForms(f *testing.F) {
	for _, seed := range [][2]string{
		{"00420", "420"}, {"1.50", "1,5"}, {"1e5", "1.00E+05"}, {"12345678901234567890", "1.23457E+19"}, {"(5)", "-5"},
		{"$5", "$5.00"}, {"1e999", "1E+999"}, {".", "-"}, {"2024-05-01", "5/1/2024"}, {"a\r\n\xff", "a\n\ufffd"},
	} {
		f.Add(seed[0], seed[1])
	}
	field := &model.Field{Kind: model.KindText}
	f.Fuzz(func(t *testing.T, stored, text string) {
		cell := roundtrip.Cell{Cell: sheet.Cell{Kind: sheet.Bare, Text: text}, Read: text}
		explained, forms := roundtrip.Explains(field, stored, cell), roundtrip.FormsOf(field, stored)
		shared := slices.ContainsFunc(cell.Forms(field), func(form string) bool { return slices.Contains(forms, form) })
		isDigits := stored != "" && strings.Trim(stored, "0123456789") == ""
		if explained && isDigits && stored != text && !shared {
			t.Errorf("%q explains %q, but the forms are %q and %q", stored, text, forms, cell.Forms(field))
		}
	})
}
