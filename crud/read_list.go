package crud

import (
	"cmp"
	"context"
	"database/sql/driver"
	"encoding/base64"
	"math"

	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/query"
)

// A Page is part of a list.
type Page[T any] struct {
	Items      []T        `json:"items"`
	Pagination Pagination `json:"pagination"`
}

// Pagination says where a page stands in its list.
type Pagination struct {
	// Page is zero when paging by cursor.
	Page  int `json:"page,omitempty"`
	Limit int `json:"limit"`
	// The totals are nil when paging by cursor, and when the count was skipped.
	TotalCount *int64 `json:"total_count,omitempty"`
	TotalPages *int64 `json:"total_pages,omitempty"`
	HasMore    bool   `json:"has_more"`
	// NextCursor is set when paging by cursor, unless this is the last page.
	NextCursor string `json:"next_cursor,omitempty"`
}

// List returns a page of the records that match a query, or of their groups.
func (c *Collection) List(ctx context.Context, q query.Query) (Page[Record], error) {
	p, err := c.planList(ctx, outside, q)
	if err != nil {
		return Page[Record]{}, err
	}
	return pageOf(ctx, p, c.record)
}

// pageOf reads a page, and then makes an item of each row.
func pageOf[T any](ctx context.Context, p *plan, item itemMaker[T]) (Page[T], error) {
	rows, err := p.page(ctx)
	if err != nil {
		return Page[T]{}, err
	}
	page := Page[T]{Items: make([]T, len(rows.Items)), Pagination: rows.Pagination}
	for i, row := range rows.Items {
		if page.Items[i], err = item(ctx, row, p.shape); err != nil {
			return Page[T]{}, err
		}
	}
	return page, nil
}

type rowPage = Page[[]driver.Value]

var errNegativePaging = query.Errorf("page, offset and limit cannot be negative")

func (p *plan) page(ctx context.Context) (rowPage, error) {
	q, limits := p.query, p.db.settings.limits
	limit := min(cmp.Or(q.Limit, limits.PageSize), limits.MaxPageSize)
	asked := q.ByCursor || q.Cursor != ""
	switch {
	case q.Limit < 0 || q.Page < 0 || q.Offset < 0:
		return rowPage{}, errNegativePaging
	case asked && p.list.Ranked:
		return rowPage{}, query.Errorf("a cursor cannot follow the order of a search's best matches; add a sort, or use page")
	case asked && len(p.model.Key) == 0:
		return rowPage{}, query.Errorf("%s has no key for a cursor to follow; use page", p.Name())
	case asked && q.Offset > 0:
		return rowPage{}, query.Errorf("offset cannot go with a cursor; leave one of them out")
	case asked || (p.byCursor && q.Page == 0 && q.Offset == 0 && p.hasCursors()):
		return p.pageAfter(ctx, q.Cursor, limit)
	}
	return p.pageNumber(ctx, min(max(q.Page, 1), math.MaxInt32), limit, q.Offset, !q.SkipCount)
}

func (p *plan) hasCursors() bool { return !p.list.Ranked && !p.shape.grouped && len(p.model.Key) > 0 }

// pageNumber reads a page of the list that is left when its first skip rows are gone.
func (p *plan) pageNumber(ctx context.Context, number, limit, skip int, count bool) (rowPage, error) {
	page := rowPage{Pagination: Pagination{Page: number, Limit: limit}}
	skipped := int64(min(skip, math.MaxInt32))
	offset := skipped + int64(number-1)*int64(limit)
	_, err := p.read(ctx, count, func(ctx context.Context, conn store.Conn) ([][]driver.Value, error) {
		rows, err := p.rowsFrom(ctx, conn, int64(limit)+1, offset)
		page.fill(rows.Values)
		if err != nil || !count {
			return page.Items, err
		}
		// The last page tells the total by itself.
		total := offset + int64(len(page.Items))
		if page.Pagination.HasMore || (len(page.Items) == 0 && offset > 0) {
			if rows, err = conn.Query(ctx, p.total()); err != nil {
				return nil, err
			}
			total = store.Int(rows.Values[0][0])
		}
		page.Pagination.TotalCount = &total
		page.Pagination.TotalPages = new((max(total-skipped, 0) + int64(limit) - 1) / int64(limit))
		return page.Items, nil
	})
	return page, err
}

// rowsFrom reads some of a list's rows. If no filter, scope or tenant narrows a search, its
// best matches nearly always fill the page, so it tries those before it ranks them all.
func (p *plan) rowsFrom(ctx context.Context, conn store.Conn, limit, offset int64) (store.Rows, error) {
	best := p.list.Best(2 * (offset + limit))
	if best != nil && len(p.query.Where) == 0 && len(p.access.scope) == 0 && p.tenant == nil {
		if rows, err := conn.Query(ctx, best.Page(limit, offset)); err != nil || int64(len(rows.Values)) == limit {
			return rows, err
		}
	}
	return conn.Query(ctx, p.list.Page(limit, offset))
}

// total returns the query for the number of records. Its result may be cached,
// except for a view, whose rows may depend on the time.
func (p *plan) total() store.Statement {
	statement := p.list.Count()
	statement.Reusable = !p.model.ReadOnly
	return statement
}

// count returns the number of a list's rows.
func (db *DB) count(ctx context.Context, list *sqlgen.List) (int64, error) {
	counted, err := db.store.Query(ctx, list.Count())
	return store.Int(counted.First()), err
}

// fill takes the rows that were read, of which there is one too many if the list goes on.
func (p *Page[T]) fill(rows []T) {
	p.Pagination.HasMore = len(rows) > p.Pagination.Limit
	p.Items = rows[:min(len(rows), p.Pagination.Limit)]
}

func (p *plan) pageAfter(ctx context.Context, cursor string, limit int) (rowPage, error) {
	parts := []*sqlgen.List{p.list}
	if cursor != "" {
		position, ok := p.openCursor(p.list, cursor)
		if !ok {
			return rowPage{}, query.Errorf("the cursor is not one that this list gave for this sort; " +
				"pass next_cursor on unchanged, or start again with an empty one")
		}
		parts = p.list.After(position)
	}
	page := rowPage{Pagination: Pagination{Limit: limit}}
	_, err := p.read(ctx, len(parts) > 1, func(ctx context.Context, conn store.Conn) (found [][]driver.Value, err error) {
		for i := 0; i < len(parts) && len(found) <= limit; i++ {
			rows, err := conn.Query(ctx, parts[i].Page(int64(limit+1-len(found)), 0))
			if err != nil {
				return nil, err
			}
			found = append(found, rows.Values...)
		}
		page.fill(found)
		return page.Items, nil
	})
	if page.Pagination.HasMore {
		page.Pagination.NextCursor = p.sealCursor(p.list, p.list.Position(page.Items[limit-1]))
	}
	return page, err
}

var cursorEncoding = base64.RawURLEncoding.Strict()

// sealCursor encrypts a position, since a presenter may withhold its values.
// The nonce follows from the content, so that equal pages get equal answers.
func (c *Collection) sealCursor(list *sqlgen.List, position []driver.Value) string {
	content, purpose := values.AppendBinary(nil, position), c.cursorPurpose(list)
	nonce := keyedHash(c.db.cursorKey, purpose, content)[:c.db.cursors.NonceSize()]
	return cursorEncoding.EncodeToString(c.db.cursors.Seal(nonce, nonce, content, purpose))
}

func (c *Collection) openCursor(list *sqlgen.List, cursor string) ([]driver.Value, bool) {
	sealed, err := cursorEncoding.DecodeString(cursor)
	size := c.db.cursors.NonceSize()
	if err != nil || len(sealed) < size {
		return nil, false
	}
	content, err := c.db.cursors.Open(nil, sealed[:size], sealed[size:], c.cursorPurpose(list))
	return values.ParseBinary(content), err == nil
}

// cursorPurpose ties a cursor to its resource and its order.
func (c *Collection) cursorPurpose(list *sqlgen.List) []byte {
	return []byte(c.Name() + "\x00" + list.Order() + "\x00")
}
