package importer

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"hash/maphash"
	"slices"
	"strconv"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// A forecast finds, without writing, what the database would refuse: repeated unique values and missing
// parents. One transaction finds those by trying, which rows that are written in parts cannot wait for.
// It keeps hashes in place of values, each with the number of its row.
type forecast struct {
	*Import
	seed maphash.Seed
	// taken has the unique values that rows give their records, and freed those that they take from them.
	taken, freed map[uint64]int
	// brought has the keys that rows bring, by which others may refer to them.
	brought map[uint64]int
	// allParents is set if no trial will find the parents that are missing from other resources.
	allParents bool
	// keyless is the number of the first row whose record gets its key from the database's counter.
	keyless int
}

// checkAhead reports those faults, and marks the rows that can be written only after others of the file.
func (im *Import) checkAhead(ctx context.Context) error {
	if err := im.faults.orNil(); err != nil {
		return err
	}
	f := forecast{Import: im, seed: maphash.MakeSeed(), taken: map[uint64]int{}, freed: map[uint64]int{}, brought: map[uint64]int{}}
	f.allParents = im.options.InParts || im.defersParents()
	im.dependent = make([]bool, im.Rows)
	if slices.ContainsFunc(im.columns, func(c column) bool { return c.refersToOwnResource() }) {
		if err := im.checkPlans(ctx, f.bring); err != nil {
			return err
		}
	}
	err := im.checkPlans(ctx, func(p plan) error { return f.check(ctx, p) })
	for _, l := range im.ownLabels() {
		l.undo(0)
	}
	if err != nil {
		return err
	}
	return im.faults.orNil()
}

// defersParents reports whether a row may refer to a missing parent, and be refused only at the commit.
// Where a hook may supply the parent, nothing but the commit can tell.
func (im *Import) defersParents() bool {
	return im.resource.MayDefer && !im.resource.HasHooks && slices.ContainsFunc(im.columns, func(c column) bool { return c.labels != nil })
}

// bring notes the label and the key by which other rows may refer to a row's record.
func (f *forecast) bring(p plan) error {
	textOf := func(field *model.Field) string {
		at := f.columnFor(field.Name)
		if at < 0 || (f.columns[at].ServerOwned && !f.resource.TakesServerOwned) {
			return ""
		}
		return f.columns[at].canonical(p.Cells[at])
	}
	for _, c := range f.columns {
		if !c.refersToOwnResource() {
			continue
		}
		if key := cmp.Or(textOf(c.labels.key[0]), p.id); key != "" {
			f.brought[maphash.String(f.seed, key)] = p.Number
		}
		if c.labels.records != nil {
			c.labels.put(labelled{key: p.id, label: textOf(c.labels.target.Label), row: p.Number})
		}
	}
	return nil
}

func (f *forecast) check(ctx context.Context, p plan) error {
	for _, l := range f.ownLabels() {
		l.lastRow = 0
	}
	cells, err := f.readRow(ctx, p.Row)
	if cells == nil || (err != nil && !f.mayBeBroughtUnseen(err)) {
		return err
	}
	f.dependent[p.index] = err != nil
	if err := f.checkNewKey(p, cells); err != nil {
		return err
	}
	for i, c := range f.columns {
		if c.labels == nil || c.labels.lastRow == 0 {
			continue
		}
		if err := f.dependOn(p, i, c.labels.lastRow); err != nil {
			return err
		}
		cells[i] = sheet.Cell{}
	}
	var old []driver.Value
	if p.id != "" {
		old, err = f.to.Load(ctx, p.id)
		if err != nil {
			return err
		}
	}
	// The row has been validated, so any fault now is for want of the cells that have just been left out.
	d, err := f.to.Validate(ctx, old, f.input(ctx, p, cells, old))
	if d == nil {
		return f.unlessRefusal(err)
	}
	if err := f.checkParents(ctx, p, cells, d); err != nil {
		return err
	}
	return f.checkUnique(ctx, p, d)
}

// checkNewKey refuses, in parts, a new key that the database may have given to an earlier row by then.
// The import would stop there, and on resuming an upsert would take the row for a change of that record.
func (f *forecast) checkNewKey(p plan, cells []sheet.Cell) error {
	key := f.resource.Model.Key[0]
	if !f.options.InParts || p.id != "" || !key.Auto || key.Kind != model.KindInt {
		return nil
	}
	if f.keyless > 0 && !f.lacksKey(cells) {
		return cellErrors{{column: f.columnFor(key.Name), message: f.text("importer.later_key", i18n.Text("row", strconv.Itoa(f.keyless)))}}
	}
	if f.keyless == 0 && (f.lacksKey(cells) || f.losesKey(cells)) {
		f.keyless = p.Number
	}
	return nil
}

func (f *forecast) unlessRefusal(err error) error {
	if f.to.Explain(err) != nil {
		return nil
	}
	return err
}

// mayBeBroughtUnseen reports whether a row lacks only a record whose label need not be in a plan.
// A dry run gives it the benefit of the doubt.
func (f *forecast) mayBeBroughtUnseen(err error) bool {
	_, isCells := errors.AsType[cellErrors](err)
	if !isCells || f.options.InParts || !f.awaitsParent(err) {
		return false
	}
	return f.options.Trashed == trashedRestore || f.columnFor(f.resource.Model.Label.Name) < 0
}

// dependOn notes that a cell refers to the record of another row, which in parts must be above it.
func (f *forecast) dependOn(p plan, column, row int) error {
	f.dependent[p.index] = true
	if row >= p.Number && f.options.InParts {
		return cellErrors{{column: column, message: f.text("importer.later_parent", i18n.Text("row", strconv.Itoa(row)))}}
	}
	return nil
}

// checkParents looks only at the references that the file has, as a hook may supply the others.
func (f *forecast) checkParents(ctx context.Context, p plan, cells []sheet.Cell, d *draft.Draft) error {
	if !f.allParents && len(f.brought) == 0 {
		return nil
	}
	missing, err := f.to.MissingParents(ctx, d)
	if err != nil {
		return err
	}
	for _, name := range missing {
		at := f.columnFor(name)
		if at < 0 || cells[at].Text == "" {
			continue
		}
		row := f.brought[maphash.String(f.seed, f.columns[at].canonical(cells[at]))]
		switch isMissing := row == 0 || !f.columns[at].refersToOwnResource(); {
		case isMissing && f.leavesToTrial(&f.columns[at]):
		case isMissing:
			return cellErrors{{column: at, message: i18n.FieldProblem("parent", "").In(f.language)}}
		case row != p.Number:
			if err := f.dependOn(p, at, row); err != nil {
				return err
			}
		}
	}
	return nil
}

// leavesToTrial reports whether only writing can tell if a column's parents are missing, or would find that anyway.
func (f *forecast) leavesToTrial(c *column) bool {
	switch {
	case f.options.InParts:
		return false
	case c.refersToOwnResource():
		return c.Relation.Link != nil || f.AssignsKeys
	}
	return !f.allParents
}
