package sheet

import (
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/internal/i18n"
)

// maxListed is how many rows or columns a note names.
const maxListed = 10

func (f *File) note(id string, parts ...i18n.Part) {
	f.Notes = append(f.Notes, i18n.New(id, parts...).In(f.language))
}

// A rowList counts rows, and has the numbers of the first few.
type rowList struct {
	count int
	first []int
}

func (l *rowList) add(number int) {
	l.count++
	if len(l.first) < maxListed {
		l.first = append(l.first, number)
	}
}

// noteRows adds a note about some rows, if there are any.
func (f *File) noteRows(id string, rows rowList) {
	var numbers []string
	for _, number := range slices.Sorted(slices.Values(rows.first)) {
		numbers = append(numbers, strconv.Itoa(number))
	}
	f.noteList(id, numbers, rows.count)
}

// noteColumns adds a note about the named columns that are marked, if there are any.
func (f *File) noteColumns(id string, marked []bool) {
	var names []string
	for i, name := range f.Header {
		if marked[i] && name != "" {
			names = append(names, quote(name))
		}
	}
	f.noteList(id, names[:min(len(names), maxListed)], len(names))
}

func (f *File) noteList(id string, first []string, count int) {
	if count == 0 {
		return
	}
	list := strings.Join(first, ", ")
	if count > len(first) {
		list += ", …"
	}
	f.note(id, i18n.Count(count), i18n.Text("list", list))
}
