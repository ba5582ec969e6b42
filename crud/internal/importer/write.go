package importer

import (
	"cmp"
	"context"
	"hash/maphash"
	"io"
	"iter"
	"time"

	"github.com/satchel/satchel/crud/internal/importlog"
	"github.com/satchel/satchel/crud/internal/store"
)

// A batch of rows shares a savepoint, as one for each row would cost as much as the row. It is
// small because SQLite copies each page that a savepoint changes, and walks those copies after each statement.
const (
	batchRows  = 16
	batchBytes = 1 << 20
)

// progressRows is how often progress is told.
const progressRows = 256

// A writer writes the rows of a file that has been checked.
type writer struct {
	*Import
	// next returns the next plan, and taken counts those that it has returned.
	next  func() (plan, error, bool)
	taken int
	// told is what taken was when progress was last told.
	told int
	// written counts the plans that have been carried out, and reached is the position of the last.
	written int
	reached importlog.Position
	// untried counts the plans that a dry run has left out, as they need rows that it has undone.
	untried int
	// waiting has the rows that refer to records which later rows may bring.
	waiting   []waitingRow
	ownLabels []*labelIndex
	// created has, in an upsert, the numbers of the rows that have created records, by the hashes of their ids.
	created map[uint64]int
	seed    maphash.Seed
}

// A Report says what an import has done, as crud.ImportResult does.
type Report struct {
	Counts
	Resumed, WaitSeconds int64
	Changes              []Change
}

// Write writes all the rows or none, or else in parts. If no row changes anything, no other writer waits for it.
func (im *Import) Write(ctx context.Context) (report Report, err error) {
	next, stop := iter.Pull2(im.plans.all(ctx))
	defer stop()
	w := &writer{Import: im, next: next, reached: im.entry.Position, ownLabels: im.ownLabels()}
	w.created, w.seed = map[uint64]int{}, maphash.MakeSeed()
	var held time.Duration
	switch {
	case w.commitsParts():
		err = w.writeInParts(ctx)
	case im.plans.len == 0:
	case im.options.DryRun:
		held, err = w.rehearse(ctx)
	default:
		err = w.commitAtOnce(ctx)
	}
	if err != nil {
		return Report{}, im.stopped(ctx, err)
	}
	im.tally.addNotes()
	report = Report{Counts: im.tally.counts, Resumed: int64(im.resumed)}
	if im.options.DryRun {
		report.Changes, report.WaitSeconds = im.tally.preview.list(), w.noteRehearsal(held)
	}
	return report, nil
}

func (w *writer) commitAtOnce(ctx context.Context) error {
	err := w.to.InTx(ctx, w.writeAtOnce)
	if w.written < w.plans.len || w.to.Explain(err) == nil || !w.defersParents() {
		return err
	}
	// The commit has been refused, which names no row.
	for _, l := range w.ownLabels {
		l.undo(0)
	}
	if found := w.checkAhead(ctx); found != nil {
		return found
	}
	return err
}

func (w *writer) writeAtOnce(ctx context.Context) error {
	if err := w.writeUntil(ctx, time.Time{}); err != nil {
		return err
	}
	if err := w.finish(ctx); err != nil {
		return err
	}
	return w.faults.orNil()
}

// commitsParts reports whether what is written stays, whatever becomes of later rows.
func (w *writer) commitsParts() bool { return w.options.InParts && !w.options.DryRun }

// goesOn reports whether there is another row to write before a deadline, which may be zero for none.
func (w *writer) goesOn(deadline time.Time) bool {
	if w.faults.full() || (w.commitsParts() && len(w.faults.Faults) > 0) {
		return false
	}
	return w.taken < w.plans.len && (deadline.IsZero() || time.Now().Before(deadline))
}

func (w *writer) writeUntil(ctx context.Context, deadline time.Time) error {
	for w.goesOn(deadline) {
		if err := w.writeBatch(ctx, deadline); err != nil {
			return err
		}
		w.tellProgress()
	}
	return nil
}

func (w *writer) tellProgress() {
	if w.options.Progress == nil || (w.taken < w.told+progressRows && w.taken < w.plans.len) {
		return
	}
	w.told = w.taken
	w.options.Progress(int64(w.Rows-w.plans.len+w.written+w.untried), int64(w.Rows))
}

// writeBatch writes rows together, or if that fails one by one, to tell which is at fault.
func (w *writer) writeBatch(ctx context.Context, deadline time.Time) error {
	added := make([]int, len(w.ownLabels))
	for i, l := range w.ownLabels {
		added[i] = len(l.added)
	}
	var results []result
	err := w.to.InTx(ctx, func(ctx context.Context) (err error) {
		results, err = w.writeSome(ctx, deadline)
		return err
	})
	if err == nil {
		return w.account(ctx, results...)
	}
	// Any error of a row is worth another try, as a database may be unable to say more until the savepoint is undone.
	if len(results) == 0 || results[len(results)-1].stored != nil {
		return err
	}
	for i, l := range w.ownLabels {
		l.undo(added[i])
	}
	plans := make([]plan, len(results))
	for i, r := range results {
		plans[i] = r.planned
	}
	return w.writeSingly(ctx, plans)
}

// writeSome writes a batch. After an error, its last result is that of the row which has failed.
func (w *writer) writeSome(ctx context.Context, deadline time.Time) (results []result, err error) {
	for size := 0; len(results) < batchRows && size < batchBytes && w.goesOn(deadline); {
		p, err, found := w.next()
		if err != nil || !found {
			return results, cmp.Or(err, io.ErrUnexpectedEOF)
		}
		w.taken++
		if w.options.DryRun && w.dependent != nil && w.dependent[p.index] {
			w.untried++
			continue
		}
		r, err := w.writeRow(ctx, p, true)
		results = append(results, r)
		if err != nil {
			return results, err
		}
		size += int(store.SizeOf(r.old) + store.SizeOf(r.stored))
	}
	return results, nil
}

// account notes rows that have been written, and that no savepoint will undo.
func (w *writer) account(ctx context.Context, results ...result) error {
	for _, r := range results {
		if err := w.tally.correct(ctx, r); err != nil {
			return err
		}
		w.written++
		w.reached = r.planned.position
	}
	return nil
}

func (w *writer) writeSingly(ctx context.Context, plans []plan) error {
	for _, p := range plans {
		r, err := w.writeRow(ctx, p, false)
		switch {
		case err == nil:
			err = w.account(ctx, r)
		case w.commitsParts():
			return w.report(p.Row, err)
		case w.dependent == nil && w.awaitsParent(err):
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
