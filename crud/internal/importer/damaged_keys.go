package importer

import (
	"context"
	"database/sql/driver"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/roundtrip"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// maxSuspects bounds the records that are tried for one row with a damaged key.
const maxSuspects = 32

// damagedKeys knows the stored keys that a spreadsheet program may have turned into the file's,
// as 00420 into 420. Taken as they stand, those would find the wrong record, or none.
type damagedKeys []*damagedColumn

// A damagedColumn is one of the columns that an upsert matches by.
type damagedColumn struct {
	*column
	at    int
	field *model.Field
	// inFile has, in order, the hashes of its cells' texts, and forms those of their [roundtrip.Cell.Forms].
	seed          maphash.Seed
	inFile, forms []uint64
	// stored has the values that the file lacks, by those of their forms that it has.
	stored map[string][]model.Value
}

// findDamagedKeys scans the table if some key of the file looks like a program's work. A caller
// who may not read has had no export, and could use the answers to search for keys.
func (im *Import) findDamagedKeys(ctx context.Context) error {
	if im.file.Format() == sheet.JSON || !im.resource.Readable {
		return nil
	}
	var columns damagedKeys
	for _, f := range im.match {
		at := im.columnFor(f.Name)
		c := &damagedColumn{column: &im.columns[at], at: at, field: f, seed: maphash.MakeSeed(), stored: map[string][]model.Value{}}
		if err := c.survey(ctx, im.file); err != nil {
			return err
		}
		columns = append(columns, c)
	}
	if !slices.ContainsFunc(columns, func(c *damagedColumn) bool { return len(c.forms) > 0 }) {
		return nil
	}
	trash := query.WithoutDeleted
	if im.resource.SeesTrash {
		trash = query.WithDeleted
	}
	err := im.to.Scan(ctx, im.match, trash, func(row []driver.Value) {
		for _, c := range columns {
			c.add(values.Load(c.field, row[c.field.Position]))
		}
	})
	for _, c := range columns {
		if len(c.stored) > maxLabels {
			message := im.text("importer.too_many_damaged", i18n.Text("limit", strconv.Itoa(maxLabels)))
			im.faults.add(codeTooLarge, Fault{Column: c.header, Message: message})
		}
	}
	im.damaged, im.suspectRows = columns, map[string]int{}
	return err
}

func (c *damagedColumn) survey(ctx context.Context, file *sheet.File) error {
	if c.ByLabel || c.field.Kind == model.KindUUID || c.field.Kind == model.KindDate {
		return nil
	}
	for row, err := range file.Rows(ctx) {
		if err != nil {
			return err
		}
		cell := c.returned(row.Cells[c.at])
		c.inFile = append(c.inFile, maphash.String(c.seed, cell.Read))
		for _, form := range cell.Forms(c.field) {
			c.forms = append(c.forms, maphash.String(c.seed, form))
		}
	}
	slices.Sort(c.inFile)
	slices.Sort(c.forms)
	return nil
}

func (c *damagedColumn) has(hashes []uint64, text string) bool {
	_, found := slices.BinarySearch(hashes, maphash.String(c.seed, text))
	return found
}

// add keeps a stored value unless the file has it whole, in which case no other row is for it.
func (c *damagedColumn) add(v model.Value) {
	if len(c.forms) == 0 || len(c.stored) > maxLabels || c.has(c.inFile, c.field.Format(v)) {
		return
	}
	for _, form := range roundtrip.FormsOf(c.field, v) {
		others := c.stored[form]
		known := slices.ContainsFunc(others, func(other model.Value) bool { return values.Equal(other, v) })
		if !known && len(others) <= maxSuspects && c.has(c.forms, form) {
			c.stored[form] = append(others, v)
		}
	}
}

// suspectsFor returns the other keys than its own that a row may have had, or nil if there are none.
func (d damagedKeys) suspectsFor(row sheet.Row) [][]model.Value {
	keys := [][]model.Value{nil}
	for _, c := range d {
		cell := c.returned(row.Cells[c.at])
		parts := []model.Value{cell.Read}
		for _, form := range cell.Forms(c.field) {
			for _, v := range c.stored[form] {
				if roundtrip.Explains(c.field, v, cell) {
					parts = append(parts, c.field.Format(v))
				}
			}
		}
		var longer [][]model.Value
		for _, key := range keys[:min(len(keys), maxSuspects+2)] {
			for _, part := range parts {
				longer = append(longer, append(slices.Clone(key), part))
			}
		}
		keys = longer
	}
	if len(keys) == 1 {
		return nil
	}
	return keys[1:]
}

// A doubt is a row that is taken for a record with a damaged key, though its key as it stands is another record's.
type doubt struct {
	// exact is the id of that other record.
	exact string
	fault Fault
}

// amongSuspects returns the record for a row whose key may be damaged. It takes one that the
// row leaves as it is, and that no other such row has taken. Otherwise it refuses the row.
func (im *Import) amongSuspects(ctx context.Context, row sheet.Row, suspects [][]model.Value) (record, error) {
	key, err := im.keyIn(ctx, row)
	if err != nil {
		return record{}, err
	}
	exact, err := im.find(ctx, key)
	if err != nil {
		return record{}, err
	}
	records := []record{exact}
	for _, suspect := range suspects[:min(len(suspects), maxSuspects)] {
		found, err := im.find(ctx, suspect)
		if err != nil {
			return record{}, err
		}
		if im.showsMatch(ctx, found.row) {
			records = append(records, found)
		}
	}
	if len(records) == 1 && len(suspects) <= maxSuspects {
		return exact, nil
	}
	found, err := im.leftAsItIs(ctx, row, records)
	if err != nil {
		return record{}, err
	}
	at, message := im.keyColumn(), im.text("importer.damaged_key")
	if found.row == nil {
		return record{}, cellErrors{{column: at, message: message}}
	}
	id := im.to.ID(found.row)
	im.suspectRows[id] = row.Number
	if exact.row != nil && im.to.ID(exact.row) != id {
		fault := Fault{Row: row.Number, Column: im.columns[at].header, Value: strings.Clone(row.Cells[at].Text), Message: message}
		im.doubts = append(im.doubts, doubt{exact: im.to.ID(exact.row), fault: fault})
	}
	return found, nil
}

// leftAsItIs returns the first of some records that a row does not change, and that is no other row's.
func (im *Import) leftAsItIs(ctx context.Context, row sheet.Row, records []record) (record, error) {
	for _, found := range records {
		if found.row == nil {
			continue
		}
		if other, taken := im.suspectRows[im.to.ID(found.row)]; taken && other != row.Number {
			continue
		}
		compared, err := im.compare(ctx, row, found.row)
		if err != nil || (compared.leavesAll() && compared.shown > len(im.match)) {
			return found, err
		}
	}
	return record{}, nil
}

// checkDoubts refuses each row that may be an edit of the record with its very key, as the file has no other row for that.
func (im *Import) checkDoubts(matches repeats) {
	for _, d := range im.doubts {
		if !matches.has(d.exact) {
			im.faults.add(codeValidationFailed, d.fault)
		}
	}
}

// showsMatch reports whether the caller can read what a record is matched by, which a presenter may keep back.
func (im *Import) showsMatch(ctx context.Context, row []driver.Value) bool {
	view := im.to.Show(ctx, row)
	return !slices.ContainsFunc(im.match, func(f *model.Field) bool { return !showsAsStored(view, f, row) })
}

func showsAsStored(view View, f *model.Field, row []driver.Value) bool {
	v, shown := view(f.Name)
	return shown && values.Equal(v, values.Load(f, row[f.Position]))
}
