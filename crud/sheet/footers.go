package sheet

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// maxHeld is the most lines that a footer can have.
const maxHeld = 20

// A heldLine may be a record, a heading or part of a footer.
type heldLine struct {
	line
	afterGap bool
}

// remarkStart matches how a note under a table begins, or the count of rows that a database's client prints.
var remarkStart = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)^(?:[*†‡©※#]+\s*\pL|©|\(?\d+ (?:rows?|records?|items?|zeilen|lignes|filas)\b|` +
		`(?:page|seite|p[aá]gina) \d+|end of (?:report|file|list)|copyright\b|confidential\b|` +
		`(?:generated|exported|printed|created|prepared|downloaded|(?:last )?updated)(?: (?:on|at|by|from|with)\b|:| \d)|` +
		`(?:erstellt|exportiert|gedruckt) (?:am|von|mit)\b|(?:g[eé]n[eé]r[eé]|export[eé]|imprim[eé]) (?:le|par) |` +
		`(?:notes?|n\.?b\.?|sources?|remarks?|legend|quelle|hinweis|stand|anmerkung|remarque|fuente|fonte|nota|bron|注|出典) ?[:：])`)
})

// readsAsRemark reports whether a row begins as notes do: "Source: our shop", "* without tax", "Total: 12 items".
func readsAsRemark(row Row) bool {
	text := strings.TrimSpace(row.firstValue().Text)
	caption, _, _ := strings.Cut(text, ":")
	return remarkStart().MatchString(text) || labelIn(caption) >= totalLabel
}

// mayBeRemark reports whether a line is not surely a record. It has one value, or a
// caption and its value under a table that has more, or is set apart and reads as a note.
func (b *body) mayBeRemark(l line, apart bool) bool {
	switch values := filled(l.Row); {
	case l.reachedFromAbove():
		return false
	case values == 1:
		return true
	case values == 2 && b.records.fewest > 2:
		captioned := strings.HasSuffix(strings.TrimSpace(l.firstValue().Text), ":") || readsAsRemark(l.Row)
		return (captioned || b.belowTotal) && labelOf(l.Row) == noLabel
	}
	return apart && readsAsRemark(l.Row) && labelOf(l.Row) == noLabel
}

// isBanner reports whether a line is one text that is merged across most of the table, as headings are.
func (b *body) isBanner(l line) bool {
	if len(l.spans) != 1 || filled(l.Row) != 1 || l.spans[0].value.Kind != Text {
		return false
	}
	s := l.spans[0]
	covered := filled(Row{Cells: b.header.Cells[s.left:min(s.right+1, len(b.header.Cells))]})
	return covered > 1 && 2*covered > b.named
}

func (b *body) hold(l line, afterGap bool) error {
	if b.isBanner(l) {
		b.remarks.add(l.Number)
		b.gapAboveBanner = afterGap
		return nil
	}
	b.held = append(b.held, heldLine{line: l.clone(), afterGap: afterGap})
	if len(b.held) <= maxHeld {
		return nil
	}
	return b.releaseFirst(1)
}

// release keeps the held lines as records, since the table goes on below them.
func (b *body) release() error { return b.releaseFirst(len(b.held)) }

func (b *body) releaseFirst(n int) error {
	for _, h := range b.held[:n] {
		b.seeLoneValue(h)
		if err := b.keep(h.line); err != nil {
			return err
		}
	}
	b.held = slices.Delete(b.held, 0, n)
	return nil
}

// seeLoneValue counts a record with one value, and lists it if it may be a heading or a note.
func (b *body) seeLoneValue(h heldLine) {
	if filled(h.Row) > 1 {
		return
	}
	b.loneValues++
	isSentence := strings.Count(strings.TrimSpace(h.firstValue().Text), " ") > 1
	if h.afterGap || b.belowTotal || isSentence {
		b.lone.add(h.Number)
	}
}

// releaseAttached keeps the held lines that nothing sets apart from the records above.
func (b *body) releaseAttached() error {
	if b.belowTotal {
		return nil
	}
	at := slices.IndexFunc(b.held, func(h heldLine) bool { return h.afterGap || readsAsRemark(h.Row) })
	if at < 0 {
		return b.release()
	}
	return b.releaseFirst(at)
}

// releaseAboveHeader leaves out the foot of one page and the title of the next.
func (b *body) releaseAboveHeader() error {
	if err := b.releaseAttached(); err != nil {
		return err
	}
	if slices.ContainsFunc(b.held, b.mayBeRecord) {
		return b.release()
	}
	b.leaveOutHeld()
	return nil
}

func (b *body) leaveOutHeld() {
	for _, h := range b.held {
		b.remarks.add(h.Number)
	}
	b.held = nil
}

// releaseFooter decides about the lines that are still held at the end of the file.
func (b *body) releaseFooter() error {
	if err := b.releaseAttached(); err != nil {
		return err
	}
	if len(b.held) == 0 || b.file.Len == 0 {
		return b.release()
	}
	first := b.held[0]
	isRemark, narrowIsOdd := readsAsRemark(first.Row), b.records.fewest > 1
	marked := b.belowTotal || (isRemark && first.afterGap)
	switch {
	case marked && !slices.ContainsFunc(b.held, b.mayBeRecord):
		b.leaveOutHeld()
		return nil
	case marked, narrowIsOdd && (isRemark || b.gapsAreRare()):
		return newError("sheet.footer").in(first.Number)
	}
	return b.release()
}

// mayBeRecord reports whether a held line is too like the records to be left out unasked.
func (b *body) mayBeRecord(h heldLine) bool {
	values := filled(h.Row)
	// A record's first value may well begin with a star, and a footnote has nothing beside it.
	isStarred := strings.IndexAny(strings.TrimSpace(h.firstValue().Text), "*†‡※#") == 0
	return values >= b.records.fewest || (values > 1 && (isStarred || !readsAsRemark(h.Row)))
}
