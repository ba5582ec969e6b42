package sheet

import (
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/i18n"
)

var totalWords = []string{
	"total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale", "razem", "suma", "итого", "合計", "合计",
}

// strays finds the rows below a header that are no records.
type strays struct {
	header []Cell
	// repeats counts the rows that are the header again, and short those with fewer cells.
	repeats, short int
	last           Row
}

// isHeader reports whether a row repeats the header, as where files have been joined.
func (s *strays) isHeader(row Row) bool {
	same := len(s.header) > 1 && slices.EqualFunc(row.Cells, s.header, func(c, name Cell) bool {
		return c.Kind == name.Kind && strings.TrimPrefix(c.Text, byteOrderMark) == name.Text
	})
	if same {
		s.repeats++
	}
	return same
}

func (s *strays) see(row Row) {
	if len(row.Cells) < len(s.header) {
		s.short++
	}
	s.last = Row{Number: row.Number, Cells: append(s.last.Cells[:0], row.Cells...)}
}

// checkEnd refuses a last row that is a total, or part of a record.
func (f *File) checkEnd() error {
	s := f.strays
	if s.repeats > 0 {
		f.note("sheet.header_repeated")
	}
	switch {
	case f.Len > 1 && s.short == 1 && len(s.last.Cells) < len(s.header) && f.options.Format != XLSX:
		return newError("sheet.last_row_short",
			i18n.Text("found", strconv.Itoa(len(s.last.Cells))), i18n.Text("wanted", strconv.Itoa(len(s.header)))).in(s.last.Number)
	case f.Len > 1 && isTotal(s.last):
		return newError("sheet.last_row_total").in(s.last.Number)
	}
	return nil
}

// isTotal reports whether a row has a word such as "total", and after that only numbers.
func isTotal(row Row) bool {
	cells := slices.DeleteFunc(slices.Clone(row.Cells), Cell.Blank)
	return len(cells) > 1 && slices.Contains(totalWords, fts.Fold(strings.Trim(cells[0].Text, " :"))) &&
		!slices.ContainsFunc(cells[1:], func(c Cell) bool {
			_, byPoint := readNumber(c.Text, '.')
			_, byComma := readNumber(c.Text, ',')
			return !byPoint && !byComma
		})
}
