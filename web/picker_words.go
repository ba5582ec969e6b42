package web

import (
	"context"
	"net/url"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// meant returns the records that the words of a first page may mean.
func (p picker) meant(o offer, words string) form.Typed {
	if len(o.exact) > 0 {
		return form.Typed{Words: words, Candidates: o.exact}
	}
	// A record that was found by a part of its key, or by what its line does not show, may not be the one in mind.
	isUnshown := func(word string) bool { return len(o.options) > 0 && !strings.Contains(fold(o.options[0].Label), word) }
	unsure := o.next != nil || p.goesByKey() || slices.ContainsFunc(strings.Fields(fold(words)), isUnshown)
	return form.Typed{Words: words, Candidates: o.options, Unsure: unsure}
}

// goesByKey reports whether the caller knows the records only as "Invoice 98".
func (res resource) goesByKey() bool {
	return !res.meta.Presented && len(res.readable(res.naming.Fields())) == 0
}

// keyIn returns the key that some words may be: "98" for "Invoice 98", "#98" and "98".
func (res resource) keyIn(words string) string {
	noun, typed := strings.Fields(res.meta.Singular), strings.Fields(words)
	if len(typed) > len(noun) && fold(strings.Join(typed[:len(noun)], " ")) == fold(res.meta.Singular) {
		words = strings.Join(typed[len(noun):], " ")
	}
	if key := strings.TrimPrefix(words, "#"); key != "" {
		return key
	}
	return words
}

// fold returns a label without the differences that people do not type.
func fold(label string) string { return fts.Fold(strings.Join(strings.Fields(label), " ")) }

// named returns the places of the records that some words name in full: by label, or else by key.
// Where records have names, a bare number is only one more match, as it may as well be a part of one.
func (p picker) named(records []crud.Record, words string) []int {
	var byLabel, byKey []int
	key := p.keyIn(words)
	for i, record := range records {
		if words != "" && (fold(p.naming.Text(record)) == fold(words) || fold(p.labelOf(record)) == fold(words)) {
			byLabel = append(byLabel, i)
		} else if record.ID() == key && (key != words || p.goesByKey()) {
			byKey = append(byKey, i)
		}
	}
	if byLabel != nil {
		return byLabel
	}
	return byKey
}

// finder returns the records that the words which were typed into a picker may mean.
func (res resource) finder(ctx context.Context) form.Finder {
	return func(name, words, within string) (form.Typed, error) {
		p, err := res.picker(ctx, name, within)
		if err != nil {
			return form.Typed{}, err
		}
		o, err := p.offer(ctx, ask{words: words})
		return p.meant(o, words), err
	}
}

// resolveWords turns the words that were left in a filter's picker into a choice.
// If they name no one record, the filter keeps them and has a fault.
func (res resource) resolveWords(ctx context.Context, f *filter, params url.Values) (err error) {
	if f.Kind != view.ByRecord || f.Text == "" {
		return nil
	}
	if f.Typed, err = res.finder(ctx)(f.name, f.Text, ""); err != nil {
		return err
	}
	f.Text = ""
	key, ok := f.Typed.Choose(params.Get(form.AmongName(view.FilterText + f.Name)))
	if !ok {
		f.noteFault(view.FilterText, res.visit.FieldProblem(f.Label, f.Typed.Problem(res.visit.Locale)))
		return nil
	}
	f.is, f.Typed = append(form.Without(f.is, []string{key}), key), form.Typed{}
	return nil
}
