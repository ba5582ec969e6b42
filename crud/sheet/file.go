package sheet

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"iter"

	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/internal/i18n"
)

// maxColumns is as many as a table can have.
const maxColumns = 2000

// Expectations are what the program knows of a file before it is opened.
type Expectations struct {
	// Known, unless it is nil, reports whether a text is the name of a column.
	// That tells the header from a title above it, and one delimiter from another.
	Known func(name string) bool
	// RowBytes bounds one row, and UnpackedBytes all that a workbook holds: 4 MiB and 2 GiB.
	RowBytes, UnpackedBytes int64
}

// A File is a table that has been read through once, and found to be well formed.
// It is for one goroutine at a time.
type File struct {
	// Header has the columns' names. That of a column without one is "".
	Header []string
	// Len is the number of rows below the header, without the blank ones.
	Len int
	// Notes tells the sender what was assumed, such as a code page, and which rows were left out.
	Notes []string

	options Options
	expect  Expectations
	// language is that of Notes and of errors.
	language *i18n.Language
	// readings has those of the Notes that [File.Columns] added.
	readings map[string]bool
	// padded is set if the header has spaces after its delimiters, and allQuoted
	// if it is all in quotes and no cell is empty without them.
	padded, allQuoted bool
	// from1904 is set for a workbook that counts its days from that year.
	from1904 bool
	// uncomputed is set for one whose formulas all have a placeholder for their result.
	uncomputed bool
	rows       spool.Spool
	record     []byte
}

// Open reads a file, of which it then has no more need. What is wrong with the
// file is an [*Error]. The caller must close the result.
func Open(ctx context.Context, content *io.SectionReader, options Options, expect Expectations) (*File, error) {
	expect.RowBytes, expect.UnpackedBytes = cmp.Or(expect.RowBytes, 4<<20), cmp.Or(expect.UnpackedBytes, 2<<30)
	if expect.Known == nil {
		expect.Known = func(string) bool { return false }
	}
	f := &File{options: options, expect: expect, language: i18n.LanguageOf(ctx)}
	if err := f.read(ctx, content); err != nil {
		f.Close()
		return nil, translate(err, f.language)
	}
	return f, nil
}

// Close frees the temporary file that holds the rows of a large table.
func (f *File) Close() { f.rows.Close() }

func (f *File) read(ctx context.Context, content *io.SectionReader) error {
	start := make([]byte, 8)
	n, _ := content.ReadAt(start, 0) // a failure shows again in what follows
	start = start[:n]
	switch {
	case bytes.HasPrefix(start, []byte("\xd0\xcf\x11\xe0")):
		return newError("sheet.old_workbook")
	case bytes.HasPrefix(start, []byte("\x1f\x8b")):
		return newError("sheet.gzip")
	case f.options.Format == XLSX || bytes.HasPrefix(start, []byte("PK\x03\x04")):
		f.options.Format = XLSX
		return f.readWorkbook(ctx, content)
	}
	text, err := f.decode(content)
	if err != nil {
		return err
	}
	sample, err := io.ReadAll(io.LimitReader(text(), sampleBytes))
	if err != nil {
		return err
	}
	if f.options.Format == JSON || f.options.Format == NDJSON || (f.options.Format == "" && looksLikeJSON(sample)) {
		f.options.Format = JSON
		return f.readJSON(ctx, text(), sample)
	}
	if f.options.Format == "" && looksLikeWrappedJSON(sample) {
		return newError("sheet.json_after_remark").fixedBy(optionFormat)
	}
	return f.readDelimited(ctx, text(), sample)
}

// add keeps a row in a form that is quick to read again.
func (f *File) add(row Row) error {
	f.record = binary.AppendUvarint(f.record[:0], uint64(row.Number))
	for _, cell := range row.Cells {
		f.record = append(binary.AppendUvarint(append(f.record, byte(cell.Kind)), uint64(len(cell.Text))), cell.Text...)
	}
	f.Len++
	return f.rows.Add(f.record)
}

// Rows yields the rows, each with a cell for every column of the header. It can
// be called any number of times, and stops after an error.
func (f *File) Rows(ctx context.Context) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for record, err := range f.rows.Records() {
			if err := cmp.Or(err, ctx.Err()); err != nil {
				yield(Row{}, err)
				return
			}
			if !yield(f.rowOf(record), nil) {
				return
			}
		}
	}
}

func (f *File) rowOf(record []byte) Row {
	number, at := binary.Uvarint(record)
	row, texts := Row{Number: int(number), Cells: make([]Cell, len(f.Header))}, string(record)
	for i := 0; at < len(record); i++ {
		size, n := binary.Uvarint(record[at+1:])
		start := at + 1 + n
		row.Cells[i] = Cell{Kind: Kind(record[at]), Text: texts[start : start+int(size)]}
		at = start + int(size)
	}
	for i, cell := range row.Cells {
		// A workbook leaves out its empty cells, and a program that quotes everything has no other way to write one.
		if (f.options.Format == XLSX && cell.Kind == Absent) || (f.allQuoted && cell == Cell{Kind: Text}) {
			row.Cells[i].Kind = Empty
		}
		if cell.Kind == placeholder {
			row.Cells[i] = f.placeholderCell()
		}
	}
	return row
}

func (f *File) placeholderCell() Cell {
	if f.uncomputed {
		return Cell{Kind: Failed, Text: i18n.New("sheet.uncomputed_formula").In(f.language)}
	}
	return Cell{Kind: Number, Text: "0"}
}

// A rowLimiter fails once more than a row's limit of bytes has been read since it was
// last reset. That bounds the memory of decoders that have no limit of their own.
type rowLimiter struct {
	r           io.Reader
	limit, left int64
}

func limitRows(r io.Reader, limit int64) *rowLimiter {
	return &rowLimiter{r: r, limit: limit, left: limit}
}

func (r *rowLimiter) reset() { r.left = r.limit }

func (r *rowLimiter) Read(p []byte) (int, error) {
	if r.left < 0 {
		return 0, rowTooLarge(r.limit)
	}
	n, err := r.r.Read(p[:min(int64(len(p)), r.left+1)])
	r.left -= int64(n)
	return n, err
}

func rowTooLarge(limit int64) *Error {
	return newError("sheet.row_too_large", i18n.Text("limit", fmt.Sprint(limit))).overLimit()
}

func tooManyColumns() *Error {
	return newError("sheet.too_many_columns", i18n.Text("limit", fmt.Sprint(maxColumns))).overLimit()
}
