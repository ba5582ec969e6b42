package importer

import (
	"context"
	"database/sql/driver"
	"errors"

	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
)

// A batch of rows shares a savepoint, as one for each row would cost as much as the row.
const (
	batchRows  = 256
	batchBytes = 1 << 20
)

var errDryRun = errors.New("the import is a dry run")

// A writer writes the rows of a file that has been checked.
type writer struct {
	*Import
	// waiting has the rows that refer to records which later rows may bring.
	waiting []waitingRow
	// ownLabels has the indexes of the resource's own labels, to which each written record is added.
	ownLabels []*labelIndex
	// written counts the plans that have been carried out.
	written int
}

type waitingRow struct {
	plan
	refusal error
}

// A Report says what an import has done, as crud.ImportResult does.
type Report struct {
	Counts
	Changes []Change
}

// Write writes all the rows or none, in one transaction. If none changes anything, it begins none.
func (im *Import) Write(ctx context.Context) (Report, error) {
	w := writer{Import: im}
	for _, c := range im.columns {
		if c.refersToOwnResource() && c.labels.records != nil {
			w.ownLabels = append(w.ownLabels, c.labels)
		}
	}
	if err := w.writeAtOnce(ctx); err != nil {
		return Report{}, err
	}
	im.tally.addNotes()
	report := Report{Counts: im.tally.counts}
	if im.tally.preview != nil {
		report.Changes = im.tally.preview.list()
	}
	return report, nil
}

func (w *writer) writeAtOnce(ctx context.Context) error {
	if w.plans.len == 0 {
		return nil
	}
	err := w.to.InTx(ctx, func(ctx context.Context) error {
		for _, step := range []func(context.Context) error{w.writeAll, w.writeWaiting, w.writeCycles, w.checkOwnLabels} {
			if err := step(ctx); err != nil {
				return err
			}
		}
		if err := w.faults.orNil(); err != nil || !w.options.DryRun {
			return err
		}
		return errDryRun
	})
	if errors.Is(err, errDryRun) {
		return nil
	}
	return err
}

func (w *writer) writeAll(ctx context.Context) error {
	var batch []plan
	size := 0
	for p, err := range w.plans.all(ctx) {
		if err != nil {
			return err
		}
		for _, cell := range p.Cells {
			size += len(cell.Text)
		}
		batch = append(batch, p)
		if len(batch) < batchRows && size < batchBytes {
			continue
		}
		if err := w.writeBatch(ctx, batch); err != nil || w.faults.full() {
			return err
		}
		batch, size = batch[:0], 0
	}
	return w.writeBatch(ctx, batch)
}

// writeBatch writes rows together, or if that fails one by one, to tell which are at fault.
func (w *writer) writeBatch(ctx context.Context, batch []plan) error {
	added := make([]int, len(w.ownLabels))
	for i, l := range w.ownLabels {
		added[i] = len(l.added)
	}
	var results []result
	err := w.to.InTx(ctx, func(ctx context.Context) error {
		for _, p := range batch {
			r, err := w.writeRow(ctx, p, true)
			if err != nil {
				return err
			}
			results = append(results, r)
		}
		return nil
	})
	if err == nil {
		err = w.account(ctx, results...)
	} else {
		for i, l := range w.ownLabels {
			l.undo(added[i])
		}
		err = w.writeSingly(ctx, batch)
	}
	if err == nil && w.options.Progress != nil {
		w.options.Progress(int64(w.file.Len-w.plans.len+w.written), int64(w.file.Len))
	}
	return err
}

// account notes rows that have been written, and that no savepoint will undo.
func (w *writer) account(ctx context.Context, results ...result) error {
	for _, r := range results {
		if err := w.tally.correct(ctx, r); err != nil {
			return err
		}
		w.written++
	}
	return nil
}

func (w *writer) writeSingly(ctx context.Context, plans []plan) error {
	for _, p := range plans {
		r, err := w.writeRow(ctx, p, false)
		switch {
		case err == nil:
			err = w.account(ctx, r)
		case w.awaitsParent(err):
			err = w.postpone(p, err)
		default:
			err = w.report(p.Row, err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// writeRow creates or updates a row's record.
func (w *writer) writeRow(ctx context.Context, p plan, inBatch bool) (result, error) {
	r := result{planned: p, done: p}
	cells, err := w.readRow(ctx, p.Row)
	if err != nil {
		return r, err
	}
	if p.id == "" && w.match != nil {
		r.done, cells, err = w.replan(ctx, p, cells)
		if err != nil || !r.done.writes() {
			return r, err
		}
	}
	in := w.input(r.done, cells)
	in.SharesSavepoint = inBatch
	switch r.done.outcome {
	case outcomeCreated:
		r.stored, err = w.to.Create(ctx, in)
	case outcomeRestored:
		r.old, r.stored, err = w.restore(ctx, r.done.id, in)
	default:
		r.old, r.stored, err = w.to.Update(ctx, r.done.id, in)
	}
	if err != nil {
		return r, err
	}
	for _, l := range w.ownLabels {
		l.add(r.stored)
	}
	return r, nil
}

// replan looks again for the record of a row that had none, as another writer or a hook may have created it since.
func (w *writer) replan(ctx context.Context, p plan, cells []sheet.Cell) (plan, []sheet.Cell, error) {
	key := w.matchValues(cells)
	if key == nil {
		return p, cells, nil
	}
	old, err := w.to.Find(ctx, w.match, key, query.WithoutDeleted)
	if old == nil || err != nil {
		return p, cells, err
	}
	p, err = w.planRow(ctx, p.Row, record{row: old})
	if err != nil {
		return p, nil, err
	}
	cells, err = w.readRow(ctx, p.Row)
	return p, cells, err
}

// restore takes a record out of the trash and updates it, or does neither.
func (w *writer) restore(ctx context.Context, id string, in Input) (old, stored []driver.Value, err error) {
	in.SharesSavepoint = false
	err = w.to.InTx(ctx, func(ctx context.Context) error {
		if err := w.to.Restore(ctx, id); err != nil {
			return err
		}
		old, stored, err = w.to.Update(ctx, id, in)
		return err
	})
	return old, stored, err
}
