package crud

import (
	"context"
	"database/sql/driver"
	"errors"
	"iter"

	"github.com/satchel/satchel/internal/budget"
)

// An itemMaker makes a record, or an app's struct, of a row.
type itemMaker[T any] = func(context.Context, []driver.Value, *shape) (T, error)

// A chunker passes a list's rows to use, some at a time, and stops at an error.
type chunker func(ctx context.Context, use func(rows [][]driver.Value) error) error

var errStopped = errors.New("no more records are wanted")

// walk yields an item for each of a list's rows, in order, and stops after an error.
func walk[T any](ctx context.Context, p *plan, chunks chunker, item itemMaker[T]) iter.Seq2[T, error] {
	p.shape.omitIDs()
	return func(yield func(T, error) bool) {
		err := chunks(ctx, func(rows [][]driver.Value) error {
			for _, row := range rows {
				made, err := item(ctx, row, p.shape)
				if err != nil {
					return err
				}
				if !yield(made, nil) {
					return errStopped
				}
			}
			return nil
		})
		if err != nil && !errors.Is(err, errStopped) {
			var none T
			yield(none, err)
		}
	}
}

// chunkBytes bounds the memory of a walk's rows, unless one record takes more.
const chunkBytes = 4 << 20

// chunks is a [chunker] that holds no connection between chunks. It pages by cursor, so that
// concurrent writes cannot make it skip a record. Groups and views have no cursors, and page by offset.
func (p *plan) chunks(ctx context.Context, use func([][]driver.Value) error) error {
	if p.list.Ranked {
		return p.chunksByKey(ctx, use)
	}
	most := p.db.settings.limits.MaxPageSize
	size, cursor, offset := most, "", 0
	read := func() (rowPage, error) {
		p.limitChunk(ctx, size)
		if p.hasCursors() {
			return p.pageAfter(ctx, cursor, size)
		}
		return p.pageNumber(ctx, 1, size, offset, false)
	}
	for {
		page, err := read()
		if budget.IsTooLarge(err) && size > 1 {
			size = max(size/4, 1)
			continue
		}
		if err != nil {
			return err
		}
		if err := use(page.Items); err != nil || !page.Pagination.HasMore {
			return err
		}
		if p.lastBytes*budget.Copies(ctx) < chunkBytes/4 {
			size = min(2*size, most)
		}
		cursor = page.Pagination.NextCursor
		offset += len(page.Items)
	}
}

// limitChunk sets the limit of bytes for the next read, which is of so many records. A single record
// cannot be split, so it has no limit, unless it includes others: then it has that of an answer.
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

// chunksByKey reads all the keys of a search first, since any write can change every row's rank.
func (p *plan) chunksByKey(ctx context.Context, use func([][]driver.Value) error) error {
	keys, err := p.db.store.Query(p.access.tenantContext(ctx), p.list.Keys(-1))
	if err != nil {
		return err
	}
	p.limitChunk(ctx, 1)
	for _, key := range keys.Values {
		row, err := p.readOne(ctx, p.list.Row(key))
		if err != nil {
			return err
		}
		if row == nil {
			continue // it has left the list since
		}
		if err := use([][]driver.Value{row}); err != nil {
			return err
		}
	}
	return nil
}
