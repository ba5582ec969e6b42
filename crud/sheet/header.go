package sheet

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/i18n"
)

// headRows is how many rows that are not blank are searched for the header.
const headRows = 20

// A rowSource returns the next row, or [io.EOF]. The cells are valid until the next call.
type rowSource func() (Row, error)

// head returns the first rows that are not blank, from a number on.
func (next rowSource) head(from int) (rows []Row, err error) {
	for len(rows) < headRows {
		row, err := next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return rows, err
		}
		if row.Number >= from && !row.blank() {
			rows = append(rows, Row{Number: row.Number, Cells: slices.Clone(row.Cells)})
		}
	}
	return rows, nil
}

// readTable finds the header, and keeps the rows below it.
func (f *File) readTable(ctx context.Context, next rowSource) error {
	head, err := next.head(f.options.HeaderRow)
	if err != nil {
		return err
	}
	below, err := f.takeHeader(head)
	if err != nil {
		return err
	}
	for _, row := range below {
		if err := f.addBelowHeader(row); err != nil {
			return err
		}
	}
	for ctx.Err() == nil {
		row, err := next()
		if errors.Is(err, io.EOF) {
			return f.checkEnd()
		}
		if err != nil {
			return err
		}
		if row.blank() {
			continue
		}
		if err := f.addBelowHeader(row); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// takeHeader returns the rows after the header.
func (f *File) takeHeader(head []Row) ([]Row, error) {
	at := 0
	switch want := f.options.HeaderRow; {
	case want > 0 && (len(head) == 0 || head[0].Number != want):
		return nil, newError("sheet.blank_header").in(want).fixedBy(optionHeader)
	case len(head) == 0:
		return nil, newError("sheet.empty")
	case want == 0:
		at, _ = findHeader(head, f.expect.Known)
	}
	if at > 0 {
		f.note("sheet.header_found", i18n.Text("row", strconv.Itoa(head[at].Number)))
	}
	for _, cell := range head[at].Cells {
		f.Header = append(f.Header, strings.TrimSpace(cell.Text))
	}
	for f.Header[len(f.Header)-1] == "" {
		f.Header = f.Header[:len(f.Header)-1]
	}
	f.strays.header = head[at].Cells[:len(f.Header)]
	if names := f.strays.header; f.options.Format != XLSX && len(names) > 1 {
		f.allQuoted = !slices.ContainsFunc(names, func(c Cell) bool { return c.Kind != Text })
		f.padded = !slices.ContainsFunc(names[1:], func(c Cell) bool { return !strings.HasPrefix(c.Text, " ") })
	}
	return head[at+1:], nil
}

// findHeader returns the index of the row that names the columns, and how many of
// its names are known. Failing names, it is the first that is not narrow like a title.
func findHeader(head []Row, known func(string) bool) (at, names int) {
	widest := 0
	for i, row := range head {
		n := count(row, func(c Cell) bool { return !c.Blank() && known(strings.TrimSpace(c.Text)) })
		// A record may have a column's name among its values.
		if n > names && (filled(row) > widest || (2*n > filled(row) && names == 0)) {
			at, names = i, n
		}
		widest = max(widest, filled(row))
	}
	if names == 0 {
		at = slices.IndexFunc(head, func(row Row) bool { return 2*filled(row) > widest })
	}
	return at, names
}

func filled(row Row) int { return count(row, func(c Cell) bool { return !c.Blank() }) }

func count(row Row, counts func(Cell) bool) (n int) {
	for _, cell := range row.Cells {
		if counts(cell) {
			n++
		}
	}
	return n
}

func (f *File) addBelowHeader(row Row) error {
	width := len(f.Header)
	for i := width; i < len(row.Cells); i++ {
		if row.Cells[i].Blank() {
			continue
		}
		parts := []i18n.Part{
			i18n.Text("value", quote(row.Cells[i].Text)), i18n.Text("column", columnLetters(i)), i18n.Text("last", columnLetters(width-1)),
		}
		if f.options.Format == XLSX {
			return newError("sheet.beyond_header", parts...).in(row.Number)
		}
		return newError("sheet.beyond_delimited_header", parts...).in(row.Number).fixedBy(optionDelimiter)
	}
	row.Cells = row.Cells[:min(width, len(row.Cells))]
	if f.strays.isHeader(row) {
		return nil
	}
	f.strays.see(row)
	for i, cell := range row.Cells {
		if f.padded && cell.Kind == Bare {
			text := strings.Trim(cell.Text, " ")
			row.Cells[i] = Cell{Kind: kindOf(false, text != ""), Text: text}
		}
		f.allQuoted = f.allQuoted && cell.Kind != Empty
	}
	return f.add(row)
}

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
			_, isPoint := readNumber(c.Text, '.')
			_, isComma := readNumber(c.Text, ',')
			return !isPoint && !isComma
		})
}
