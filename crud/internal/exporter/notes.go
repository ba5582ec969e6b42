package exporter

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// The most that Excel keeps: of a cell's text in units of UTF-16, and of a sheet's rows.
const (
	cellLength = 32_767
	sheetRows  = 1 << 20
)

// namedColumns is how many columns one note names, so that all notes fit among an answer's headers.
const namedColumns = 5

// A hazard is a way in which a value does not survive in a spreadsheet program.
type hazard int

const (
	harmless hazard = iota
	tooLong
	takenForNumber
	notUnicode
	hazards
)

var hazardMessages = [hazards]string{
	tooLong: "exporter.too_long", takenForNumber: "exporter.taken_for_number", notUnicode: "exporter.not_unicode",
}

// An inspector finds what a spreadsheet program will not keep of a table.
type inspector struct {
	format sheet.Format
	fields []*model.Field
	// rows counts as a spreadsheet program does, from the header on.
	rows int64
	// cells counts those with each hazard, and firstRows has for each column the first such row, or zero.
	cells     [hazards]int64
	firstRows [][hazards]int64
}

func newInspector(format sheet.Format, fields []*model.Field) *inspector {
	return &inspector{format: format, fields: fields, rows: 1, firstRows: make([][hazards]int64, len(fields))}
}

func (in *inspector) inspect(row []model.Value) {
	in.rows++
	for i, v := range row {
		found := in.hazardOf(in.fields[i], v)
		if found == harmless {
			continue
		}
		in.cells[found]++
		if in.firstRows[i][found] == 0 {
			in.firstRows[i][found] = in.rows
		}
	}
}

func (in *inspector) hazardOf(f *model.Field, v model.Value) hazard {
	switch v := v.(type) {
	case string:
		return in.hazardOfText(v)
	case json.RawMessage, []byte:
		return in.hazardOfText(f.Format(v))
	case int64:
		if in.format == sheet.CSV && (v <= -1e15 || v >= 1e15) {
			return takenForNumber
		}
	case decimal.Decimal:
		if in.format == sheet.CSV && hasTooManyDigits(v.String()) {
			return takenForNumber
		}
	}
	return harmless
}

func (in *inspector) hazardOfText(text string) hazard {
	switch {
	case len(text) > cellLength && lengthInUTF16(text) > cellLength:
		return tooLong
	case !utf8.ValidString(text):
		return notUnicode
	case in.format == sheet.CSV && changesAsNumber(text):
		return takenForNumber
	}
	return harmless
}

func lengthInUTF16(text string) (length int) {
	for _, r := range text {
		length += utf16.RuneLen(r)
	}
	return length
}

// number has no sign, as text that starts with one is guarded.
var number = regexp.MustCompile(`^\d+(\.\d+)?([eE][+-]?\d+)?$`)

// changesAsNumber reports whether a text, such as 007 or 1.10, would be written otherwise once it had been a number.
func changesAsNumber(text string) bool {
	if text == "" || text[0] < '0' || text[0] > '9' || !number.MatchString(text) {
		return false
	}
	x, err := strconv.ParseFloat(text, 64)
	return err != nil || strconv.FormatFloat(x, 'f', -1, 64) != text || hasTooManyDigits(text)
}

func hasTooManyDigits(number string) bool {
	return len(strings.Replace(strings.TrimLeft(number, "-0."), ".", "", 1)) > values.ExactDigits
}

// notes returns a sentence, without its capital and full stop, for each hazard that was found.
func (in *inspector) notes(language *i18n.Language) (notes []string) {
	for h, id := range hazardMessages {
		if in.cells[h] > 0 {
			places := i18n.Text("places", in.placesOf(hazard(h), language))
			notes = append(notes, i18n.New(id, i18n.Count(in.cells[h]), places).In(language))
		}
	}
	if in.rows <= sheetRows {
		return notes
	}
	id := "exporter.too_many_rows"
	if in.format == sheet.XLSX {
		id = "exporter.further_sheets"
	}
	return append(notes, i18n.New(id, i18n.Number("limit", sheetRows)).In(language))
}

// placesOf names the first cell with a hazard in each column.
func (in *inspector) placesOf(h hazard, language *i18n.Language) string {
	var places []string
	for i, f := range in.fields {
		if row := in.firstRows[i][h]; row > 0 {
			column := i18n.Text("column", fmt.Sprintf("%.30q", f.Name))
			places = append(places, i18n.New("exporter.place", column, i18n.Text("row", strconv.FormatInt(row, 10))).In(language))
		}
	}
	if more := len(places) - namedColumns; more > 0 {
		places = append(places[:namedColumns], i18n.New("exporter.more_columns", i18n.Count(more)).In(language))
	}
	return strings.Join(places, "; ")
}
