package importer

import (
	"cmp"
	"context"
	"database/sql/driver"
	"maps"
	"slices"

	"github.com/satchel/satchel/crud/internal/labeltext"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
)

// A Change is what a dry run does for one row, as in crud.ImportChange.
type Change struct {
	Row                int
	Outcome, ID, Label string
	Fields             []FieldChange
}

// A FieldChange is as in crud.ImportField.
type FieldChange struct {
	Field, Old, New string
	Kept, Hidden    bool
}

// Each kind of row has its own share of a preview, so that none crowds out another.
const (
	changedRows, otherRows, unchangedRows = 200, 50, 10
	// shareBytes bounds the texts of a share, and shownRunes each of them.
	shareBytes = 256 << 10
	shownRunes = 200
)

// A share is the room that is left for one kind of row.
type share struct{ rows, bytes int }

// A preview lists what a dry run does for some of the rows.
type preview struct {
	im *Import
	// changes has them by the numbers of their rows.
	changes map[int]*Change
	shares  map[string]*share
}

func newPreview(im *Import) *preview {
	p := &preview{im: im, changes: map[int]*Change{}, shares: map[string]*share{}}
	for kind, rows := range map[string]int{
		outcomeChanged: changedRows, outcomeUpdated: otherRows, outcomeCreated: otherRows, outcomeRestored: otherRows,
		outcomeSkipped: otherRows, keptRows: otherRows, outcomeUnchanged: unchangedRows,
	} {
		p.shares[kind] = &share{rows: rows, bytes: shareBytes}
	}
	return p
}

// keptRows names the share of the unchanged rows that have a cell which differs all the same.
const keptRows = "kept"

func (v verdict) differsUnwritten() bool { return v == kept || v == ignored }

// add lists a row as it is planned, if there is room.
func (pv *preview) add(ctx context.Context, row sheet.Row, p plan, found record, cells []sheet.Cell) error {
	room := pv.shares[p.outcome]
	if p.outcome == outcomeUnchanged && slices.ContainsFunc(p.verdicts, verdict.differsUnwritten) {
		room = pv.shares[keptRows]
	}
	if room.rows == 0 || room.bytes <= 0 {
		return nil
	}
	change := &Change{Row: row.Number, Outcome: p.outcome}
	if p.id != "" {
		change.ID, change.Label = pv.identify(ctx, found.row)
	}
	for i := range pv.im.columns {
		field, listed, err := pv.planned(ctx, &pv.im.columns[i], row, p, found, cells)
		if err != nil {
			return err
		}
		if listed {
			change.Fields = append(change.Fields, field.shortened())
		}
	}
	room.rows--
	for _, field := range change.Fields {
		room.bytes -= len(field.Field) + len(field.Old) + len(field.New)
	}
	pv.changes[row.Number] = change
	return nil
}

// planned returns what a plan does with one cell, and false if that is nothing to speak of.
func (pv *preview) planned(
	ctx context.Context, c *column, row sheet.Row, p plan, found record, cells []sheet.Cell,
) (FieldChange, bool, error) {
	raw := row.Cells[c.at]
	if c.Field == nil || p.outcome == outcomeSkipped {
		return FieldChange{}, false, nil
	}
	field := FieldChange{Field: c.Name, New: raw.Text}
	if cells != nil && cells[c.at].Kind != sheet.Absent && c.Relation == nil {
		field.New = cells[c.at].Text
	}
	// A password must not come back in an answer, even to its sender.
	if c.Field.WriteOnly {
		field.New, field.Hidden = "", true
	}
	if p.id == "" {
		return field, !p.Cells[c.at].Blank() && (!c.ServerOwned || pv.im.resource.TakesServerOwned), nil
	}
	v := p.verdicts[c.at]
	if v == same || v == unknown {
		field.Hidden = true
		return field, v == unknown, nil
	}
	var err error
	field.Kept = v.differsUnwritten()
	field.Old, err = pv.textOf(ctx, c, found.row, pv.im.to.Show(ctx, found.row))
	return field, true, err
}

// identify returns a record's key and label, as far as the caller is shown them.
func (pv *preview) identify(ctx context.Context, row []driver.Value) (id, label string) {
	m, view := pv.im.resource.Model, pv.im.to.Show(ctx, row)
	hidden := func(f *model.Field) bool {
		_, shown := view(f.Name)
		return !shown
	}
	if !slices.ContainsFunc(m.Key, hidden) {
		id = pv.im.to.ID(row)
	}
	if m.Label != nil {
		v, _ := view(m.Label.Name)
		label = m.Label.Format(v)
	}
	return id, window(label, 0)
}

// textOf returns what a record has for a column, with related records by their labels.
func (pv *preview) textOf(ctx context.Context, c *column, row []driver.Value, view View) (string, error) {
	if c.Relation != nil && c.Relation.Link != nil {
		linked, _, err := pv.im.linksOf(ctx, c, row)
		names := make([]string, len(linked))
		for i, r := range linked {
			names[i] = cmp.Or(r.label, r.key)
		}
		slices.Sort(names)
		return labeltext.Join(names), err
	}
	v, _ := view(c.Field.Name)
	if c.Relation == nil || v == nil {
		return c.Field.Format(v), nil
	}
	parent, err := c.labels.withLabel(ctx, c.Field.Format(v))
	return cmp.Or(parent.label, parent.key), err
}

// correct replaces the cells of a listed row by what has been stored for them.
func (pv *preview) correct(ctx context.Context, p plan, old, stored []driver.Value) error {
	change := pv.changes[p.Number]
	if change == nil {
		return nil
	}
	if change.Outcome == outcomeCreated && p.outcome != outcomeCreated {
		change.Fields = nil
	}
	change.Outcome = p.outcome
	// What a presenter shows of a record need not show what was written.
	if pv.im.resource.Presented || stored == nil {
		return nil
	}
	_, change.Label = pv.identify(ctx, stored)
	before, after := pv.im.to.Show(ctx, old), pv.im.to.Show(ctx, stored)
	var fields []FieldChange
	for _, field := range change.Fields {
		c := &pv.im.columns[slices.IndexFunc(pv.im.columns, func(c column) bool { return c.Field != nil && c.Name == field.Field })]
		_, shown := after(c.Field.Name)
		switch isList := c.Relation != nil && c.Relation.Link != nil; {
		case field.Kept || field.Hidden || (old == nil && (!shown || c.Relation != nil)):
		case old != nil && p.verdicts[c.at] == same:
			continue
		case shown || isList:
			if err := pv.reread(ctx, c, &field, before, after, stored); err != nil {
				return err
			}
		}
		fields = append(fields, field)
	}
	change.Fields = slices.Concat(fields, pv.sideEffects(p, before, after))
	return nil
}

// reread sets the texts of a field that has been written.
func (pv *preview) reread(ctx context.Context, c *column, field *FieldChange, before, after View, stored []driver.Value) (err error) {
	if c.Relation == nil {
		old, _ := before(c.Field.Name)
		field.Old = c.Field.Format(old)
	}
	field.New, err = pv.textOf(ctx, c, stored, after)
	// Two records may have one label, and then the key tells that something has changed.
	if key, shown := after(c.Field.Name); shown && c.Relation != nil && field.New == field.Old {
		oldKey, _ := before(c.Field.Name)
		field.Old, field.New = labeltext.Qualify(field.Old, c.Field.Format(oldKey)), labeltext.Qualify(field.New, c.Field.Format(key))
	}
	*field = field.shortened()
	return err
}

// sideEffects returns the fields that an update has changed without a cell's asking, as a hook may.
func (pv *preview) sideEffects(p plan, before, after View) (fields []FieldChange) {
	for _, f := range pv.im.resource.Model.Fields {
		old, shown := before(f.Name)
		now, _ := after(f.Name)
		at := pv.im.columnFor(f.Name)
		if !shown || f.Role != "" || (at >= 0 && p.verdicts[at].writes()) || f.Format(old) == f.Format(now) {
			continue
		}
		fields = append(fields, FieldChange{Field: f.Name, Old: f.Format(old), New: f.Format(now)}.shortened())
	}
	return fields
}

// list returns the changes in the order of their rows.
func (pv *preview) list() (changes []Change) {
	for _, number := range slices.Sorted(maps.Keys(pv.changes)) {
		changes = append(changes, *pv.changes[number])
	}
	return changes
}
