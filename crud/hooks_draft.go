package crud

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// A Draft is a record within a write, for the hooks and actions of resources that
// have no Go type. It has all fields, hidden ones too.
type Draft struct {
	// Action is create, update or delete.
	Action Action

	c        *Collection
	old, row []driver.Value
	// edit is nil once the record can no longer be changed.
	edit   *draft.Draft
	access access
}

// ID returns the record's key. Before a creation it is "" if the database is to assign it.
func (d *Draft) ID() ID {
	if d.row != nil {
		return d.c.idOf(d.row)
	}
	if d.old != nil {
		return d.c.idOf(d.old)
	}
	key := make([]model.Value, len(d.c.model.Key))
	for i, f := range d.c.model.Key {
		key[i] = d.Value(f.Name)
	}
	return Key(key...)
}

// Value returns a field's value as it now stands, and nil for an unknown field.
func (d *Draft) Value(field string) model.Value {
	switch f := d.c.model.Field(field); {
	case f != nil && d.edit != nil:
		return d.edit.Value(f)
	case f != nil && d.row != nil:
		return values.Load(f, d.row[f.Position])
	}
	return d.Old(field)
}

// Old returns a field's value before the write, and nil for a creation.
func (d *Draft) Old(field string) model.Value {
	if f := d.c.model.Field(field); f != nil && d.old != nil {
		return values.Load(f, d.old[f.Position])
	}
	return nil
}

// Set gives a field any value that [model.Field.Convert] takes. It is for actions,
// and for hooks before a creation or an update.
func (d *Draft) Set(field string, v any) error {
	f := d.c.model.Field(field)
	if f == nil || d.edit == nil || !d.access.settable(f) {
		return fmt.Errorf("%s has no field %q that can be set at this point", d.c.Name(), field)
	}
	converted, err := f.Convert(v)
	if err != nil {
		return fmt.Errorf("the value for %s.%s %w", d.c.Name(), field, err)
	}
	d.edit.Set(f, converted)
	return nil
}

// DraftHooks are [Hooks] for a resource that has no Go type. Each runs for
// creations, updates and deletions alike, and any may be nil.
type DraftHooks struct {
	Before, After func(ctx context.Context, record *Draft) error
	AfterCommit   func(ctx context.Context, record *Draft)
}

// WithDraftHooks is [WithHooks] for any resource.
func WithDraftHooks(h DraftHooks) Option {
	return Option{name: "WithDraftHooks", apply: func(c *Collection) error {
		c.hooks = append(c.hooks, h)
		return nil
	}}
}

func (h DraftHooks) before(ctx context.Context, d *Draft) error {
	if h.Before == nil {
		return nil
	}
	defer d.c.running(ctx, "the hook Before", h.Before)()
	return h.Before(ctx, d)
}

func (h DraftHooks) after(ctx context.Context, d *Draft) error {
	if h.After != nil {
		defer d.c.running(ctx, "the hook After", h.After)()
		if err := h.After(ctx, d); err != nil {
			return err
		}
	}
	if h.AfterCommit == nil {
		return nil
	}
	if d.mayKeep(ctx) {
		return d.c.db.AfterCommit(ctx, func(ctx context.Context) { h.AfterCommit(ctx, d) })
	}
	return d.parkUntilCommit(ctx, h.AfterCommit)
}

// mayKeep reports whether the draft's rows may stay in memory until the commit.
// In a transaction of many writes, only the first ones' may.
func (d *Draft) mayKeep(ctx context.Context) bool {
	return d.c.db.store.FitsInMemory(ctx, store.SizeOf(d.old)+store.SizeOf(d.row))
}

// parkUntilCommit arranges for an after-commit hook to get a copy of the draft, whose rows wait in a temporary file.
func (d *Draft) parkUntilCommit(ctx context.Context, hook func(context.Context, *Draft)) error {
	c, action := d.c, d.Action
	loadOld, err := c.db.store.Spill(ctx, d.old)
	if err != nil {
		return err
	}
	loadRow, err := c.db.store.Spill(ctx, d.row)
	if err != nil {
		return err
	}
	return c.db.AfterCommit(ctx, func(ctx context.Context) {
		old, oldErr := loadOld()
		row, rowErr := loadRow()
		if err := errors.Join(oldErr, rowErr); err != nil {
			c.db.settings.logger.ErrorContext(ctx, "cannot read back a record for its after-commit hook",
				"resource", c.Name(), "error", err)
			return
		}
		hook(ctx, &Draft{Action: action, c: c, old: old, row: row})
	})
}

// WithDraftAction is [WithAction] for any resource.
func WithDraftAction(name Action, run func(ctx context.Context, record *Draft) error) Option {
	return Option{name: "WithDraftAction", apply: func(c *Collection) error {
		return c.addAction(&customAction{
			name: name, declared: run, input: draft.Form{Model: new(model.Model)},
			run: func(ctx context.Context, _ *draft.Draft, d *Draft) error { return run(ctx, d) },
		})
	}}.calling(run)
}
