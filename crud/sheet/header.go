package sheet

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/internal/i18n"
)

// readTable finds the header, and keeps the records below it.
func (f *File) readTable(ctx context.Context, next lineSource) error {
	head, err := next.head(f.options.HeaderRow)
	if err != nil {
		return err
	}
	at, err := f.chooseHeader(head)
	if err != nil {
		return err
	}
	b := newBody(f, f.takeHeader(head[at].filledDown()))
	for _, l := range head[at+1:] {
		if err := b.take(l); err != nil {
			return err
		}
	}
	for ctx.Err() == nil {
		l, err := next()
		if errors.Is(err, io.EOF) {
			return b.end(ctx)
		}
		if err != nil {
			return err
		}
		if l.blank() {
			continue
		}
		if err := b.take(l); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// chooseHeader returns the index of the header among a file's first lines.
func (f *File) chooseHeader(head []line) (int, error) {
	switch want := f.options.HeaderRow; {
	case want > 0 && (len(head) == 0 || head[0].Number != want):
		return 0, newError("sheet.blank_header").in(want).fixedBy(optionHeader)
	case len(head) == 0:
		return 0, newError("sheet.empty")
	case want > 0:
		return 0, nil
	}
	at, _ := findHeader(head, f.expect.Known)
	for at+1 < len(head) && isLowerTier(head[at], head[at+1]) {
		at++
	}
	if at > 0 {
		f.note("sheet.header_found", i18n.Text("row", strconv.Itoa(head[at].Number)))
	}
	return at, nil
}

// isLowerTier reports whether a line is the lower part of a header: some names are
// merged down into it, and others are merged across the names that it has.
func isLowerTier(upper, lower line) bool {
	across := slices.ContainsFunc(upper.spans, func(s span) bool { return s.right > s.left && s.bottom < lower.Number })
	return across && lower.reachedFromAbove()
}

// takeHeader sets the columns' names, and returns the row without its blank end.
func (f *File) takeHeader(row Row) Row {
	for row.Cells[len(row.Cells)-1].Blank() {
		row.Cells = row.Cells[:len(row.Cells)-1]
	}
	for _, cell := range row.Cells {
		f.Header = append(f.Header, strings.TrimSpace(cell.Text))
	}
	if names := row.Cells; f.options.Format != XLSX && len(names) > 1 {
		f.allQuoted = !slices.ContainsFunc(names, func(c Cell) bool { return c.Kind != Text })
		f.padded = !slices.ContainsFunc(names[1:], func(c Cell) bool { return !strings.HasPrefix(c.Text, " ") })
	}
	return row
}

// findHeader returns the index of the line that names the columns, and how many of
// its names are known. Failing names, it is the first that is not narrow like a title.
func findHeader(head []line, known func(string) bool) (at, names int) {
	widest := 0
	for i, l := range head {
		row := l.filledDown()
		n := knownNames(row, known)
		// A record may have a column's name among its values.
		if n > names && (filled(row) > widest || (2*n > filled(row) && names == 0)) {
			at, names = i, n
		}
		widest = max(widest, filled(row))
	}
	if names == 0 {
		at = slices.IndexFunc(head, func(l line) bool { return 2*filled(l.filledDown()) > widest })
	}
	return at, names
}

func knownNames(row Row, known func(string) bool) int {
	return count(row, func(c Cell) bool { return !c.Blank() && known(strings.TrimSpace(c.Text)) })
}

// repeatsHeader reports whether a row is the header again, as where files have been joined.
func (b *body) repeatsHeader(row Row) bool {
	return len(b.header.Cells) > 1 && slices.EqualFunc(row.Cells, b.header.Cells, func(c, name Cell) bool {
		return c.Kind == name.Kind && strings.TrimPrefix(c.Text, byteOrderMark) == name.Text
	})
}

// isOtherHeader reports whether a row names the columns of a second table. One that is
// not set apart from the rows above must have this table's names in another order.
func (b *body) isOtherHeader(row Row, apart bool) bool {
	if b.file.Len == 0 || b.named < 2 || hasDigits(row) {
		return false
	}
	if b.reordersHeader(row) {
		return true
	}
	if !apart {
		return false
	}
	if 2*knownNames(row, b.file.expect.Known) > filled(row) {
		return true
	}
	for i, cell := range row.Cells {
		// A word under a column of numbers or dates is a name.
		if !cell.Blank() && b.records.numbered[i] && !b.records.worded[i] {
			return b.file.Len > 1 && b.gapsAreRare()
		}
	}
	return false
}

func (b *body) reordersHeader(row Row) bool {
	header := b.file.Header
	if len(row.Cells) != len(header) || !slices.Contains(header, strings.TrimSpace(row.firstValue().Text)) {
		return false
	}
	var names []string
	for _, cell := range row.Cells {
		names = append(names, strings.TrimSpace(cell.Text))
	}
	if slices.Equal(names, header) {
		return false
	}
	slices.Sort(names)
	return slices.Equal(names, slices.Sorted(slices.Values(header)))
}
