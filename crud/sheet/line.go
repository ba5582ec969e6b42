package sheet

import (
	"errors"
	"io"
	"slices"
)

// A line is a row as the file has it, before it is known to be a record.
type line struct {
	Row
	hidden bool
	// sums is set if a formula in it is a total of the cells above, and entered if some value is no formula's.
	sums, entered bool
	// spans has the merged values that reach the line. Cells has each only in its first place.
	spans []span
}

// A span is a value that is merged over several cells.
type span struct {
	top, bottom, left, right int
	value                    Cell
}

func (l line) clone() line {
	l.Cells, l.spans = slices.Clone(l.Cells), slices.Clone(l.spans)
	return l
}

// filledDown returns the row with the values that are merged into it from above, each in its first column.
func (l line) filledDown() Row {
	row := Row{Number: l.Number, Cells: slices.Clone(l.Cells)}
	for _, s := range l.spans {
		row.set(s.left, s.value)
	}
	return row
}

func (l line) reachedFromAbove() bool {
	return slices.ContainsFunc(l.spans, func(s span) bool { return s.top < l.Number })
}

// A lineSource returns the next line, or [io.EOF]. It is valid until the next call.
type lineSource func() (line, error)

// headRows is how many rows that are not blank are searched for the header.
const headRows = 20

// head returns the first lines that are not blank, from a number on.
func (next lineSource) head(from int) (lines []line, err error) {
	for len(lines) < headRows {
		l, err := next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return lines, err
		}
		if l.Number >= from && !l.blank() {
			lines = append(lines, l.clone())
		}
	}
	return lines, nil
}

// cell returns a row's cell, which is Absent beyond its end.
func (r Row) cell(column int) Cell {
	if column >= len(r.Cells) {
		return Cell{}
	}
	return r.Cells[column]
}

func (r *Row) set(column int, cell Cell) {
	if missing := column + 1 - len(r.Cells); missing > 0 {
		r.Cells = append(r.Cells, make([]Cell, missing)...)
	}
	r.Cells[column] = cell
}

// firstValue returns the first cell that is not blank.
func (r Row) firstValue() Cell {
	at := slices.IndexFunc(r.Cells, func(c Cell) bool { return !c.Blank() })
	if at < 0 {
		return Cell{}
	}
	return r.Cells[at]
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
