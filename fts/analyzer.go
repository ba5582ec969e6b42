package fts

import (
	"fmt"
	"hash/maphash"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
)

// Version changes whenever the same text would give different terms. An index
// written under another version must be rebuilt.
const Version = 1

// An Analyzer turns texts and queries into terms. An index must be searched in
// the language it was written in. An Analyzer is safe for concurrent use, and
// worth sharing, because it remembers recent stems.
type Analyzer struct {
	stemmer *stemmer // nil when words are not stemmed
}

// NewAnalyzer returns an Analyzer that stems words of the language, named in
// lower-case English. "" means "english", and "none" turns stemming off. Text
// in other languages is still found, though not by its other forms.
func NewAnalyzer(language string) (*Analyzer, error) {
	switch language {
	case "none":
		return &Analyzer{}, nil
	case "":
		language = "english"
	}
	rules, ok := languages[language]
	if !ok {
		known := strings.Join(slices.Sorted(maps.Keys(languages)), ", ")
		return nil, fmt.Errorf("unknown search language %q; use one of %s, or none for no stemming", language, known)
	}
	return &Analyzer{stemmer: &stemmer{language: rules, seed: maphash.MakeSeed()}}, nil
}

// Document returns the terms to index for text, separated by spaces. They are
// valid UTF-8 and hold no ASCII but lower-case letters and digits.
func (a *Analyzer) Document(text string) string {
	var terms strings.Builder
	terms.Grow(len(text) + len(text)/2)
	scan(text, func(t token) {
		// ABC becomes "AB BC C": each character begins a term, and the lone
		// one at the end stops a phrase from reaching into the next run.
		if t.kind == nextChar {
			terms.Write(t.text)
		}
		if terms.Len() > 0 {
			terms.WriteByte(' ')
		}
		terms.Write(t.text)
		if stem, differs := a.stem(t); differs {
			terms.WriteByte(' ')
			terms.WriteString(stem)
		}
	})
	return terms.String()
}

// stem returns the stem of t, if it has one other than itself.
func (a *Analyzer) stem(t token) (stem string, differs bool) {
	if a.stemmer == nil || t.kind != wholeWord || !isStemmable(t.text) {
		return "", false
	}
	stem = a.stemmer.stem(t.text)
	return stem, stem != string(t.text)
}

// stemCacheSize covers a language's everyday words in about a megabyte.
const stemCacheSize = 1 << 14

// A stemmer remembers stems, since working one out costs many times the rest of
// a word's analysis. Each word has one slot and evicts whatever was there, so
// the cache is bounded and needs no lock.
type stemmer struct {
	language language
	seed     maphash.Seed
	cache    [stemCacheSize]atomic.Pointer[stemmed]
}

type stemmed struct{ word, stem string }

func (s *stemmer) stem(word []byte) string {
	slot := &s.cache[maphash.Bytes(s.seed, word)%stemCacheSize]
	entry := slot.Load()
	if entry == nil || entry.word != string(word) {
		entry = &stemmed{word: string(word)}
		entry.stem = s.language.stem(entry.word)
		slot.Store(entry)
	}
	return entry.stem
}

// isStemmable rules out what has no grammar: codes, numbers, blobs and words
// too short to have an ending. They would only crowd the cache.
func isStemmable(word []byte) bool {
	for _, c := range word {
		if '0' <= c && c <= '9' {
			return false
		}
	}
	return 2 < len(word) && len(word) < maxWordBytes
}
