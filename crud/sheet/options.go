package sheet

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/satchel/satchel/internal/i18n"
)

// A DateOrder says how to read a date such as 04/03/2025.
type DateOrder string

// The orders. A date that starts with a year of four digits needs none.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
	YearFirst  DateOrder = "ymd"
)

// Options say how to read a file. Those that are zero are worked out from its content.
type Options struct {
	Format Format
	// Encoding names a character set as HTML does, such as "windows-1250".
	// A byte-order mark overrides it.
	Encoding string
	// Delimiter is the ASCII character between cells.
	Delimiter byte
	// Sheet is the name of one of a workbook's.
	Sheet string
	// HeaderRow is the number of the row that has the columns' names.
	HeaderRow int
	DateOrder DateOrder
	// DecimalMark is '.' or ','.
	DecimalMark byte
	// TimeZone is that of the times which name none. The default is UTC.
	TimeZone *time.Location
	// Round has a number with more decimals than its field keeps rounded, a half
	// away from zero. Without it such a number is refused.
	Round bool
}

const (
	optionFormat    = "format"
	optionEncoding  = "encoding"
	optionDelimiter = "delimiter"
	optionSheet     = "sheet"
	optionHeader    = "header_row"
	optionDateOrder = "date_order"
	optionDecimal   = "decimal_mark"
	optionTimeZone  = "time_zone"
	optionRound     = "round"
)

// An Option describes one of the [Options] to those who give it as text.
type Option struct {
	Name, Help string
	// Values lists all that it takes, if they are few.
	Values []string
}

// allOptions has as each Help the ID of a message.
var allOptions = []Option{
	{optionDateOrder, "sheet.option_date_order", []string{"dmy", "mdy", "ymd"}},
	{optionDecimal, "sheet.option_decimal_mark", []string{"point", "comma"}},
	{optionRound, "sheet.option_round", []string{"true", "false"}},
	{optionTimeZone, "sheet.option_time_zone", nil},
	{optionEncoding, "sheet.option_encoding", nil},
	{optionDelimiter, "sheet.option_delimiter", nil},
	{optionHeader, "sheet.option_header_row", nil},
	{optionSheet, "sheet.option_sheet", nil},
	{optionFormat, "sheet.option_format", []string{"csv", "tsv", "xlsx", "json", "ndjson"}},
}

// AllOptions lists what [Options.Set] takes.
func AllOptions() []Option {
	all := make([]Option, len(allOptions))
	for i, option := range allOptions {
		all[i] = Option{Name: option.Name, Help: i18n.New(option.Help).String(), Values: slices.Clone(option.Values)}
	}
	return all
}

// Set sets an option from text, as in a URL or on a command line. An empty value
// changes nothing. Its errors are of type [*Error].
func (o *Options) Set(name, value string) error {
	at := slices.IndexFunc(allOptions, func(option Option) bool { return option.Name == name })
	if at < 0 {
		return newError("sheet.unknown_option", i18n.Text("option", quote(name)))
	}
	if value == "" {
		return nil
	}
	option, word := allOptions[at], strings.ToLower(value)
	given := i18n.Text("value", quote(value))
	if option.Values != nil && !slices.Contains(option.Values, word) {
		return newError("sheet.option_not_among", given, i18n.Text("choices", strings.Join(option.Values, ", "))).fixedBy(name)
	}
	if !o.set(name, value, word) {
		return newError("sheet.option_unfit", given, i18n.Nested("wanted", i18n.New(option.Help))).fixedBy(name)
	}
	return nil
}

func (o *Options) set(name, value, word string) (ok bool) {
	var err error
	switch name {
	case optionFormat:
		o.Format = Format(word)
	case optionSheet:
		o.Sheet = value
	case optionDateOrder:
		o.DateOrder = DateOrder(word)
	case optionDecimal:
		o.DecimalMark = map[string]byte{"point": '.', "comma": ','}[word]
	case optionRound:
		o.Round = word == "true"
	case optionEncoding:
		o.Encoding = value
		_, err = htmlindex.Get(value)
	case optionTimeZone:
		o.TimeZone, err = time.LoadLocation(value)
	case optionHeader:
		o.HeaderRow, err = strconv.Atoi(value)
		return err == nil && o.HeaderRow > 0
	case optionDelimiter:
		o.Delimiter = map[string]byte{"tab": '\t', `\t`: '\t', "comma": ',', "semicolon": ';'}[word]
		if len(value) == 1 && isDelimiter(value[0]) {
			o.Delimiter = value[0]
		}
		return o.Delimiter != 0
	}
	return err == nil
}
