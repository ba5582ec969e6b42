package sheet

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/internal/i18n"
)

// A body sorts the lines below a header into records and others. A line is left out
// only where the file itself marks it as no record. One that may be either is refused,
// or kept if the doubt is slight. All of that is said.
type body struct {
	file   *File
	header Row
	// named counts the columns that have a name.
	named int

	// previous is the number of the last line, and gaps counts the runs of blank rows so far.
	previous, gaps int
	gapAboveBanner bool
	// held has the last lines, if they may be remarks. What follows them tells what they are.
	held []heldLine
	// belowTotal is set while the last line that was not held is a total that was left out.
	belowTotal bool

	records recordShapes
	// lastFull is the last record that was not held, unless it is the first.
	lastFull Row
	// mayHaveTotals is set if a record has a word such as "total" for its first value.
	mayHaveTotals, headerRepeated bool

	// loneValues counts the records that have one value.
	loneValues int

	// These were left out.
	totals, remarks rowList
	// These are records that the sender is told of.
	hidden, merged, resumed, sinceTotal, summing, lone rowList
}

// recordShapes describes the records so far.
type recordShapes struct {
	// fewest is the least number of values in one.
	fewest int
	// short counts those with fewer cells than the header.
	short                 int
	lastNumber, lastCells int
	// numbered and worded are set for each column that has had a value with digits, and without.
	numbered, worded []bool
}

func newBody(f *File, header Row) *body {
	width := len(header.Cells)
	shapes := recordShapes{fewest: width, numbered: make([]bool, width), worded: make([]bool, width)}
	return &body{file: f, header: header, named: filled(header), previous: header.Number, records: shapes}
}

// take sorts a line that is not blank.
func (b *body) take(l line) error {
	afterGap := b.followsGap(l)
	if err := b.cutToWidth(&l.Row); err != nil {
		return err
	}
	// A second table may have a title between the gap and its header.
	belowGap := afterGap || slices.ContainsFunc(b.held, func(h heldLine) bool { return h.afterGap })
	apart := belowGap || b.belowTotal
	switch {
	case b.repeatsHeader(l.Row):
		b.headerRepeated = true
		return b.releaseAboveHeader()
	case b.file.Len+len(b.held) > 0 && isComputedTotal(l):
		b.totals.add(l.Number)
		b.belowTotal, b.sinceTotal = true, rowList{}
		return b.release()
	case b.mayBeRemark(l, apart):
		return b.hold(l, afterGap)
	case b.isOtherHeader(l.Row, apart):
		return newError("sheet.second_table").in(l.Number)
	}
	if err := b.release(); err != nil {
		return err
	}
	if b.file.Len > 0 {
		b.lastFull = Row{Number: l.Number, Cells: append(b.lastFull.Cells[:0], l.Cells...)}
	}
	if belowGap && b.file.Len > 0 && !b.belowTotal {
		b.resumed.add(l.Number)
	}
	b.belowTotal = false
	return b.keep(l)
}

// followsGap reports whether a line has blank rows above it, other than the lower rows of merged cells.
func (b *body) followsGap(l line) bool {
	gap := l.Number > b.previous+1
	if gap && b.file.Len > 0 {
		b.gaps++
	}
	b.previous = l.Number
	if len(l.spans) > 0 && len(l.spans) >= filled(l.Row) {
		b.previous = slices.MinFunc(l.spans, func(s, other span) int { return cmp.Compare(s.bottom, other.bottom) }).bottom
	}
	gap, b.gapAboveBanner = gap || b.gapAboveBanner, false
	return gap
}

// gapsAreRare reports whether a gap sets anything apart. In some files every row has one above it.
func (b *body) gapsAreRare() bool { return b.gaps <= 1 || 2*b.gaps < b.file.Len }

// cutToWidth refuses a row that has a value beyond the header.
func (b *body) cutToWidth(row *Row) error {
	width := len(b.header.Cells)
	for i := width; i < len(row.Cells); i++ {
		if row.Cells[i].Blank() {
			continue
		}
		parts := []i18n.Part{
			i18n.Text("value", quote(row.Cells[i].Text)), i18n.Text("column", columnLetters(i)), i18n.Text("last", columnLetters(width-1)),
		}
		if b.file.options.Format == XLSX {
			return newError("sheet.beyond_header", parts...).in(row.Number)
		}
		return newError("sheet.beyond_delimited_header", parts...).in(row.Number).fixedBy(optionDelimiter)
	}
	row.Cells = row.Cells[:min(width, len(row.Cells))]
	return nil
}

func hasDigits(row Row) bool { return slices.ContainsFunc(row.Cells, Cell.hasDigit) }

func (c Cell) hasDigit() bool { return strings.ContainsAny(c.Text, "0123456789") }

// keep adds a line to the file as a record.
func (b *body) keep(l line) error {
	f := b.file
	b.mayHaveTotals = b.mayHaveTotals || labelOf(l.Row) != noLabel
	b.fillIn(&l)
	b.records.see(l.Row)
	if l.hidden {
		b.hidden.add(l.Number)
	}
	if l.sums {
		b.summing.add(l.Number)
	}
	if b.totals.count > 0 {
		b.sinceTotal.add(l.Number)
	}
	for i, cell := range l.Cells {
		if f.padded && cell.Kind == Bare {
			text := strings.Trim(cell.Text, " ")
			l.Cells[i] = Cell{Kind: kindOf(false, text != ""), Text: text}
		}
		f.allQuoted = f.allQuoted && cell.Kind != Empty
	}
	return f.add(l.Row)
}

// fillIn gives each cell the value that is merged over it. A column without a name
// gets none from its left: there the merge only makes a column wider.
func (b *body) fillIn(l *line) {
	added := false
	for _, s := range l.spans {
		for i := s.left; i <= min(s.right, len(b.header.Cells)-1); i++ {
			isFirst := i == s.left && s.top == l.Number
			if !isFirst && (i == s.left || b.file.Header[i] != "") {
				l.set(i, s.value)
				added = true
			}
		}
	}
	if added {
		b.merged.add(l.Number)
	}
}

func (s *recordShapes) see(row Row) {
	s.fewest = min(s.fewest, filled(row))
	s.lastNumber, s.lastCells = row.Number, len(row.Cells)
	if len(row.Cells) < len(s.worded) {
		s.short++
	}
	for i, cell := range row.Cells {
		if !s.worded[i] && !cell.Blank() {
			s.numbered[i], s.worded[i] = cell.hasDigit(), !cell.hasDigit()
		}
	}
}

// end decides about the last lines, and tells the sender what was done with any that are unusual.
func (b *body) end(ctx context.Context) error {
	f := b.file
	// A total is named first, as the footer goes with it.
	if err := b.checkTotals(ctx); err != nil {
		return err
	}
	if err := b.releaseFooter(); err != nil {
		return err
	}
	s, width := b.records, len(f.Header)
	if f.Len > 1 && s.short == 1 && s.lastCells < width && f.options.Format != XLSX {
		found, wanted := i18n.Text("found", strconv.Itoa(s.lastCells)), i18n.Text("wanted", strconv.Itoa(width))
		return newError("sheet.last_row_short", found, wanted).in(s.lastNumber)
	}
	b.noteRows()
	return nil
}

func (b *body) noteRows() {
	if b.headerRepeated {
		b.file.note("sheet.header_repeated")
	}
	if !b.gapsAreRare() {
		b.resumed = rowList{}
	}
	if 2*b.loneValues > b.file.Len {
		b.lone = rowList{}
	}
	for _, rows := range []struct {
		id   string
		list rowList
	}{
		{"sheet.totals_left_out", b.totals}, {"sheet.remarks_left_out", b.remarks}, {"sheet.below_total", b.sinceTotal},
		{"sheet.sums_kept", b.summing}, {"sheet.below_gap", b.resumed}, {"sheet.lone_values", b.lone},
		{"sheet.merged_rows", b.merged}, {"sheet.hidden_rows", b.hidden},
	} {
		b.file.noteRows(rows.id, rows.list)
	}
}
