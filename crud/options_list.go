package crud

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/suggest"
)

var errNoField = errors.New("names no field; name some, or remove it")

// fields finds the fields that an option names.
func (c *Collection) fields(names []string) (fields []*model.Field, faults error) {
	if len(names) == 0 {
		return nil, errNoField
	}
	for _, name := range names {
		f, err := fieldIn(c.model, name)
		faults = errors.Join(faults, err)
		if err == nil {
			fields = append(fields, f)
		}
	}
	return fields, faults
}

func fieldIn(m *model.Model, name string) (*model.Field, error) {
	if f := m.Field(name); f != nil {
		return f, nil
	}
	return nil, fmt.Errorf("there is no field %q; %s", name, suggest.Fix(name, model.Names(m.Fields)))
}

func revealed(f *model.Field) error {
	return needsShown(fmt.Errorf("%q is never shown, and this would reveal it; leave it out", f.Name), f)
}

// exposing returns an option that lets callers learn about some fields' values.
func exposing[T any](option string, names []string, use func(*Collection, *model.Field) error) Option {
	return optionFor[T](option, func(c *Collection) error {
		fields, err := c.fields(names)
		for _, f := range fields {
			if f.Visible() {
				err = errors.Join(err, use(c, f))
			} else {
				err = errors.Join(err, revealed(f))
			}
		}
		return err
	})
}

// WithFilter does for these fields what the tag "filter" does.
func WithFilter[T any](fields ...string) Option {
	return exposing[T]("WithFilter", fields, func(_ *Collection, f *model.Field) error {
		f.Filter = true
		return nil
	})
}

// WithOrdering does for these fields what the tag "sort" does.
func WithOrdering[T any](fields ...string) Option {
	return exposing[T]("WithOrdering", fields, func(_ *Collection, f *model.Field) error {
		f.Sort = true
		return checkOrdered(f)
	})
}

func checkOrdered(f *model.Field) error {
	if f.Kind == model.KindJSON || f.Kind == model.KindBytes || isFile(f) {
		return fmt.Errorf("%q holds %s values, which have no order; leave it out", f.Name, f.Kind)
	}
	return nil
}

// WithSearch answers searches by looking for each word inside these fields. It
// needs no index, and reads every row. Fields tagged "search" take its place.
//
// It may also name fields of related records, as in "customer.name". Those are
// searched besides, through their own index if they have one, and only for
// callers who may read them.
func WithSearch[T any](fields ...string) Option {
	return optionFor[T]("WithSearch", func(c *Collection) error {
		if len(fields) == 0 {
			return errNoField
		}
		var faults []error
		for _, name := range fields {
			faults = append(faults, c.addSearched(name))
		}
		return errors.Join(faults...)
	})
}

func (c *Collection) addSearched(path string) error {
	m, names := c.model, strings.Split(path, ".")
	if most := c.db.settings.limits.RelationDepth; len(names) > most+1 {
		return fmt.Errorf("%q follows more than %d relations; shorten it, or raise Limits.RelationDepth", path, most)
	}
	for _, name := range names[:len(names)-1] {
		r, err := relationIn(m, name)
		if err != nil {
			return err
		}
		m = r.Target
	}
	switch f, err := fieldIn(m, names[len(names)-1]); {
	case err != nil:
		return err
	case !f.Visible():
		return revealed(f)
	case f.Kind != model.KindText:
		return fmt.Errorf("%q holds %s values; only text can be searched", path, f.Kind)
	case len(names) == 1:
		c.scanned = distinct(append(c.scanned, f))
	case !slices.Contains(c.searchedPaths, path):
		c.searchedPaths = append(c.searchedPaths, path)
	}
	return nil
}

// WithSearchLanguage stems searched text by the rules of a language, named in
// lower-case English, or not at all for "none". The default is "english".
func WithSearchLanguage[T any](language string) Option {
	return optionFor[T]("WithSearchLanguage", func(c *Collection) error {
		c.model.Language = language
		_, err := fts.NewAnalyzer(language)
		return err
	})
}

// WithExpandable lets callers include the records of these relations.
func WithExpandable[T any](relations ...string) Option {
	return optionFor[T]("WithExpandable", func(c *Collection) error {
		if len(relations) == 0 {
			return errors.New("names no relation; name some, or remove it")
		}
		var faults []error
		for _, name := range relations {
			r, err := relationIn(c.model, name)
			faults = append(faults, err)
			if err == nil {
				r.Expandable = true
			}
		}
		return errors.Join(faults...)
	})
}

// relationIn finds a relation that callers can follow.
func relationIn(m *model.Model, name string) (*model.Relation, error) {
	var known []string
	for _, r := range m.Relations {
		known = append(known, r.Name)
	}
	r := m.Relation(name)
	if r == nil {
		return nil, fmt.Errorf("%s has no relation %q; %s", m.Name, name, suggest.Fix(name, known))
	}
	joined := slices.Concat(r.Fields, r.TargetFields)
	if r.Hidden || slices.ContainsFunc(joined, func(f *model.Field) bool { return !f.Visible() }) {
		return nil, needsShown(fmt.Errorf("%q is hidden or joins on a hidden field, and this would reveal it; leave it out", name), joined...)
	}
	return r, nil
}

// WithQuery lets a function change the query of each list, lookup and bulk write
// that an outsider asks for. The result is checked as if they had sent it. It
// does not see single records or relations, so limit access with [WithScope].
func WithQuery[T any](adjust func(ctx context.Context, q *query.Query) error) Option {
	return optionFor[T]("WithQuery", func(c *Collection) error {
		c.adjusters = append(c.adjusters, adjust)
		return nil
	}).calling(adjust)
}

// WithFullTextSearch asserts that some field is tagged "search". The tags alone
// give a resource its full-text index.
func WithFullTextSearch[T any]() Option {
	return optionFor[T]("WithFullTextSearch", func(c *Collection) error {
		if !slices.ContainsFunc(c.model.Fields, (*model.Field).Searchable) {
			return needsShown(errors.New(`no field is to be searched; tag some crud:"search"`), c.model.Fields...)
		}
		return nil
	})
}

// A Direction is the direction of an order.
type Direction bool

// The directions.
const (
	Asc  Direction = false
	Desc Direction = true
)

// WithSort sets the order of lists that ask for none. Repeat it to break ties.
func WithSort[T any](field string, direction Direction) Option {
	return exposing[T]("WithSort", []string{field}, func(c *Collection, f *model.Field) error {
		c.order = append(c.order, query.Sort{Field: f.Name, Desc: direction == Desc})
		return checkOrdered(f)
	})
}

// WithCursorPagination pages lists by cursor unless they ask for a page, and
// orders them by key unless [WithSort] says otherwise.
func WithCursorPagination[T any]() Option {
	return optionFor[T]("WithCursorPagination", func(c *Collection) error {
		c.byCursor = true
		return nil
	})
}

// WithIndex adds an index over these fields, in this order.
func WithIndex[T any](fields ...string) Option { return indexOption[T]("WithIndex", fields, false) }

// WithUnique forbids two records to have the same values in all these fields.
// Records of different organisations, or in the trash, do not clash.
func WithUnique[T any](fields ...string) Option { return indexOption[T]("WithUnique", fields, true) }

func indexOption[T any](option string, names []string, unique bool) Option {
	return optionFor[T](option, func(c *Collection) error {
		fields, err := c.fields(names)
		if err != nil {
			return err
		}
		c.model.Indexes = append(c.model.Indexes, model.Index{Fields: fields, Unique: unique})
		return nil
	})
}
