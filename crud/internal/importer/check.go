package importer

import (
	"context"
	"errors"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// Check finds what is wrong with the file without writing anything. That leaves
// what only the database, the hooks and the write models can tell.
func (im *Import) Check(ctx context.Context) error {
	if err := im.faults.orNil(); err != nil {
		return err
	}
	if err := im.loadLabels(ctx); err != nil {
		return err
	}
	matches := repeats{seed: maphash.MakeSeed()}
	err := im.checkEach(ctx, func(row sheet.Row) error {
		cells, err := im.readRow(ctx, row)
		if cells == nil {
			return err
		}
		matches.add(im.matchText(cells))
		im.AssignsKeys = im.AssignsKeys || im.lacksKey(cells)
		if im.awaitsParent(err) {
			return nil
		}
		unread, _ := errors.AsType[cellErrors](err)
		im.reportCells(row, codeValidationFailed, unread...)
		return im.reportRefusal(row, im.validate(ctx, cells), unread)
	})
	if err != nil {
		return err
	}
	if err := im.checkRepeats(ctx, matches); err != nil {
		return err
	}
	return im.faults.orNil()
}

// checkEach reports the error that check returns for each row, until there are enough faults.
func (im *Import) checkEach(ctx context.Context, check func(sheet.Row) error) error {
	for row, err := range im.file.Rows(ctx) {
		if err != nil {
			return err
		}
		if err := im.report(row, check(row)); err != nil || im.faults.full() {
			return err
		}
	}
	return nil
}

func (im *Import) lacksKey(cells []sheet.Cell) bool {
	return slices.ContainsFunc(im.resource.Model.Key, func(f *model.Field) bool {
		at := im.columnFor(f.Name)
		return at < 0 || cells[at].Text == ""
	})
}

// validate checks a row as a new record. Where the record depends on a stored one, or on
// a function of the app's, it can check only that each cell is of its field's kind.
func (im *Import) validate(ctx context.Context, cells []sheet.Cell) error {
	if !im.resource.HasWriteModel && !im.options.Upsert {
		return im.to.Validate(ctx, im.newRecord(cells))
	}
	problems := map[string]model.Problem{}
	for i, c := range im.columns {
		if cells[i].Kind == sheet.Text && cells[i].Text != "" {
			if _, err := c.Field.Parse(cells[i].Text); err != nil {
				problems[c.Field.Name], _ = errors.AsType[model.Problem](err)
			}
		}
	}
	return im.to.Invalid(problems)
}

// repeats finds the rows of an upsert that are for one record, of which only the
// last would count. It keeps a hash for each row, and a text only where two hashes are equal.
type repeats struct {
	seed   maphash.Seed
	hashes []uint64
}

func (r *repeats) add(match string) {
	if match != "" {
		r.hashes = append(r.hashes, maphash.String(r.seed, match))
	}
}

// matchText returns what an upsert finds a row's record by, or "" if it has none.
func (im *Import) matchText(cells []sheet.Cell) string {
	var text strings.Builder
	for _, f := range im.match {
		cell := cells[im.columnFor(f.Name)]
		value, err := f.Parse(cell.Text)
		if cell.Text == "" || err != nil {
			return ""
		}
		text.WriteString(f.Format(value) + "\x00")
	}
	return text.String()
}

func (im *Import) checkRepeats(ctx context.Context, r repeats) error {
	slices.Sort(r.hashes)
	suspects := map[uint64]bool{}
	for i := 1; i < len(r.hashes) && len(suspects) < maxFaults; i++ {
		if r.hashes[i] == r.hashes[i-1] {
			suspects[r.hashes[i]] = true
		}
	}
	if len(suspects) == 0 {
		return nil
	}
	firsts := map[string]int{}
	return im.checkEach(ctx, func(row sheet.Row) error {
		cells, err := im.readRow(ctx, row)
		if cells == nil {
			return err
		}
		match := im.matchText(cells)
		if first, repeated := firsts[match]; repeated {
			message := im.text("importer.repeated_record", i18n.Text("row", strconv.Itoa(first)))
			return cellErrors{{column: im.columnFor(im.match[len(im.match)-1].Name), message: message}}
		}
		if match != "" && suspects[maphash.String(r.seed, match)] {
			firsts[match] = row.Number
		}
		return nil
	})
}
