package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"sync"
	"unicode"

	"github.com/satchel/satchel/internal/i18n"
)

// sampleBytes is how much of a text file is looked at to tell its layout.
const sampleBytes = 64 << 10

// separatorLine matches the first line by which Excel is told the delimiter.
var separatorLine = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?i)"?sep=(.)"?[,;\t]*(\r\n?|\n)`) })

func isDelimiter(c byte) bool {
	return c == '\t' || (' ' <= c && c < unicode.MaxASCII && c != '"' && !unicode.IsLetter(rune(c)) && !unicode.IsDigit(rune(c)))
}

func (f *File) readDelimited(ctx context.Context, text io.Reader, sample []byte) error {
	if bytes.IndexByte(sample, 0) >= 0 {
		return notText()
	}
	o := &f.options
	if hint := separatorLine().FindSubmatch(sample); hint != nil && isDelimiter(hint[1][0]) {
		sample = sample[len(hint[0]):]
		o.Delimiter = cmp.Or(o.Delimiter, hint[1][0])
		if _, err := io.CopyN(io.Discard, text, int64(len(hint[0]))); err != nil {
			return err
		}
	}
	if o.Format == TSV {
		o.Delimiter = cmp.Or(o.Delimiter, '\t')
	}
	if o.Delimiter == 0 {
		o.Delimiter = f.findDelimiter(sample)
	}
	o.Format = CSV
	return f.readTable(ctx, newSplitter(text, o.Delimiter, f.expect.RowBytes).next)
}

// findDelimiter prefers the one that gives the most known names, then the one that
// gives the most rows of the header's width, and then the widest.
func (f *File) findDelimiter(sample []byte) (best byte) {
	var bestScore []int
	for _, delimiter := range []byte(",;\t|") {
		// The sample may end anywhere, and a wrong delimiter makes wrong quotes.
		head, _ := lineSource(newSplitter(bytes.NewReader(sample), delimiter, sampleBytes).next).head(f.options.HeaderRow)
		score := []int{0, 0, 0}
		if at, names := findHeader(head, f.expect.Known); at >= 0 {
			width := len(head[at].Cells)
			score[0], score[2] = names, width
			for _, row := range head {
				if width > 1 && len(row.Cells) == width {
					score[1]++
				}
			}
		}
		if slices.Compare(score, bestScore) > 0 {
			best, bestScore = delimiter, score
		}
	}
	return best
}

// A splitter reads delimited text. Unlike encoding/csv it tells "" from an empty
// cell, keeps line ends within quotes as they are, and takes a lone CR for a line end.
type splitter struct {
	r         *bufio.Reader
	delimiter byte
	limit     int64

	number int
	// text holds the row's cells one after another, and ends where each ends.
	text  []byte
	ends  []int
	cells []Cell
}

func newSplitter(r io.Reader, delimiter byte, limit int64) *splitter {
	return &splitter{r: bufio.NewReaderSize(r, 64<<10), delimiter: delimiter, limit: limit}
}

func (s *splitter) next() (line, error) {
	if _, err := s.r.Peek(1); err != nil {
		return line{}, err
	}
	s.number++
	s.text, s.ends, s.cells = s.text[:0], s.ends[:0], s.cells[:0]
	for more := true; more; {
		kind, end, err := s.cell()
		if err != nil {
			return line{}, err
		}
		// A sheet that was formatted to its edge has thousands of empty cells in each row.
		if len(s.cells) < maxColumns {
			s.cells = append(s.cells, Cell{Kind: kind})
			s.ends = append(s.ends, len(s.text))
		} else if kind != Empty {
			return line{}, tooManyColumns().in(s.number)
		}
		more = end == s.delimiter
	}
	text, start := string(s.text), 0
	for i, end := range s.ends {
		s.cells[i] = unguard(Cell{Kind: s.cells[i].Kind, Text: text[start:end]})
		start = end
	}
	return line{Row: Row{Number: s.number, Cells: s.cells}}, nil
}

// cell reads one, and returns what ended it: the delimiter, or else '\n'.
func (s *splitter) cell() (kind Kind, end byte, err error) {
	start, quoted := len(s.text), false
	for {
		c, err := s.r.ReadByte()
		switch {
		case errors.Is(err, io.EOF), err == nil && c == '\x1a' && s.atEnd():
			c = '\n'
		case err != nil:
			return 0, 0, err
		case c == '\r':
			s.skip('\n')
			c = '\n'
		}
		switch {
		case c == s.delimiter || c == '\n':
			return kindOf(quoted, len(s.text) > start), c, nil
		case quoted && c == ' ':
		case quoted:
			return 0, 0, newError("sheet.text_after_quote", i18n.Text("column", columnLetters(len(s.cells)))).in(s.number)
		case c == '"' && len(bytes.TrimLeft(s.text[start:], " ")) == 0:
			s.text, quoted = s.text[:start], true
			if err := s.quoted(); err != nil {
				return 0, 0, err
			}
		case int64(len(s.text)) >= s.limit:
			return 0, 0, rowTooLarge(s.limit).in(s.number)
		default:
			s.text = append(s.text, c)
		}
	}
}

func kindOf(quoted, hasText bool) Kind {
	switch {
	case quoted:
		return Text
	case hasText:
		return Bare
	}
	return Empty
}

// quoted reads up to the closing quote.
func (s *splitter) quoted() error {
	for {
		part, err := s.r.ReadSlice('"')
		s.text = append(s.text, part...)
		switch {
		case int64(len(s.text)) > s.limit:
			return newError("sheet.quoted_row_too_large", i18n.Text("limit", fmt.Sprint(s.limit))).overLimit().in(s.number)
		case errors.Is(err, io.EOF):
			return newError("sheet.open_quote", i18n.Text("column", columnLetters(len(s.cells)))).in(s.number)
		case errors.Is(err, bufio.ErrBufferFull):
		case err != nil:
			return err
		case !s.skip('"'):
			s.text = s.text[:len(s.text)-1]
			return nil
		}
	}
}

// skip reads the next byte if it is c.
func (s *splitter) skip(c byte) bool {
	if next, _ := s.r.Peek(1); len(next) == 0 || next[0] != c {
		return false
	}
	_, _ = s.r.Discard(1) // it has been peeked at
	return true
}

func (s *splitter) atEnd() bool {
	_, err := s.r.Peek(1)
	return err != nil
}
