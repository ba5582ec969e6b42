package importer

import (
	"context"
	"database/sql/driver"
	"errors"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/fts"
)

// read returns a cell as its field takes it, except that a related record's label stays a label.
func (c *column) read(cell sheet.Cell) (sheet.Cell, error) {
	if text, found := c.verbatim(cell); found {
		return sheet.Cell{Kind: sheet.Text, Text: text}, nil
	}
	return c.reader.Read(cell)
}

// readUnrounded is read for comparing a cell with a stored value, which may have more decimals than its field.
func (c *column) readUnrounded(cell sheet.Cell) (sheet.Cell, error) {
	if text, found := c.verbatim(cell); found {
		return sheet.Cell{Kind: sheet.Text, Text: text}, nil
	}
	return c.reader.ReadUnrounded(cell)
}

// verbatim returns the text for a cell that needs no reader: one of the field's fixed values, or JSON that names records.
func (c *column) verbatim(cell sheet.Cell) (string, bool) {
	if c.choices != nil && !cell.Blank() {
		if value := c.choices[fts.FoldCase(strings.TrimSpace(cell.Text))]; value != nil {
			return *value, true
		}
	}
	return cell.Text, c.Relation != nil && cell.Kind == sheet.Nested
}

// readRow returns each cell as its field takes it. A cell is absent if its column is not imported,
// or if the returned [cellErrors] have it. After any other error there are no cells.
func (im *Import) readRow(ctx context.Context, row sheet.Row) ([]sheet.Cell, error) {
	cells := make([]sheet.Cell, len(row.Cells))
	var faults cellErrors
	for i := range im.columns {
		fault, err := im.readCell(ctx, &im.columns[i], row.Cells[i], &cells[i])
		if err != nil {
			return nil, err
		}
		if fault != nil {
			fault.column = i
			cells[i] = sheet.Cell{}
			faults = append(faults, *fault)
		}
	}
	if faults != nil {
		return cells, faults
	}
	return cells, im.checkCutLists(row, cells)
}

// checkCutLists refuses to send a list of which an export had only some links, as that would remove the others.
func (im *Import) checkCutLists(row sheet.Row, sent []sheet.Cell) error {
	for i := range im.columns {
		if c := &im.columns[i]; sent[i].Kind != sheet.Absent && im.isCut(c, row) {
			return cellErrors{{column: i, message: im.text("importer.truncated_list"), option: "skip"}}
		}
	}
	return nil
}

// isCut reports whether a row names a column's list as cut.
func (im *Import) isCut(c *column, row sheet.Row) bool {
	if c.Relation == nil || c.Relation.Link == nil {
		return false
	}
	at := slices.Index(im.file.Header, truncatedHeader)
	return at >= 0 && strings.Contains(row.Cells[at].Text, `"`+c.Relation.Name+`"`)
}

// readCell reads raw into cell, with keys in place of labels.
func (im *Import) readCell(ctx context.Context, c *column, raw sheet.Cell, cell *sheet.Cell) (fault *cellError, err error) {
	if c.unnamed && !raw.Blank() {
		return &cellError{message: im.text("importer.unnamed_column"), option: "skip"}, nil
	}
	if c.Field == nil {
		return nil, nil
	}
	*cell, err = c.read(raw)
	if refusal, ok := errors.AsType[*sheet.Error](err); ok {
		return &cellError{message: refusal.Message, option: refusal.Option}, nil
	}
	switch {
	case c.Relation == nil || cell.Kind == sheet.Absent:
	case c.Relation.Link != nil:
		cell.Kind = sheet.Text
		cell.Text, fault, err = c.labels.keysOf(ctx, strings.TrimSpace(cell.Text))
	case cell.Blank():
		*cell = sheet.Cell{Kind: sheet.Empty}
	case c.ByLabel || c.labels.key[0].Kind != model.KindText:
		cell.Text, fault, err = c.labels.keyOf(ctx, strings.TrimSpace(cell.Text), c.ByLabel)
	}
	return fault, err
}

// entry returns what a client would send for a cell, and false if that is nothing.
// Where a field cannot be NULL, an empty cell gives a new record the default. In a
// stored record it clears a text, and leaves a value of any other kind as it is.
func (c *column) entry(cell sheet.Cell, isNew bool) (draft.Entry, bool) {
	switch {
	case cell.Kind == sheet.Absent:
		return draft.Entry{}, false
	case cell.Kind == sheet.Number:
		return draft.Entry{Name: c.Field.Name, JSON: []byte(cell.Text)}, true
	case cell.Kind == sheet.Text:
		return draft.Entry{Name: c.Field.Name, Text: new(cell.Text)}, true
	case c.Field.WriteOnly && !isNew:
		return draft.Entry{}, false
	case c.Field.Nullable:
		return draft.Entry{Name: c.Field.Name}, true
	}
	return draft.Entry{Name: c.Field.Name, Text: new("")}, !isNew && c.Field.Kind == model.KindText
}

// newRecord returns the input with which a row creates a record.
func (im *Import) newRecord(cells []sheet.Cell) Input {
	entries := make([]draft.Entry, 0, len(cells))
	im.serverOwned = im.serverOwned[:0]
	for i := range im.columns {
		c := &im.columns[i]
		if !c.ServerOwned {
			if e, sent := c.entry(cells[i], true); sent {
				entries = append(entries, e)
			}
		} else if cells[i].Text != "" {
			im.serverOwned = append(im.serverOwned, FieldText{c.Field, cells[i].Text})
		}
	}
	return Input{Entries: entries, ServerOwned: im.serverOwned}
}

// input returns what a plan sends, given its cells as they are read, and the stored row if it has a write model to fill.
func (im *Import) input(ctx context.Context, p plan, cells []sheet.Cell, old []driver.Value) (in Input) {
	if p.id == "" {
		return im.newRecord(cells)
	}
	for i := range im.columns {
		if e, sent := im.columns[i].entry(cells[i], false); sent {
			in.Entries = append(in.Entries, e)
		}
	}
	if im.fillsWriteModel() {
		in.Entries = append(in.Entries, im.uneditedEntries(ctx, p, old)...)
	}
	return in
}

func (im *Import) fillsWriteModel() bool {
	return im.resource.Required != nil || im.resource.Optional != nil
}

// uneditedEntries returns the stored values for the file's columns that a write model would
// otherwise lack. The app's function may copy them all to the record, or use two together.
func (im *Import) uneditedEntries(ctx context.Context, p plan, old []driver.Value) (entries []draft.Entry) {
	view := im.to.Show(ctx, old)
	for i, c := range im.columns {
		if c.Field == nil || c.ServerOwned || p.verdicts[i].writes() {
			continue
		}
		name := c.Field.Name
		// What a presenter shows in place of a value, such as a mask, is sent back only where the update must have something.
		optional := slices.Contains(im.resource.Optional, name) && showsAsStored(view, im.resource.Model.Field(name), old)
		wanted := optional || slices.Contains(im.resource.Required, name)
		stored, shown := view(name)
		switch {
		case !shown || !wanted:
		case stored == nil:
			entries = append(entries, draft.Entry{Name: name})
		default:
			entries = append(entries, draft.Entry{Name: name, Text: new(c.Field.Format(stored))})
		}
	}
	return entries
}

// awaitsParent reports whether a row was refused only for want of a record that a
// later row of the same file may bring.
func (im *Import) awaitsParent(err error) bool {
	if cells, ok := errors.AsType[cellErrors](err); ok {
		return !slices.ContainsFunc(cells, func(e cellError) bool { return !e.noSuchRecord || !im.columns[e.column].refersToOwnResource() })
	}
	refusal := im.to.Explain(err)
	if refusal == nil {
		return false
	}
	for name, problem := range refusal.Problems {
		at := im.columnFor(name)
		if problem.Rule != "parent" || at < 0 || !im.columns[at].refersToOwnResource() {
			return false
		}
		// Unless the file has the keys, the database assigns them, and any later row might get this one.
		if c := &im.columns[at]; !c.ByLabel && im.columnFor(c.labels.key[0].Name) < 0 {
			return false
		}
	}
	return len(refusal.Problems) > 0
}
