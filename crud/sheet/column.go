package sheet

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/i18n"
)

// A Column reads the cells of one of a file's columns as values for a field.
type Column struct {
	field    *model.Field
	options  Options
	from1904 bool
	language *i18n.Language
	header   string

	tally tally
	choice
	numberShapes
}

// numberShapes is what the survey has seen of a column's numbers.
type numberShapes struct {
	// currency is the first sign of one among the values.
	currency rune
	// fractions is set if any may have one, and grouped by such as 1,234.5.
	fractions, grouped bool
	// These are set by such as 1.200, 1,200 and 0.125.
	pointPadded, commaPadded, threeDecimals bool
}

func (c *Column) holdsNumbers() bool {
	return c.field != nil && isNumeric(c.kind())
}

func isNumeric(kind model.Kind) bool {
	return kind == model.KindInt || kind == model.KindFloat || kind == model.KindDecimal
}

func (c *Column) holdsDates() bool {
	return c.field != nil && (c.kind() == model.KindDate || c.kind() == model.KindTime)
}

// mark returns the decimal mark, which is the point if nothing has decided it.
func (c *Column) mark() byte {
	if c.way == byComma {
		return ','
	}
	return '.'
}

// order returns the order of dates, or "" if nothing has decided it.
func (c *Column) order() DateOrder {
	switch c.way {
	case dayFirst:
		return DayFirst
	case monthFirst:
		return MonthFirst
	}
	return c.options.DateOrder
}

// Read returns a cell with its text as [model.Field.Parse] takes it. The result is
// Absent, Empty, Text, or for a field without a type a Number. Text that makes no
// sense for the field is left for Parse to refuse. Errors are of type [*Error], and
// read well after the value.
func (c *Column) Read(cell Cell) (Cell, error) {
	cell, err := c.ReadUnrounded(cell)
	if err != nil || cell.Kind != Text {
		return cell, err
	}
	cell.Text, err = c.fit(cell.Text)
	return cell, translate(err, c.language)
}

// ReadUnrounded is [Column.Read], except that a number keeps all its decimals,
// however few the field takes. It is for comparing a cell with a stored value.
func (c *Column) ReadUnrounded(cell Cell) (Cell, error) {
	switch kind := c.field.Kind; {
	case cell.Kind == Absent || cell.Kind == Empty:
		return cell, nil
	case cell.Kind == Failed:
		return cell, translate(newError("sheet.failed_formula"), c.language)
	case kind == model.KindAny && (cell.Kind == Number || (cell.Kind == Bare && isPlainNumber(cell.Text))):
		return Cell{Kind: Number, Text: cell.Text}, nil
	case kind == model.KindJSON && c.options.Format == JSON && cell.Kind == Text:
		return Cell{Kind: Text, Text: string(values.AppendString(nil, cell.Text))}, nil
	case kind == model.KindBytes && cell.Kind == Text && cell.Text == "":
		return cell, nil
	case kind != model.KindText && kind != model.KindAny:
		cell.Text = strings.TrimSpace(cell.Text)
		if cell.Text == "" || cell.Text == "NULL" || cell.Text == `\N` {
			return Cell{Kind: Empty}, nil
		}
	}
	text, err := c.respell(cell)
	return Cell{Kind: Text, Text: text}, translate(err, c.language)
}

// isPlainNumber reports whether a text would come back the same from being a number.
func isPlainNumber(text string) bool {
	n, err := values.Number(text)
	return err == nil && new(model.Field).Format(n) == text
}

func (c *Column) respell(cell Cell) (string, error) {
	if text, isHeld, err := c.respellHeld(cell); isHeld {
		return text, err
	}
	switch kind := c.field.Kind; {
	case kind == model.KindDate || kind == model.KindTime:
		return c.moment(cell.Text)
	case kind == model.KindBool:
		return yesOrNo(cell.Text), nil
	case cell.Kind == Number && c.options.Format == XLSX && kind != model.KindFloat:
		shown, exact := asShown(cell.Text)
		if !exact {
			return "", newError("sheet.lost_digits")
		}
		return shown, nil
	case cell.Kind == Bool && kind == model.KindInt:
		return map[string]string{"true": "1", "false": "0"}[cell.Text], nil
	case cell.Kind != Number && isNumeric(kind):
		return c.number(cell.Text)
	case cell.Kind == Nested && kind != model.KindJSON:
		return "", c.wrongKind()
	}
	return cell.Text, nil
}

// wrongKind returns the error for a cell that holds nothing like the field's values.
func (c *Column) wrongKind() *Error {
	problem := c.field.WrongKind()
	return &Error{Message: problem.Error(), text: new(i18n.FieldProblem(problem.Rule, problem.Param))}
}

var (
	yesWords = strings.Fields("true yes y t 1 1.0 on x ✓ ✔ ja j wahr waar oui vrai si verdadero vero sim verdadeiro " +
		"tak prawda да истина 是 はい")
	noWords = strings.Fields("false no n f 0 0.0 off ✗ ✘ nein falsch nee onwaar non faux falso nao nie falsz нет ложь 否 いいえ")
)

func yesOrNo(text string) string {
	word := fts.Fold(text)
	if yes := slices.Contains(yesWords, word); yes || slices.Contains(noWords, word) {
		return strconv.FormatBool(yes)
	}
	return text
}

func (c *Column) number(text string) (string, error) {
	number, ok := readNumber(text, c.mark())
	switch sign := currencyIn(text); {
	case ok && c.field.Kind == model.KindInt && shortened(number):
		return "", newError("sheet.shortened_number")
	case sign != 0 && sign != c.currency:
		return "", newError("sheet.other_currency", i18n.Text("currency", string(c.currency)))
	case ok && !strings.ContainsAny(text, ".,"):
		return number, nil
	}
	other, otherwise := readNumber(text, '.'+','-c.mark())
	switch {
	case !ok && !otherwise:
		return "", c.wrongKind()
	case c.basis == asSet && !ok:
		return "", newError("sheet.other_decimal_mark", i18n.Text("mark", quote(string(rune(c.mark()))))).fixedBy(optionDecimal)
	case c.basis == asSet:
		return number, nil
	case c.way != 0 && (!ok || c.isOverruledWhole(number, other)):
		return "", c.oddNumber().fixedBy(optionDecimal)
	case c.way != 0:
		return number, nil
	case ok && otherwise && (c.basis != byCustom || strings.Contains(text, ",")):
		return "", newError("sheet.ambiguous_number", i18n.Text("first", number), i18n.Text("second", other)).fixedBy(optionDecimal)
	case c.tally.mixed():
		return "", newError("sheet.mixed_decimal_marks").fixedBy(optionDecimal)
	case !ok:
		return other, nil
	}
	return number, nil
}

// isOverruledWhole reports whether a cell such as 1,234 is a whole number only in the way that
// was overruled. It must not be left to rounding, which would turn the question into a 1.
func (c *Column) isOverruledWhole(number, other string) bool {
	overruled := c.basis == bySigns || c.basis == byMajority
	return overruled && c.field.Kind == model.KindInt && !isWhole(number) && allDigits(strings.TrimPrefix(other, "-"))
}

func (c *Column) oddNumber() *Error {
	if c.way == byComma {
		return newError("sheet.odd_point")
	}
	return newError("sheet.odd_comma")
}

// moment reads a date or a time.
func (c *Column) moment(text string) (string, error) {
	wall, zone, err := c.wallClock(text)
	takesDays := c.kind() == model.KindDate || (c.field.Kind != model.KindTime && c.field.Spelling == time.DateOnly)
	isDay := takesDays && zone == nil && wall.Equal(wall.Truncate(day))
	switch {
	case err != nil:
		return "", err
	case c.field.Kind == model.KindDate && !wall.Equal(wall.Truncate(day)):
		return "", newError("sheet.time_in_date")
	case c.field.Kind == model.KindDate, isDay && c.field.Spelling == time.DateOnly:
		return wall.Format(time.DateOnly), nil
	case isDay:
		zone = time.UTC // where a column of times keeps its days
	}
	zone = cmp.Or(zone, c.options.TimeZone, time.UTC)
	if zone == time.UTC {
		return wall.Format(time.RFC3339Nano), nil
	}
	t, unique := instant(wall, zone)
	if !unique {
		return "", newError("sheet.clocks_changed", i18n.Text("zone", zone.String()))
	}
	return t.Format(time.RFC3339Nano), nil
}

// wallClock returns what a calendar and a clock show, as a time in UTC, and their zone if it is named.
func (c *Column) wallClock(text string) (time.Time, *time.Location, error) {
	if len(text) == len(time.DateOnly) {
		if t, err := time.Parse(time.DateOnly, text); err == nil {
			return t, nil, nil
		}
	} else if strings.HasSuffix(text, "Z") {
		if t, err := time.Parse(time.RFC3339, text); err == nil {
			return t, time.UTC, nil
		}
	}
	// A date that has lost its format is a serial. Those of five digits run from 1927 to 2173.
	whole, fraction, _ := strings.Cut(strings.Replace(text, ",", ".", 1), ".")
	if len(whole) == 5 && allDigits(whole) {
		if t, ok := fromSerial(whole+"."+fraction, c.from1904); ok {
			return t, nil, nil
		}
	}
	s, ok := splitStamp(text)
	if !ok {
		return time.Time{}, nil, c.wrongKind()
	}
	date, err := c.date(s)
	return date.Time().Add(s.clock), s.zone, err
}

// otherOrderFaults has the message for a date that does not fit the order that was set.
var otherOrderFaults = map[DateOrder]string{
	DayFirst: "sheet.not_day_first", MonthFirst: "sheet.not_month_first", YearFirst: "sheet.not_year_first",
}

func (c *Column) date(s stamp) (model.Date, error) {
	if s.shortYear() && c.options.DateOrder == "" {
		return model.Date{}, newError("sheet.no_century").fixedBy(optionDateOrder)
	}
	first, isDayFirst := s.date(DayFirst)
	second, isMonthFirst := s.date(MonthFirst)
	date, ok := s.date(cmp.Or(c.order(), DayFirst))
	switch {
	case ok && (c.order() != "" || (isMonthFirst && first == second)):
		return date, nil
	case !isDayFirst && !isMonthFirst && (c.basis != asSet || s.order != ""):
		return date, newError("sheet.no_such_day")
	case c.basis == asSet:
		return date, newError(otherOrderFaults[c.order()]).fixedBy(optionDateOrder)
	case c.way == dayFirst:
		return date, newError("sheet.odd_month_first").fixedBy(optionDateOrder)
	case c.way == monthFirst:
		return date, newError("sheet.odd_day_first").fixedBy(optionDateOrder)
	case isDayFirst && isMonthFirst:
		return date, newError("sheet.ambiguous_date",
			i18n.Nested("first", dayOfYear(first)), i18n.Nested("second", dayOfYear(second))).fixedBy(optionDateOrder)
	}
	return date, newError("sheet.mixed_date_orders").fixedBy(optionDateOrder)
}

// dayOfYear names a date without its year, as in "4 March".
func dayOfYear(date model.Date) i18n.Message {
	byMonth := [...]string{
		"sheet.january", "sheet.february", "sheet.march", "sheet.april", "sheet.may", "sheet.june",
		"sheet.july", "sheet.august", "sheet.september", "sheet.october", "sheet.november", "sheet.december",
	}
	return i18n.New(byMonth[date.Time().Month()-1], i18n.Number("day", date.Time().Day()))
}
