package sheet

import (
	"bufio"
	"io"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
)

// A Writer writes a table as a stream. No text that it writes runs as a formula.
type Writer interface {
	// Write adds a row, which has a value for each field.
	Write(row []model.Value) error
	// Close ends the file. It does not close what that is written to.
	Close() error
}

// A NoteWriter is a [Writer] whose file has a place for notes beside the table. That of XLSX is one.
type NoteWriter interface {
	Writer
	// WriteNotes ends the table, and adds a sheet with a line for each note. Only Close may follow.
	WriteNotes(title string, notes []string)
}

// NewWriter returns a writer of CSV or XLSX with a column for each field.
// The title names a workbook's sheet. Another format is an [*Error].
func NewWriter(w io.Writer, format Format, title string, fields []*model.Field) (Writer, error) {
	buffered := bufio.NewWriterSize(w, 64<<10)
	switch format {
	case CSV:
		return newCSVWriter(buffered, fields), nil
	case XLSX:
		return newXLSXWriter(buffered, title, fields), nil
	}
	return nil, newError("sheet.unwritable_format", i18n.Text("format", quote(string(format)))).fixedBy(optionFormat)
}

func namesOf(fields []*model.Field) []model.Value {
	names := make([]model.Value, len(fields))
	for i, f := range fields {
		names[i] = f.Name
	}
	return names
}

func isNumber(v model.Value) bool {
	switch v := v.(type) {
	case int64, decimal.Decimal:
		return true
	case float64:
		return !math.IsInf(v, 0) && !math.IsNaN(v)
	}
	return false
}

// A csvWriter writes NULL as an empty cell, and empty text as "".
type csvWriter struct {
	w      *bufio.Writer
	fields []*model.Field
}

func newCSVWriter(w *bufio.Writer, fields []*model.Field) *csvWriter {
	c := &csvWriter{w: w, fields: fields}
	if len(fields) > 0 {
		_ = c.Write(namesOf(fields)) // the buffer keeps a failure for the next call
	}
	return c
}

func (c *csvWriter) Write(row []model.Value) error {
	line := c.w.AvailableBuffer()
	for i, v := range row {
		if i > 0 {
			line = append(line, ',')
		}
		f := c.fields[i]
		text := f.Format(v)
		if v != nil && !isNumber(v) {
			text = values.Guard(validUTF8(text))
			if needsQuotes(text) || (f.Kind == model.KindAny && isPlainNumber(text)) {
				line = append(append(append(line, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
				continue
			}
		}
		line = append(line, text...)
	}
	_, err := c.w.Write(append(line, '\n'))
	return err
}

// validUTF8 replaces each stray byte, as one would have the whole file taken for another encoding.
func validUTF8(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	return string([]rune(text))
}

// needsQuotes counts the other delimiters too, which a program may split at.
func needsQuotes(text string) bool {
	return text == "" || strings.ContainsAny(text, "\",;|\t\r\n\x1a") || strings.TrimSpace(text) != text
}

func (c *csvWriter) Close() error { return c.w.Flush() }
