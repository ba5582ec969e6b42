package importer

import (
	"bytes"
	"context"
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// Counts are the numbers of rows by their outcomes, as in crud.ImportResult.
type Counts struct{ Created, Updated, Unchanged, Restored, Skipped int64 }

// add counts n rows more, or fewer if it is negative.
func (c *Counts) add(outcome string, n int64) {
	switch outcome {
	case outcomeCreated:
		c.Created += n
		return
	case outcomeSkipped:
		c.Skipped += n
		return
	case outcomeUnchanged:
		c.Unchanged += n
	case outcomeRestored:
		c.Restored += n
	}
	c.Updated += n
}

// A tally counts the rows as they are planned, and corrects that by what is written.
type tally struct {
	im     *Import
	counts Counts
	// kept counts the cells with that verdict, and ignored does by column.
	kept    int
	ignored map[int]int
	// rekeyed counts the rows whose key finds no record, and is not that of the new one either.
	// copied counts those whose record is in the trash, and that make a new one.
	rekeyed, copied int
	// preview is nil unless the import is a dry run.
	preview *preview
}

// add counts a row. The cells are those of its plan, as they are read.
func (t *tally) add(ctx context.Context, row sheet.Row, p plan, found record, cells []sheet.Cell) error {
	t.count(p, 1)
	for i, v := range p.verdicts {
		switch v {
		case kept:
			t.kept++
		case ignored:
			t.ignored[i]++
		}
	}
	if p.outcome == outcomeCreated && found.trashed {
		t.copied++
	} else if p.outcome == outcomeCreated && t.im.losesKey(cells) {
		t.rekeyed++
	}
	if t.preview == nil {
		return nil
	}
	return t.preview.add(ctx, row, p, found, cells)
}

func (t *tally) count(p plan, n int64) {
	t.counts.add(p.outcome, n)
	for i, v := range p.verdicts {
		if v.writes() {
			t.im.Columns[i].Changed += n
		}
	}
}

// losesKey reports whether a row of an upsert has a key to match by that a new record does not take.
func (im *Import) losesKey(cells []sheet.Cell) bool {
	dropped := func(c column) bool { return c.matches && c.ServerOwned }
	return !im.resource.TakesServerOwned && slices.ContainsFunc(im.columns, dropped) && im.matchValues(cells) != nil
}

// A result is what has been written for a plan.
type result struct {
	// done differs from planned if the row's record has been created since the check.
	planned, done plan
	old, stored   []driver.Value
}

// correct takes account of a write that has turned out otherwise than planned, as a hook or a rounding can make it.
func (t *tally) correct(ctx context.Context, r result) error {
	done := r.done
	if done.outcome == outcomeChanged && !t.im.resource.Presented {
		done.verdicts = slices.Clone(done.verdicts)
		for i, v := range done.verdicts {
			if v == edited && !t.im.differsIn(&t.im.columns[i], r) {
				done.verdicts[i] = same
			}
		}
		if !slices.ContainsFunc(done.verdicts, verdict.writes) && sameStored(r.old, r.stored) {
			done.outcome = outcomeUnchanged
		}
	}
	t.count(r.planned, -1)
	t.count(done, 1)
	if t.preview == nil {
		return nil
	}
	return t.preview.correct(ctx, done, r.old, r.stored)
}

func (im *Import) differsIn(c *column, r result) bool {
	f := im.resource.Model.Field(c.Field.Name)
	return f == nil || !sameStored(r.old[f.Position:][:1], r.stored[f.Position:][:1])
}

func sameStored(a, b []driver.Value) bool {
	return bytes.Equal(values.AppendBinary(nil, a), values.AppendBinary(nil, b))
}

// addNotes says what the counts alone do not.
func (t *tally) addNotes() {
	im := t.im
	if t.kept > 0 {
		im.note("importer.kept_cells", i18n.Count(t.kept))
	}
	for i, c := range im.columns {
		if n := t.ignored[i]; n > 0 {
			im.note("importer.ignored_cells", i18n.Count(n), i18n.Text("column", quote(c.header)))
		}
	}
	if t.rekeyed > 0 {
		im.note("importer.rekeyed", i18n.Count(t.rekeyed), i18n.Text("column", quote(im.columns[im.keyColumn()].header)))
	}
	if t.copied > 0 {
		im.note("importer.trashed_copied", i18n.Count(t.copied))
	}
	if t.counts.Restored > 0 {
		im.note("importer.trashed_restored", i18n.Count(t.counts.Restored))
	}
	if t.counts.Skipped > 0 {
		im.note("importer.trashed_skipped", i18n.Count(t.counts.Skipped))
	}
}
