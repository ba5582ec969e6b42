package crud

import (
	"context"
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// Create adds a record. Defaults fill the fields that are absent from the input.
func (c *Collection) Create(ctx context.Context, in Input) (Record, error) {
	a, entries, err := c.authorizeInput(ctx, ActionCreate, in)
	if err != nil {
		return Record{}, err
	}
	d := c.form.New()
	if err := c.decodeNew(ctx, a, d, entries); err != nil {
		return Record{}, err
	}
	if err := c.checkLocked(a, d, sentIn(entries)); err != nil {
		return Record{}, err
	}
	row, err := c.insert(ctx, a, d)
	if err != nil {
		return Record{}, err
	}
	return c.record(ctx, row, c.wholeShape(c.source(a, query.WithDeleted)))
}

// Update changes the fields that are in the input, and leaves the others.
// It fails unless the record matches want.
func (c *Collection) Update(ctx context.Context, id ID, in Input, want Version) (Record, error) {
	return c.rewrite(ctx, ActionUpdate, id, in, want, c.decodeChange)
}

// Replace is [Collection.Update], except that the fields which are absent from
// the input return to their defaults. Fields that are never shown keep their values.
func (c *Collection) Replace(ctx context.Context, id ID, in Input, want Version) (Record, error) {
	return c.rewrite(ctx, ActionReplace, id, in, want, c.decodeReplacement)
}

// Do runs a custom action on a record. It fails unless the record matches want.
func (c *Collection) Do(ctx context.Context, id ID, action Action, in Input, want Version) (Record, error) {
	decode, err := c.actionDecoder(action)
	if err != nil {
		return Record{}, err
	}
	return c.rewrite(ctx, action, id, in, want, decode)
}

// fewRecords is the most that a transaction writes without being a large one.
const fewRecords = 32

// sizedFor returns the context for a transaction that writes some records from some bytes of input.
func sizedFor(ctx context.Context, records, bytes int) context.Context {
	if records > fewRecords || bytes > store.LargeBytes {
		return store.Large(ctx)
	}
	return ctx
}

// A decoder puts what a client sent into a draft.
type decoder func(ctx context.Context, a access, d *draft.Draft, entries []draft.Entry) error

func (c *Collection) rewrite(ctx context.Context, action Action, id ID, in Input, want Version, decode decoder) (Record, error) {
	a, entries, err := c.authorizeInput(ctx, action, in)
	if err != nil {
		return Record{}, err
	}
	at := target{id: id, want: want, mustMatch: c.requireVersion && c.customAction(action) == nil}
	row, err := c.edit(ctx, a, at, entries, decode)
	return c.answer(ctx, a, row, err)
}

// edit changes one record by what a client sent.
func (c *Collection) edit(ctx context.Context, a access, at target, entries []draft.Entry, decode decoder) ([]driver.Value, error) {
	return c.modify(ctx, a, at, func(ctx context.Context, d *draft.Draft) error {
		if err := decode(ctx, a, d, entries); err != nil {
			return err
		}
		return c.checkLocked(a, d, sentIn(entries))
	})
}

// sentIn returns a test of whether a client sent a field.
func sentIn(entries []draft.Entry) func(*model.Field) bool {
	return func(f *model.Field) bool {
		return slices.ContainsFunc(entries, func(e draft.Entry) bool { return e.Name == f.Name })
	}
}

// Delete removes the record, or moves it to the trash if the model has one.
// A record outside the caller's scope is reported as not found.
func (c *Collection) Delete(ctx context.Context, id ID, want Version) error {
	a, err := c.authorize(ctx, ActionDelete, outside)
	if err != nil {
		return err
	}
	return c.remove(ctx, a, target{id: id, want: want, mustMatch: c.requireVersion})
}

// Restore takes a record out of the trash. It needs the right to delete.
func (c *Collection) Restore(ctx context.Context, id ID, want Version) (Record, error) {
	a, err := c.authorize(ctx, ActionDelete, outside)
	if err != nil {
		return Record{}, err
	}
	row, err := c.restore(ctx, a, id, want)
	return c.answer(ctx, a, row, err)
}

func (c *Collection) restore(ctx context.Context, a access, id ID, want Version) ([]driver.Value, error) {
	if c.trash == nil {
		return nil, Errorf(CodeNotFound, "%s has no trash to restore from", c.Name())
	}
	return c.modify(ctx, a, target{id: id, want: want, trash: query.OnlyDeleted}, func(_ context.Context, d *draft.Draft) error {
		d.Set(c.trash, nil)
		return nil
	})
}

// authorizeInput authorizes an outside write, and reads its input.
func (c *Collection) authorizeInput(ctx context.Context, action Action, in Input) (access, []draft.Entry, error) {
	a, err := c.authorize(ctx, action, outside)
	if err != nil {
		return access{}, nil, err
	}
	entries, err := in.entries(c.db.settings.limits)
	return a, a.markWithheld(entries), err
}

// answer returns a record that has been changed. A caller who may not read gets
// only its key, or an empty change would be a way to read it.
func (c *Collection) answer(ctx context.Context, a access, row []driver.Value, err error) (Record, error) {
	if err != nil {
		return Record{}, err
	}
	if c.requireCapability(ctx, ActionGet) != nil && c.requireCapability(ctx, ActionList) != nil {
		return c.record(ctx, row, (&shape{versioned: true}).add(c.model.Key...))
	}
	return c.record(ctx, row, c.wholeShape(c.source(a, query.WithDeleted)))
}
