package roundtrip

import (
	"regexp"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
)

const (
	// keptDigits is how many significant digits a program keeps, and shownDecimals how many decimals LibreOffice writes.
	keptDigits    = 15
	shownDecimals = 20
	// Excel writes a whole number of longNumber digits or more as 1.23457E+11, and LibreOffice one with an exponent as 1.23E-07.
	longNumber                     = 12
	excelDigits, libreOfficeDigits = 6, 3
)

var (
	// numeric is a text that a program takes for a number. The exponent is short, as arithmetic builds that many digits.
	numeric = regexp.MustCompile(`^[-+]?([$€£] ?)?(\d{1,3}(,\d{3})+|\d{0,40})(\.\d{0,40})?([eE][-+]?\d{1,3})?( ?%)?$`)
	// scientific and money are how it writes those that it does not write plainly.
	scientific = regexp.MustCompile(`^-?\d([.,]\d+)?E[-+]\d{2,3}$`)
	money      = regexp.MustCompile(`^-?([$€£][\d,]+\.\d\d|\d+\.\d\d%)$`)

	decoration = strings.NewReplacer("$", "", "€", "", "£", "", ",", "", "%", "", " ", "")
)

// numberIn returns the number that a program sees in a text.
func numberIn(text string) (decimal.Decimal, bool) {
	text = strings.Trim(text, " \u00a0")
	if strings.HasPrefix(text, "(") && strings.HasSuffix(text, ")") {
		text = "-" + text[1:len(text)-1]
	}
	if digits, negative := strings.CutSuffix(text, "-"); negative {
		text = "-" + digits
	}
	if !numeric.MatchString(text) {
		return decimal.Decimal{}, false
	}
	n, err := decimal.NewFromString(decoration.Replace(text))
	if strings.HasSuffix(text, "%") {
		n = n.Shift(-2)
	}
	return n, err == nil
}

// number returns the cell's number, which a program writes with a comma in many countries, and without thousands.
func (c Cell) number() (decimal.Decimal, bool) {
	if money.MatchString(c.Text) {
		return numberIn(c.Text)
	}
	return numberIn(strings.Replace(c.Text, ",", ".", 1))
}

// wholeDigits returns the number of digits before the point. It is negative for the zeros that follow it.
func wholeDigits(n decimal.Decimal) int32 { return int32(n.NumDigits()) + n.Exponent() }

func roundTo(digits int32, n decimal.Decimal) decimal.Decimal {
	return n.Round(digits - wholeDigits(n))
}

// keptOf returns what a number may be once a program has held it.
func keptOf(n decimal.Decimal) []decimal.Decimal {
	places := keptDigits - wholeDigits(n)
	kept := []decimal.Decimal{n.Round(places), n.RoundDown(places)}
	if places > shownDecimals && wholeDigits(n) > -keptDigits {
		kept = append(kept, n.Round(shownDecimals))
	}
	// It rounds the nearest float, which may lie on the other side of a half.
	if float := n.InexactFloat64(); float > -1e300 && float < 1e300 {
		kept = append(kept, decimal.NewFromFloatWithExponent(float, -places))
	}
	return kept
}

func numberForms(n decimal.Decimal) (forms []string) {
	for _, form := range append(keptOf(n), roundTo(excelDigits, n), roundTo(libreOfficeDigits, n)) {
		forms = append(forms, form.String())
	}
	slices.Sort(forms)
	return slices.Compact(forms)
}

// explainsDigits reports whether a program may have written the cell, which has the number got, for a stored text's number.
func explainsDigits(stored string, got decimal.Decimal, cell Cell) bool {
	n, isNumber := numberIn(stored)
	if !isNumber {
		return false
	}
	// A workbook may spell out more digits of a float than its program has shown.
	sameFloat := func(kept decimal.Decimal) bool { return kept.InexactFloat64() == got.InexactFloat64() }
	kept := keptOf(n)
	if slices.ContainsFunc(kept, got.Equal) || (cell.Kind == sheet.Number && slices.ContainsFunc(kept, sameFloat)) {
		return true
	}
	abbreviates := wholeDigits(n) >= longNumber || wholeDigits(n) < -3 || strings.ContainsAny(stored, "eE")
	if !abbreviates || !scientific.MatchString(cell.Text) {
		return false
	}
	return got.Equal(roundTo(excelDigits, n)) || got.Equal(roundTo(libreOfficeDigits, n))
}

// explainsNumber is for a stored number, which is given as the export has it.
func explainsNumber(f *model.Field, stored string, cell Cell) bool {
	got, isNumber := numberIn(cell.Read)
	if !isNumber {
		got, isNumber = cell.number()
	}
	if !isNumber || !cell.converted() {
		return false
	}
	// A workbook shows as many decimals as the field has, and saved as CSV it has no more.
	n, _ := numberIn(stored)
	if f.Kind == model.KindDecimal && f.Scale > 0 && cell.Kind == sheet.Bare && got.Equal(n.Round(int32(f.Scale))) {
		return true
	}
	return explainsDigits(stored, got, cell)
}

// explainsNumericText is for a stored text such as 00420. The cell must be spelt
// as a program spells a number, so that adding a zero is an edit.
func explainsNumericText(stored string, cell Cell) bool {
	// Where the comma is the decimal mark, a program reads 1,50 and writes no point.
	if _, byPoint := numberIn(stored); !byPoint && (cell.Kind == sheet.Number || !strings.Contains(cell.Text, ".")) {
		stored = strings.Replace(stored, ",", ".", 1)
	}
	got, isNumber := cell.number()
	spelt := scientific.MatchString(cell.Text) || strings.Replace(cell.Text, ",", ".", 1) == got.String()
	if strings.ContainsAny(stored, "$€£%") {
		spelt = money.MatchString(cell.Text) && signsOf(stored) == signsOf(cell.Text)
	}
	return isNumber && (spelt || cell.Kind == sheet.Number) && explainsDigits(stored, got, cell)
}

// signsOf returns the currency or the percent sign of a text that is a number.
func signsOf(text string) string { return strings.Trim(text, " ()+-.,0123456789") }
