package fts

import (
	"bytes"
	"html"
	"slices"
	"strings"
	"unicode/utf8"
)

// Highlight returns text as HTML, escaped, with <mark> around what q matches,
// and reports whether there was any. One word of q is enough, since the others
// may be in another column.
//
// If width is positive and text has more runes than that, the result is an
// excerpt of at most width runes around the first match, or from the beginning
// if there is none, with … added at each cut. Cuts fall between words, unless a
// single word is too long.
func (q Query) Highlight(text string, width int) (html string, found bool) {
	tokens, marks := q.locate(text)
	shown := span{0, len(text)}
	if width > 0 && utf8.RuneCountInString(text) > width {
		var focus span
		if len(marks) > 0 {
			focus = marks[0]
		}
		shown = excerpt(text, tokens, focus, width)
	}
	return markUp(text, shown, marks), len(marks) > 0
}

// locate returns where text's tokens are, and where q matches, both in order.
func (q Query) locate(text string) (tokens, marks []span) {
	var run []byte // the current run of unspaced characters, so far
	scan(text, func(t token) {
		tokens = append(tokens, t.span)
		if t.kind == wholeWord {
			if q.matchesWord(t) {
				marks = addMark(marks, t.span)
			}
			return
		}
		if t.kind == firstChar {
			run = run[:0]
		}
		run = append(run, t.text...)
		for _, c := range q.clauses {
			if c.unspaced && bytes.HasSuffix(run, c.text) {
				first := tokens[len(tokens)-utf8.RuneCount(c.text)]
				marks = addMark(marks, span{first.start, t.end})
			}
		}
	})
	return tokens, marks
}

// matchesWord must agree with the index, which holds both t and its stem.
func (q Query) matchesWord(t token) bool {
	if len(q.clauses) == 0 {
		return false
	}
	word, stem := string(t.text), q.analyzer.stemOrWord(t)
	for _, c := range q.clauses {
		if c.matchesTerm(word) || c.matchesTerm(stem) {
			return true
		}
	}
	return false
}

func (c clause) matchesTerm(term string) bool {
	return term == c.stem || c.prefix && strings.HasPrefix(term, string(c.text)) || c.inside && strings.Contains(term, string(c.text))
}

// addMark appends m, which ends no earlier than the others, and absorbs those
// it touches.
func addMark(marks []span, m span) []span {
	for len(marks) > 0 && marks[len(marks)-1].end >= m.start {
		m.start = min(m.start, marks[len(marks)-1].start)
		marks = marks[:len(marks)-1]
	}
	return append(marks, m)
}

func markUp(text string, shown span, marks []span) string {
	var b strings.Builder
	if shown.start > 0 {
		b.WriteString("…")
	}
	at := shown.start
	for _, m := range marks {
		start, end := max(m.start, at), min(m.end, shown.end)
		if start >= end {
			continue
		}
		b.WriteString(html.EscapeString(text[at:start]))
		b.WriteString("<mark>" + html.EscapeString(text[start:end]) + "</mark>")
		at = end
	}
	b.WriteString(html.EscapeString(text[at:shown.end]))
	if shown.end < len(text) {
		b.WriteString("…")
	}
	return b.String()
}

// excerpt chooses at most width runes of text that show focus, or at least its
// beginning.
func excerpt(text string, tokens []span, focus span, width int) span {
	// What follows a match usually says more than what precedes it.
	lead := max(0, width-utf8.RuneCountInString(text[focus.start:focus.end])) / 3
	start := min(runesBefore(text, focus.start, lead), runesBefore(text, len(text), width))
	if start > 0 {
		// There is such a token: focus itself begins with one.
		start = tokens[slices.IndexFunc(tokens, func(t span) bool { return t.start >= start })].start
	}

	end := runesAfter(text, start, width)
	if end < len(text) {
		for _, t := range slices.Backward(tokens) {
			if focus.start < t.end && t.end <= end {
				return span{start, t.end}
			}
		}
	}
	return span{start, end}
}

// runesBefore returns the offset n runes before at, or 0.
func runesBefore(text string, at, n int) int {
	for ; n > 0 && at > 0; n-- {
		_, size := utf8.DecodeLastRuneInString(text[:at])
		at -= size
	}
	return at
}

// runesAfter returns the offset n runes after at, or the end of text.
func runesAfter(text string, at, n int) int {
	for ; n > 0 && at < len(text); n-- {
		_, size := utf8.DecodeRuneInString(text[at:])
		at += size
	}
	return at
}
