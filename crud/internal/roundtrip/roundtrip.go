// Package roundtrip knows what a spreadsheet program does to the cells of an export
// when it opens and saves one, so that an import can tell that from an edit.
//
// Each rule works in one direction. A program turns 00420 into 420 and never the
// other way round, so only the first is taken for its doing.
package roundtrip

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
)

// A Cell is one that has come back.
type Cell struct {
	sheet.Cell
	// Read is its text as [model.Field.Parse] takes it, or "" if it could not be read.
	Read string
}

// converted reports whether a program may have taken the cell for a number, a date or a
// boolean. One that is typed as text, or is in quotes, has kept its spelling, but $1,000.00 needs the quotes.
func (c Cell) converted() bool {
	if c.Kind == sheet.Text {
		return strings.Contains(c.Text, ",") && money.MatchString(c.Text)
	}
	return c.Kind == sheet.Bare || c.Kind == sheet.Number || c.Kind == sheet.Bool || c.Kind == sheet.Time
}

// Explains reports whether a program may have made the cell of a field's stored value.
func Explains(f *model.Field, stored model.Value, cell Cell) bool {
	switch stored := stored.(type) {
	case time.Time:
		return explainsTime(stored, cell)
	case int64, float64, decimal.Decimal:
		return explainsNumber(f, f.Format(stored), cell)
	case string, []byte, json.RawMessage:
		text := f.Format(stored)
		// Reading CSV removes an export's apostrophe, but it stays if the file is saved as a workbook.
		if unguarded, found := values.CutGuard(cell.Text); found && explainsText(text, unguarded) {
			return true
		}
		return explainsText(text, cell.Text) || (cell.converted() && explainsConversion(text, cell))
	}
	return false
}

// explainsConversion is for a text that a program has taken for something else.
func explainsConversion(stored string, cell Cell) bool {
	if word, isBool := booleanIn(stored); isBool {
		return cell.Text == strings.ToUpper(word) || (cell.Kind == sheet.Bool && cell.Text == word)
	}
	return explainsNumericText(stored, cell) || explainsDatedText(stored, cell)
}

func booleanIn(text string) (word string, found bool) {
	word = strings.ToLower(strings.TrimSpace(text))
	return word, word == strconv.FormatBool(true) || word == strconv.FormatBool(false)
}

// FormsOf returns a few texts for a stored value. A cell that [Explains] takes for it, other than by cutting or
// cleaning a text or as a date in words, has one of them among its [Cell.Forms]. That finds damaged keys.
func FormsOf(f *model.Field, stored model.Value) (forms []string) {
	if t, isTime := stored.(time.Time); isTime {
		for _, cut := range cutTimes(t) {
			forms = append(forms, f.Format(cut))
		}
		return forms
	}
	text := f.Format(stored)
	if word, isBool := booleanIn(text); isBool {
		return []string{word}
	}
	forms = codePageForms(text)
	if guarded := values.Guard(text); guarded != text {
		forms = append(forms, guarded)
	}
	if n, isNumber := numberIn(text); isNumber {
		return append(forms, numberForms(n)...)
	}
	return append(forms, momentsIn(text)...)
}

// Forms is the counterpart of [FormsOf]. It returns none for a cell that cannot be a damaged value of the field.
func (c Cell) Forms(f *model.Field) []string {
	if _, found := values.CutGuard(c.Text); found {
		return []string{c.Text}
	}
	if forms := codePageFormsOfCell(c.Text); forms != nil {
		return forms
	}
	if !c.converted() {
		return nil
	}
	n, isNumber := c.number()
	switch f.Kind {
	case model.KindTime:
		t, err := f.Parse(c.Read)
		if err == nil && !strings.HasSuffix(c.Text, "Z") {
			return []string{f.Format(t)}
		}
	case model.KindInt, model.KindFloat, model.KindDecimal:
		if isNumber && (len(c.Text) >= keptDigits || strings.ContainsAny(c.Text, "eE")) {
			return []string{n.String()}
		}
	case model.KindText, model.KindAny:
		if word, isBool := booleanIn(c.Text); isBool {
			return []string{word}
		}
		if isNumber {
			return []string{n.String()}
		}
		return momentsIn(c.Text)
	}
	return nil
}
