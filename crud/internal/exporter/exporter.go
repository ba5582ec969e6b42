// Package exporter writes a list of records as a CSV, XLSX or NDJSON file.
//
// It has no rules of access and no SQL. Package crud reads the records through its
// pipeline, and hands them over as a [List].
package exporter

import (
	"bufio"
	"io"
	"iter"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// Record is the methods of crud.Record that an export uses.
type Record[R any] interface {
	Names() []string
	Value(name string) (model.Value, bool)
	Related(relation string) (records []R, truncated bool)
	Match() string
}

// A List is the records of a query, as its caller may see them.
type List[R Record[R]] struct {
	Name  string
	Shape Shape
	// Records is read twice if the shape is presented, to find the columns first.
	Records iter.Seq2[R, error]

	// Load returns the value of one of a shape's fields, without a search for its name.
	Load       func(R, *model.Field) model.Value
	AppendJSON func(R, []byte) []byte
	// Version is nil unless the records are to show theirs.
	Version func(R) model.Value
	// Wordings has those of a table's columns, by their names. Lists gives the text for an included list, in place of JSON.
	Wordings map[string]Wording
	Lists    map[string]func(members []R) string
}

// A Shape says what each record of a list, or of a relation, shows.
type Shape struct {
	Fields   []*model.Field
	Includes []Include
	// Presented is set if the records have what a presenter gives, and Highlighted if they have a match.
	Presented, Highlighted bool
}

// An Include is a relation whose records are shown with their owners.
type Include struct {
	*model.Relation
	Shape Shape
}

// Options are those of crud.ExportOptions, with the language of the notes.
type Options struct {
	Format   sheet.Format
	BOM      bool
	Language *i18n.Language
	Note     func(note string)
	Progress func(done int64)
}

// Write writes the list to w.
func (l List[R]) Write(w io.Writer, options Options) error {
	buffered := bufio.NewWriterSize(w, 64<<10)
	if options.Format == sheet.NDJSON {
		if err := l.each(options.Progress, func(r R) error { return l.writeLine(buffered, r) }); err != nil {
			return err
		}
		return buffered.Flush()
	}
	if options.BOM && options.Format == sheet.CSV {
		_, _ = buffered.WriteString("\ufeff") // it goes to the buffer
	}
	return l.writeTable(buffered, options)
}

// each calls write for each record, and now and then progress, unless that is nil.
func (l List[R]) each(progress func(done int64), write func(R) error) error {
	done := int64(0)
	for record, err := range l.Records {
		if err != nil {
			return err
		}
		if err := write(record); err != nil {
			return err
		}
		done++
		if done%1000 == 0 && progress != nil {
			progress(done)
		}
	}
	return nil
}

// writeLine writes a record as the API shows it.
func (l List[R]) writeLine(w *bufio.Writer, r R) error {
	line := l.AppendJSON(r, w.AvailableBuffer())
	// Stored JSON may have line ends between its tokens. Within strings they are escaped.
	for i, c := range line {
		if c == '\n' || c == '\r' {
			line[i] = ' '
		}
	}
	_, err := w.Write(append(line, '\n'))
	return err
}

func (l List[R]) writeTable(w *bufio.Writer, options Options) error {
	columns, err := l.columns()
	if err != nil {
		return err
	}
	fields, row := make([]*model.Field, len(columns)), make([]model.Value, len(columns))
	for i, c := range columns {
		fields[i] = c.field
	}
	table, err := sheet.NewWriter(w, options.Format, l.Name, fields)
	if err != nil {
		return err
	}
	inspector := newInspector(options.Format, fields)
	err = l.each(options.Progress, func(r R) error {
		for i, c := range columns {
			row[i] = c.value(r)
		}
		inspector.inspect(row)
		return table.Write(row)
	})
	if err != nil {
		return err
	}
	notes := inspector.notes(options.Language)
	if workbook, ok := table.(sheet.NoteWriter); ok && notes != nil {
		workbook.WriteNotes(i18n.New("exporter.notes_sheet").In(options.Language), notes)
	}
	if err := table.Close(); err != nil || options.Note == nil {
		return err
	}
	for _, note := range notes {
		options.Note(note)
	}
	return nil
}
