package crud

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
)

// A run of rows shares a savepoint, as one for each row would cost as much as the row.
const (
	runRows  = 256
	runBytes = 1 << 20
)

// maxParentPasses bounds the tries for rows that refer to later ones.
const maxParentPasses = 64

var errDryRun = errors.New("the import is a dry run")

// An importWriter writes the rows of a file that has been checked.
type importWriter struct {
	*importer
	result ImportResult
	// waiting has the rows that refer to records which later rows may bring.
	waiting []waitingRow
	// own has the labellers that are told of each record that is written.
	own []*labeller
}

type waitingRow struct {
	sheet.Row
	refusal error
}

// importing returns the context for an import's transaction, which takes as long as its file is.
func importing(ctx context.Context) context.Context { return store.Large(store.WithoutTimeLimit(ctx)) }

func (im *importer) write(ctx context.Context) (ImportResult, error) {
	w := importWriter{importer: im, result: ImportResult{DryRun: im.options.DryRun, ImportLayout: im.layout}}
	for _, c := range im.columns {
		if c.labels != nil && c.labels.own && c.labels.label != nil {
			w.own = append(w.own, c.labels)
		}
	}
	im.creating.rehearsing = im.options.DryRun && !im.assignsKeys
	err := im.db.store.Write(importing(ctx), func(ctx context.Context, _ *store.Tx) error {
		for _, step := range []func(context.Context) error{w.writeAll, w.writeWaiting, w.checkOwnLabels} {
			if err := step(ctx); err != nil {
				return err
			}
		}
		if err := im.faults.err(); err != nil {
			return err
		} else if im.options.DryRun {
			return errDryRun
		}
		return nil
	})
	if err != nil && !errors.Is(err, errDryRun) {
		return ImportResult{}, err
	}
	return w.result, nil
}

func (w *importWriter) writeAll(ctx context.Context) error {
	var run []sheet.Row
	size := 0
	for row, err := range w.file.Rows(ctx) {
		if err != nil {
			return err
		}
		for _, cell := range row.Cells {
			size += len(cell.Text)
		}
		if run = append(run, row); len(run) < runRows && size < runBytes {
			continue
		}
		if err := w.writeRun(ctx, run); err != nil || w.faults.full() {
			return err
		}
		run, size = run[:0], 0
	}
	return w.writeRun(ctx, run)
}

// writeRun writes rows together, or if that fails one by one, to tell which are at fault.
func (w *importWriter) writeRun(ctx context.Context, run []sheet.Row) error {
	before, added := w.result, make([]int, len(w.own))
	for i, l := range w.own {
		added[i] = len(l.added)
	}
	err := w.db.store.Write(ctx, func(ctx context.Context, _ *store.Tx) error {
		for _, row := range run {
			if _, err := w.writeRow(ctx, w.db.store.Inline(ctx), row); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		w.result = before
		for i, l := range w.own {
			l.undo(added[i])
		}
		if err := w.writeSingly(ctx, run); err != nil {
			return err
		}
	}
	if w.options.Progress != nil {
		w.options.Progress(w.result.Created+w.result.Updated, int64(w.file.Len))
	}
	return nil
}

// checkOwnLabels refuses the rows that name a record by a label which a later row has too.
func (w *importWriter) checkOwnLabels(ctx context.Context) error {
	if !slices.ContainsFunc(w.own, (*labeller).madeAmbiguous) {
		return nil
	}
	return w.checkEach(ctx, func(row sheet.Row) error {
		_, err := w.readRow(ctx, row)
		return err
	})
}

func (w *importWriter) writeSingly(ctx context.Context, rows []sheet.Row) error {
	for _, row := range rows {
		if _, err := w.writeRow(ctx, ctx, row); w.awaitsParent(err) {
			w.waiting = append(w.waiting, waitingRow{row, err})
		} else if err := w.blame(row, err); err != nil {
			return err
		}
		if most := w.db.settings.limits.BulkRows; len(w.waiting) > most {
			w.faults.add(CodeTooLarge, RowError{Message: fmt.Sprintf("more than %d rows refer to records that are not above them; put parents before their children", most)})
			return w.faults.err()
		}
	}
	return nil
}

// writeWaiting tries rows again for as long as that brings in more of them.
func (w *importWriter) writeWaiting(ctx context.Context) error {
	for pass, left := 0, 0; pass < maxParentPasses && len(w.waiting) != left && !w.faults.full(); pass++ {
		// A chain that was met from the wrong end then goes in one pass.
		var again []sheet.Row
		for _, waiting := range slices.Backward(w.waiting) {
			again = append(again, waiting.Row)
		}
		left, w.waiting = len(again), nil
		if err := w.writeSingly(ctx, again); err != nil {
			return err
		}
	}
	return w.writeCircles(ctx)
}

// writeCircles writes the rows that are left without their references to their own
// kind, and then adds those. So they may refer to each other.
func (w *importWriter) writeCircles(ctx context.Context) error {
	if len(w.waiting) == 0 {
		return nil
	}
	updating, refusal := w.authorize(ctx, ActionUpdate, outside)
	stored := make([][]driver.Value, len(w.waiting))
	for i, waiting := range w.waiting {
		err := refusal
		if err == nil {
			stored[i], err = w.writeRow(ctx, ctx, w.withoutOwnReferences(waiting.Row))
		}
		if err != nil && CodeOf(err).Status() < http.StatusInternalServerError {
			err = w.blame(waiting.Row, waiting.refusal)
		}
		if err != nil {
			return err
		}
	}
	for i, waiting := range w.waiting {
		if stored[i] != nil {
			if err := w.blame(waiting.Row, w.addOwnReferences(ctx, updating, stored[i], waiting.Row)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *importWriter) withoutOwnReferences(row sheet.Row) sheet.Row {
	row.Cells = slices.Clone(row.Cells)
	for i, c := range w.columns {
		if c.labels != nil && c.labels.own {
			row.Cells[i] = sheet.Cell{}
		}
	}
	return row
}

func (w *importWriter) addOwnReferences(ctx context.Context, a access, stored []driver.Value, row sheet.Row) error {
	cells, err := w.readRow(ctx, row)
	if err != nil {
		return err
	}
	var entries []draft.Entry
	for i, c := range w.columns {
		if c.labels != nil && c.labels.own && cells[i].Text != "" {
			entry, _ := c.entry(cells[i], false)
			entries = append(entries, entry)
		}
	}
	_, err = w.edit(ctx, a, target{id: w.idOf(stored)}, a.screen(entries), w.decodeChange)
	return err
}

// writeRow makes its one write with the context writing, and any other call with ctx.
func (w *importWriter) writeRow(ctx, writing context.Context, row sheet.Row) (stored []driver.Value, err error) {
	cells, err := w.readRow(ctx, row)
	if err != nil {
		return nil, err
	}
	old, err := w.matchOf(ctx, cells)
	if err != nil {
		return nil, err
	}
	count := &w.result.Created
	if old != nil {
		count = &w.result.Updated
		stored, err = w.edit(writing, w.updating, target{id: w.idOf(old)}, w.changesOf(cells, w.form.Edit(old)), w.decodeChange)
	} else {
		stored, err = w.insertCells(ctx, writing, cells)
	}
	if err != nil {
		return nil, err
	}
	*count++
	for _, l := range w.own {
		l.add(stored)
	}
	return stored, nil
}

func (w *importWriter) insertCells(ctx, writing context.Context, cells []sheet.Cell) ([]driver.Value, error) {
	d, err := w.draftOf(ctx, cells)
	if err != nil {
		return nil, err
	}
	return w.insert(writing, w.creating, d)
}

// matchOf returns the record that a row of an upsert is for, or nil.
func (w *importWriter) matchOf(ctx context.Context, cells []sheet.Cell) ([]driver.Value, error) {
	if w.match == nil {
		return nil, nil
	}
	key := make([]model.Value, len(w.match))
	for i, f := range w.match {
		cell := cells[w.columnFor(f.Name)]
		if key[i] = cell.Text; cell.Text == "" {
			return nil, nil
		}
	}
	return w.find(w.updating.enter(ctx), w.source(w.updating, query.WithoutDeleted).Peek, w.match, key)
}
