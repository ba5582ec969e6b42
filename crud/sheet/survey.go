package sheet

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/model"
)

// Columns returns the readers of the file's columns, given the field that each is
// for, or nil. It looks through the file for the values that tell how the others
// are meant: 25/03/2025 decides its column, and those that have no such value. A few
// values that go against the rest of the file decide nothing, and [Column.Read]
// refuses them. What was inferred is added to [File.Notes], in place of an earlier call's.
func (f *File) Columns(ctx context.Context, fields []*model.Field) ([]Column, error) {
	columns := make([]Column, len(fields))
	var numbers, dates []*Column
	for i, field := range fields {
		c := &columns[i]
		*c = Column{field: field, options: f.options, from1904: f.from1904, language: f.language}
		if i < len(f.Header) {
			c.header = f.Header[i]
		}
		if c.holdsNumbers() {
			numbers = append(numbers, c)
		}
		if c.holdsDates() {
			dates = append(dates, c)
		}
	}
	seen, err := f.survey(ctx, columns)
	if err != nil {
		return nil, err
	}
	f.chooseMarks(numbers, seen)
	seen.decimalComma = slices.ContainsFunc(numbers, func(c *Column) bool { return c.way == byComma && c.basis != bySigns })
	f.chooseOrders(dates, seen)
	f.noteReadings(columns)
	return columns, nil
}

func (f *File) survey(ctx context.Context, columns []Column) (signs, error) {
	seen := signs{semicolons: f.options.Delimiter == ';', pointIsUsual: f.options.pointIsUsual()}
	for row, err := range f.Rows(ctx) {
		if err != nil {
			return seen, err
		}
		for i := range columns {
			c, cell := &columns[i], row.Cells[i]
			isText := cell.Kind == Bare || cell.Kind == Text
			switch {
			case c.holdsNumbers() && isText:
				c.observeNumber(strings.TrimSpace(cell.Text), &seen)
			case c.holdsNumbers():
				c.fractions = c.fractions || strings.ContainsAny(cell.Text, ".eE")
			case c.holdsDates() && isText:
				c.observeDate(strings.TrimSpace(cell.Text), &seen)
			}
		}
	}
	return seen, nil
}

func (c *Column) observeNumber(text string, seen *signs) {
	sign := currencyIn(text)
	c.currency = cmp.Or(c.currency, sign)
	seen.seeCurrency(sign)
	if !strings.ContainsAny(text, ".,") {
		return
	}
	point, isPoint := readNumber(text, '.')
	comma, isComma := readNumber(text, ',')
	c.fractions = c.fractions || isPoint || isComma
	if isPoint && isComma {
		c.tally.open++
		if strings.HasSuffix(point, "0") {
			c.pointPadded = c.pointPadded || strings.Contains(text, ".")
			c.commaPadded = c.commaPadded || strings.Contains(text, ",")
		}
		// Of a whole number, 1,234 can only be a thousand and more.
		if c.field.Kind == model.KindInt {
			isPoint, isComma = isWhole(point) || c.options.pointIsUsual(), isWhole(comma)
		}
	}
	switch {
	case isPoint && !isComma:
		c.witnessNumber(byPoint, point)
		c.grouped = c.grouped || strings.Contains(text, ",")
	case isComma && !isPoint:
		c.witnessNumber(byComma, comma)
	}
}

func (c *Column) witnessNumber(w way, number string) {
	c.tally.witness(w, number)
	_, fraction, _ := strings.Cut(number, ".")
	c.threeDecimals = c.threeDecimals || len(fraction) >= 3
}

func isWhole(number string) bool {
	_, fraction, _ := strings.Cut(number, ".")
	return strings.Trim(fraction, "0") == ""
}

func (c *Column) observeDate(text string, seen *signs) {
	if len(text) > 4 && allDigits(text[:4]) {
		return
	}
	s, ok := splitStamp(text)
	if !ok {
		return
	}
	seen.seeDate(s)
	if s.order != "" || s.shortYear() {
		return
	}
	first, isDayFirst := s.date(DayFirst)
	second, isMonthFirst := s.date(MonthFirst)
	switch {
	case isDayFirst && !isMonthFirst:
		c.tally.witness(dayFirst, first.String())
	case isMonthFirst && !isDayFirst:
		c.tally.witness(monthFirst, second.String())
	case isDayFirst && first != second:
		c.tally.open++
	}
}

func (f *File) chooseMarks(columns []*Column, seen signs) {
	for _, c := range columns {
		// A program that writes 49.90 writes 1.20, and never 1.200.
		padded := (c.pointPadded && c.tally.lead() > 0) || (c.commaPadded && c.tally.lead() < 0)
		c.tally.suspect = padded && !c.threeDecimals
	}
	choose(columns, seen.forPoint(), otherMarksWeight)
	for _, c := range columns {
		switch {
		case f.options.DecimalMark == '.':
			c.choice = choice{way: byPoint, basis: asSet}
		case f.options.DecimalMark != 0:
			c.choice = choice{way: byComma, basis: asSet}
		case c.basis == undecided && seen.pointIsUsual && seen.forPoint() > 0 && !c.tally.witnessed() && c.field.Kind != model.KindInt:
			c.basis = byCustom
		}
	}
}

func (f *File) chooseOrders(columns []*Column, seen signs) {
	choose(columns, seen.forDayFirst(), otherOrdersWeight)
	if f.options.DateOrder == "" {
		return
	}
	for _, c := range columns {
		c.choice = choice{basis: asSet}
	}
}

// pointIsUsual reports whether the kind of file tells that 1.234 is less than two.
// Where the comma is the decimal mark, few programs put it between cells.
func (o Options) pointIsUsual() bool { return o.Format == JSON || o.Delimiter == ',' }
