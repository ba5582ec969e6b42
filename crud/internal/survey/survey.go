// Package survey learns how the columns of other programs' tables are really stored: how they
// spell times and booleans, which of them hold times or numbers under another type, and which
// have blanks for NULL. It is the one place that guesses, and all else reads [model.Field.Storage].
//
// A column's own values count most. Failing those its default does, then its
// neighbours, and last the marks that a framework has left in the database.
package survey

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// A Survey looks at one database, through one connection.
type Survey struct {
	backend store.Backend
	conn    store.Conn
	loose   bool
	// tables lists those that other programs have made.
	tables []*store.Table
	byName store.TablesByName
	marks  marks
	// seen has what each column's own values and default say, for the tables that have been read.
	seen map[*store.Table]map[*store.Column]*finding
	// examples lists, by declared kind, the columns of the whole database that empty ones may follow.
	examples map[model.Kind][]example
}

// New prepares to survey some of a database's tables. Those for which isOwn reports true tell nothing of the others.
func New(ctx context.Context, backend store.Backend, c store.Conn, all []*store.Table, isOwn func(table string) bool) (*Survey, error) {
	s := &Survey{
		backend: backend, conn: c, loose: backend.Catalog().Loose(), byName: store.ByName(all),
		seen: map[*store.Table]map[*store.Column]*finding{}, examples: map[model.Kind][]example{},
	}
	for _, t := range all {
		if t.Err == nil && !store.IsOwnTable(t.Name) && !isOwn(t.Name) {
			s.tables = append(s.tables, t)
		}
	}
	return s, s.readMarks(ctx)
}

// A finding is how one column is stored.
type finding struct {
	model.Storage
	spelling model.Spelling
	// known is set if the column's own values or its default have decided.
	known bool
	// byDefault is how the default spells the current time, if that is what it gives.
	byDefault model.Spelling
}

// Table returns the table with a name, or nil.
func (s *Survey) Table(name string) *store.Table { return s.byName.Find(name) }

// Existing tells the fields of a model how their columns are stored.
func (s *Survey) Existing(ctx context.Context, m *model.Model) error {
	return s.learn(ctx, m, func(f *model.Field, found finding) {
		f.Storage, f.Spelling = found.Storage, found.spelling
		if s.loose && f.Spelling == "" {
			f.Spelling = standard[f.Kind]
		}
	})
}

// standard has the spellings of SQL's own CURRENT_TIMESTAMP and CURRENT_DATE.
var standard = map[model.Kind]model.Spelling{model.KindTime: time.DateTime, model.KindDate: time.DateOnly}

// Declared is [Survey.Existing] for fields whose kinds an app has declared, which are believed.
// Times have no spelling if nothing speaks against Satchel's own.
func (s *Survey) Declared(ctx context.Context, m *model.Model) error {
	return s.learn(ctx, m, func(f *model.Field, found finding) {
		f.Storage = model.Storage{Loose: found.Loose, IndexPlace: found.IndexPlace}
		if f.Kind == model.KindBool {
			f.Storage.True, f.Storage.False = found.True, found.False
		}
		if f.Kind == model.KindTime && found.Holds == model.KindDate {
			f.Storage.Holds = model.KindDate
		}
		if s.loose && standard[f.Kind] != "" && !values.IsOwn(found.spelling, f.Kind) {
			f.Spelling, f.Storage.Now = found.spelling, found.Now && f.Kind == model.KindTime
		}
	})
}

func (s *Survey) learn(ctx context.Context, m *model.Model, apply func(*model.Field, finding)) error {
	t := s.byName.Find(m.Table)
	if t == nil {
		return nil
	}
	for _, f := range m.Fields {
		column := t.Column(f.Column)
		if column == nil {
			continue
		}
		found, err := s.column(ctx, t, column, f.Kind)
		if err != nil {
			return fmt.Errorf("reading %s: %w", t.Name, err)
		}
		apply(f, found)
	}
	return nil
}

// column returns all that can be known of a column that is read as a kind.
func (s *Survey) column(ctx context.Context, t *store.Table, column *store.Column, kind model.Kind) (finding, error) {
	if t.View {
		return s.viewColumn(ctx, t, column, nil)
	}
	seen, err := s.read(ctx, t)
	if err != nil {
		return finding{}, err
	}
	found := *seen[column]
	if kind != column.Kind {
		found, err = s.readAs(ctx, t, column, kind)
	}
	if err == nil && !found.known {
		err = s.guess(ctx, t, column, kind, &found)
	}
	found.Unseen = !found.known
	found.Ordered = !s.loose && kind == model.KindAny && orderedType.MatchString(column.Type)
	// Empty text is an ordinary value, where it stands among other text.
	found.Blank = found.Blank && ((kind != model.KindText && kind != model.KindAny) || found.spelling != "")
	found.Loose, found.IndexPlace = s.loose, indexPlace(t, column)
	found.Now = (kind == model.KindTime || kind == model.KindInt) && isNow(column.Default) &&
		found.spelling != "" && family(found.spelling) != time.DateTime
	return found, err
}

// viewColumn goes by a column of the same name and type in a table that the view reads, as reading the view itself may be slow.
func (s *Survey) viewColumn(ctx context.Context, view *store.Table, column *store.Column, through []*store.Table) (finding, error) {
	for _, name := range view.Mentions {
		t := s.byName.Find(name)
		if t == nil || t == view || t.Err != nil || slices.Contains(through, t) {
			continue
		}
		source := t.Column(column.Name)
		if source == nil || !strings.EqualFold(source.Type, column.Type) {
			continue
		}
		if t.View {
			return s.viewColumn(ctx, t, source, append(through, view))
		}
		found, err := s.column(ctx, t, source, source.Kind)
		if found.IndexPlace == 1 {
			found.IndexPlace++ // the view may have only some of the index's rows
		}
		return found, err
	}
	return finding{Storage: model.Storage{Loose: s.loose, Unseen: true}}, nil
}

func indexPlace(t *store.Table, column *store.Column) (first int) {
	for _, index := range append(slices.Clip(t.Indexes), store.Index{Columns: t.Key}) {
		place := 1 + slices.IndexFunc(index.Columns, func(name string) bool { return strings.EqualFold(name, column.Name) })
		if place == 1 && (index.Custom || index.WhereNull != "") {
			place++ // the index serves only the rows that some filter has chosen, as with a column before this one
		}
		if place > 0 && (first == 0 || place < first) {
			first = place
		}
	}
	return first
}
