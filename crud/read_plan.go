package crud

import (
	"context"
	"database/sql/driver"
	"slices"
	"sync"
	"time"

	"github.com/satchel/satchel/crud/internal/memory"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/labels"
)

// A plan is a query that has been checked against what its caller may see. It is
// for one goroutine, as its shape holds the included rows that were last read.
type plan struct {
	*Collection
	access access
	query  query.Query
	list   *sqlgen.List
	shape  *shape
	// maxBytes bounds each read, and lastBytes is what the last one took.
	maxBytes, lastBytes int64
}

// planList authorizes and checks the query of a list.
func (c *Collection) planList(ctx context.Context, from entrance, q query.Query) (*plan, error) {
	a, err := c.authorize(ctx, ActionList, from)
	if err != nil {
		return nil, err
	}
	if from == outside {
		return c.planAdjusted(ctx, a, q)
	}
	return c.plan(ctx, a, q, sqlgen.Request{})
}

// planAdjusted runs the hooks of [WithQuery] on a copy of a query, and checks the result.
func (c *Collection) planAdjusted(ctx context.Context, a access, q query.Query) (*plan, error) {
	if len(c.adjusters) == 0 {
		return c.plan(ctx, a, q, sqlgen.Request{})
	}
	adjusted := q
	adjusted.Where, adjusted.Having, adjusted.Sort = slices.Clone(q.Where), slices.Clone(q.Having), slices.Clone(q.Sort)
	adjusted.Select, adjusted.Aliases, adjusted.Include = slices.Clone(q.Select), slices.Clone(q.Aliases), slices.Clone(q.Include)
	adjusted.GroupBy, adjusted.Aggregates = slices.Clone(q.GroupBy), slices.Clone(q.Aggregates)
	for _, adjust := range c.adjusters {
		if err := adjust(ctx, &adjusted); err != nil {
			return nil, err
		}
	}
	// A hook that builds a new query cannot copy the labels, and one that turns to cursors may not know of EmptyLast.
	labels.Set(&adjusted, labels.Of(&q))
	if adjusted.ByCursor && !q.ByCursor {
		adjusted.EmptyLast = false
	}
	return c.plan(ctx, a, adjusted, sqlgen.Request{})
}

// plan checks a query. The request has what the caller wants beyond it.
func (c *Collection) plan(ctx context.Context, a access, q query.Query, request sqlgen.Request) (p *plan, err error) {
	if err := c.checkTrash(ctx, q.Deleted); err != nil {
		return nil, err
	}
	if q.TimeZone != "" && !slices.ContainsFunc(q.GroupBy, func(g query.Group) bool { return g.Period != "" }) {
		return nil, query.Errorf("time_zone is for the periods of group_by, and this query has none; in where, give each time its offset")
	}
	use := labels.Of(&q)
	if use != nil && use.Pick != nil {
		a.reach = sqlgen.Visible // as for the choices of [Collection.Options]
		request.Pick = &sqlgen.Pick{Rule: use.Own, Words: use.Pick.Words, HasKey: c.HasID(use.Pick.Keys...)}
	}
	limits, source := c.db.settings.limits, c.sourceWithRelations(ctx, a, q.Deleted)
	request.Where, request.Sort, request.DefaultSort = q.Where, q.Sort, c.order
	request.Limits = sqlgen.Limits{Conditions: limits.Conditions, ListValues: limits.ListValues, Depth: limits.RelationDepth}
	if request.Search, err = c.search(ctx, source, q.Search); err != nil {
		return nil, err
	}
	if use != nil {
		if err := c.planLabels(ctx, a, source, request, use); err != nil {
			return nil, err
		}
	}
	if request.Search != nil && len(request.Search.Places) == 0 {
		return nil, query.Errorf("q does not apply: %s has no text to search", c.Name())
	}
	p = &plan{Collection: c, access: a, query: q, maxBytes: c.db.answerLimit(ctx)}
	if q.Grouped() {
		return p, p.planGroups(source, request)
	}
	return p, p.planRecords(source, request)
}

func (p *plan) planRecords(source sqlgen.Source, request sqlgen.Request) (err error) {
	q := p.query
	if len(q.Having) > 0 {
		return query.Errorf("having is for groups; add group_by or aggregate, or use where")
	}
	if p.shape, request.Extras, err = p.selectShape(source, q); err != nil {
		return err
	}
	if err := p.addIncludes(p.shape, source, q.Include); err != nil {
		return err
	}
	selected := len(request.Extras)
	if q.Highlight {
		if err := p.addHighlights(source, &request); err != nil {
			return err
		}
	}
	request.Versioned = request.Versioned || p.shape.showVersion
	if len(p.shape.fields) < len(p.visible.fields) {
		request.Fields = p.shape.needs()
	}
	p.shape.versioned = request.Versioned || (request.Fields == nil && !p.hasLinks())
	if p.list, err = source.List(request); err != nil {
		return err
	}
	p.shape.locateHighlights(p.list.Extras[selected:])
	return p.shape.addExtras(p.list.Extras[:selected])
}

func (p *plan) planGroups(source sqlgen.Source, request sqlgen.Request) error {
	switch q := p.query; {
	case source.Presented:
		return query.Errorf("cannot group or aggregate; records of %s have one fixed shape", p.Name())
	case len(q.Select) > 0 || len(q.Aliases) > 0 || len(q.Include) > 0 || q.Highlight || q.ByCursor || q.Cursor != "":
		return query.Errorf("select, include, highlight and cursor are for records; leave them out with group_by or aggregate")
	}
	list, fields, err := source.Groups(request, p.query)
	p.list, p.shape = list, (&shape{grouped: true}).add(fields...)
	return err
}

// A rowFinder reads a list's own rows.
type rowFinder func(context.Context, store.Conn) ([][]driver.Value, error)

// read returns the rows that find reads, and reads the rows that they include. All of it sees one state of the
// database, provided that snapshot is set if find makes several queries. After a wait for memory, find is called again.
func (p *plan) read(ctx context.Context, snapshot bool, find rowFinder) (rows [][]driver.Value, err error) {
	defer p.noteSlow(ctx, time.Now())
	withConn := p.db.store.Read
	if snapshot || len(p.shape.includes) > 0 {
		withConn = p.db.store.Snapshot
	}
	inTenant := p.access.tenantContext(ctx)
	err = p.db.memory.Read(inTenant, p.maxBytes, func(meter *memory.Meter) error {
		defer func() { p.lastBytes = meter.Used() }()
		return withConn(inTenant, func(ctx context.Context, conn store.Conn) error {
			f := fetcher{conn: meter.Conn(conn), meter: meter, limit: p.db.settings.limits.IncludedRecords}
			if rows, err = find(ctx, f.conn); err != nil {
				return err
			}
			if err := f.fetch(ctx, p.shape, rows); err != nil {
				rows = nil
				p.shape.forgetIncluded()
				return err
			}
			return nil
		})
	})
	return rows, err
}

// readOne is read for a statement that finds one row or none.
func (p *plan) readOne(ctx context.Context, statement store.Statement) ([]driver.Value, error) {
	rows, err := p.read(ctx, false, func(ctx context.Context, conn store.Conn) ([][]driver.Value, error) {
		found, err := conn.Query(ctx, statement)
		return found.Values, err
	})
	if len(rows) == 0 || err != nil {
		return nil, err
	}
	return rows[0], nil
}

// ParseURL reads the query string of a list request as [query.ParseURL] does,
// with the fields and relations that exist for the caller.
func (c *Collection) ParseURL(ctx context.Context, rawQuery string) (q query.Query, ignored []string, err error) {
	if !c.ready.Load() {
		return query.Query{}, nil, errNotMigrated
	}
	return query.ParseURL(rawQuery, c.vocabulary(ctx))
}

func (c *Collection) vocabulary(ctx context.Context) vocabulary {
	return vocabulary{c, sync.OnceValue(func() sqlgen.Source {
		a, err := c.restrictFields(ctx, access{identity: identityOf(ctx)})
		if err != nil {
			a.withheld = nil // so no parameter is ignored, and running the query returns the error
		}
		return c.sourceWithRelations(ctx, a, query.WithoutDeleted)
	})}
}

// A vocabulary is what a collection understands from one caller. A relation to
// what the caller may not read is understood, so that the query is refused.
type vocabulary struct {
	c      *Collection
	source func() sqlgen.Source
}

func (v vocabulary) CanFilter(field string) bool { return v.has(field, sqlgen.Filtering) }
func (v vocabulary) CanSort(field string) bool   { return v.has(field, sqlgen.Sorting) }

func (v vocabulary) has(field string, use sqlgen.Use) bool {
	_, err := v.source().Path(field, use, v.c.db.settings.limits.RelationDepth)
	return CodeOf(err) != CodeInvalidQuery
}

func (v vocabulary) CanInclude(path string) bool {
	_, err := v.c.includePath(v.source(), path)
	return CodeOf(err) != CodeInvalidQuery
}

func (v vocabulary) CanSearch() bool {
	places, err := v.c.searchPlaces(v.source())
	return err != nil || len(places) > 0
}
