package sheet

import (
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/satchel/satchel/fts"
)

// A label is how much a row's first value sounds like that of a total.
type label uint8

const (
	noLabel label = iota
	// partLabel has the word among others: "Fruit total", but also "Total Care".
	partLabel
	// totalLabel is the word alone, which can still be a name.
	totalLabel
	// sureLabel is a word that nothing else is called.
	sureLabel
)

// These are as [fts.Fold] gives them, without spaces and hyphens.
var (
	totalWords = strings.Fields("total totals sum summe gesamt insgesamt totaal totale totali totaux totales totalt somme soma " +
		"somma summa razem suma celkem toplam итого всего 合計 合计 總計 总计 総計 합계")
	sureWords = strings.Fields("subtotal subtotals grandtotal zwischensumme gesamtsumme gesamtergebnis soustotal totalgeneral " +
		"totalgeral subtotaal subtotale eindtotaal 小計 小计 소계")
)

// maxLabelBytes keeps long texts from being searched for such words.
const maxLabelBytes = 80

func labelIn(text string) label {
	if len(text) > maxLabelBytes {
		return noLabel
	}
	words := strings.FieldsFunc(fts.Fold(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	isTotal := func(word string) bool { return slices.Contains(totalWords, word) || slices.Contains(sureWords, word) }
	switch joined := strings.Join(words, ""); {
	case slices.Contains(sureWords, joined):
		return sureLabel
	case slices.Contains(totalWords, joined):
		return totalLabel
	case len(words) > 1 && (isTotal(words[0]) || isTotal(words[len(words)-1]) || words[len(words)-1] == "ergebnis"):
		return partLabel
	}
	return noLabel
}

func labelOf(row Row) label {
	first := row.firstValue()
	if first.Kind != Bare && first.Kind != Text {
		return noLabel
	}
	return labelIn(first.Text)
}

// isComputedTotal reports whether a line sums up those above by a formula, and has
// either a total's label or nothing but formulas.
func isComputedTotal(l line) bool {
	isLabel := func(c Cell) bool { return c.Kind == Text && labelIn(c.Text) != noLabel }
	return l.sums && (!l.entered || slices.ContainsFunc(l.Cells, isLabel))
}

// An amount is a cell's number with a decimal point, and with a decimal comma. What it cannot be is 0.
type amount [2]float64

func amountIn(cell Cell) (a amount, ok bool) {
	if cell.Kind == Number {
		x, err := strconv.ParseFloat(cell.Text, 64)
		return amount{x, x}, err == nil
	}
	if !cell.hasDigit() || len(cell.Text) > maxLabelBytes {
		return a, false
	}
	for i, mark := range []byte(".,") {
		if number, is := readNumber(strings.TrimSpace(cell.Text), mark); is {
			a[i], _ = strconv.ParseFloat(number, 64) // one that is too large equals no sum
			ok = true
		}
	}
	return a, ok
}

// sums has the sum of each column over some rows.
type sums struct {
	rows    int
	columns []amount
}

func (s *sums) add(row Row) {
	if s.columns == nil {
		s.columns = make([]amount, len(row.Cells))
	}
	s.rows++
	for i, cell := range row.Cells {
		a, _ := amountIn(cell)
		s.columns[i] = amount{s.columns[i][0] + a[0], s.columns[i][1] + a[1]}
	}
}

// matches returns how many of a row's numbers are the sums of their columns, to the cent.
func (s *sums) matches(row Row) (n int) {
	if s.rows < 2 {
		return 0
	}
	equal := func(x, sum float64) bool { return x != 0 && math.Abs(x-sum) < 0.011 }
	for i, cell := range row.Cells {
		a, _ := amountIn(cell)
		if equal(a[0], s.columns[i][0]) || equal(a[1], s.columns[i][1]) {
			n++
		}
	}
	return n
}

func numbersIn(row Row) int {
	return count(row, func(c Cell) bool {
		_, ok := amountIn(c)
		return ok
	})
}

// checkTotals refuses a record that looks like a total, though no formula makes it one.
// It is not left out, because a record can have that name and those numbers.
func (b *body) checkTotals(ctx context.Context) error {
	last := b.lastFull
	// A total without a label has nothing but numbers, and fewer values than a record.
	if len(b.held) > 0 && numbersIn(b.held[0].Row) == 1 && filled(b.held[0].Row) == 1 {
		last = b.held[0].Row
	}
	unlabelled := last.Number > 0 && last.cell(0).Blank() && numbersIn(last) == filled(last)
	if !b.mayHaveTotals && !unlabelled {
		return nil
	}
	var all, group sums
	var named rowList
	for row, err := range b.file.Rows(ctx) {
		if err != nil {
			return err
		}
		if unlabelled && row.Number == last.Number {
			break
		}
		l := labelOf(row)
		if all.rows > 0 && l != noLabel && b.isTotal(row, l, max(all.matches(row), group.matches(row))) {
			return b.totalAt(row.Number)
		}
		if l >= totalLabel {
			named.add(row.Number)
		}
		all.add(row)
		group.add(row)
		if l != noLabel {
			group = sums{}
		}
	}
	if unlabelled && 2*all.matches(last) > filled(last) {
		return b.totalAt(last.Number)
	}
	b.file.noteRows("sheet.total_kept", named)
	return nil
}

// isTotal judges a row with a label, given how many of its numbers are sums of those above.
func (b *body) isTotal(row Row, l label, matches int) bool {
	numbers := numbersIn(row)
	if l == partLabel {
		return 2*matches > numbers
	}
	onlyNumbers := numbers > 0 && numbers == filled(row)-1
	return matches > 0 || (onlyNumbers && (l == sureLabel || row.Number == b.lastFull.Number))
}

func (b *body) totalAt(number int) *Error {
	if number >= b.lastFull.Number {
		return newError("sheet.last_row_total").in(number)
	}
	return newError("sheet.subtotal").in(number)
}
