package crud

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"io"
	"iter"
	"math"
	"slices"

	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/budget"
)

// ExportOptions say what kind of file [Collection.Export] writes.
type ExportOptions struct {
	// Format is CSV, which is the default, XLSX or NDJSON.
	Format sheet.Format
	// BOM starts a CSV file with the byte-order mark by which Excel knows UTF-8.
	BOM bool
	// Progress, unless it is nil, is told now and then how many rows have been written.
	Progress func(done int64)
}

// exportCopies is how many times over a row is in memory on its way into a file.
const exportCopies = 4

// Export writes all the records or groups that match a query, as [Collection.List]
// would show them. Limit is not cut to the size of a page, and zero is all.
//
// Nothing is written before the query has been accepted. However long w takes,
// no connection or transaction waits for it.
func (c *Collection) Export(ctx context.Context, w io.Writer, q query.Query, options ExportOptions) error {
	p, err := c.planExport(ctx, q)
	if err != nil {
		return err
	}
	format := cmp.Or(options.Format, sheet.CSV)
	if !slices.Contains([]sheet.Format{sheet.CSV, sheet.XLSX, sheet.NDJSON}, format) {
		return query.Errorf("format must be csv, xlsx or ndjson, not %.80q", format)
	}
	ctx = budget.WithCopies(ctx, exportCopies)
	if err := c.db.memory.Hold(ctx, chunkBytes); err != nil {
		return err
	}
	out, err := p.newExporter(ctx, w, format, options.BOM)
	if err != nil {
		return err
	}
	done := int64(0)
	for record, err := range p.everyRecord(ctx) {
		if err == nil {
			err = out.write(record)
		}
		if err != nil {
			return err
		}
		if done++; done%1000 == 0 && options.Progress != nil {
			options.Progress(done)
		}
	}
	return out.close()
}

func (c *Collection) planExport(ctx context.Context, q query.Query) (*plan, error) {
	p, err := c.planList(ctx, outside, q)
	switch {
	case err != nil:
		return nil, err
	case q.Limit < 0 || q.Page < 0 || q.Offset < 0:
		return nil, query.Errorf("page, offset and limit cannot be negative")
	case q.Cursor != "" || (q.Page > 1 && q.Limit == 0):
		return nil, query.Errorf("an export is the whole list; for a part of it, give limit, and page or offset")
	}
	return p, nil
}

// everyRecord yields all of a list. Of a whole one in its usual order, an index finds each next page.
// Any other might be sorted anew for each, or have records move from page to page, so it is read at once and set aside.
func (p *plan) everyRecord(ctx context.Context) iter.Seq2[Record, error] {
	movable := slices.ContainsFunc(p.orderFields(), func(f *model.Field) bool { return !f.Key && f.Role != model.RoleCreatedAt })
	if q := p.query; p.hasCursors() && !movable && len(q.Sort) == 0 && len(q.Where) == 0 && q.Search == "" && q.Limit == 0 && q.Offset == 0 {
		return walk(ctx, p, p.record)
	}
	return func(yield func(Record, error) bool) {
		var rows spool.Spool
		defer rows.Close()
		if err := p.setAsideAndReplay(ctx, &rows, yield); err != nil && !errors.Is(err, errStopped) {
			yield(Record{}, err)
		}
	}
}

var errStopped = errors.New("no more records are wanted")

func (p *plan) setAsideAndReplay(ctx context.Context, rows *spool.Spool, yield func(Record, error) bool) error {
	largest, err := p.setAside(ctx, rows)
	if err != nil {
		return err
	}
	if err := p.db.memory.Hold(ctx, chunkBytes+exportCopies*largest); err != nil {
		return err
	}
	return p.replay(ctx, rows, yield)
}

// setAside returns the size of the largest row.
func (p *plan) setAside(ctx context.Context, rows *spool.Spool) (largest int64, err error) {
	q, limit := p.query, int64(math.MaxInt64)
	offset := int64(min(q.Offset, math.MaxInt32))
	if q.Limit > 0 {
		limit = int64(min(q.Limit, math.MaxInt32))
		offset += limit * int64(min(max(q.Page, 1), math.MaxInt32)-1)
	}
	var encoded []byte
	err = p.db.store.ScanAll(p.access.enter(ctx), p.list.Page(limit, offset), func(row []driver.Value) error {
		encoded = values.AppendBinary(encoded[:0], row)
		largest = max(largest, int64(len(encoded)))
		return rows.Add(encoded)
	})
	return largest, err
}

// replay yields the rows that were set aside, a page at a time so as to read what they include.
func (p *plan) replay(ctx context.Context, rows *spool.Spool, yield func(Record, error) bool) error {
	var page [][]driver.Value
	bytes := 0
	for encoded, err := range rows.Records() {
		if err != nil {
			return err
		}
		page = append(page, values.ParseBinary(slices.Clone(encoded)))
		bytes += len(encoded)
		if len(page) < p.db.settings.limits.MaxPageSize && bytes < chunkBytes/exportCopies {
			continue
		}
		if err := p.yieldPage(ctx, page, yield); err != nil {
			return err
		}
		page, bytes = nil, 0
	}
	return p.yieldPage(ctx, page, yield)
}

// yieldPage yields the records of some rows, by halves if they include too much.
func (p *plan) yieldPage(ctx context.Context, page [][]driver.Value, yield func(Record, error) bool) error {
	if len(p.shape.includes) > 0 {
		p.limitChunk(ctx, len(page))
		_, err := p.read(ctx, false, func(context.Context, store.Conn) ([][]driver.Value, error) { return page, nil })
		if budget.IsTooLarge(err) && len(page) > 1 {
			if err := p.yieldPage(ctx, page[:len(page)/2], yield); err != nil {
				return err
			}
			return p.yieldPage(ctx, page[len(page)/2:], yield)
		}
		if err != nil {
			return err
		}
	}
	for _, row := range page {
		record, err := p.record(ctx, row, p.shape)
		if err != nil {
			return err
		}
		if !yield(record, nil) {
			return errStopped
		}
	}
	return ctx.Err()
}

// presentedFields returns the keys that a presenter gives to any record of a list.
func (p *plan) presentedFields(ctx context.Context) (fields []*model.Field, err error) {
	for record, err := range p.everyRecord(ctx) {
		if err != nil {
			return nil, err
		}
		for _, name := range record.Names() {
			if !slices.ContainsFunc(fields, func(f *model.Field) bool { return f.Name == name }) {
				fields = append(fields, cmp.Or(p.shape.field(name), &model.Field{Name: name, Kind: model.KindText}))
			}
		}
	}
	return fields, nil
}
