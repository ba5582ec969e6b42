// Package sheet reads spreadsheets as people save them, and writes them so that
// they come back the same. It knows nothing of databases or callers: to move
// records in and out, use the Import and Export methods of crud.Collection.
//
// Reading never guesses silently. What a file leaves open is decided by an option,
// listed in [File.Notes], or refused with an [Error] that names the option.
// Memory does not grow with the number of rows, in either direction.
package sheet

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/internal/i18n"
)

// A Format is a kind of file.
type Format string

// The formats. All can be read, and CSV and XLSX can be written.
const (
	CSV    Format = "csv"
	TSV    Format = "tsv"
	XLSX   Format = "xlsx"
	JSON   Format = "json"
	NDJSON Format = "ndjson"
)

// ContentType returns the format's media type.
func (f Format) ContentType() string {
	switch f {
	case CSV:
		return "text/csv"
	case TSV:
		return "text/tab-separated-values"
	case XLSX:
		return "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
	case JSON:
		return "application/json"
	case NDJSON:
		return "application/x-ndjson"
	}
	return "application/octet-stream"
}

// A Kind is what a file says about the type of a cell.
type Kind uint8

// The kinds of cell.
const (
	// Absent is a key that a JSON object lacks, or a cell beyond the end of a line.
	Absent Kind = iota
	// Empty is a cell with nothing in it, or null.
	Empty
	// Bare is text without quotes in a file that has no types.
	Bare
	// Text is text in quotes, or a cell that is typed as text. It may be "".
	Text
	// Number has its digits as Go writes them, and Bool is "true" or "false".
	Number
	Bool
	// Time is a workbook's date or time, written in ISO 8601 with no zone, or a duration such as 36:00:00.
	Time
	// Nested is a JSON object or array.
	Nested
	// Failed is the error of a formula, such as #N/A.
	Failed
)

// A Cell is one value of a file.
type Cell struct {
	Kind Kind
	Text string
}

// Blank reports whether the cell has nothing but white space.
func (c Cell) Blank() bool { return strings.TrimSpace(c.Text) == "" }

// A Row is the cells of one record.
type Row struct {
	// Number counts from 1, as a spreadsheet program would. In JSON it counts the records.
	Number int
	Cells  []Cell
}

func (r Row) blank() bool {
	return !slices.ContainsFunc(r.Cells, func(c Cell) bool { return !c.Blank() })
}

// An Error is a fault of a file or of its options, in words meant for its sender.
type Error struct {
	// Row is zero unless the fault is in one.
	Row     int
	Message string
	// Option is the name, as for [Options.Set], of the option that may fix it.
	Option string
	// TooLarge is set if the file is past a limit.
	TooLarge bool

	// text is Message before its language is chosen.
	text *i18n.Message
}

func (e *Error) Error() string {
	if e.Row > 0 {
		return i18n.New("sheet.in_row", i18n.Text("row", strconv.Itoa(e.Row)), i18n.Text("fault", e.Message)).String()
	}
	return e.Message
}

// newError returns an error with a message of the catalogue, in English.
func newError(id string, parts ...i18n.Part) *Error {
	text := i18n.New(id, parts...)
	return &Error{Message: text.String(), text: &text}
}

func (e *Error) in(row int) *Error            { e.Row = row; return e }
func (e *Error) fixedBy(option string) *Error { e.Option = option; return e }
func (e *Error) overLimit() *Error            { e.TooLarge = true; return e }

// translate puts the message of an [*Error] into a language. Other errors pass through.
func translate(err error, language *i18n.Language) error {
	if e, ok := errors.AsType[*Error](err); ok && e.text != nil {
		e.Message = e.text.In(language)
	}
	return err
}

// messageOf returns an error's message of the catalogue, or else the start of its text.
func messageOf(err error) i18n.Message {
	if message, ok := errors.AsType[*i18n.Message](err); ok {
		return *message
	}
	return i18n.Verbatim(fmt.Sprintf("%.200v", err))
}

// quote returns the start of a text in quotes, for a message.
func quote(text string) string { return fmt.Sprintf("%.80q", text) }

// columnLetters names a column as a spreadsheet does: 0 is A, and 26 is AA.
func columnLetters(i int) string {
	letter := string(rune('A' + i%26))
	if i < 26 {
		return letter
	}
	return columnLetters(i/26-1) + letter
}
