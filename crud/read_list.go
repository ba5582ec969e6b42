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
	case asked && q.EmptyLast:
		return rowPage{}, query.Errorf("a cursor cannot follow an order with EmptyLast; use Page")
	case asked && q.Offset > 0:
		return rowPage{}, query.Errorf("offset cannot go with a cursor; leave one of them out")
	case asked || (p.byCursor && q.Page == 0 && q.Offset == 0 && p.hasCursors()):
		return p.pageAfter(ctx, q.Cursor, limit)
	}
	return p.pageNumber(ctx, min(max(q.Page, 1), math.MaxInt32), limit, q.Offset, !q.SkipCount)
}

func (p *plan) hasCursors() bool {
	return !p.list.Ranked && !p.shape.grouped && !p.query.EmptyLast && len(p.model.Key) > 0
}

// pageNumber reads a page of the list that is left when its first skip rows are gone.
func (p *plan) pageNumber(ctx context.Context, number, limit, skip int, count bool) (rowPage, error) {
	page := rowPage{Pagination: Pagination{Page: number, Limit: limit}}
	skipped := int64(min(skip, math.MaxInt32))
	offset := skipped + int64(number-1)*int64(limit)
	snapshot := count || p.list.ByIndex() != nil || len(p.list.Parts(p.query.EmptyLast)) > 1
	_, err := p.read(ctx, snapshot, func(ctx context.Context, conn store.Conn) ([][]driver.Value, error) {
		rows, err := p.inOrder(ctx, conn, nil, limit+1, func(list *sqlgen.List) ([][]driver.Value, error) {
			return p.rowsOfParts(ctx, conn, list.Parts(p.query.EmptyLast), int64(limit)+1, offset)
		})
		page.fill(rows)
		if err != nil || !count {
			return page.Items, err
		}
		// The last page tells the total by itself.
		total := offset + int64(len(page.Items))
		if page.Pagination.HasMore || (len(page.Items) == 0 && offset > 0) {
			counted, err := conn.Query(ctx, p.total())
			if err != nil {
				return nil, err
			}
			total = store.Int(counted.First())
		}
		page.Pagination.TotalCount = &total
		page.Pagination.TotalPages = new((max(total-skipped, 0) + int64(limit) - 1) / int64(limit))
		return page.Items, nil
	})
	return page, err
}

// rowsFrom reads some of a list's rows. If no filter, scope or tenant narrows a search, its
// best matches nearly always fill the page, so it tries those before it ranks them all.
func (p *plan) rowsFrom(ctx context.Context, conn store.Conn, list *sqlgen.List, limit, offset int64) (store.Rows, error) {
	best := list.Best(2 * (offset + limit))
	if best != nil && len(p.query.Where) == 0 && len(p.access.scope) == 0 && p.tenant == nil {
		if rows, err := conn.Query(ctx, best.Page(limit, offset)); err != nil || int64(len(rows.Values)) == limit {
			return rows, err
		}
	}
	return conn.Query(ctx, list.Page(limit, offset))
}

// inOrder returns what read finds in the list, which is at most so many rows after a position. Where the list sorts by what
// an existing column's values mean, it reads the column's index first, and keeps those rows unless an odd value may belong among them.
func (p *plan) inOrder(
	ctx context.Context, conn store.Conn, position []driver.Value, most int, read func(*sqlgen.List) ([][]driver.Value, error),
) ([][]driver.Value, error) {
	byIndex := p.list.ByIndex()
	if byIndex == nil {
		return read(p.list)
	}
	rows, err := read(byIndex)
	if err != nil {
		return nil, err
	}
	var end []driver.Value
	if len(rows) == most {
		end = p.list.Position(rows[most-1])
	}
	if end != nil && p.query.EmptyLast && p.list.IsEmpty(end) {
		end = nil // the rows reach past all the values
	}
	for _, statement := range p.list.Misplaced(position, end) {
		odd, err := conn.Query(ctx, statement)
		if err != nil {
			return nil, err
		}
		if len(odd.Values) > 0 {
			return read(p.list)
		}
	}
	return rows, nil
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
	var position []driver.Value
	if cursor != "" {
		var ok bool
		if position, ok = p.openCursor(p.list, cursor); !ok {
			return rowPage{}, query.Errorf("the cursor is not one that this list gave for this sort; " +
				"pass next_cursor on unchanged, or start again with an empty one")
		}
	}
	page := rowPage{Pagination: Pagination{Limit: limit}}
	snapshot := p.list.ByIndex() != nil || len(p.list.After(position)) > 1
	_, err := p.read(ctx, snapshot, func(ctx context.Context, conn store.Conn) ([][]driver.Value, error) {
		found, err := p.inOrder(ctx, conn, position, limit+1, func(list *sqlgen.List) ([][]driver.Value, error) {
			return p.rowsOfParts(ctx, conn, list.After(position), int64(limit)+1, 0)
		})
		page.fill(found)
		return page.Items, err
	})
	if !page.Pagination.HasMore {
		return page, err
	}
	last := page.Items[limit-1]
	if !p.isUnique(p.storedKey(last)) {
		return rowPage{}, query.Errorf("%s has records with NULL in their key, which a cursor cannot tell apart; use page", p.Name())
	}
	page.Pagination.NextCursor = p.sealCursor(p.list, p.list.Position(last))
	return page, err
}

// rowsOfParts reads the parts of a list one after the other, until it has so many rows from an offset on.
func (p *plan) rowsOfParts(
	ctx context.Context, conn store.Conn, parts []*sqlgen.List, most, offset int64,
) (found [][]driver.Value, err error) {
	for i := 0; i < len(parts) && int64(len(found)) < most; i++ {
		rows, err := p.rowsFrom(ctx, conn, parts[i], most-int64(len(found)), offset)
		if err != nil {
			return nil, err
		}
		found = append(found, rows.Values...)
		if len(rows.Values) > 0 || offset == 0 || i == len(parts)-1 {
			offset = 0
			continue
		}
		passed, err := conn.Query(ctx, parts[i].CountPart())
		if err != nil {
			return nil, err
		}
		offset -= store.Int(passed.First())
	}
	return found, nil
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
