package sqlgen

import (
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/labels"
)

// A label is a [labels.Rule] with only the fields that one caller sees. Without any, rows go by the noun and their key.
type label struct {
	// fields lists the names, and then any fallback.
	fields []*model.Field
	names  int
	noun   string
}

// label returns nil if the caller is not to search the labels, as a presenter may withhold what is stored.
func (s Source) label(rule labels.Rule) *label {
	if s.Presented {
		return nil
	}
	seen := func(names ...string) (fields []*model.Field) {
		for _, name := range names {
			if f := s.Model.Field(name); f != nil && s.Sees(f) {
				fields = append(fields, f)
			}
		}
		return fields
	}
	names := seen(rule.Names...)
	l := &label{fields: append(names, seen(rule.Fallback)...), names: len(names), noun: rule.Noun}
	if l.byKey() && (len(s.Model.Key) != 1 || !s.seesAll(s.Model.Key)) {
		return nil
	}
	return l
}

func (l *label) byKey() bool { return len(l.fields) == 0 }

// text returns the expression for a row's label, or for its key if it goes by that.
func (l *label) text(t *Table, alias string) string {
	switch {
	case l.byKey():
		return t.column(alias, t.Model.Key[0])
	case len(l.fields) == 1:
		return t.column(alias, l.fields[0])
	}
	parts := make([]string, len(l.fields))
	for i, f := range l.fields {
		parts[i] = "coalesce(CAST(" + t.column(alias, f) + " AS text), '')"
	}
	names := "trim(" + strings.Join(parts[:l.names], " || ' ' || ") + ")"
	if l.names == len(parts) {
		return names
	}
	return "coalesce(nullif(" + names + ", ''), " + parts[l.names] + ")"
}

// resembles tests whether an expression is some text with wildcards before and after it, whatever the case and the accents.
func (t *Table) resembles(expr, before, text, after string) clause {
	return func(b *store.Builder) {
		t.dialect.Like(b, expr, before+likeEscaper.Replace(text)+after, store.FoldCaseAndAccents)
	}
}

// has tests whether a row's label has one word of a search. A key must be whole, and
// the noun counts only for the key that follows it, or it would be in every label.
func (l *label) has(t *Table, alias, word, search string) clause {
	if !l.byKey() {
		return t.resembles(l.text(t, alias), "%", word, "%")
	}
	keys := []string{strings.TrimPrefix(word, "#")}
	noun, words := strings.Fields(fts.Fold(l.noun)), strings.Fields(search)
	for i := len(noun); i < len(words) && slices.Contains(noun, fts.Fold(word)); i++ {
		if fts.Fold(strings.Join(words[i-len(noun):i], " ")) == strings.Join(noun, " ") {
			keys = append(keys, strings.TrimPrefix(words[i], "#"))
		}
	}
	var tests []clause
	for _, key := range keys {
		// A word that cannot be a key is in no label.
		if test, err := t.operand(alias, t.Model.Key[0]).is(key); err == nil {
			tests = append(tests, test)
		}
	}
	return anyOf(tests...)
}

// LabelPlaces returns the places of the labels that the caller may read, but for those whose fields some known places have.
// isClosed tells the errors of relations that the caller may not follow.
func (s Source) LabelPlaces(use *labels.Use, known []Place, isClosed func(error) bool) (places []Place, err error) {
	add := func(steps []Step, l *label) {
		if l != nil && !l.isIn(known, steps) {
			places = append(places, Place{Steps: steps, label: l})
		}
	}
	add(nil, s.label(use.Own))
	for _, related := range use.Related {
		step, rest, err := s.Step(related.Relation)
		if isClosed(err) || rest != "" || s.Presented {
			continue
		}
		if err != nil {
			return nil, err
		}
		add([]Step{step}, step.Target.label(related.Rule))
	}
	return places, nil
}

// Names returns the place of the fields that make a related label. It has none unless every label is made of just those.
func (p Place) Names() Place {
	if len(p.Steps) == 0 || p.label.names != len(p.label.fields) {
		return Place{}
	}
	return Place{Steps: p.Steps, Fields: p.label.fields}
}

func (l *label) isIn(places []Place, steps []Step) bool {
	same := func(a, b Step) bool { return a.Relation == b.Relation }
	isMissing := func(f *model.Field) bool {
		return !slices.ContainsFunc(places, func(p Place) bool {
			return slices.Contains(p.Fields, f) && slices.EqualFunc(p.Steps, steps, same)
		})
	}
	return !l.byKey() && !slices.ContainsFunc(l.fields, isMissing)
}

// A Pick is a [labels.Pick] with its rule, and with the condition for its keys.
type Pick struct {
	Rule   labels.Rule
	Words  string
	HasKey query.Condition
}

// maxPickedWords bounds the tests of each row. More words than these must be in a label just as they were typed.
const maxPickedWords = 8

// pick narrows and ranks a list. However many rows match, that takes one pass over their labels.
func (c *compiler) pick(list *List, s Source, p *Pick) error {
	if len(p.Words) > maxPattern {
		return query.Errorf("a picker takes text of at most %d bytes", maxPattern)
	}
	hasKey, err := c.condition(s, root, p.HasKey)
	if err != nil {
		return err
	}
	l := s.label(p.Rule)
	if l == nil {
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
	list.where = append(list.where, anyOf(hasKey, allOf(tests...)))
	// Most rows fail the first test, which spares them the second.
	exact := s.resembles("trim(CAST("+shown+" AS text))", "", p.Words, "")
	list.rank = either(starts, either(exact, text("0"), either(hasKey, text("1"), text("2"))), either(hasKey, text("1"), text("3")))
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
