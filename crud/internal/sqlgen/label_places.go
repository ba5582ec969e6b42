package sqlgen

import (
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/labels"
)

// maxScannedLabels is how many rows a table may have for a search by index to read all of their labels too.
const maxScannedLabels = 50_000

// A Database says what the choice of where to look for labels depends on.
type Database struct {
	// HasRow reports whether a query finds any.
	HasRow func(store.Statement) (bool, error)
	// WithIndex narrows a place in a model's table to the fields of its search index, if that has any of them.
	WithIndex func(*model.Model, Place) (Place, error)
	// IsClosed tells the errors of relations that the caller may not follow.
	IsClosed func(error) bool
}

// isLarge reports whether more than maxScannedLabels of a source's rows meet a request.
func (db Database) isLarge(s Source, r Request) (bool, error) {
	c := compiler{limits: r.Limits}
	rows, err := c.matching(s, r)
	if err != nil {
		return false, err
	}
	rows.selection = "1"
	return db.HasRow(rows.Page(1, maxScannedLabels))
}

// indexOf returns the place of a label's names in their table's search index. It is not indexed unless that has them all.
func (db Database) indexOf(s Source, l *label) (Place, error) {
	place, err := db.WithIndex(s.Model, Place{Fields: l.fields[:l.names]})
	if len(place.Fields) < l.names {
		return Place{}, err
	}
	return place, err
}

// AddLabels has a request's search also look in the labels that the caller may read. It notes in use those that it leaves out.
func (s Source) AddLabels(r Request, use *labels.Use, db Database) error {
	known := r.Search.Places
	byIndex := len(known) > 0 && known[0].indexed()
	use.Skipped = nil
	for _, related := range append([]labels.Related{{Rule: use.Own}}, use.Related...) {
		place, target, err := s.labelPlace(related, db)
		if err != nil {
			return err
		}
		if place.label == nil || hasAll(known, place.Steps, place.label.fields) {
			continue
		}
		place, costly, err := db.cheapest(place, target, s, r)
		if err != nil {
			return err
		}
		if costly && byIndex {
			use.Skipped = append(use.Skipped, related.Relation)
			continue
		}
		wanted := !hasAll(known, place.Steps, place.Fields)
		// Mostly no label has any of the words, and the search can then be left to its index.
		if wanted && byIndex && !place.perRow {
			if wanted, err = db.hasWords(target, r.Search, place); err != nil {
				return err
			}
		}
		if wanted {
			r.Search.Places = append(r.Search.Places, place)
			r.Search.labels++
		}
	}
	return nil
}

// hasWords reports whether any of the rows at the end of a place's steps has any of a search's words there.
func (db Database) hasWords(target Source, s *Search, place Place) (bool, error) {
	var c compiler
	rows, err := c.matching(target, Request{})
	if err != nil {
		return false, err
	}
	alone := *s
	alone.labels = 0
	rows.selection, rows.where = "1", append(rows.where, anyOf(c.has(target.Table, root, &alone, place, 0, len(s.words()))...))
	return db.HasRow(rows.Page(1, 0))
}

// labelPlace returns the place of a relation's labels, or without one of the source's own, and the source of their rows.
// The place has no label if the caller is not to search it.
func (s Source) labelPlace(related labels.Related, db Database) (Place, Source, error) {
	if related.Relation == "" {
		return Place{label: s.label(related.Rule)}, s, nil
	}
	step, rest, err := s.Step(related.Relation)
	if db.IsClosed(err) || rest != "" || s.Presented {
		return Place{}, s, nil
	}
	if err != nil {
		return Place{}, s, err
	}
	return Place{Steps: []Step{step}, label: step.Target.label(related.Rule)}, step.Target, nil
}

// cheapest returns the best way for a list to look in the labels of a target, and reports whether that still reads very many.
func (db Database) cheapest(place Place, target, list Source, r Request) (_ Place, costly bool, err error) {
	l := place.label
	if l.byKey() {
		return place, false, nil
	}
	byIndex, err := db.indexOf(target, l)
	if err != nil {
		return place, false, err
	}
	byIndex.Steps = place.Steps
	if byIndex.indexed() && l.names == len(l.fields) {
		return byIndex, false, nil
	}
	large, err := db.isLarge(target, Request{})
	if large && byIndex.indexed() {
		return byIndex, false, err // at the price of the fallback
	}
	if err != nil || !large || (len(place.Steps) > 0 && !isLookedUp(place.Steps[0], once)) {
		return place, large, err
	}
	place.perRow = true
	costly, err = db.isLarge(list, Request{Of: r.Of})
	return place, costly, err
}

// hasAll reports whether some places have all of some fields at the end of some steps. Without fields it is false.
func hasAll(places []Place, steps []Step, fields []*model.Field) bool {
	same := func(a, b Step) bool { return a.Relation == b.Relation }
	isMissing := func(f *model.Field) bool {
		return !slices.ContainsFunc(places, func(p Place) bool {
			return slices.Contains(p.Fields, f) && slices.EqualFunc(p.Steps, steps, same)
		})
	}
	return len(fields) > 0 && !slices.ContainsFunc(fields, isMissing)
}

// splitByLabels gives a ranked list two parts: the rows that its search finds without labels, which an index
// ranks alone, and then those that it finds only with them, from the highest key down.
func (c *compiler) splitByLabels(l *List, s Source, r Request) error {
	search := r.Search
	plain := *search
	plain.Places, plain.labels = search.Places[:len(search.Places)-search.labels], 0
	r.Search = &plain
	first, err := c.matching(s, r)
	if err != nil {
		return err
	}
	first.Ranked, first.selection, first.parents = true, l.selection, l.parents

	rest := &List{table: l.table, selection: l.selection, parents: l.parents}
	// Few rows have any of the words in a label, so the database is to start with those.
	labelled, err := c.anywhere(l.table, search, search.Places[len(plain.Places):], 0, len(search.words()))
	if err != nil {
		return err
	}
	key, inFirst := l.table.identity(root), *first
	inFirst.parents = nil
	isFirst := func(b *store.Builder) {
		l.table.dialect.InOnePass(b, key, key, func(b *store.Builder) { inFirst.tables(b, false) })
	}
	r.Search = nil
	unsearched, err := c.matching(s, r)
	if err != nil {
		return err
	}
	rest.where = append(slices.Clip(unsearched.where), labelled)
	if hasWord := l.where[len(rest.where)-1:]; len(hasWord) > 1 {
		rest.where = append(rest.where, unindexed(allOf(hasWord...)))
	}
	rest.where = append(rest.where, not(isFirst))
	if rest.order, err = c.order(s, root, nil); err != nil {
		return err
	}
	for i := range rest.order {
		rest.order[i].desc = true
	}
	l.parts = []*List{first, rest}
	return nil
}
