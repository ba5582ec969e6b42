package sheet

import (
	"archive/zip"
	"bufio"
	"cmp"
	"compress/flate"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// sheetRows is as many as a sheet can have. Further rows go on further sheets.
const sheetRows = 1 << 20

// The styles, by their places in stylesPart. From scaleStyles on there is one for each number of decimals.
const (
	plainStyle = iota
	headerStyle
	dateStyle
	timeStyle
	scaleStyles
	maxScale = 10
)

// An xlsxWriter puts texts in their cells, as shared strings would all have to be kept.
type xlsxWriter struct {
	out     *bufio.Writer
	archive *zip.Writer
	title   string
	fields  []*model.Field
	letters []string

	// sheet is the part that is being written, and err the first failure.
	sheet *bufio.Writer
	rows  int
	err   error
	// sheets has the name of each that has been started.
	sheets []string
}

func newXLSXWriter(w *bufio.Writer, title string, fields []*model.Field) *xlsxWriter {
	x := &xlsxWriter{out: w, archive: zip.NewWriter(w), title: title, fields: fields}
	x.archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	for i := range fields {
		x.letters = append(x.letters, columnLetters(i))
	}
	x.startSheet()
	return x
}

func (x *xlsxWriter) startPart(name string) {
	earliest := time.Date(1980, time.January, 1, 0, 0, 0, 0, time.UTC)
	part, err := x.archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: earliest})
	if err != nil {
		x.fail(err)
		part = io.Discard
	}
	x.sheet = bufio.NewWriterSize(part, 64<<10)
	x.print(`<?xml version="1.0" encoding="UTF-8" standalone="yes"?>` + "\n")
}

// fail keeps the first error.
func (x *xlsxWriter) fail(err error) { x.err = cmp.Or(x.err, err) }

func (x *xlsxWriter) print(text string) {
	_, err := x.sheet.WriteString(text)
	x.fail(err)
}

func (x *xlsxWriter) endPart(last string) {
	x.print(last)
	x.fail(x.sheet.Flush())
}

func (x *xlsxWriter) addSheet(name string) {
	x.sheets, x.rows = append(x.sheets, name), 0
	x.startPart(fmt.Sprintf("xl/worksheets/sheet%d.xml", len(x.sheets)))
}

func (x *xlsxWriter) startSheet() {
	x.addSheet(sheetName(x.title, len(x.sheets)+1))
	x.print(`<worksheet xmlns="` + mainSpace + `"><sheetViews><sheetView workbookViewId="0">` +
		`<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>`)
	var widths strings.Builder
	for i, f := range x.fields {
		usual := map[model.Kind]int{model.KindText: 28, model.KindUUID: 38, model.KindTime: 20}[f.Kind]
		fmt.Fprintf(&widths, `<col min="%d" max="%[1]d" width="%d" customWidth="1"/>`, i+1, min(max(usual, 12, len(f.Name)+2), 60))
	}
	if len(x.fields) > 0 {
		x.print("<cols>" + widths.String() + "</cols>")
	}
	x.print("<sheetData>")
	x.writeRow(namesOf(x.fields), headerStyle)
}

const sheetEnd = "</sheetData></worksheet>"

func (x *xlsxWriter) Write(row []model.Value) error {
	if x.rows == sheetRows {
		x.endPart(sheetEnd)
		x.startSheet()
	}
	x.writeRow(row, plainStyle)
	return x.err
}

func (x *xlsxWriter) WriteNotes(title string, notes []string) {
	x.endPart(sheetEnd)
	name := sheetName(title, 1)
	if strings.EqualFold(name, x.sheets[0]) {
		name = sheetName(title, len(x.sheets)+1)
	}
	x.addSheet(name)
	x.fields, x.letters = []*model.Field{{Kind: model.KindText}}, []string{"A"}
	x.print(`<worksheet xmlns="` + mainSpace + `"><sheetData>`)
	for _, note := range notes {
		x.writeRow([]model.Value{note}, plainStyle)
	}
}

func (x *xlsxWriter) writeRow(row []model.Value, textStyle int) {
	x.rows++
	number := strconv.Itoa(x.rows)
	b := append(append(append(x.sheet.AvailableBuffer(), `<row r="`...), number...), `">`...)
	for i, v := range row {
		if v == nil {
			continue
		}
		b = append(append(append(b, `<c r="`...), x.letters[i]...), number...)
		digits, style, isNumber := numberCell(x.fields[i], v)
		switch {
		case v == true:
			b = append(b, `" t="b"><v>1</v></c>`...)
		case v == false:
			b = append(b, `" t="b"><v>0</v></c>`...)
		case isNumber:
			b = append(append(append(appendStyle(b, style), `"><v>`...), digits...), "</v></c>"...)
		default:
			b = append(appendStyle(b, textStyle), `" t="inlineStr"><is><t xml:space="preserve">`...)
			b = append(appendEscaped(b, x.fields[i].Format(v)), "</t></is></c>"...)
		}
	}
	_, err := x.sheet.Write(append(b, "</row>"...))
	x.fail(err)
}

func appendStyle(b []byte, style int) []byte {
	if style == plainStyle {
		return b
	}
	return strconv.AppendInt(append(b, `" s="`...), int64(style), 10)
}

// numberCell reports false for a value that a cell's number would not hold exactly.
func numberCell(f *model.Field, v model.Value) (digits string, style int, ok bool) {
	switch v := v.(type) {
	case time.Time:
		digits, ok = toSerial(v)
		return digits, timeStyle, ok
	case model.Date:
		digits, ok = toSerial(v.Time())
		return digits, dateStyle, ok
	case int64:
		return f.Format(v), scaleStyles, v > -1e15 && v < 1e15
	case decimal.Decimal:
		digits = v.String()
		if f.Scale > 0 && f.Scale <= maxScale {
			style = scaleStyles + f.Scale
		}
		return digits, style, len(strings.Replace(strings.TrimLeft(digits, "-0."), ".", "", 1)) <= values.ExactDigits
	case float64:
		return f.Format(v), plainStyle, isNumber(v)
	}
	return "", plainStyle, false
}

// appendEscaped appends text as XML, and what XML cannot hold as in _x000D_.
func appendEscaped(b []byte, text string) []byte {
	for i, r := range text {
		switch {
		case r == '&':
			b = append(b, "&amp;"...)
		case r == '<':
			b = append(b, "&lt;"...)
		case r == '>':
			b = append(b, "&gt;"...)
		case r == '"':
			b = append(b, "&quot;"...)
		case r == '\r':
			b = append(b, "&#13;"...)
		case (r < ' ' && r != '\t' && r != '\n') || r == 0xfffe || r == 0xffff || startsEscape(text[i:]):
			b = fmt.Appendf(b, "_x%04X_", r)
		default:
			b = utf8.AppendRune(b, r)
		}
	}
	return b
}

// startsEscape does not look for the closing underscore, which a following escape could supply.
func startsEscape(text string) bool {
	if len(text) < len("_x000D_") || text[0] != '_' {
		return false
	}
	_, ok := escapeAt(text[:len("_x000D")] + "_")
	return ok
}

func (x *xlsxWriter) Close() error {
	x.endPart(sheetEnd)
	for _, part := range indexParts(x.sheets) {
		x.startPart(part.name)
		x.endPart(part.content)
	}
	x.fail(x.archive.Close())
	x.fail(x.out.Flush())
	return x.err
}
