package importer

import (
	"context"
	"database/sql/driver"
	"iter"
	"slices"

	"github.com/satchel/satchel/crud/internal/importlog"
	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/sheet"
)

// The values of crud.ImportOutcome.
const (
	outcomeCreated   = "created"
	outcomeChanged   = "changed"
	outcomeUpdated   = "updated"
	outcomeUnchanged = "unchanged"
	outcomeRestored  = "restored"
	outcomeSkipped   = "skipped"
)

// The values of crud.TrashedRows.
const (
	trashedRestore = "restore"
	trashedSkip    = "skip"
	trashedCreate  = "create"
)

// A plan is what is to be done for one row.
//
// It is made before the import's turn to write, and so may be stale by then. That loses
// nothing, as it has only the edited cells: what another writer has since changed in
// the other fields stays, just as if that write had come after the import.
type plan struct {
	// Row has, for an update, only the cells that are to be sent.
	sheet.Row
	outcome string
	// id is that of the stored record, or "" if one is to be created.
	id string
	// matched has the stored values by which that record was found, unless they are its key.
	matched  string
	verdicts []verdict
	// index counts the file's rows from 0.
	index int
	// position is where an import in parts has come to with this row.
	position importlog.Position
}

func (p plan) writes() bool { return p.outcome != outcomeUnchanged && p.outcome != outcomeSkipped }

// planRow returns what is to be done for a row, given its record.
func (im *Import) planRow(ctx context.Context, row sheet.Row, found record) (plan, error) {
	p := plan{Row: row, outcome: outcomeCreated}
	switch {
	case found.row == nil:
		return p, nil
	case !found.trashed, im.options.Trashed == trashedRestore:
	case im.options.Trashed == trashedSkip:
		p.outcome, p.id = outcomeSkipped, im.to.ID(found.row)
		return p, nil
	case im.options.Trashed == trashedCreate:
		p.Cells = im.withoutAssignedKey(row.Cells)
		return p, nil
	default:
		return p, cellErrors{{column: im.keyColumn(), message: im.text("importer.in_trash"), option: "trashed"}}
	}
	compared, err := im.compare(ctx, row, found.row)
	if err != nil {
		return p, err
	}
	p.id, p.Cells, p.verdicts = im.to.ID(found.row), compared.cells, compared.verdicts
	p.matched = im.matchedIn(found.row)
	switch {
	case found.trashed:
		p.outcome = outcomeRestored
	case slices.Contains(p.verdicts, edited):
		p.outcome = outcomeChanged
	case slices.Contains(p.verdicts, unknown) || !im.resource.Readable:
		p.outcome = outcomeUpdated
	default:
		p.outcome = outcomeUnchanged
	}
	return p, im.checkCutLists(row, p.Cells)
}

// withoutAssignedKey returns the cells for a copy of a record that is in the trash, and still holds its key.
func (im *Import) withoutAssignedKey(cells []sheet.Cell) []sheet.Cell {
	cells = slices.Clone(cells)
	for _, f := range im.resource.Model.Key {
		if at := im.columnFor(f.Name); at >= 0 && (f.Auto || f.SQLDefault != "") {
			cells[at] = sheet.Cell{}
		}
	}
	return cells
}

// A planList holds the plans that write, in the file's order, without keeping them in memory.
type planList struct {
	spool  spool.Spool
	len    int
	record []byte
}

func (l *planList) add(p plan) error {
	verdicts := make([]byte, len(p.verdicts))
	for i, v := range p.verdicts {
		verdicts[i] = byte(v)
	}
	kinds, texts := make([]byte, len(p.Cells)), make([]driver.Value, len(p.Cells))
	for i, cell := range p.Cells {
		kinds[i], texts[i] = byte(cell.Kind), cell.Text
	}
	l.record = values.AppendBinary(l.record[:0], []driver.Value{int64(p.Number), int64(p.index), p.outcome, p.id, verdicts, kinds})
	l.record = values.AppendBinary(l.record, []driver.Value{p.position.Digest, p.position.First, p.position.Last, p.matched})
	l.record = values.AppendBinary(l.record, texts)
	l.len++
	return l.spool.Add(l.record)
}

// all yields the plans, and stops after an error.
func (l *planList) all(ctx context.Context) iter.Seq2[plan, error] {
	return func(yield func(plan, error) bool) {
		for record, err := range l.spool.Records() {
			if err == nil {
				err = ctx.Err()
			}
			if err != nil {
				yield(plan{}, err)
				return
			}
			if !yield(parsePlan(values.ParseBinary(record)), nil) {
				return
			}
		}
	}
}

func parsePlan(record []driver.Value) plan {
	p := plan{index: int(record[1].(int64)), outcome: record[2].(string), id: record[3].(string), matched: record[9].(string)}
	p.Number = int(record[0].(int64))
	for _, v := range record[4].([]byte) {
		p.verdicts = append(p.verdicts, verdict(v))
	}
	kinds, texts := record[5].([]byte), record[10:]
	p.position = importlog.Position{Rows: p.index + 1, Digest: record[6].(string), First: record[7].(string), Last: record[8].(string)}
	p.Cells = make([]sheet.Cell, len(kinds))
	for i, kind := range kinds {
		p.Cells[i] = sheet.Cell{Kind: sheet.Kind(kind), Text: texts[i].(string)}
	}
	return p
}
