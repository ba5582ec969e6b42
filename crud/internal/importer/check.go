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

// Check finds what is wrong with the file, and plans what is to be done for each row, without
// writing anything. That leaves what only the database, the hooks and the write models can tell.
func (im *Import) Check(ctx context.Context) error {
	return im.stopped(ctx, im.check(ctx))
}

func (im *Import) check(ctx context.Context) error {
	steps := []func(context.Context) error{im.resume, im.loadLabels, im.findDamagedKeys, im.checkRows}
	if im.options.InParts {
		steps = append(steps, im.checkAhead)
	}
	for _, step := range steps {
		if err := im.faults.orNil(); err != nil {
			return err
		}
		if err := step(ctx); err != nil {
			return err
		}
	}
	return im.faults.orNil()
}

func (im *Import) checkRows(ctx context.Context) error {
	matches := repeats{seed: maphash.MakeSeed()}
	err := im.checkEach(ctx, func(index int, row sheet.Row) error {
		if im.options.InParts {
			im.end = im.advance(im.end, row)
		}
		if index < im.resumed {
			id, err := im.passOver(ctx, row)
			matches.add(id)
			return err
		}
		found, err := im.recordFor(ctx, row)
		if err != nil {
			return err
		}
		p, err := im.planRow(ctx, row, found)
		if err != nil {
			return err
		}
		p.index, p.position = index, im.end
		match, err := im.matchText(ctx, row, p)
		if err != nil {
			return err
		}
		matches.add(match)
		return im.checkPlan(ctx, row, p, found)
	})
	if err != nil {
		return err
	}
	slices.Sort(matches.hashes)
	im.checkDoubts(matches)
	return im.checkRepeats(ctx, matches)
}

// passOver returns the id of the record for a row that an earlier run has imported, or "" if the row does not find it.
func (im *Import) passOver(ctx context.Context, row sheet.Row) (string, error) {
	found, err := im.recordFor(ctx, row)
	if _, isFault := errors.AsType[cellErrors](err); err != nil && !isFault {
		return "", err
	}
	if found.row == nil || found.trashed {
		im.makesCopies = true
		return "", nil
	}
	return im.to.ID(found.row), nil
}

// checkPlan reports what is wrong with the cells that a plan sends, and keeps the plan.
func (im *Import) checkPlan(ctx context.Context, row sheet.Row, p plan, found record) error {
	if !p.writes() {
		return im.tally.add(ctx, row, p, found, nil)
	}
	cells, err := im.readRow(ctx, p.Row)
	if cells == nil {
		return err
	}
	im.AssignsKeys = im.AssignsKeys || (p.id == "" && im.lacksKey(cells))
	im.makesCopies = im.makesCopies || (p.id == "" && (found.trashed || im.matchValues(cells) == nil || im.losesKey(cells)))
	if !im.awaitsParent(err) {
		unread, _ := errors.AsType[cellErrors](err)
		im.reportCells(row, codeValidationFailed, unread...)
		old := found.row
		if p.id == "" {
			old = nil
		}
		_, err = im.to.Validate(ctx, old, im.input(ctx, p, cells, old))
		if err := im.reportRefusal(row, err, unread); err != nil {
			return err
		}
	}
	if len(im.faults.Faults) > 0 {
		return nil
	}
	if err := im.tally.add(ctx, row, p, found, cells); err != nil {
		return err
	}
	return im.plans.add(p)
}

// checkEach reports the error that check returns for each row, until there are enough faults.
func (im *Import) checkEach(ctx context.Context, check func(index int, row sheet.Row) error) error {
	index := 0
	for row, err := range im.file.Rows(ctx) {
		if err != nil {
			return err
		}
		if err := im.report(row, check(index, row)); err != nil || im.faults.full() {
			return err
		}
		index++
	}
	return nil
}

// checkPlans is [Import.checkEach] for the plans that write.
func (im *Import) checkPlans(ctx context.Context, check func(plan) error) error {
	for p, err := range im.plans.all(ctx) {
		if err != nil {
			return err
		}
		if err := im.report(p.Row, check(p)); err != nil || im.faults.full() {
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

// has needs the hashes in order, as [Import.checkRepeats] does.
func (r *repeats) has(match string) bool {
	_, found := slices.BinarySearch(r.hashes, maphash.String(r.seed, match))
	return found
}

// matchText returns a text that the rows of an upsert share if they are for one record, or "" if the row names none.
func (im *Import) matchText(ctx context.Context, row sheet.Row, p plan) (string, error) {
	if im.match == nil {
		return "", nil
	}
	if p.id != "" {
		return p.id, nil
	}
	key, err := im.keyIn(ctx, row)
	var text strings.Builder
	for i, part := range key {
		value, unfit := im.match[i].Parse(part.(string))
		if unfit != nil {
			return "", err
		}
		text.WriteString(im.match[i].Format(value) + "\x00")
	}
	return text.String(), err
}

func (im *Import) checkRepeats(ctx context.Context, r repeats) error {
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
	return im.checkEach(ctx, func(index int, row sheet.Row) error {
		if index < im.resumed {
			return nil
		}
		found, err := im.recordFor(ctx, row)
		if err != nil {
			return err
		}
		p, err := im.planRow(ctx, row, found)
		if err != nil {
			return err
		}
		match, err := im.matchText(ctx, row, p)
		if first, repeated := firsts[match]; repeated {
			return cellErrors{{column: im.keyColumn(), message: im.text("importer.repeated_record", i18n.Text("row", strconv.Itoa(first)))}}
		}
		if match != "" && suspects[maphash.String(r.seed, match)] {
			firsts[match] = row.Number
		}
		return err
	})
}
