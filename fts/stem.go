package fts

import (
	"hash/maphash"
	"sync/atomic"
)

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
