package sheet

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/satchel/satchel/internal/i18n"
)

// maxMerges bounds the merged ranges of a sheet, which are all kept in memory.
const maxMerges = 250_000

// A merge is a range of cells that shows the value of its first.
type merge struct{ top, bottom, left, right int32 }

// merges follows a sheet's merged ranges down its rows.
type merges struct {
	// ahead has those that are still to come, from the top down.
	ahead []merge
	// open has those with a value that reach the present row, from left to right.
	open []span
}

// readMerges reads the ranges, which a sheet lists after all its rows.
func (b *workbook) readMerges(name string) (merges, error) {
	var found bool
	err := b.withPart(name, b.unpacked, func(part *xmlPart) (err error) {
		found, err = holds(b.ctx, part.rowLimiter, []byte("mergeCell"))
		return err
	})
	if err != nil || !found {
		return merges{}, err
	}
	var m merges
	err = b.withPart(name, b.rowBytes, func(part *xmlPart) error {
		for len(m.ahead) <= maxMerges {
			start, err := part.seek("mergeCell", "row")
			if errors.Is(err, io.EOF) {
				return nil
			}
			if err := errors.Join(err, b.ctx.Err()); err != nil {
				return err
			}
			m.add(attribute(start, "ref"))
		}
		return newError("sheet.too_many_merges", i18n.Number("limit", maxMerges)).overLimit()
	})
	slices.SortFunc(m.ahead, func(a, b merge) int { return cmp.Or(cmp.Compare(a.top, b.top), cmp.Compare(a.left, b.left)) })
	return m, err
}

// holds reports whether a word occurs in a stream. That takes a fraction of the time of reading it as XML.
func holds(ctx context.Context, r io.Reader, word []byte) (bool, error) {
	window := make([]byte, 64<<10)
	for kept := 0; ctx.Err() == nil; {
		n, err := r.Read(window[kept:])
		read := window[:kept+n]
		switch {
		case bytes.Contains(read, word):
			return true, nil
		case errors.Is(err, io.EOF):
			return false, nil
		case err != nil:
			return false, damaged(err)
		}
		kept = copy(window, read[max(len(read)-len(word), 0):])
	}
	return false, ctx.Err()
}

// add takes a reference such as "A2:B3". What is no range merges nothing.
func (m *merges) add(reference string) {
	from, to, _ := strings.Cut(reference, ":")
	first, last := placeOf(from), placeOf(to)
	top, bottom := min(first.row, last.row), max(first.row, last.row)
	left, right := min(first.column, last.column), min(max(first.column, last.column), maxColumns-1)
	if top > 0 && left >= 0 && left <= right && first != last {
		m.ahead = append(m.ahead, merge{top: int32(top), bottom: int32(bottom), left: int32(left), right: int32(right)})
	}
}

// apply gives a line the spans that reach it, and clears the cells that those hide.
// It returns the size of the values that filling them in would add.
func (m *merges) apply(l *line) (size int64, err error) {
	m.open = slices.DeleteFunc(m.open, func(s span) bool { return s.bottom < l.Number })
	for ; len(m.ahead) > 0 && int(m.ahead[0].top) <= l.Number; m.ahead = m.ahead[1:] {
		next := m.ahead[0]
		s := span{top: int(next.top), bottom: int(next.bottom), left: int(next.left), right: int(next.right)}
		s.value = l.cell(s.left)
		if s.top < l.Number || s.value.Blank() {
			continue
		}
		at, _ := slices.BinarySearchFunc(m.open, s, func(a, b span) int { return cmp.Compare(a.left, b.left) })
		switch {
		case at < len(m.open) && m.open[at] == s: // some libraries list a range twice
		case (at > 0 && m.open[at-1].right >= s.left) || (at < len(m.open) && m.open[at].left <= s.right):
			return 0, newError("sheet.overlapping_merges", i18n.Text("column", columnLetters(s.left)))
		default:
			m.open = slices.Insert(m.open, at, s)
		}
	}
	for _, s := range m.open {
		hidden := s.left
		if s.top == l.Number {
			hidden++
		}
		clear(l.Cells[min(hidden, len(l.Cells)):min(s.right+1, len(l.Cells))])
		size += int64(s.right+1-hidden) * int64(len(s.value.Text)+1)
	}
	l.spans = m.open
	if l.blank() {
		return int64(len(m.open)), nil
	}
	return size, nil
}
