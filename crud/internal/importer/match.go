package importer

import (
	"context"
	"database/sql/driver"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// probedRows is how many rows are looked up to tell whether a file that is no upsert is of stored records.
const probedRows = 50

// listKeys finds the sets of fields by which an upsert of the file could match.
func (im *Import) listKeys() (keys [][]*model.Field) {
	for _, key := range im.resource.UniqueKeys {
		if !slices.ContainsFunc(key, func(f *model.Field) bool { return im.keyColumnFor(f) < 0 }) {
			keys = append(keys, key)
			im.Keys = append(im.Keys, model.Names(key))
		}
	}
	return keys
}

// keyColumnFor is [Import.columnFor], and also finds a column that only an upsert would use.
func (im *Import) keyColumnFor(f *model.Field) int {
	if at := im.columnFor(f.Name); at >= 0 {
		return at
	}
	return slices.IndexFunc(im.Columns, func(c ColumnLayout) bool { return c.Key == f.Name })
}

// chooseMatch picks, among the keys that the file has, the one by which an upsert finds records.
func (im *Import) chooseMatch(keys [][]*model.Field) {
	asked := slices.Sorted(slices.Values(im.options.Match))
	keys = slices.DeleteFunc(keys, func(key []*model.Field) bool {
		return len(asked) > 0 && !slices.Equal(slices.Sorted(slices.Values(model.Names(key))), asked)
	})
	if len(keys) == 1 || (len(keys) > 1 && keys[0][0].Key) {
		im.match, im.Match = keys[0], model.Names(keys[0])
		for _, f := range im.match {
			im.columns[im.columnFor(f.Name)].matches = true
		}
		return
	}
	var all []string
	for _, key := range im.resource.UniqueKeys {
		all = append(all, strings.Join(model.Names(key), ","))
	}
	message := im.text("importer.no_match", i18n.Text("keys", strings.Join(all, "; ")))
	im.faults.add(codeInvalidRequest, Fault{Message: message, Option: "match"})
}

// noteExisting warns of a file that has the keys of stored records, and is no upsert.
func (im *Import) noteExisting(ctx context.Context, keys [][]*model.Field) error {
	if len(keys) == 0 || !keys[0][0].Key || !im.resource.Readable {
		return nil
	}
	key, probed := keys[0], 0
	for row, err := range im.file.Rows(ctx) {
		if err != nil || probed == probedRows {
			return err
		}
		probed++
		parts := make([]model.Value, len(key))
		for i, f := range key {
			parts[i] = strings.TrimSpace(row.Cells[im.keyColumnFor(f)].Text)
		}
		stored, err := im.to.Find(ctx, key, parts, query.WithoutDeleted)
		if err != nil {
			return err
		}
		if stored != nil {
			im.HasExisting = true
			im.note("importer.has_existing", i18n.Text("column", quote(im.columns[im.keyColumnFor(key[0])].header)))
			return nil
		}
	}
	return nil
}

// matchValues returns what an upsert finds a row's record by, or nil if the row has none.
func (im *Import) matchValues(cells []sheet.Cell) (key []model.Value) {
	for _, f := range im.match {
		text := cells[im.columnFor(f.Name)].Text
		if text == "" {
			return nil
		}
		key = append(key, text)
	}
	return key
}

// matchedIn returns a text for what a stored row is matched by, or "" if that is its key.
func (im *Import) matchedIn(row []driver.Value) string {
	var text []byte
	for _, f := range im.match {
		if !f.Key {
			text = values.AppendBinary(text, row[f.Position:][:1])
		}
	}
	return string(text)
}

// A record is the stored one that a row is for. The zero record is none.
type record struct {
	row     []driver.Value
	trashed bool
}

// find returns the record with some values in the fields of the match. To a caller who
// may not look into the trash, a record that is there is like one that does not exist.
func (im *Import) find(ctx context.Context, key []model.Value) (record, error) {
	if key == nil {
		return record{}, nil
	}
	row, err := im.to.Find(ctx, im.match, key, query.WithoutDeleted)
	if row != nil || err != nil || !im.resource.SeesTrash {
		return record{row: row}, err
	}
	row, err = im.to.Find(ctx, im.match, key, query.OnlyDeleted)
	return record{row: row, trashed: row != nil}, err
}

// recordFor returns the record that a row of an upsert is for.
func (im *Import) recordFor(ctx context.Context, row sheet.Row) (record, error) {
	if im.match == nil {
		return record{}, nil
	}
	if suspects := im.damaged.suspectsFor(row); suspects != nil {
		return im.amongSuspects(ctx, row, suspects)
	}
	key, err := im.keyIn(ctx, row)
	if err != nil {
		return record{}, err
	}
	return im.find(ctx, key)
}

// keyIn is [Import.matchValues] for a row that has not been read. A cell that cannot be read finds
// no record, and is refused with the others of a new one.
func (im *Import) keyIn(ctx context.Context, row sheet.Row) ([]model.Value, error) {
	cells := make([]sheet.Cell, len(row.Cells))
	for _, f := range im.match {
		at := im.columnFor(f.Name)
		fault, err := im.readCell(ctx, &im.columns[at], row.Cells[at], &cells[at])
		if err != nil {
			return nil, err
		}
		if fault != nil {
			return nil, nil
		}
	}
	return im.matchValues(cells), nil
}

// keyColumn returns the column at which a fault of a row's key is reported.
func (im *Import) keyColumn() int { return im.columnFor(im.match[len(im.match)-1].Name) }
