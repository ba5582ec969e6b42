package sheet

import (
	"cmp"
	"context"
	"strings"

	"github.com/satchel/satchel/crud/model"
)

// An evidence records which of two readings a column's unambiguous values have needed: a
// point or a comma for numbers, the day or the month first for dates. It decides the ambiguous ones.
type evidence uint8

const (
	firstWay evidence = 1 << iota
	secondWay
	bothWays = firstWay | secondWay
)

func evidenceOf(first, second bool) evidence {
	switch {
	case first && !second:
		return firstWay
	case second && !first:
		return secondWay
	}
	return 0
}

// Columns returns the readers of the file's columns, given the field that each is
// for, or nil. It looks through the file for the values that tell how the others
// are meant: one 25/03/2025 decides its column, and those that have no such value.
func (f *File) Columns(ctx context.Context, fields []*model.Field) ([]Column, error) {
	columns := make([]Column, len(fields))
	for i, field := range fields {
		columns[i] = Column{field: field, options: f.options, from1904: f.from1904, language: f.language}
	}
	for row, err := range f.Rows(ctx) {
		if err != nil {
			return nil, err
		}
		for i := range columns {
			if cell := row.Cells[i]; fields[i] != nil && (cell.Kind == Bare || cell.Kind == Text) {
				columns[i].observe(strings.TrimSpace(cell.Text))
			}
		}
	}
	var marks, orders evidence
	for _, c := range columns {
		marks, orders = marks|c.marks, orders|c.orders
	}
	for i := range columns {
		columns[i].chooseFormats(marks, orders)
	}
	return columns, nil
}

func (c *Column) observe(text string) {
	switch c.field.Kind {
	case model.KindInt, model.KindFloat, model.KindDecimal:
		c.currency = cmp.Or(c.currency, currencyIn(text))
		if c.options.DecimalMark != 0 || !strings.ContainsAny(text, ".,") {
			return
		}
		point, byPoint := readNumber(text, '.')
		comma, byComma := readNumber(text, ',')
		// Of a whole number, 1,234 can only be a thousand and more.
		if byPoint && byComma && c.field.Kind == model.KindInt {
			byPoint, byComma = isWhole(point) || c.pointIsUsual(), isWhole(comma)
		}
		c.marks |= evidenceOf(byPoint, byComma)
	case model.KindDate, model.KindTime:
		if c.options.DateOrder != "" || (len(text) > 4 && allDigits(text[:4])) {
			return
		}
		if s, ok := splitStamp(text); ok && !s.shortYear() {
			_, dayFirst := s.date(DayFirst)
			_, monthFirst := s.date(MonthFirst)
			c.orders |= evidenceOf(dayFirst, monthFirst)
		}
	}
}

func isWhole(number string) bool {
	_, fraction, _ := strings.Cut(number, ".")
	return strings.Trim(fraction, "0") == ""
}

// pointIsUsual reports whether the kind of file tells that 1.234 is less than two.
// Where the comma is the decimal mark, programs do not put it between cells.
func (c *Column) pointIsUsual() bool { return c.options.Format == JSON || c.options.Delimiter == ',' }

// chooseFormats sets the decimal mark and the date order: by the options, or else by
// the column's own values, or else by those of the whole file.
func (c *Column) chooseFormats(marks, orders evidence) {
	c.marks, c.orders = cmp.Or(c.marks, marks), cmp.Or(c.orders, orders)
	c.mark = cmp.Or(c.options.DecimalMark, map[evidence]byte{firstWay: '.', secondWay: ','}[c.marks])
	c.order = cmp.Or(c.options.DateOrder, map[evidence]DateOrder{firstWay: DayFirst, secondWay: MonthFirst}[c.orders])
}
