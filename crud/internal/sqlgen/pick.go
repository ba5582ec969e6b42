package sqlgen

import (
	"strings"
	"unicode/utf8"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/labels"
)

// A Pick is a [labels.Pick] with its rule, and with the condition for its keys.
type Pick struct {
	Rule   labels.Rule
	Words  string
	HasKey query.Condition

	// large is set if there are too many rows to read all their labels.
	large bool
	// hits, unless it is nil, writes the tables in which an index has the only rows that need reading, under the alias root.
	hits func(*store.Builder)
}

// PlanPick has a request's pick go by indexes if its rows are many.
func (s Source) PlanPick(r Request, engine store.Search, db Database) (err error) {
	p, l := r.Pick, s.label(r.Pick.Rule)
	if l == nil || p.Words == "" || len(p.Words) > maxPattern {
		return nil
	}
	names, err := db.indexOf(s, l)
	if err != nil || (!l.byKey() && (!names.indexed() || names.Keyless)) {
		return err
	}
	if p.large, err = db.isLarge(s, Request{Where: r.Where, Limits: r.Limits}); !p.large || l.byKey() {
		return err
	}
	words := strings.Fields(p.Words)
	// An index takes one letter for a whole word, and the next may be about to follow.
	if last := len(words) - 1; last > 0 && utf8.RuneCountInString(words[last]) == 1 {
		words = words[:last]
	}
	q := names.Index.Analyzer.Parse(strings.Join(words, " "))
	if q.Words() == 0 {
		return nil
	}
	hits := List{table: s.Table, selection: "1", ranking: &ranking{engine: engine, match: names.match(q, false)}}
	// With too many hits, one pass over the table is quicker.
	tooMany, err := db.HasRow(hits.Page(1, maxScannedLabels))
	if !tooMany {
		p.hits = func(b *store.Builder) { hits.tables(b, false) }
	}
	return err
}

// candidates tests for the rows that are a pick's hits, or have one of its keys.
func (p *Pick) candidates(t *Table, hasKey clause) clause {
	key := t.identity(root)
	return among(key, key, func(b *store.Builder) {
		hasKey(b.Write(t.name, " ", root, " WHERE "))
		p.hits(b.Write(" UNION ALL SELECT ", strings.Join(key, ", "), " FROM "))
	})
}

// maxPickedWords bounds the tests of each row. More words than these must be in a label just as they were typed.
const maxPickedWords = 8

// pick narrows and ranks a list. However many rows match, that takes one pass over their labels, or over its candidates'.
func (c *compiler) pick(list *List, s Source, p *Pick) error {
	if len(p.Words) > maxPattern {
		return query.Errorf("a picker takes text of at most %d bytes", maxPattern)
	}
	hasKey, err := c.condition(s, root, p.HasKey)
	if err != nil {
		return err
	}
	l := s.label(p.Rule)
	if l == nil || (l.byKey() && p.large) {
		list.where = append(list.where, hasKey)
		return nil
	}
	shown := l.text(s.Table, root)
	starts := s.resembles(shown, "", p.Words, "%")
	if l.byKey() {
		list.where = append(list.where, anyOf(hasKey, s.resembles(shown, "%", p.Words, "%")))
		list.rank = either(hasKey, text("0"), either(starts, text("1"), text("2")))
		return nil
	}
	words := strings.Fields(p.Words)
	if len(words) > maxPickedWords {
		words = []string{p.Words}
	}
	tests := make([]clause, len(words))
	for i, word := range words {
		tests[i] = s.resembles(shown, "%", word, "%")
	}
	if l.names > 1 {
		starts = s.resembles("(' ' || "+shown+")", "% ", p.Words, "%")
	}
	if p.hits != nil {
		list.where = append(list.where, p.candidates(s.Table, hasKey))
	}
	list.where = append(list.where, anyOf(hasKey, allOf(tests...)))
	// Most rows fail the first test, which spares them the second.
	exact := s.resembles("trim(CAST("+shown+" AS text))", "", p.Words, "")
	keyOr := func(rank string) func(*store.Builder) { return either(hasKey, text("1"), text(rank)) }
	list.rank = either(starts, either(exact, text("0"), keyOr("2")), keyOr("3"))
	return nil
}

// either writes one of two expressions, by whether a test holds.
func either(test clause, then, otherwise func(*store.Builder)) func(*store.Builder) {
	return func(b *store.Builder) {
		test(b.Write("CASE WHEN "))
		then(b.Write(" THEN "))
		otherwise(b.Write(" ELSE "))
		b.Write(" END")
	}
}
