package fts

import (
	"maps"
	"slices"
	"strconv"
	"strings"
)

// The limits of a tsvector, with some room to spare.
const (
	maxLexemeBytes = 2000
	maxVectorBytes = 1_000_000
	maxPositions   = 255
	// Positions wrap around after positionCycle. The first positionOverlap of each cycle are also
	// stored past the end of the previous one, so that a phrase is found across the wrap.
	positionCycle, positionOverlap = 16000, 380
)

// TSVector returns the PostgreSQL tsvector for a row's texts, as the server would
// write it. Each term carries the number of its text, so that a search can be
// limited to some. Terms that would take it past a megabyte are left out.
func (a *Analyzer) TSVector(texts ...string) string {
	positions, size := map[string][]int{}, 0
	for column, text := range texts {
		for i, term := range strings.Fields(a.Document(text)) {
			key, cost := lexeme(column, term), 4
			if positions[key] == nil {
				cost += len(key) + 8
			}
			if size+cost > maxVectorBytes || len(positions[key]) >= maxPositions-1 {
				continue
			}
			size += cost
			positions[key] = append(positions[key], i%positionCycle+1)
			if i >= positionCycle && i%positionCycle < positionOverlap {
				positions[key] = append(positions[key], i%positionCycle+1+positionCycle)
			}
		}
	}
	var vector []byte
	for _, key := range slices.Sorted(maps.Keys(positions)) {
		vector = append(vector, " '"+key+"'"...)
		slices.Sort(positions[key])
		separator := byte(':')
		for _, position := range slices.Compact(positions[key]) {
			vector = strconv.AppendInt(append(vector, separator), int64(position), 10)
			separator = ','
		}
	}
	return strings.TrimPrefix(string(vector), " ")
}

// lexeme has nothing to escape, because terms hold no ASCII punctuation.
func lexeme(column int, term string) string {
	if len(term) > maxLexemeBytes {
		term = strings.ToValidUTF8(term[:maxLexemeBytes], "")
	}
	return strconv.Itoa(column) + "/" + term
}

// TSQuery is [Query.Match] for the vectors of [Analyzer.TSVector]. Each word must
// be in one of the numbered texts.
func (q Query) TSQuery(columns ...int) string {
	if len(q.clauses) == 0 || len(columns) == 0 {
		return "'/'"
	}
	parts := make([]string, len(q.clauses))
	for i, c := range q.clauses {
		inColumns := make([]string, len(columns))
		for j, column := range columns {
			inColumns[j] = c.tsQuery(column)
		}
		parts[i] = "(" + strings.Join(inColumns, " | ") + ")"
	}
	if q.any {
		return strings.Join(parts, " | ")
	}
	return strings.Join(parts, " & ")
}

func (c clause) tsQuery(column int) string {
	quote := func(term string) string { return "'" + lexeme(column, term) + "'" }
	run := []rune(string(c.text))
	switch {
	case c.prefix:
		return quote(c.stem) + " | " + quote(string(c.text)) + ":*"
	case !c.unspaced:
		return quote(c.stem)
	case len(run) == 1:
		return quote(string(run)) + ":*"
	}
	pairs := make([]string, len(run)-1)
	for i := range pairs {
		pairs[i] = quote(string(run[i : i+2]))
	}
	return strings.Join(pairs, " <-> ")
}
