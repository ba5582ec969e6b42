package sqlgen

import (
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/fts"
)

// A Search is words, each of which must be in one of some places.
type Search struct {
	Text   string
	Engine store.Search
	// Places has that of the list's own rows first, if there is one.
	Places []Place
	// labels is how many of the last places are those of labels.
	labels int
}

// A Place is some fields of the rows to which a path leads.
type Place struct {
	Steps  []Step
	Fields []*model.Field
	// Without an Index, a word is looked for as a substring.
	Index *store.SearchIndex
	// Keyless is set if some rows have a NULL in their key. An index lacks those, so they are searched as if there were none.
	Keyless bool
	// label takes the place of Fields.
	label *label
	// perRow is set to read only the labels of the list's rows, as their table has too many.
	perRow bool
}

// scans reports whether looking in the place means reading all of the list's rows.
func (p Place) scans() bool {
	if p.label != nil {
		return p.perRow || (len(p.Steps) == 0 && !p.label.byKey())
	}
	return !p.indexed()
}

func (p Place) indexed() bool { return p.Index != nil }

// match returns what looks up some of a search's text in the place's index.
func (p Place) match(q fts.Query, ranked bool) store.Match {
	return store.Match{Index: p.Index, Query: q, Fields: p.Fields, Ranked: ranked}
}

// A ranking orders the rows of a search, best first.
type ranking struct {
	engine store.Search
	match  store.Match
	// partial is set when rows can be in the list without being a match, because
	// related rows have their words, or they have no key. They come last.
	partial bool
}

func (c *compiler) search(l *List, s *Search) error {
	own := s.Places[0]
	rankable := own.indexed() && len(own.Steps) == 0
	if rankable {
		l.ranking = &ranking{engine: s.Engine, match: own.match(own.Index.Analyzer.Parse(s.Text), false), partial: len(s.Places) > 1}
		if !l.ranking.partial && own.Keyless {
			l.ranking.partial = true
			l.where = append(l.where, c.matches(l.table, root, s, own, l.ranking.match.Query, s.words()))
			return nil
		}
		if !l.ranking.partial {
			return nil
		}
		l.ranking.match.Query = l.ranking.match.Query.Any()
	}
	words := s.words()
	if len(words) == 0 {
		l.where = append(l.where, anyOf())
	}
	for i := range words {
		found, err := c.anywhere(l.table, s, s.Places, i, i+1)
		if err != nil {
			return err
		}
		l.where = append(l.where, found)
	}
	return nil
}

// anywhere tests whether a row has, in any of some places, any of a search's words from one up to another. Where an
// OR would have every row read, it unites the keys that each place's index finds, unless some are of labels.
func (c *compiler) anywhere(t *Table, s *Search, in []Place, from, to int) (clause, error) {
	scans := slices.ContainsFunc(in, Place.scans)
	unite, row := len(in) > 1 && !scans && s.labels == 0 && len(t.Model.Key) > 0 && !t.dialect.IndexesOr(), root
	if unite {
		row = c.newAlias()
	}
	var places []clause
	for _, place := range in {
		var tests []clause
		found, err := c.within(t, row, s, place, func(t *Table, alias string) clause {
			tests = c.has(t, alias, s, place, from, to)
			return anyOf(tests...)
		})
		if err != nil {
			return nil, err
		}
		// A test that cannot hold would keep SQLite from the indexes of the others.
		if len(tests) > 0 {
			places = append(places, found)
		}
	}
	if !unite || len(places) == 0 {
		return anyOf(places...), nil
	}
	key := t.identity(row)
	return among(t.identity(root), key, func(b *store.Builder) {
		for i, found := range places {
			found(b.Separate(i, " UNION ALL SELECT "+strings.Join(key, ", ")+" FROM ").Write(t.name, " ", row, " WHERE "))
		}
	}), nil
}

// words leaves out bare punctuation if there is an index, which holds none.
func (s *Search) words() []string {
	words := strings.Fields(strings.ReplaceAll(s.Text, "\x00", " "))
	if i := slices.IndexFunc(s.Places, Place.indexed); i >= 0 {
		words = slices.DeleteFunc(words, func(word string) bool { return s.Places[i].Index.Analyzer.Parse(word).Words() == 0 })
	}
	return words
}

// has returns the tests, of which one is enough, for a row to have in a place any of a search's words from one up to another.
func (c *compiler) has(t *Table, alias string, s *Search, place Place, from, to int) (tests []clause) {
	words := s.words()
	for i := from; i < to; i++ {
		switch word := words[i]; {
		case place.label != nil:
			tests = append(tests, place.label.has(t, alias, word, s.Text)...)
		case !place.indexed():
			tests = append(tests, t.contains(alias, place.Fields, word))
		default:
			q := place.Index.Analyzer.Parse(word)
			if i < len(words)-1 {
				q = q.Finished()
			}
			tests = append(tests, c.matches(t, alias, s, place, q, []string{word}))
		}
	}
	return tests
}

// contains tests whether a word is in any of some fields.
func (t *Table) contains(alias string, fields []*model.Field, word string) clause {
	tests := make([]clause, len(fields))
	for i, f := range fields {
		tests[i] = t.operand(alias, f).matches("%"+likeEscaper.Replace(word)+"%", store.FoldCaseAndAccents)
	}
	return anyOf(tests...)
}

// matches tests whether a place's index finds a row for a query, or the row is not in the index and contains the query's words.
func (c *compiler) matches(t *Table, alias string, s *Search, place Place, q fts.Query, words []string) clause {
	hit := c.newAlias()
	found := s.among(t, alias, t.identity(alias), t.identity(hit), func(b *store.Builder) { s.Engine.From(b, hit, place.match(q, false)) })
	if !place.Keyless || len(words) == 0 {
		return found
	}
	scanned := []clause{t.lacksKey(alias)}
	for _, word := range words {
		scanned = append(scanned, t.contains(alias, place.Fields, strings.Trim(word, `"*`)))
	}
	return anyOf(found, allOf(scanned...))
}

// within tests the rows to which a place's steps lead. Unlike a filter it mostly starts at
// the far end, as a word is in few rows and an index finds them.
func (c *compiler) within(t *Table, alias string, s *Search, place Place, test func(t *Table, alias string) clause) (clause, error) {
	if len(place.Steps) == 0 {
		return test(t, alias), nil
	}
	step := place.Steps[0]
	r, err := c.reach(step, once)
	if err != nil {
		return nil, err
	}
	place.Steps = place.Steps[1:]
	inner, err := c.within(step.Target.Table, r.alias, s, place, test)
	own := t.columnsOf(alias, step.Fields)
	if place.perRow {
		return c.exists(r.from, allOf(append(r.rules, r.joins(step, own), inner)...)), err
	}
	return s.among(t, alias, own, r.near, r.matching(inner)), err
}

// among is the function of that name, but a search in labels has PostgreSQL read the list's rows in one pass.
// It cannot foresee how many of them a label's word leads to, and its plan for few takes seconds if that is all.
func (s *Search) among(t *Table, alias string, columns, others []string, from func(*store.Builder)) clause {
	if s.labels == 0 || alias != root {
		return among(columns, others, from)
	}
	return func(b *store.Builder) { t.dialect.InOnePass(b, columns, others, from) }
}

// among tests whether some columns have the values of others in any row of a query.
func among(columns, others []string, from func(*store.Builder)) clause {
	return func(b *store.Builder) { b.Among(columns, others, from) }
}

// Best returns a ranked list cut to its best matches, before any condition is
// applied to them, or nil if it cannot be cut. That spares sorting the rest.
func (l *List) Best(matches int64) *List {
	if !l.Ranked || l.ranking.partial {
		return nil
	}
	cut, ranking := *l, *l.ranking
	ranking.match.Best, cut.ranking = matches, &ranking
	return &cut
}

// from writes the tables of a search, and returns its order if it is to be ranked.
func (r *ranking) from(b *store.Builder, t *Table, ranked bool) (order string) {
	match := r.match
	match.Ranked = ranked
	if !r.partial {
		score, tiebreak := r.engine.From(b, root, match)
		return score + ", " + tiebreak
	}
	b.Write(t.name, " ", root)
	if !ranked {
		return ""
	}
	key := t.identity(root)
	copies := make([]string, len(key))
	b.Write(" LEFT JOIN (SELECT ")
	for i, column := range t.identity("own") {
		copies[i] = "best.k" + strconv.Itoa(i)
		b.Write(column, " AS k", strconv.Itoa(i), ", ")
	}
	score, _ := r.engine.From(store.NewBuilder(t.dialect), "own", match)
	r.engine.From(b.Write(score, " AS score FROM "), "own", match)
	b.Write(") best ON ", equal(key, copies))
	return "coalesce(best.score, 0), " + strings.Join(key, " DESC, ") + " DESC"
}
