package crud

import (
	"context"
	"database/sql/driver"
	"iter"

	"github.com/satchel/satchel/internal/budget"
)

// walk yields an item for each of a list's rows, in order, and stops after an error.
func walk[T any](ctx context.Context, p *plan, item func(context.Context, []driver.Value, *shape) (T, error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var none T
		next := p.chunks()
		for more := true; more; {
			rows, hasMore, err := next(ctx)
			if more = hasMore; err != nil {
				yield(none, err)
				return
			}
			for _, row := range rows {
				if made, err := item(ctx, row, p.shape); !yield(made, err) || err != nil {
					return
				}
			}
		}
	}
}

// A chunker returns the next rows of a list, and whether more may follow.
type chunker func(context.Context) (rows [][]driver.Value, more bool, err error)

// chunkBytes bounds the memory of a walk's rows, unless one record takes more.
const chunkBytes = 4 << 20

// chunks reads a list so that writes which are made meanwhile do not make it skip
// any record that keeps its place, as they would if it counted pages. Groups and views have no other way.
func (p *plan) chunks() chunker {
	if p.list.Ranked {
		return p.chunksByKey()
	}
	most := p.db.settings.limits.MaxPageSize
	size, cursor := most, ""
	p.query.Offset = 0
	read := func(ctx context.Context) (rowPage, error) {
		p.limitChunk(ctx, size)
		if p.hasCursors() {
			return p.pageAfter(ctx, cursor, size)
		}
		return p.pageNumber(ctx, 1, size, false)
	}
	return func(ctx context.Context) ([][]driver.Value, bool, error) {
		page, err := read(ctx)
		for budget.IsTooLarge(err) && size > 1 {
			size = max(size/4, 1)
			page, err = read(ctx)
		}
		if p.lastBytes*budget.Copies(ctx) < chunkBytes/4 {
			size = min(2*size, most)
		}
		cursor = page.Pagination.NextCursor
		p.query.Offset += len(page.Items)
		return page.Items, page.Pagination.HasMore, err
	}
}

// limitChunk bounds the next read, which is of some records. One alone cannot be read in
// smaller parts, so only what it includes can have it refused, at the limit of an answer.
func (p *plan) limitChunk(ctx context.Context, records int) {
	switch {
	case records > 1:
		p.maxBytes = chunkBytes
	case len(p.shape.includes) > 0:
		p.maxBytes = p.db.answerLimit(ctx)
	default:
		p.maxBytes = noLimit
	}
}

// chunksByKey settles the order first, since any write can change every row's rank.
func (p *plan) chunksByKey() chunker {
	var keys [][]driver.Value
	return func(ctx context.Context) ([][]driver.Value, bool, error) {
		if keys == nil {
			found, err := p.db.store.Query(p.access.enter(ctx), p.list.Keys(-1))
			keys = found.Values
			return nil, len(keys) > 0, err
		}
		p.limitChunk(ctx, 1)
		row, err := p.readOne(ctx, p.list.Row(keys[0]))
		if keys = keys[1:]; row == nil {
			return nil, len(keys) > 0, err // it has left the list since
		}
		return [][]driver.Value{row}, len(keys) > 0, nil
	}
}
