package importer

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/satchel/satchel/crud/internal/importlog"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/i18n"
)

const (
	// partTime is how long a part goes on taking rows. It is short as a request may
	// need several turns, and as indexing and the commit come on top of it.
	partTime = 100 * time.Millisecond
	// wholeTrialTime is how long a dry run may take and still be tried in one piece.
	wholeTrialTime = 500 * time.Millisecond
	// partPause lets in the writers of other processes, which have no place in the line and can only keep trying.
	partPause = 15 * time.Millisecond

	// longWait is how long one transaction may take before the sender is warned.
	longWait = 2 * time.Second
	// rowTime and byteTime are roughly what a row takes to write, where no dry run has measured it.
	rowTime, byteTime = 200 * time.Microsecond, 10 * time.Nanosecond
)

var errDryRun = errors.New("the import is a dry run")

// writeInParts commits rows a few at a time, each part with the record of how far the import has come.
func (w *writer) writeInParts(ctx context.Context) error {
	for w.resumed < w.Rows {
		next := importlog.Entry{Name: w.entry.Name}
		err := w.to.InTx(ctx, func(ctx context.Context) error {
			if err := w.writeUntil(ctx, time.Now().Add(partTime)); err != nil {
				return err
			}
			// The rows above one that is refused are kept, so that the next run begins with that one.
			next.Position = w.reached
			if w.written == w.plans.len {
				next.Position, next.Finished = w.end, true
			}
			// An update that is safe to repeat leaves no mark, as the records may have changed by the time that it is sent again.
			if next.Finished && !w.makesCopies {
				next.Position = importlog.Position{}
			}
			return w.options.Log.Advance(ctx, next)
		})
		if err != nil {
			return err
		}
		w.entry = next
		if err := w.faults.orNil(); err != nil || next.Finished {
			return err
		}
		if !background.Sleep(ctx, partPause) {
			return ctx.Err()
		}
	}
	return nil
}

// rehearse carries out a dry run, and returns for how long it has had the turn. One that proves long
// goes on in parts, each undone before the next. What would be found only with the rows of an
// earlier part in place is then found by [Import.checkAhead].
func (w *writer) rehearse(ctx context.Context) (time.Duration, error) {
	whole := false
	held, err := w.try(ctx, func(ctx context.Context) error {
		deadline := time.Now().Add(wholeTrialTime)
		if w.options.InTransaction {
			deadline = time.Time{}
		}
		if err := w.writeUntil(ctx, deadline); err != nil || w.taken < w.plans.len {
			return err
		}
		whole = true
		return w.finish(ctx)
	})
	if err == nil && (!whole || w.defersParents()) && w.dependent == nil {
		err = w.checkAhead(ctx)
	}
	w.untried += len(w.waiting)
	for err == nil && w.taken < w.plans.len && !w.faults.full() {
		if !background.Sleep(ctx, partPause) {
			return 0, ctx.Err()
		}
		var part time.Duration
		part, err = w.try(ctx, func(ctx context.Context) error { return w.writeUntil(ctx, time.Now().Add(partTime)) })
		held += part
	}
	if err != nil {
		return 0, err
	}
	return held, w.faults.orNil()
}

// try runs fn in a transaction that it then undoes, and returns how long fn has taken.
func (w *writer) try(ctx context.Context, fn func(context.Context) error) (took time.Duration, err error) {
	err = w.to.InTx(ctx, func(ctx context.Context) error {
		start := time.Now()
		err := fn(ctx)
		took = time.Since(start)
		return cmp.Or(err, errDryRun)
	})
	for _, l := range w.ownLabels {
		l.undo(0)
	}
	if errors.Is(err, errDryRun) {
		return took, nil
	}
	return took, err
}

// noteRehearsal says what a dry run has learnt of the real one, and returns the wait in seconds if it is long.
func (w *writer) noteRehearsal(held time.Duration) int64 {
	if w.untried > 0 {
		w.note("importer.untried", i18n.Count(w.untried))
		held += time.Duration(w.untried) * rowTime
	}
	if held < longWait || w.options.InParts {
		return 0
	}
	w.note("importer.long", i18n.Count(seconds(held)))
	return seconds(held)
}

// Warning returns, after [Import.Check], a message if the import is about to write for long in one transaction.
func (im *Import) Warning() (i18n.Message, bool) {
	guess := time.Duration(im.plans.len)*rowTime + time.Duration(im.plans.spool.Size())*byteTime
	long := guess >= longWait && !im.options.InParts && !im.options.DryRun
	return i18n.New("importer.long", i18n.Count(seconds(guess))), long
}

func seconds(d time.Duration) int64 { return int64(d.Round(time.Second) / time.Second) }
