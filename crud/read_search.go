package crud

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/labels"
)

const (
	// catchUpWait is how long a search waits for a turn to index what other
	// programs have written.
	catchUpWait = 250 * time.Millisecond
	// searchWordBytes is the room that a search has for each word it may have.
	searchWordBytes = 64
)

// verbatim splits text into words, and stems none.
var verbatim = sync.OnceValue(func() *fts.Analyzer {
	analyzer, _ := fts.NewAnalyzer("none") // a name that it always knows
	return analyzer
})

// search decides where to look for words, labels aside. It returns nil if there are none.
func (c *Collection) search(ctx context.Context, source sqlgen.Source, text string) (*sqlgen.Search, error) {
	text, maxWords := strings.TrimSpace(text), c.db.settings.limits.SearchWords
	if text == "" {
		return nil, nil
	}
	if len(text) > maxWords*searchWordBytes {
		return nil, query.Errorf("q may be at most %d bytes long", maxWords*searchWordBytes)
	}
	if count := max(verbatim().Parse(text).Words(), len(strings.Fields(text))); count > maxWords {
		return nil, query.Errorf("q has %d words; at most %d are allowed", count, maxWords)
	}
	places, err := c.searchPlaces(source)
	if err != nil {
		return nil, err
	}
	for i, place := range places {
		owner := c
		if len(place.Steps) > 0 {
			owner = c.peers[place.Steps[len(place.Steps)-1].Relation.Target]
		}
		if places[i], err = owner.withIndex(ctx, place); err != nil {
			return nil, err
		}
	}
	return &sqlgen.Search{Text: text, Engine: c.db.store.Search(), Places: places}, nil
}

// planLabels has a request pick or search by the labels that the admin shows.
func (c *Collection) planLabels(ctx context.Context, a access, source sqlgen.Source, request sqlgen.Request, use *labels.Use) error {
	db := sqlgen.Database{
		HasRow: func(statement store.Statement) (bool, error) {
			rows, err := c.db.store.Query(a.tenantContext(ctx), statement)
			return len(rows.Values) > 0, err
		},
		WithIndex: func(m *model.Model, place sqlgen.Place) (sqlgen.Place, error) {
			return cmp.Or(c.peers[m], c).withIndex(ctx, place)
		},
		IsClosed: isClosed,
	}
	switch {
	case request.Search != nil:
		return source.AddLabels(request, use, db)
	case request.Pick != nil:
		return source.PlanPick(request, c.db.store.Search(), db)
	}
	return nil
}

// filtersOf returns the parts of a query that say which records outside the trash match.
func filtersOf(q query.Query) query.Query {
	filters := query.Query{Where: q.Where, Search: q.Search}
	labels.Set(&filters, labels.Of(&q))
	return filters
}

// searchPlaces returns the searched fields that the caller may read, by where they are.
func (c *Collection) searchPlaces(source sqlgen.Source) (places []sqlgen.Place, err error) {
	if own := slices.DeleteFunc(slices.Clone(c.scanned), func(f *model.Field) bool { return !source.Sees(f) }); len(own) > 0 {
		places = append(places, sqlgen.Place{Fields: own})
	}
	for _, name := range c.searchedPaths {
		path, err := source.Path(name, sqlgen.Searching, c.db.settings.limits.RelationDepth)
		if isDenial(err) {
			continue
		}
		if err != nil {
			return nil, err
		}
		places = append(places, sqlgen.Place{Steps: path.Steps, Fields: []*model.Field{path.Field}})
	}
	return places, nil
}

// withIndex narrows a place in the collection to its indexed fields, if it has any.
func (c *Collection) withIndex(ctx context.Context, place sqlgen.Place) (sqlgen.Place, error) {
	index, err := c.searchIndex(ctx)
	if err != nil || index == nil || index.Stale {
		return place, err
	}
	indexed := slices.DeleteFunc(slices.Clone(place.Fields), func(f *model.Field) bool {
		return !slices.Contains(index.Columns, f.Column) || (c.isDeclared() && !f.Search)
	})
	if len(indexed) == 0 {
		return place, nil
	}
	place.Fields, place.Index = indexed, index
	place.Keyless, err = c.hasRowsWithoutKey(ctx)
	return place, err
}

func (c *Collection) hasRowsWithoutKey(ctx context.Context) (found bool, err error) {
	if c.model.RowID == "" {
		return false, nil
	}
	err = c.db.store.Snapshot(ctx, func(ctx context.Context, conn store.Conn) error {
		rows, err := conn.Query(ctx, c.table.AnyWithoutKey())
		found = len(rows.Values) > 0
		return err
	})
	return found, err
}

// searchIndex returns the table's index, if it has one. Rows that other programs
// have changed are indexed first, provided that it can be done at once.
func (c *Collection) searchIndex(ctx context.Context) (index *store.SearchIndex, err error) {
	engine, behind := c.db.store.Search(), false
	err = c.db.store.Read(ctx, func(ctx context.Context, conn store.Conn) error {
		uncancelled := context.WithoutCancel(ctx)
		indexes, err := engine.Indexes(uncancelled, conn)
		index = indexes.Of(c.model.Table)
		if err == nil && index != nil && !index.Stale {
			behind, err = engine.Behind(uncancelled, conn, index)
		}
		return err
	})
	if behind {
		failure := c.db.store.WriteWithin(ctx, catchUpWait, func(ctx context.Context, tx *store.Tx) error {
			return engine.CatchUp(ctx, tx, index)
		})
		if CodeOf(failure) == CodeInternal {
			c.db.settings.logger.ErrorContext(ctx, "cannot update the search index", "table", index.Table, "error", failure)
		}
	}
	return index, err
}

// A record's "_match" has up to maxExcerpts texts, each of up to excerptWidth characters.
const (
	maxExcerpts  = 3
	excerptWidth = 160
)

// A highlight is a text in which a search's words are to be marked.
type highlight struct {
	// name is the text's path, and field says where a row has it.
	name  string
	field *model.Field
	words fts.Query
}

// addHighlights arranges for the searched texts of records and their parents to
// be read. Those of parents become the request's last extras.
func (p *plan) addHighlights(source sqlgen.Source, request *sqlgen.Request) error {
	if source.Presented {
		return query.Errorf("highlight does not apply: records of %s have one fixed shape", p.Name())
	}
	if request.Search == nil {
		return nil
	}
	p.shape.highlights = []highlight{}
	for _, place := range request.Search.Places {
		words, path := verbatim().Parse(request.Search.Text).Inside(), ""
		if place.Index != nil {
			words = place.Index.Analyzer.Parse(request.Search.Text)
		}
		if slices.ContainsFunc(place.Steps, func(s sqlgen.Step) bool { return s.Kind != model.BelongsTo || s.Target.Presented }) {
			continue
		}
		for _, step := range place.Steps {
			path += step.Name + "."
		}
		for _, f := range place.Fields {
			h := highlight{name: path + f.Name, field: f, words: words}
			p.shape.highlights = append(p.shape.highlights, h)
			if path != "" {
				request.Extras = append(request.Extras, query.Alias{Field: h.name, As: h.name})
			}
		}
	}
	return nil
}

// locateHighlights points the highlights of parents at the extras that hold their texts.
func (s *shape) locateHighlights(extras []*model.Field) {
	for _, f := range extras {
		s.highlights[slices.IndexFunc(s.highlights, func(h highlight) bool { return h.name == f.Name })].field = f
	}
}

// Highlight returns a searched field as HTML: escaped, cut to about a line, and
// with <mark> around the words that were searched for. It reports false if the
// field has none of them, or the query did not ask for highlights.
func (r Record) Highlight(field string) (html string, found bool) {
	for _, h := range r.shape.highlights {
		if h.name == field {
			return h.words.Highlight(store.Text(r.row[h.field.Position]), excerptWidth)
		}
	}
	return "", false
}

// Match returns the record's first highlights as one piece of HTML.
func (r Record) Match() (html string) {
	var excerpts []string
	for _, h := range r.shape.highlights {
		if excerpt, found := r.Highlight(h.name); found && len(excerpts) < maxExcerpts {
			excerpts = append(excerpts, excerpt)
		}
	}
	return strings.Join(excerpts, " · ")
}
