package sqlgen

import (
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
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
// the noun counts only for the key that follows it, or it would be in every label. One of the tests is enough.
func (l *label) has(t *Table, alias, word, search string) (tests []clause) {
	if !l.byKey() {
		return []clause{t.resembles(l.text(t, alias), "%", word, "%")}
	}
	keys := []string{strings.TrimPrefix(word, "#")}
	noun, words := strings.Fields(fts.Fold(l.noun)), strings.Fields(search)
	for i := len(noun); i < len(words) && slices.Contains(noun, fts.Fold(word)); i++ {
		if fts.Fold(strings.Join(words[i-len(noun):i], " ")) == strings.Join(noun, " ") {
			keys = append(keys, strings.TrimPrefix(words[i], "#"))
		}
	}
	for _, key := range keys {
		// A word that cannot be a key is in no label.
		if test, err := t.operand(alias, t.Model.Key[0]).is(key); err == nil {
			tests = append(tests, test)
		}
	}
	return tests
}
