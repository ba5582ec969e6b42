package importer

import (
	"context"
	"slices"
	"strconv"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// maxParentPasses bounds the tries for rows that refer to later ones.
const maxParentPasses = 64

type waitingRow struct {
	plan
	refusal error
}

// finish deals with the rows that have been put off, once all the others are written.
func (w *writer) finish(ctx context.Context) error {
	for _, step := range []func(context.Context) error{w.writeWaiting, w.writeCycles, w.checkOwnLabels} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	w.waiting = nil
	return nil
}

// postpone puts off a row that refers to a record which a later one may bring.
func (w *writer) postpone(p plan, refusal error) error {
	w.waiting = append(w.waiting, waitingRow{p, refusal})
	if most := w.options.MaxWaiting; len(w.waiting) > most {
		w.faults.add(codeTooLarge, Fault{Message: w.text("importer.too_many_waiting", i18n.Text("limit", strconv.Itoa(most)))})
		return w.faults.orNil()
	}
	return nil
}

// writeWaiting tries rows again for as long as that brings in more of them.
func (w *writer) writeWaiting(ctx context.Context) error {
	for pass, left := 0, 0; pass < maxParentPasses && len(w.waiting) != left && !w.faults.full(); pass++ {
		// In reverse, a chain in which each row refers to the next is written in one pass.
		var again []plan
		for _, waiting := range slices.Backward(w.waiting) {
			again = append(again, waiting.plan)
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
	results := make([]result, len(w.waiting))
	for i, waiting := range w.waiting {
		err := forbidden
		if forbidden == nil {
			results[i], err = w.writeRow(ctx, w.withoutOwnReferences(waiting.plan), false)
		}
		if w.to.Explain(err) != nil {
			err = w.report(waiting.Row, waiting.refusal)
		}
		if err != nil {
			return err
		}
	}
	for i, waiting := range w.waiting {
		if results[i].stored != nil {
			if err := w.report(waiting.Row, w.addOwnReferences(ctx, results[i], waiting.Row)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *writer) withoutOwnReferences(p plan) plan {
	p.Cells = slices.Clone(p.Cells)
	for i, c := range w.columns {
		if c.refersToOwnResource() {
			p.Cells[i] = sheet.Cell{}
		}
	}
	return p
}

func (w *writer) addOwnReferences(ctx context.Context, r result, row sheet.Row) error {
	cells, err := w.readRow(ctx, row)
	if err != nil {
		return err
	}
	var entries []draft.Entry
	for i, c := range w.columns {
		if e, sent := c.entry(cells[i], false); sent && c.refersToOwnResource() && (cells[i].Text != "" || r.old != nil) {
			entries = append(entries, e)
		}
	}
	_, r.stored, err = w.to.Update(ctx, w.to.ID(r.stored), Input{Entries: entries})
	if err != nil {
		return err
	}
	return w.account(ctx, r)
}

// checkOwnLabels refuses the rows that name a record by a label which a later row has too.
func (w *writer) checkOwnLabels(ctx context.Context) error {
	if !slices.ContainsFunc(w.ownLabels, (*labelIndex).madeAmbiguous) {
		return nil
	}
	return w.checkPlans(ctx, func(p plan) error {
		_, err := w.readRow(ctx, p.Row)
		return err
	})
}
