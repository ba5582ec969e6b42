package importer

import (
	"context"
	"database/sql/driver"
	"hash/maphash"
	"strconv"

	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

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
	old, err := w.reload(ctx, r.done)
	if err != nil {
		return r, err
	}
	in := w.input(ctx, r.done, cells, old)
	in.SharesSavepoint = inBatch
	in.Check = func(old []driver.Value) error { return w.checkMatch(r.done, old) }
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
	if r.done.outcome == outcomeCreated && w.match != nil {
		w.created[maphash.String(w.seed, w.to.ID(r.stored))] = p.Number
	}
	for _, l := range w.ownLabels {
		l.add(r.stored)
	}
	return r, nil
}

// reload returns a plan's record as it is now, or nil if its key and the edited cells are all that the write needs.
func (w *writer) reload(ctx context.Context, p plan) ([]driver.Value, error) {
	if p.id == "" || !w.fillsWriteModel() {
		return nil, nil
	}
	return w.to.Load(ctx, p.id)
}

// checkMatch refuses a record that a row is no longer for. It may even be a new one with the key of one that was deleted.
func (w *writer) checkMatch(p plan, old []driver.Value) error {
	if p.matched != "" && w.matchedIn(old) != p.matched {
		return conflict{column: w.keyColumn(), message: w.text("importer.match_changed")}
	}
	return nil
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
	// The database may have assigned this row's key to an earlier one, or take their two keys for the same.
	if row := w.created[maphash.String(w.seed, w.to.ID(old))]; row != 0 {
		if w.losesKey(cells) {
			return p, cells, nil
		}
		return p, nil, conflict{column: w.keyColumn(), message: w.text("importer.created_above", i18n.Text("row", strconv.Itoa(row)))}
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
