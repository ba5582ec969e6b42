package existing

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/migrate"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/suggest"
	"github.com/satchel/satchel/internal/upgrade"
)

// Options says what is to be served.
type Options struct {
	// Tables names the tables and views; none means all.
	Tables []string
	// Hide names columns, each as TABLE.COLUMN.
	Hide []string
	// Declared holds the names of the app's own resources.
	Declared map[string]bool
}

// A Selection is the tables and views that are to be served.
type Selection struct {
	Tables []*store.Table
	// Limitations lists, table by table, all that is left out or served otherwise than the database has it.
	Limitations []Limitation
	// Refusals is filled by [Selection.Models].
	Refusals map[*model.Model]Refusals

	options     Options
	obstacles   store.Obstacles
	tableNames  map[*store.Table]string
	columnNames map[*store.Column]string
	// invented holds the names of resources that are not their tables'.
	invented map[string]bool
}

// Select decides from the schema alone what can be served, and how. A table that
// cannot is a limitation, or an error if it was named.
func Select(ctx context.Context, backend store.Backend, c store.Conn, options Options) (*Selection, error) {
	all, err := backend.Catalog().Tables(ctx, c)
	if err != nil {
		return nil, err
	}
	claims, err := migrate.Claims(ctx, backend, c)
	if err != nil {
		return nil, err
	}
	s := &Selection{
		Refusals: map[*model.Model]Refusals{}, options: options,
		tableNames: map[*store.Table]string{}, columnNames: map[*store.Column]string{}, invented: map[string]bool{},
	}
	if s.obstacles, err = backend.Catalog().Obstacles(ctx, c, all); err != nil {
		return nil, err
	}
	byName, claimed := store.ByName(all), migrate.Claimed(claims)
	if len(options.Tables) == 0 {
		s.takeAll(all, byName, claimed)
	} else if err := s.takeNamed(all, byName, claimed); err != nil {
		return nil, err
	}
	for _, t := range s.Tables {
		s.nameTable(t, byName, options.Declared)
		s.noteObstacles(t)
		s.nameColumns(t)
		s.dropLooseKeys(t, byName)
	}
	slices.SortStableFunc(s.Limitations, func(a, b Limitation) int { return strings.Compare(a.Table, b.Table) })
	return s, nil
}

// searchTablePattern matches the tables of search indexes, which no upgrade makes.
var searchTablePattern = regexp.MustCompile(`^satchel_search(es$|_\d)`)

func (s *Selection) takeAll(all []*store.Table, byName store.TablesByName, claimed func(string) bool) {
	own := upgrade.Tables()
	for _, t := range all {
		if claimed(t.Name) || slices.Contains(own, t.Name) || searchTablePattern.MatchString(t.Name) {
			continue
		}
		reason := s.whyNot(t, byName, claimed)
		if reason == nil {
			reason = s.doubtAbout(t, byName)
		}
		if reason != nil {
			s.note(t, NotServed, reason.Error())
			continue
		}
		s.Tables = append(s.Tables, t)
	}
}

func (s *Selection) takeNamed(all []*store.Table, byName store.TablesByName, claimed func(string) bool) error {
	named := map[*store.Table]bool{}
	for _, name := range s.options.Tables {
		t := byName.Find(name)
		if t == nil || store.IsOwnTable(name) {
			return missingTable(name, all)
		}
		if reason := s.whyNot(t, byName, claimed); reason != nil {
			return fmt.Errorf("cannot use %s: %w", t.Name, reason)
		}
		named[t] = true
	}
	s.Tables = slices.DeleteFunc(slices.Clone(all), func(t *store.Table) bool { return !named[t] })
	return nil
}

const reservedPrefix = "names that start with satchel_ are kept for Satchel's own tables"

func missingTable(name string, all []*store.Table) error {
	if store.IsOwnTable(name) {
		return fmt.Errorf("there is no table %q to serve: %s", name, reservedPrefix)
	}
	var public []string
	for _, t := range all {
		if slices.ContainsFunc(t.Inner, func(inner string) bool { return strings.EqualFold(inner, name) }) {
			return fmt.Errorf("cannot use %s: it is an inner table of the virtual table %s", name, t.Name)
		}
		if !store.IsOwnTable(t.Name) {
			public = append(public, t.Name)
		}
	}
	return fmt.Errorf("there is no table %q; %s", name, suggest.Fix(name, public))
}

// whyNot returns the reason why a table cannot be served, or nil.
func (s *Selection) whyNot(t *store.Table, all store.TablesByName, claimed func(string) bool) error {
	if store.IsOwnTable(t.Name) {
		return errors.New(reservedPrefix + "; rename it")
	}
	if reason := closed(t, all, claimed, nil); reason != nil {
		return reason
	}
	obstacle := s.obstacles.Find(t, store.Reading, nil)
	switch {
	case obstacle != nil && len(t.Inner) > 0:
		return fmt.Errorf("%s; its inner tables are hidden too: %s", obstacle.Cause, strings.Join(t.Inner, ", "))
	case obstacle != nil:
		return errors.New(obstacle.Cause)
	case len(t.Columns) == 0:
		return errors.New("it has no columns")
	}
	return nil
}

// doubtAbout returns the reason why a table is served only if it is named, or nil.
func (s *Selection) doubtAbout(t *store.Table, all store.TablesByName) error {
	const remedy = "name it in --tables to serve it"
	if t.NamedAfter != "" {
		return fmt.Errorf("it may be an inner table of the virtual table %s; %s", t.NamedAfter, remedy)
	}
	for _, hidden := range s.options.Hide {
		if reveals(t, all, strings.ToLower(hidden), nil) {
			return fmt.Errorf("it is a view that may show the hidden column %s; %s", hidden, remedy)
		}
	}
	return nil
}

// closed returns the reason why a table must not be served, or nil.
func closed(t *store.Table, all store.TablesByName, claimed func(string) bool, seen []*store.Table) error {
	if claimed(t.Name) || store.IsOwnTable(t.Name) {
		return errors.New("it belongs to an app that declares its rules; use that app's binary")
	}
	for _, other := range all.Mentioned(t) {
		if !slices.Contains(seen, other) && closed(other, all, claimed, append(seen, t)) != nil {
			return fmt.Errorf("it is a view of %s, whose rules it would bypass", other.Name)
		}
	}
	return nil
}

// reveals reports whether a view may show a hidden column. A view can give a column any name.
func reveals(view *store.Table, all store.TablesByName, hidden string, seen []*store.Table) bool {
	return slices.ContainsFunc(all.Mentioned(view), func(other *store.Table) bool {
		if slices.Contains(seen, other) {
			return false
		}
		column, ofOther := strings.CutPrefix(hidden, strings.ToLower(other.Name)+".")
		takesAll := strings.Contains(strings.ReplaceAll(strings.Join(view.Mentions, " "), "( * )", ""), "*")
		return (ofOther && (takesAll || slices.Contains(view.Mentions, column))) ||
			reveals(other, all, hidden, append(seen, view))
	})
}
