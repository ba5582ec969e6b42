package importer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/satchel/satchel/crud/internal/importlog"
	"github.com/satchel/satchel/crud/internal/roundtrip"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// advance returns the position after one more row. Its digest is of the values that the
// cells are read as, so that it stays the same when a mended file is saved another way.
func (im *Import) advance(at importlog.Position, row sheet.Row) importlog.Position {
	exact := []byte(at.Digest)
	if at.Rows == 0 {
		exact = fmt.Appendf(exact, "%q", im.Match)
	}
	for i := range im.columns {
		c := &im.columns[i]
		if text := c.canonical(row.Cells[i]); text != "" {
			exact = append(append(append(append(exact, c.Name...), 0), text...), 0)
		}
	}
	at.Rows++
	at.Digest, at.Last = digestOf(exact), endOf(row)
	if at.Rows == 1 {
		at.First = at.Last
	}
	return at
}

// endOf returns two digests of a row, which are to tell the same file however it is read, or has been altered by a spreadsheet
// program. One is of all its words. The other is of the cell with the most letters, which is likely to be a name or a subject.
func endOf(row sheet.Row) string {
	var words []byte
	wordiest, most := "", 0
	for _, cell := range row.Cells {
		for word := range strings.FieldsSeq(cell.Text) {
			words = append(append(words, strings.ToLower(strings.TrimLeft(word, "0"))...), 0)
		}
		if n := lettersIn(cell.Text); n > most {
			wordiest, most = cell.Text, n
		}
	}
	return digestOf(words) + " " + digestOf([]byte(strings.TrimSpace(roundtrip.Clean(wordiest))))
}

func lettersIn(text string) (n int) {
	for _, r := range text {
		if unicode.IsLetter(r) {
			n++
		}
	}
	return n
}

// likenesses returns the texts, any of which a file shares with one that has come to a position if it seems
// to be that file: all the words of the first or the last row, or the wordiest cells of both in their places.
func likenesses(at importlog.Position) []string {
	first, firstCell, _ := strings.Cut(at.First, " ")
	last, lastCell, _ := strings.Cut(at.Last, " ")
	if firstCell == lastCell {
		return []string{first, last}
	}
	return []string{first, last, firstCell + lastCell + strconv.Itoa(at.Rows)}
}

func digestOf(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:16])
}

// canonical returns one text for all the spellings of a cell's value.
func (c *column) canonical(raw sheet.Cell) string {
	if c.Field == nil {
		return ""
	}
	cell, err := c.readUnrounded(raw)
	if err != nil {
		return raw.Text
	}
	v, err := c.Field.Parse(cell.Text)
	if err != nil {
		return cell.Text
	}
	return c.Field.Format(v)
}

// A history is what the log knows of a file.
type history struct {
	// name is that for an entry of its own.
	name string
	// begun is the entry that has imported the most of its first rows. It is zero if there is none.
	begun importlog.Entry
	// altered has the entries that have imported some of its rows, but not as the file now has them.
	altered []importlog.Entry
	// repeated counts, for a file that is sent whole, its rows that a finished entry has imported.
	repeated int
	// stopped is set if any entry has not finished.
	stopped bool
}

// recall compares the file with the entries of the log.
func (im *Import) recall(ctx context.Context) (history, error) {
	entries, err := im.options.Log.List(ctx)
	if err != nil || (len(entries) == 0 && !im.options.InParts) {
		return history{}, err
	}
	wanted, seen := map[string]bool{}, map[string]bool{}
	for _, e := range entries {
		for _, text := range append(likenesses(e.Position), e.Digest) {
			wanted[text] = true
		}
	}
	var at importlog.Position
	for row, err := range im.file.Rows(ctx) {
		if err != nil {
			return history{}, err
		}
		at = im.advance(at, row)
		for _, text := range append(likenesses(at), at.Digest) {
			if wanted[text] {
				seen[text] = true
			}
		}
	}
	h := history{name: im.options.Log.Name(at.Digest)}
	for _, e := range entries {
		h.stopped = h.stopped || !e.Finished
		alike := slices.ContainsFunc(likenesses(e.Position), func(text string) bool { return seen[text] })
		switch {
		case e.Finished && !im.options.InParts:
			if seen[e.Digest] {
				h.repeated = max(h.repeated, e.Rows)
			}
		case seen[e.Digest] && e.Rows > h.begun.Rows:
			h.begun = e
		case !seen[e.Digest] && (e.Name == h.name || (!e.Finished && alike)):
			h.altered = append(h.altered, e)
		}
	}
	h.altered = slices.DeleteFunc(h.altered, func(e importlog.Entry) bool { return e.Name != h.name && e.Rows <= h.begun.Rows })
	return h, nil
}

// resume finds where an earlier import in parts of the same rows has stopped, and refuses a file that would repeat them.
func (im *Import) resume(ctx context.Context) error {
	if im.Rows == 0 {
		return nil
	}
	h, err := im.recall(ctx)
	if err != nil {
		return err
	}
	if im.options.Restart {
		if err := im.forget(ctx, h); err != nil {
			return err
		}
		h = history{name: h.name}
	}
	for im.mayGoOn(h) && im.options.InParts && !im.options.DryRun && h.begun.Rows < im.Rows {
		claimed, err := im.options.Log.Claim(ctx, cmp.Or(h.begun.Name, h.name))
		if err != nil {
			return err
		}
		if claimed.Rows == h.begun.Rows {
			im.entry = claimed
			break
		}
		// Another run has written a part since the look. It can write no more.
		h, err = im.recall(ctx)
		if err != nil {
			return err
		}
		if h.begun.Rows < claimed.Rows && len(h.altered) == 0 {
			return importlog.ErrTakenOver
		}
	}
	if len(im.faults.Faults) == 0 {
		im.noteHistory(h)
	}
	return nil
}

func (im *Import) forget(ctx context.Context, h history) error {
	for _, e := range append(h.altered, h.begun) {
		if e.Name == "" || im.options.DryRun {
			continue
		}
		if err := im.options.Log.Forget(ctx, e.Name); err != nil {
			return err
		}
	}
	return nil
}

// mayGoOn adds a fault if importing the file would bring some rows in twice.
func (im *Import) mayGoOn(h history) bool {
	switch {
	case len(h.altered) > 0:
		im.faults.add(codeConflict, Fault{Message: im.text("importer.altered_file", i18n.Count(h.altered[0].Rows)), Option: "restart"})
	case h.begun.Rows > 0 && !im.options.InParts:
		im.faults.add(codeConflict, Fault{Message: im.text("importer.begun_in_parts", i18n.Count(h.begun.Rows)), Option: "parts"})
	}
	return len(im.faults.Faults) == 0
}

func (im *Import) noteHistory(h history) {
	im.resumed = h.begun.Rows
	switch {
	case im.resumed == im.Rows:
		im.note("importer.imported_before")
	case im.resumed > 0:
		im.note("importer.resumed", i18n.Count(im.resumed))
	case h.repeated > 0:
		im.note("importer.finished_in_parts", i18n.Count(h.repeated))
	case h.stopped:
		im.note("importer.other_stopped")
	}
}

// A Stopped is the error of an import in parts that has some rows in, and not all.
type Stopped struct {
	// Imported counts those, from the first of the file's Total. Next is the number of the row after them.
	Imported, Total, Next int
	Err                   error
}

func (s *Stopped) Error() string { return s.Summary(i18n.Verbatim(s.Err.Error())).String() }

// Unwrap returns why it has stopped.
func (s *Stopped) Unwrap() error { return s.Err }

// Summary says how far the import has come and how to go on, round the reason why it has stopped.
func (s *Stopped) Summary(reason i18n.Message) i18n.Message {
	return i18n.New("importer.stopped", i18n.Count(s.Imported), i18n.Number("total", s.Total),
		i18n.Text("row", strconv.Itoa(s.Next)), i18n.Nested("reason", reason))
}

// stopped returns the error for a run that has failed. It asks the log how far that
// has come, as a commit that failed may have been made, or another run have gone further.
func (im *Import) stopped(ctx context.Context, cause error) error {
	if cause == nil || (im.entry.Name == "" && im.resumed == 0) {
		return cause
	}
	ctx = context.WithoutCancel(ctx)
	s := &Stopped{Imported: max(im.entry.Rows, im.resumed), Total: im.Rows, Err: cause}
	entry, own, err := im.options.Log.Get(ctx, im.entry.Name)
	if err == nil && im.entry.Name != "" {
		s.Imported = entry.Rows
		// What it has taken for faults may be the other run's rows.
		if !own {
			return importlog.ErrTakenOver
		}
	}
	if s.Imported == 0 || s.Imported >= s.Total {
		return cause
	}
	index := 0
	for row, err := range im.file.Rows(ctx) {
		if err != nil || index == s.Imported {
			s.Next = row.Number
			break
		}
		index++
	}
	return s
}
