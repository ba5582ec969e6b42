package importer

import (
	"bytes"
	"context"
	"database/sql/driver"
	"encoding/json"
	"slices"

	"github.com/satchel/satchel/crud/internal/roundtrip"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// A verdict is how a cell relates to the stored record of its row.
type verdict uint8

const (
	// same is a cell that has the stored value, or asks for nothing.
	same verdict = iota
	// kept is one that differs, but is taken for unedited.
	kept
	// ignored is one that differs, for a field that no update sets.
	ignored
	// edited is one that is to be written, and unknown one that is too, but for which the caller may not see the stored value.
	edited
	unknown
)

func (v verdict) writes() bool { return v == edited || v == unknown }

// A comparison is a row held against its stored record.
type comparison struct {
	verdicts []verdict
	// cells has those that the update is to send. The others are absent.
	cells []sheet.Cell
	// shown counts the cells for which the caller may see the stored value.
	shown int
}

func (c comparison) leavesAll() bool { return !slices.ContainsFunc(c.verdicts, verdict.writes) }

// compare tells the cells of a row that have been edited from those that have not.
func (im *Import) compare(ctx context.Context, row sheet.Row, old []driver.Value) (comparison, error) {
	view := im.to.Show(ctx, old)
	result := comparison{verdicts: make([]verdict, len(row.Cells)), cells: make([]sheet.Cell, len(row.Cells))}
	for i, raw := range row.Cells {
		c := &im.columns[i]
		if c.unnamed && !raw.Blank() {
			result.verdicts[i], result.cells[i] = unknown, raw // it is refused when it is read
		}
		if c.Field == nil || raw.Kind == sheet.Absent {
			continue
		}
		v, sent, err := im.compareCell(ctx, c, row, old, view)
		if err != nil {
			return comparison{}, err
		}
		if v != unknown {
			result.shown++
		}
		result.verdicts[i] = im.applicable(c, raw, v)
		if result.verdicts[i].writes() {
			result.cells[i] = sent
		}
	}
	return result, nil
}

// compareCell returns a cell's verdict by its value alone, and what is to be sent if it is written.
func (im *Import) compareCell(ctx context.Context, c *column, row sheet.Row, old []driver.Value, view View) (verdict, sheet.Cell, error) {
	raw := row.Cells[c.at]
	if c.Relation != nil && c.Relation.Link != nil {
		return im.compareLinks(ctx, c, row, old)
	}
	stored, shown := view(c.Field.Name)
	switch {
	case !shown:
		return unknown, raw, nil
	case c.Relation == nil:
		return im.compareValue(c, raw, stored), raw, nil
	}
	v, err := im.compareReference(ctx, c, raw, stored)
	if err != nil || v == edited || c.labelsBeside == nil {
		return v, raw, err
	}
	// The key would win, and the edit of the label be lost.
	beside := c.labelsBeside
	if label := row.Cells[beside.at]; !label.Blank() {
		labelVerdict, err := im.compareReference(ctx, beside, label, stored)
		if err != nil {
			return v, raw, err
		}
		if labelVerdict == edited && c.labels.records != nil {
			message := im.text("importer.label_against_key", i18n.Text("other", quote(c.header)))
			return v, raw, cellErrors{{column: beside.at, message: message}}
		}
	}
	return v, raw, nil
}

// applicable returns the verdict for a cell that an update may be unable to take. Where a field cannot
// be NULL, an empty cell clears a text, and leaves a value of any other kind as it is.
func (im *Import) applicable(c *column, raw sheet.Cell, v verdict) verdict {
	if !v.writes() {
		return v
	}
	cell, err := c.read(raw)
	isList := c.Relation != nil && c.Relation.Link != nil
	_, sent := c.entry(cell, false)
	own := im.resource.Model.Field(c.Field.Name)
	immutable := slices.Contains(im.resource.Immutable, own)
	switch {
	case c.matches && (immutable || v == unknown), immutable && own.Key && raw.Blank():
		return same
	case !c.ServerOwned && (!immutable || !own.Auto) && (sent || isList || err != nil):
		return v
	case v == unknown:
		return same
	}
	return ignored
}

// compareValue returns same, kept or edited.
func (im *Import) compareValue(c *column, raw sheet.Cell, stored model.Value) verdict {
	text, typed := c.Field.Format(stored), im.file.Format() == sheet.JSON
	// This comes before any reading, as a stored value need not fit its column.
	if raw.Text == text && (stored == nil) == (raw.Kind == sheet.Empty) && (!typed || typeAgrees(c.Field, raw, stored)) {
		return same
	}
	read, err := c.readUnrounded(raw)
	switch {
	case err == nil && read.Kind == sheet.Empty:
		return compareEmpty(c.Field, stored, typed)
	case stored == nil:
		return edited
	case err == nil && hasValue(c.Field, raw, read, stored):
		return same
	case typed && raw.Kind == sheet.Text && text != raw.Text && roundtrip.Valid(text) == roundtrip.Valid(raw.Text):
		return kept
	case !typed && roundtrip.Explains(c.Field, stored, c.returned(raw)):
		return kept
	case !typed && c.Field.Storage.Holds != "" && roundtrip.Explains(c.Field, c.Field.Meaning(stored), c.returned(raw)):
		return kept
	}
	return edited
}

// compareEmpty is for a cell with nothing in it. Only JSON is sure to keep that apart from an empty text.
func compareEmpty(f *model.Field, stored model.Value, typed bool) verdict {
	switch {
	case stored == nil:
		return same
	case f.Format(stored) != "":
		return edited
	case !f.Nullable:
		return same
	case typed:
		return edited
	}
	return kept
}

// typeAgrees reports whether a JSON value that is spelt like a stored one is also of its type, where a field takes several.
func typeAgrees(f *model.Field, raw sheet.Cell, stored model.Value) bool {
	switch stored.(type) {
	case json.RawMessage:
		return raw.Kind != sheet.Text
	case int64, float64:
		return f.Kind != model.KindAny || raw.Kind == sheet.Number
	}
	return f.Kind != model.KindAny || raw.Kind != sheet.Number
}

// hasValue reports whether a cell that has been read is another spelling of a stored value.
func hasValue(f *model.Field, raw, read sheet.Cell, stored model.Value) bool {
	if document, isJSON := stored.(json.RawMessage); isJSON && raw.Kind == sheet.Nested {
		var a, b bytes.Buffer
		return json.Compact(&a, document) == nil && json.Compact(&b, []byte(raw.Text)) == nil && a.String() == b.String()
	}
	parse := f.Parse
	if read.Kind == sheet.Number {
		parse = values.Number
	}
	if v, err := parse(read.Text); err == nil && values.Equal(v, stored) {
		return true
	}
	if f.Storage.Holds == "" {
		return false
	}
	v, err := values.Parse(f, read.Text)
	return err == nil && f.Format(f.Meaning(v)) == f.Format(f.Meaning(stored))
}

// returned returns a cell for package roundtrip.
func (c *column) returned(raw sheet.Cell) roundtrip.Cell {
	read, err := c.readUnrounded(raw)
	if err != nil {
		return roundtrip.Cell{Cell: raw}
	}
	return roundtrip.Cell{Cell: raw, Read: read.Text}
}
