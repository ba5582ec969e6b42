package importer

import (
	"context"
	"database/sql/driver"
	"errors"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/fts"
)

// read returns a cell as its field takes it, except that a related record's label stays a label.
func (c *column) read(cell sheet.Cell) (sheet.Cell, error) {
	if c.choices != nil {
		if value := c.choices[fts.FoldCase(strings.TrimSpace(cell.Text))]; value != nil && !cell.Blank() {
			return sheet.Cell{Kind: sheet.Text, Text: *value}, nil
		}
	}
	if c.Relation != nil && cell.Kind == sheet.Nested {
		return sheet.Cell{Kind: sheet.Text, Text: cell.Text}, nil
	}
	return c.reader.Read(cell)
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
	// An export has only some of the links of a list that it names as cut.
	if at := slices.Index(im.file.Header, truncatedHeader); at >= 0 {
		for i, c := range im.columns {
			if c.Relation != nil && c.Relation.Link != nil && strings.Contains(row.Cells[at].Text, `"`+c.Relation.Name+`"`) {
				return cells, cellErrors{{column: i, message: im.text("importer.truncated_list"), option: "skip"}}
			}
		}
	}
	return cells, nil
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

// changesTo returns the entries with which a row updates a stored record.
func (im *Import) changesTo(old []driver.Value, cells []sheet.Cell) (entries []draft.Entry) {
	for i := range im.columns {
		c := &im.columns[i]
		if e, sent := c.entry(cells[i], false); sent && !c.ServerOwned && !im.leavesImmutable(old, e.Name, cells[i]) {
			entries = append(entries, e)
		}
	}
	return entries
}

// leavesImmutable reports whether a cell is for a field that no update takes, and asks for no change
// to it. Only a caller who may read is told so by its value, or an import could confirm a guess.
func (im *Import) leavesImmutable(old []driver.Value, name string, cell sheet.Cell) bool {
	f := im.resource.Model.Field(name)
	if !slices.Contains(im.resource.Immutable, f) {
		return false
	}
	same := im.resource.Readable && f.Format(values.Load(f, old[f.Position])) == cell.Text
	return same || slices.Contains(im.match, f) || (f.Key && cell.Blank())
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
