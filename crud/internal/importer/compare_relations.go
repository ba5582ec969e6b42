package importer

import (
	"context"
	"database/sql/driver"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/labeltext"
	"github.com/satchel/satchel/crud/internal/roundtrip"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
)

var textField = &model.Field{Kind: model.KindText}

// compareReference is [Import.compareValue] for a cell that names one record. The present parent comes
// before all others, so that its label still names it if another record has that too, or it is in the trash.
func (im *Import) compareReference(ctx context.Context, c *column, raw sheet.Cell, stored model.Value) (verdict, error) {
	key, text := c.Field.Format(stored), strings.TrimSpace(raw.Text)
	switch {
	case text == "" && key == "":
		return same, nil
	case text == "" || stored == nil:
		return edited, nil
	case !c.ByLabel && (raw.Text == key || text == key):
		return same, nil
	}
	parent, err := c.labels.withLabel(ctx, key)
	if err != nil {
		return edited, err
	}
	// In a column of keys, what can be a key is one.
	if !c.ByLabel && c.labels.canBeKey(text) {
		parent.label = ""
	}
	if c.labels.isNamed(parent, text) {
		return same, nil
	}
	if im.mayBeDamaged(c, raw, parent, stored) {
		return kept, nil
	}
	var cell sheet.Cell
	fault, err := im.readCell(ctx, c, raw, &cell)
	if fault == nil && hasValue(c.Field, raw, cell, stored) {
		return same, err
	}
	return edited, err
}

// mayBeDamaged reports whether a cell is what a spreadsheet program makes of a record's label or key, and is no record's label.
func (im *Import) mayBeDamaged(c *column, raw sheet.Cell, r labelled, key model.Value) bool {
	if im.file.Format() == sheet.JSON || len(c.labels.known[foldLabel(raw.Text)]) > 0 {
		return false
	}
	cell := roundtrip.Cell{Cell: raw}
	if r.label == "" {
		return roundtrip.Explains(textField, key, cell)
	}
	return slices.ContainsFunc([]model.Value{key, r.label, labeltext.Qualify(r.label, r.key)}, func(stored model.Value) bool {
		return roundtrip.Explains(textField, stored, cell)
	})
}

// isNamed reports whether a text is one that an export may write for a record.
func (l *labelIndex) isNamed(r labelled, text string) bool {
	if label, key, qualified := labeltext.CutKey(text); qualified && key == r.key {
		return label == "" || foldLabel(label) == foldLabel(r.label)
	}
	alike := l.known[foldLabel(text)]
	if text == strings.TrimSpace(r.label) || (text == r.key && len(alike) == 0) {
		return true
	}
	isOthers := slices.ContainsFunc(alike, func(other labelled) bool { return other.label == text })
	return !isOthers && roundtrip.Clean(text) == strings.TrimSpace(roundtrip.Clean(r.label))
}

// compareLinks is [Import.compareCell] for a many-to-many relation, whose order does not count.
func (im *Import) compareLinks(ctx context.Context, c *column, row sheet.Row, old []driver.Value) (verdict, sheet.Cell, error) {
	raw := row.Cells[c.at]
	linked, shown, err := im.linksOf(ctx, c, old)
	if !shown || err != nil {
		return unknown, raw, err
	}
	list := strings.TrimSpace(raw.Text)
	if strings.HasPrefix(list, "[") {
		return im.compareKeys(c, row, linked), raw, nil
	}
	keys, fault, err := c.labels.keysAmong(ctx, list, linked)
	switch {
	case err != nil:
		return edited, raw, err
	case fault == nil && im.areAll(c, row, keys, linked):
		return same, raw, nil
	case len(linked) == 1 && im.mayBeDamaged(c, raw, linked[0], linked[0].key):
		return kept, raw, nil
	case fault != nil || c.labels.selfReferring:
		return edited, raw, nil
	}
	// Read again, a member that shares its label would be refused.
	return edited, sheet.Cell{Kind: sheet.Text, Text: string(values.AppendStrings(nil, keys))}, nil
}

// compareKeys is for a list in JSON.
func (im *Import) compareKeys(c *column, row sheet.Row, linked []labelled) verdict {
	keys, valid := im.to.KeysIn(c.Relation, row.Cells[c.at].Text)
	if valid && im.areAll(c, row, keys, linked) {
		return same
	}
	return edited
}

// areAll reports whether some keys are those of a record's links, or as many of them as an export has of a list that it cuts.
func (im *Import) areAll(c *column, row sheet.Row, keys []string, linked []labelled) bool {
	strangers := map[string]bool{}
	for _, key := range keys {
		strangers[key] = true
	}
	distinct := len(strangers)
	for _, r := range linked {
		delete(strangers, r.key)
	}
	return len(strangers) == 0 && (distinct == len(linked) || (distinct >= im.options.ListsCutAt && im.isCut(c, row)))
}

// linksOf returns the records that a row is linked to, and false if the caller cannot read them.
func (im *Import) linksOf(ctx context.Context, c *column, row []driver.Value) ([]labelled, bool, error) {
	keys, shown, err := im.to.Links(ctx, c.Relation, row)
	if err != nil {
		return nil, false, err
	}
	linked := make([]labelled, len(keys))
	for i, key := range keys {
		linked[i], err = c.labels.withLabel(ctx, key)
		if err != nil {
			return nil, false, err
		}
	}
	return linked, shown, nil
}
