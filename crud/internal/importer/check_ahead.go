package importer

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/values"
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
}

// checkAhead reports those faults, and marks the rows that can be written only after others of the file.
func (im *Import) checkAhead(ctx context.Context) error {
	if err := im.faults.orNil(); err != nil {
		return err
	}
	f := forecast{Import: im, seed: maphash.MakeSeed(), taken: map[uint64]int{}, freed: map[uint64]int{}, brought: map[uint64]int{}}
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
	// The trial of a dry run finds the parents that are missing from other resources.
	if !f.options.InParts && len(f.brought) == 0 {
		return nil
	}
	missing, err := f.to.MissingParents(ctx, d)
	if err != nil {
		return err
	}
	for _, name := range missing {
		at := f.columnFor(name)
		if at < 0 || cells[at].Text == "" || (!f.options.InParts && !f.columns[at].refersToOwnResource()) {
			continue
		}
		row := f.brought[maphash.String(f.seed, f.columns[at].canonical(cells[at]))]
		switch {
		case row == 0 || !f.columns[at].refersToOwnResource():
			return cellErrors{{column: at, message: i18n.FieldProblem("parent", "").In(f.language)}}
		case row != p.Number:
			if err := f.dependOn(p, at, row); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *forecast) checkUnique(ctx context.Context, p plan, d *draft.Draft) error {
	m := f.resource.Model
	for n, index := range append([]model.Index{{Fields: m.Key, Unique: true}}, m.Indexes...) {
		at, old := f.columnOfIndex(index, d), d.Old()
		switch {
		case p.outcome == outcomeRestored && index.Unique:
			// A record in the trash holds no values, and takes them all as it leaves.
			at = f.columnFor(index.Fields[len(index.Fields)-1].Name)
			if at < 0 {
				at = f.keyColumn()
			}
		case at < 0:
			continue
		case old != nil:
			hash, _ := f.hash(n, index, func(field *model.Field) model.Value { return values.Load(field, old[field.Position]) })
			f.freed[hash] = p.Number
		}
		hash, key := f.hash(n, index, d.Value)
		// NULLs do not conflict, and a hook may fill what is empty.
		if slices.Contains(key, nil) || (f.resource.HasHooks && slices.ContainsFunc(key, func(v model.Value) bool { return v == "" })) {
			continue
		}
		if err := f.take(ctx, p, at, index, hash, key); err != nil {
			return err
		}
	}
	return nil
}

// columnOfIndex returns a column by which a row gives new values to a unique index, or -1.
func (f *forecast) columnOfIndex(index model.Index, d *draft.Draft) int {
	for _, field := range slices.Backward(index.Fields) {
		at := f.columnFor(field.Name)
		if index.Unique && at >= 0 && d.Changed(field) {
			return at
		}
	}
	return -1
}

func (f *forecast) hash(n int, index model.Index, valueOf func(*model.Field) model.Value) (hash uint64, key []model.Value) {
	text := strconv.Itoa(n)
	for _, field := range index.Fields {
		v := valueOf(field)
		part := field.Format(v)
		if strings.EqualFold(field.Collation, "NOCASE") {
			part = strings.Map(lowerASCII, part)
		}
		key, text = append(key, v), text+"\x00"+part
	}
	return maphash.String(f.seed, text), key
}

func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}

// take refuses a row whose unique values an earlier row has, or a record that no earlier row takes them from.
func (f *forecast) take(ctx context.Context, p plan, column int, index model.Index, hash uint64, key []model.Value) error {
	if first := f.taken[hash]; first != 0 {
		return conflict{column: column, message: f.text("importer.repeated_value", i18n.Text("row", strconv.Itoa(first)))}
	}
	f.taken[hash] = p.Number
	if row := f.freed[hash]; row != 0 {
		f.dependent[p.index] = f.dependent[p.index] || row != p.Number
		return nil
	}
	// The trial of a dry run finds the stored records that are in the way.
	if !f.options.InParts {
		return nil
	}
	holder, err := f.to.Holder(ctx, index.Fields, key)
	if holder != nil && f.to.ID(holder) != p.id {
		return conflict{column: column, message: i18n.FieldProblem("taken", "").In(f.language)}
	}
	return err
}
