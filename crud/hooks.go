package crud

import (
	"context"
	"database/sql/driver"
	"reflect"

	"github.com/satchel/satchel/crud/internal/draft"
)

// Hooks are functions that run around every write of a resource, whatever the
// entrance. They see all fields, hidden ones too. Any of them may be nil.
//
// All but AfterCommit run inside the write's transaction: calls made with their
// context join it, and an error or a panic undoes it. Restoring a record from
// the trash is an update.
type Hooks[T any] struct {
	// BeforeCreate and BeforeUpdate run after validation, and may change the record.
	BeforeCreate func(ctx context.Context, record *T) error
	BeforeUpdate func(ctx context.Context, old, record *T) error
	BeforeDelete func(ctx context.Context, record *T) error

	AfterCreate func(ctx context.Context, record *T) error
	// AfterUpdate does not run for an update that changed nothing.
	AfterUpdate func(ctx context.Context, old, record *T) error
	AfterDelete func(ctx context.Context, record *T) error

	// AfterCommit runs once the write is on disk, before it is answered. It is
	// the place for effects on the outside world.
	AfterCommit func(ctx context.Context, change Change[T])
}

// A Change is a write that has been committed.
type Change[T any] struct {
	// Action is ActionCreate, ActionUpdate or ActionDelete.
	Action Action
	// Old is nil for a creation, and New for a deletion.
	Old, New *T
}

// WithHooks adds hooks. Those of several options run in the options' order.
func WithHooks[T any](h Hooks[T]) Option {
	return optionFor[T]("WithHooks", func(c *Collection) error {
		c.hooks = append(c.hooks, h)
		return nil
	})
}

// hooks is Hooks of any type, or DraftHooks.
type hooks interface {
	before(ctx context.Context, d *Draft) error
	after(ctx context.Context, d *Draft) error
}

func (h Hooks[T]) before(ctx context.Context, d *Draft) error {
	change := Change[T]{Action: d.Action, Old: hookRecord[T](d.c, d.old)}
	if d.edit == nil {
		return change.run(ctx, d.c, "Before", h.BeforeCreate, h.BeforeUpdate, h.BeforeDelete)
	}
	return d.edit.Change(nil, d.access.settable, func(record reflect.Value) error {
		change.New = record.Interface().(*T)
		return change.run(ctx, d.c, "Before", h.BeforeCreate, h.BeforeUpdate, h.BeforeDelete)
	})
}

func (h Hooks[T]) after(ctx context.Context, d *Draft) error {
	change := changeOf[T](d)
	if err := change.run(ctx, d.c, "After", h.AfterCreate, h.AfterUpdate, h.AfterDelete); err != nil || h.AfterCommit == nil {
		return err
	}
	// What a hook has put into the records cannot be made again from their rows.
	if d.mayKeep(ctx) || !reflect.DeepEqual(change, changeOf[T](d)) {
		return d.c.db.AfterCommit(ctx, func(ctx context.Context) { h.AfterCommit(ctx, change) })
	}
	return d.parkUntilCommit(ctx, func(ctx context.Context, d *Draft) { h.AfterCommit(ctx, changeOf[T](d)) })
}

// changeOf returns the records of a write that has been stored.
func changeOf[T any](d *Draft) Change[T] {
	return Change[T]{Action: d.Action, Old: hookRecord[T](d.c, d.old), New: hookRecord[T](d.c, d.row)}
}

// run calls the hook for the change's action. When is Before or After.
func (c Change[T]) run(ctx context.Context, of *Collection, when string,
	create func(context.Context, *T) error, update func(context.Context, *T, *T) error, remove func(context.Context, *T) error,
) error {
	switch {
	case c.Action == ActionCreate && create != nil:
		defer of.running(ctx, "the hook "+when+"Create", create)()
		return create(ctx, c.New)
	case c.Action == ActionUpdate && update != nil:
		defer of.running(ctx, "the hook "+when+"Update", update)()
		return update(ctx, c.Old, c.New)
	case c.Action == ActionDelete && remove != nil:
		defer of.running(ctx, "the hook "+when+"Delete", remove)()
		return remove(ctx, c.Old)
	}
	return nil
}

// running records that one of the app's functions is running, until done is called,
// so that the warning about a slow transaction can name it.
func (c *Collection) running(ctx context.Context, what string, fn any) (done func()) {
	return c.db.store.Calling(ctx, what, c.Name(), fn)
}

// hookRecord returns a row as a hook gets it.
func hookRecord[T any](c *Collection, row []driver.Value) *T {
	if row == nil {
		return nil
	}
	return c.form.Edit(row).Struct().Interface().(*T)
}

// before runs the hooks that may change a draft, which a deletion does not have.
func (c *Collection) before(ctx context.Context, a access, action Action, old []driver.Value, d *draft.Draft) error {
	for _, h := range c.hooks {
		if err := h.before(ctx, &Draft{Action: action, c: c, old: old, edit: d, access: a}); err != nil {
			return err
		}
	}
	if d == nil {
		return nil
	}
	if err := c.checkNested(ctx, a, d); err != nil {
		return err
	}
	return c.invalid(a, d.Problems)
}

func (c *Collection) after(ctx context.Context, action Action, old, row []driver.Value) error {
	for _, h := range c.hooks {
		if err := h.after(ctx, &Draft{Action: action, c: c, old: old, row: row}); err != nil {
			return err
		}
	}
	return nil
}
