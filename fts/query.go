package fts

import (
	"slices"
	"unicode/utf8"
)

// A Query is what a person typed, analysed. The zero Query matches nothing.
// A Query is safe for concurrent use.
type Query struct {
	analyzer *Analyzer
	clauses  []clause
	// any is set if one clause is enough for a match.
	any bool
}

// A clause is one typed word, or one run of unspaced characters.
type clause struct {
	text     []byte // folded
	unspaced bool   // text is a run, to be found anywhere inside a longer one
	stem     string // of a word; the word itself if it has no other
	prefix   bool   // longer words that begin with text match too
	inside   bool   // in a highlight, so do longer words that have text anywhere
}

// Parse analyses what a person typed. There are no operators and no errors:
// quotes, brackets and the like separate words, and NOT is a word.
//
// The last word may be unfinished, so it also matches as a prefix, unless it is
// a single letter, which would read a large part of the index.
func (a *Analyzer) Parse(input string) Query {
	var clauses []clause
	scan(input, func(t token) {
		if t.kind != nextChar {
			clauses = append(clauses, clause{unspaced: t.kind == firstChar})
		}
		c := &clauses[len(clauses)-1]
		c.text = append(c.text, t.text...)
		if t.kind == wholeWord {
			c.stem = a.stemOrWord(t)
		}
	})
	if len(clauses) > 0 {
		last := &clauses[len(clauses)-1]
		last.prefix = !last.unspaced && utf8.RuneCount(last.text) > 1
	}
	return Query{analyzer: a, clauses: clauses}
}

// Words returns how many words were typed: 0 when the input had nothing
// searchable, such as "?!". KX-204 is two words, and a run of Chinese, Japanese,
// Korean or Thai is one. A search costs more with each word and each character
// of a run, so callers should limit the input they accept.
func (q Query) Words() int {
	return len(q.clauses)
}

// Finished returns q with its last word taken as it stands, and not as a prefix.
func (q Query) Finished() Query {
	return q.with(func(c *clause) { c.prefix = false })
}

// Inside returns q for highlighting what a search by substring has found: it
// also marks the words that have one of its own inside them.
func (q Query) Inside() Query {
	return q.with(func(c *clause) { c.inside = true })
}

// Any returns a query that matches the texts with at least one of q's words.
func (q Query) Any() Query {
	q.any = true
	return q
}

func (q Query) with(change func(*clause)) Query {
	q.clauses = slices.Clone(q.clauses)
	for i := range q.clauses {
		change(&q.clauses[i])
	}
	return q
}

func (a *Analyzer) stemOrWord(t token) string {
	if stem, differs := a.stem(t); differs {
		return stem
	}
	return string(t.text)
}
