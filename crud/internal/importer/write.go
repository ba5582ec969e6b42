package importer

import (
	"context"
	"database/sql/driver"
	"errors"
	"slices"
	"strconv"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// A batch of rows shares a savepoint, as one for each row would cost as much as the row.
const (
	batchRows  = 256
	batchBytes = 1 << 20
)

// maxParentPasses bounds the tries for rows that refer to later ones.
const maxParentPasses = 64

var errDryRun = errors.New("the import is a dry run")

// Counts are the numbers of records that an import has written.
type Counts struct{ Created, Updated int64 }

// A writer writes the rows of a file that has been checked.
type writer struct {
	*Import
	counts Counts
	// waiting has the rows that refer to records which later rows may bring.
	waiting []waitingRow
	// ownLabels has the indexes of the resource's own labels, to which each written record is added.
	ownLabels []*labelIndex
}

type waitingRow struct {
	sheet.Row
	refusal error
}

// Write writes all the rows or none, in one transaction.
func (im *Import) Write(ctx context.Context) (Counts, error) {
	w := writer{Import: im}
	for _, c := range im.columns {
		if c.refersToOwnResource() && c.labels.records != nil {
			w.ownLabels = append(w.ownLabels, c.labels)
		}
	}
	err := im.to.InTx(ctx, func(ctx context.Context) error {
		for _, step := range []func(context.Context) error{w.writeAll, w.writeWaiting, w.writeCycles, w.checkOwnLabels} {
			if err := step(ctx); err != nil {
				return err
			}
		}
		if err := im.faults.orNil(); err != nil || !im.options.DryRun {
			return err
		}
		return errDryRun
	})
	if err != nil && !errors.Is(err, errDryRun) {
		return Counts{}, err
	}
	return w.counts, nil
}

func (w *writer) writeAll(ctx context.Context) error {
	var batch []sheet.Row
	size := 0
	for row, err := range w.file.Rows(ctx) {
		if err != nil {
			return err
		}
		for _, cell := range row.Cells {
			size += len(cell.Text)
		}
		batch = append(batch, row)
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
func (w *writer) writeBatch(ctx context.Context, batch []sheet.Row) error {
	before, added := w.counts, make([]int, len(w.ownLabels))
	for i, l := range w.ownLabels {
		added[i] = len(l.added)
	}
	err := w.to.InTx(ctx, func(ctx context.Context) error {
		for _, row := range batch {
			if _, err := w.writeRow(ctx, row, true); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		w.counts = before
		for i, l := range w.ownLabels {
			l.undo(added[i])
		}
		if err := w.writeSingly(ctx, batch); err != nil {
			return err
		}
	}
	if w.options.Progress != nil {
		w.options.Progress(w.counts.Created+w.counts.Updated, int64(w.file.Len))
	}
	return nil
}

// checkOwnLabels refuses the rows that name a record by a label which a later row has too.
func (w *writer) checkOwnLabels(ctx context.Context) error {
	if !slices.ContainsFunc(w.ownLabels, (*labelIndex).madeAmbiguous) {
		return nil
	}
	return w.checkEach(ctx, func(row sheet.Row) error {
		_, err := w.readRow(ctx, row)
		return err
	})
}

func (w *writer) writeSingly(ctx context.Context, rows []sheet.Row) error {
	for _, row := range rows {
		_, err := w.writeRow(ctx, row, false)
		if w.awaitsParent(err) {
			w.waiting = append(w.waiting, waitingRow{row, err})
			err = nil
		}
		if err := w.report(row, err); err != nil {
			return err
		}
		if most := w.options.MaxWaiting; len(w.waiting) > most {
			w.faults.add(codeTooLarge, Fault{Message: w.text("importer.too_many_waiting", i18n.Text("limit", strconv.Itoa(most)))})
			return w.faults.orNil()
		}
	}
	return nil
}

// writeWaiting tries rows again for as long as that brings in more of them.
func (w *writer) writeWaiting(ctx context.Context) error {
	for pass, left := 0, 0; pass < maxParentPasses && len(w.waiting) != left && !w.faults.full(); pass++ {
		// In reverse, a chain in which each row refers to the next is written in one pass.
		var again []sheet.Row
		for _, waiting := range slices.Backward(w.waiting) {
			again = append(again, waiting.Row)
		}
		left, w.waiting = len(again), nil
		if err := w.writeSingly(ctx, again); err != nil {
			return err
		}
	}
	return nil
}

// writeCycles writes the rows that still wait, which may refer to each other. It
// writes them without their references to the same resource, and then adds those.
func (w *writer) writeCycles(ctx context.Context) error {
	if len(w.waiting) == 0 {
		return nil
	}
	forbidden := w.to.AuthorizeUpdate(ctx)
	stored := make([][]driver.Value, len(w.waiting))
	for i, waiting := range w.waiting {
		err := forbidden
		if forbidden == nil {
			stored[i], err = w.writeRow(ctx, w.withoutOwnReferences(waiting.Row), false)
		}
		if w.to.Explain(err) != nil {
			err = w.report(waiting.Row, waiting.refusal)
		}
		if err != nil {
			return err
		}
	}
	for i, waiting := range w.waiting {
		if stored[i] != nil {
			if err := w.report(waiting.Row, w.addOwnReferences(ctx, stored[i], waiting.Row)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *writer) withoutOwnReferences(row sheet.Row) sheet.Row {
	row.Cells = slices.Clone(row.Cells)
	for i, c := range w.columns {
		if c.refersToOwnResource() {
			row.Cells[i] = sheet.Cell{}
		}
	}
	return row
}

func (w *writer) addOwnReferences(ctx context.Context, stored []driver.Value, row sheet.Row) error {
	cells, err := w.readRow(ctx, row)
	if err != nil {
		return err
	}
	var entries []draft.Entry
	for i, c := range w.columns {
		if c.refersToOwnResource() && cells[i].Text != "" {
			entry, _ := c.entry(cells[i], false)
			entries = append(entries, entry)
		}
	}
	_, err = w.to.Update(ctx, stored, Input{Entries: entries})
	return err
}

// writeRow creates or updates a row's record, and returns it as stored.
func (w *writer) writeRow(ctx context.Context, row sheet.Row, inBatch bool) (stored []driver.Value, err error) {
	cells, err := w.readRow(ctx, row)
	if err != nil {
		return nil, err
	}
	old, err := w.matchOf(ctx, cells)
	if err != nil {
		return nil, err
	}
	count := &w.counts.Created
	if old != nil {
		count = &w.counts.Updated
		stored, err = w.to.Update(ctx, old, Input{Entries: w.changesTo(old, cells), SharesSavepoint: inBatch})
	} else {
		in := w.newRecord(cells)
		in.SharesSavepoint = inBatch
		stored, err = w.to.Create(ctx, in)
	}
	if err != nil {
		return nil, err
	}
	*count++
	for _, l := range w.ownLabels {
		l.add(stored)
	}
	return stored, nil
}

// matchOf returns the record that a row of an upsert is for, or nil.
func (w *writer) matchOf(ctx context.Context, cells []sheet.Cell) ([]driver.Value, error) {
	if w.match == nil {
		return nil, nil
	}
	key := make([]model.Value, len(w.match))
	for i, f := range w.match {
		cell := cells[w.columnFor(f.Name)]
		if cell.Text == "" {
			return nil, nil
		}
		key[i] = cell.Text
	}
	return w.to.Find(ctx, w.match, key)
}
