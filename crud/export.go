package crud

import (
	"cmp"
	"context"
	"database/sql/driver"
	"io"
	"math"
	"slices"

	"github.com/satchel/satchel/crud/internal/exporter"
	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/i18n"
)

// ExportOptions say what kind of file [Collection.Export] writes.
type ExportOptions struct {
	// Format is CSV, which is the default, XLSX or NDJSON.
	Format sheet.Format
	// BOM starts a CSV file with the byte-order mark by which Excel knows UTF-8.
	BOM bool
	// Labels writes CSV and XLSX for people to read and edit, in a form that an import reads back. A reference is
	// its record's label, in a column named for the relation. An included many-to-many list is all its records'
	// labels, a choice is its label, and a file its name. A label that several records share has the key added.
	Labels bool
	// Authors, unless it is nil, gives under Labels what to show for the id of a record's author.
	Authors func(userID string) string
	// Note, unless it is nil, is told at the end what a spreadsheet program will not keep of the file,
	// such as a text of more than 32,767 characters. A workbook also has these notes on a sheet of their own.
	Note func(note string)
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
	p, err := c.planList(ctx, outside, q)
	options.Format = cmp.Or(options.Format, sheet.CSV)
	switch {
	case err != nil:
		return err
	case q.Limit < 0 || q.Page < 0 || q.Offset < 0:
		return errNegativePaging
	case q.Cursor != "" || (q.Page > 1 && q.Limit == 0):
		return query.Errorf("an export is the whole list; for a part of it, give limit, and page or offset")
	case !slices.Contains([]sheet.Format{sheet.CSV, sheet.XLSX, sheet.NDJSON}, options.Format):
		return query.Errorf("format must be csv, xlsx or ndjson, not %.80q", options.Format)
	}
	ctx = budget.WithCopies(ctx, exportCopies)
	if err := c.db.memory.Hold(ctx, chunkBytes); err != nil {
		return err
	}
	list := exporter.List[Record]{
		Name: c.Name(), Shape: exportShape(p.shape), Records: walk(ctx, p, p.exportChunks, p.record), AppendJSON: Record.appendJSON,
		Load: func(r Record, f *model.Field) model.Value { return values.Load(f, r.row[f.Position]) },
	}
	if p.shape.showVersion {
		list.Version = func(r Record) model.Value { return string(r.Version()) }
	}
	if options.Labels && options.Format != sheet.NDJSON {
		l, err := p.labeller(ctx, options.Authors)
		if err != nil {
			return err
		}
		list.Records, list.Wordings, list.Lists = walk(ctx, p, l.chunks, p.record), l.wordings, l.lists
	}
	return list.Write(w, exporter.Options{
		Format: options.Format, BOM: options.BOM, Language: i18n.LanguageOf(ctx), Note: options.Note, Progress: options.Progress,
	})
}

func exportShape(s *shape) exporter.Shape {
	shape := exporter.Shape{Fields: s.fields, Presented: s.presented, Highlighted: s.highlights != nil}
	for _, in := range s.includes {
		shape.Includes = append(shape.Includes, exporter.Include{Relation: in.step.Relation, Shape: exportShape(in.shape)})
	}
	return shape
}

// exportChunks reads a whole list in its default order by cursor, as an index then finds each next page.
// Any other list might be sorted anew for each page, or have records move between pages, so it is spooled.
func (p *plan) exportChunks(ctx context.Context, use func([][]driver.Value) error) error {
	q := p.query
	whole := len(q.Sort) == 0 && len(q.Where) == 0 && q.Search == "" && q.Limit == 0 && q.Offset == 0
	movable := slices.ContainsFunc(p.orderFields(), func(f *model.Field) bool { return !f.Key && f.Role != model.RoleCreatedAt })
	if whole && !movable && len(p.model.Key) > 0 && !p.shape.grouped {
		p.query.EmptyLast = false // as neither a key nor a time of creation is empty
		return p.chunks(ctx, use)
	}
	return p.spooledChunks(ctx, use)
}

// spooledChunks is a [chunker] that first reads all the rows into a temporary file.
func (p *plan) spooledChunks(ctx context.Context, use func([][]driver.Value) error) error {
	var rows spool.Spool
	defer rows.Close()
	largest, err := p.spoolRows(ctx, &rows)
	if err != nil {
		return err
	}
	if err := p.db.memory.Hold(ctx, chunkBytes+exportCopies*largest); err != nil {
		return err
	}
	var chunk [][]driver.Value
	bytes := 0
	for encoded, err := range rows.Records() {
		if err != nil {
			return err
		}
		chunk = append(chunk, values.ParseBinary(slices.Clone(encoded)))
		bytes += len(encoded)
		if len(chunk) < p.db.settings.limits.MaxPageSize && bytes < chunkBytes/exportCopies {
			continue
		}
		if err := p.withIncludes(ctx, chunk, use); err != nil {
			return err
		}
		chunk, bytes = nil, 0
	}
	return p.withIncludes(ctx, chunk, use)
}

// spoolRows reads the list in one query, and returns the size of its largest row.
func (p *plan) spoolRows(ctx context.Context, rows *spool.Spool) (largest int64, err error) {
	q, limit := p.query, int64(math.MaxInt64)
	offset := int64(min(q.Offset, math.MaxInt32))
	if q.Limit > 0 {
		limit = int64(min(q.Limit, math.MaxInt32))
		offset += limit * int64(min(max(q.Page, 1), math.MaxInt32)-1)
	}
	list := p.list
	if q.EmptyLast {
		list = list.WithEmptyLast()
	}
	var encoded []byte
	err = p.db.store.ScanAll(p.access.tenantContext(ctx), list.Page(limit, offset), func(row []driver.Value) error {
		encoded = values.AppendBinary(encoded[:0], row)
		largest = max(largest, int64(len(encoded)))
		return rows.Add(encoded)
	})
	return largest, err
}

// withIncludes reads what some rows include, and passes them to use. If that is too much, it goes by halves.
func (p *plan) withIncludes(ctx context.Context, rows [][]driver.Value, use func([][]driver.Value) error) error {
	if len(p.shape.includes) > 0 {
		p.limitChunk(ctx, len(rows))
		_, err := p.read(ctx, false, func(context.Context, store.Conn) ([][]driver.Value, error) { return rows, nil })
		// At this point, a query can be at fault only for including too many records.
		if (budget.IsTooLarge(err) || (err != nil && CodeOf(err) == CodeInvalidQuery)) && len(rows) > 1 {
			if err := p.withIncludes(ctx, rows[:len(rows)/2], use); err != nil {
				return err
			}
			return p.withIncludes(ctx, rows[len(rows)/2:], use)
		}
		if err != nil {
			return err
		}
	}
	if err := use(rows); err != nil {
		return err
	}
	return ctx.Err()
}
