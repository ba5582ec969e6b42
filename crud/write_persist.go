package crud

import (
	"context"
	"database/sql/driver"
	"errors"
	"slices"
	"time"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/i18n"
)

// A target is the record that a write is meant for.
type target struct {
	id    ID
	trash query.Trash
	// want is the expected version, or "" for any. With mustMatch, "" is refused.
	want      Version
	mustMatch bool
}

var (
	errStale      = Errorf(CodePreconditionFailed, "the record has changed since it was read; read it again")
	errReferredTo = catalogueError(CodeConflict, i18n.New("write_error.referred_to"))
	// errDeclined is the outcome of a write that a trigger ignored.
	errDeclined = catalogueError(CodeConflict, i18n.New("write_error.declined"))
)

// insert stores a new record, and returns its row. It validates before it opens
// the transaction, so that other writers wait less.
func (c *Collection) insert(ctx context.Context, a access, d *draft.Draft) (row []driver.Value, err error) {
	if err := c.checkNested(ctx, a, d); err != nil {
		return nil, err
	}
	if err := c.prepare(a, d); err != nil {
		return nil, err
	}
	err = c.db.store.Write(a.tenantContext(ctx), func(ctx context.Context, tx *store.Tx) error {
		if err := c.before(ctx, a, ActionCreate, nil, d); err != nil {
			return err
		}
		key, err := c.execInsert(ctx, tx, a, d)
		if err != nil {
			return err
		}
		if len(d.Links) > 0 {
			if err := c.linkNew(ctx, a, key, d); err != nil {
				return err
			}
		}
		row, err = c.afterWrite(ctx, a, ActionCreate, key, nil, d)
		return err
	})
	return row, c.explainViolation(ctx, a, d, err)
}

// prepare completes and validates the draft of a new record.
func (c *Collection) prepare(a access, d *draft.Draft) error {
	if err := c.stampNew(a, d); err != nil {
		return err
	}
	d.Fill()
	d.Validate()
	return c.invalid(a, d.Problems)
}

// stampNew fills the fields that are Satchel's, unless the system has set them.
func (c *Collection) stampNew(a access, d *draft.Draft) error {
	stamp := c.db.now()
	for _, f := range c.model.Fields {
		switch {
		case f.Role == "" || d.Changed(f):
		case f.Role == model.RoleCreatedAt || f.Role == model.RoleUpdatedAt:
			d.Set(f, stamp)
		case f.Role == model.RoleAuthor && a.caller.UserID != "":
			d.Set(f, a.caller.UserID)
		case f.Role == model.RoleTenant && a.tenant == "":
			return errors.New(c.Name() + ": the system belongs to no organisation; set OrganizationID on the new record")
		case f.Role == model.RoleTenant:
			d.Set(f, a.tenant)
		}
	}
	return nil
}

func (db *DB) now() time.Time { return bridge.Clock(db).Now().UTC().Truncate(time.Microsecond) }

// execInsert returns the stored key of the new row.
func (c *Collection) execInsert(ctx context.Context, tx *store.Tx, a access, d *draft.Draft) ([]driver.Value, error) {
	var key []driver.Value
	for _, f := range c.model.Key {
		if stored, known := d.Stored(f); known {
			key = append(key, stored)
		}
	}
	if len(key) == len(c.model.Key) {
		return key, c.insertWithKey(ctx, tx, a, key, c.table.Insert(d, false))
	}
	rows, err := tx.Query(ctx, c.table.Insert(d, true))
	if err != nil {
		return nil, err
	}
	if len(rows.Values) == 0 {
		return nil, errDeclined
	}
	return rows.Values[0], nil
}

// execOne runs a statement that is to write one row.
func execOne(ctx context.Context, tx *store.Tx, statement store.Statement) error {
	result, err := tx.Exec(ctx, statement)
	if err != nil {
		return err
	}
	if n, err := result.RowsAffected(); err != nil || n > 0 {
		return err
	}
	return errDeclined
}

// modify stores what edit changes in a record, and returns the resulting row.
// When nothing changes, nothing is written and no after-hook runs.
func (c *Collection) modify(
	ctx context.Context, a access, at target, edit func(context.Context, *draft.Draft) error,
) (row []driver.Value, err error) {
	var d *draft.Draft
	err = c.db.store.Write(a.tenantContext(ctx), func(ctx context.Context, tx *store.Tx) error {
		if row, err = c.lock(ctx, a, at); err != nil {
			return err
		}
		d = c.form.Edit(row)
		if err := edit(ctx, d); err != nil {
			return err
		}
		if err := c.checkNested(ctx, a, d); err != nil {
			return err
		}
		d.Validate()
		if len(d.Problems) > 0 {
			return c.invalid(a, d.Problems)
		}
		if err := c.before(ctx, a, ActionUpdate, row, d); err != nil {
			return err
		}
		if err := c.relink(ctx, a, row, d); err != nil {
			return err
		}
		if len(d.Relinked) == 0 && !slices.ContainsFunc(c.model.Fields, d.Changed) {
			if c.editRunsAppCode(a) {
				row, err = c.refresh(ctx, a, row)
			}
			return err
		}
		if err := c.execUpdate(ctx, tx, row, d); err != nil {
			return err
		}
		row, err = c.afterWrite(ctx, a, ActionUpdate, c.storedKey(row), row, d)
		return err
	})
	return row, c.explainViolation(ctx, a, d, err)
}

// editRunsAppCode reports whether an update calls a function of the app's before it
// is stored. Such a function may change the record by way of other writes.
func (c *Collection) editRunsAppCode(a access) bool {
	return len(c.hooks) > 0 || a.entrance == inside || c.customAction(a.action) != nil || c.writeModelFor(a.action) != nil
}

// refresh returns a row as it now stands, or as it was if the access no longer covers it.
func (c *Collection) refresh(ctx context.Context, a access, row []driver.Value) ([]driver.Value, error) {
	current, err := c.reread(ctx, a, c.storedKey(row))
	if err != nil || current != nil {
		return current, err
	}
	return row, nil
}

// reread returns the row with a stored key, or nil if the access does not cover it.
func (c *Collection) reread(ctx context.Context, a access, key []driver.Value) ([]driver.Value, error) {
	statement, err := c.source(a, query.WithDeleted).Reread(key)
	if err != nil {
		return nil, err
	}
	return c.first(ctx, statement)
}

func (c *Collection) execUpdate(ctx context.Context, tx *store.Tx, old []driver.Value, d *draft.Draft) error {
	if f := c.model.WithRole(model.RoleUpdatedAt); f != nil && !d.Changed(f) {
		d.Set(f, c.db.now())
	}
	if !slices.ContainsFunc(c.model.Fields, d.Changed) {
		return nil // only its links have changed
	}
	return execOne(ctx, tx, c.table.Update(c.storedKey(old), d))
}

// lock returns the row that a write is meant for, if it has the expected version.
func (c *Collection) lock(ctx context.Context, a access, at target) ([]driver.Value, error) {
	row, err := c.load(ctx, a, at.id, at.trash)
	switch {
	case err != nil:
		return nil, err
	case at.want == "" && at.mustMatch:
		return nil, Errorf(CodePreconditionRequired, "send the record's ETag as If-Match")
	case at.want != "" && !at.want.matches(c.versionOf(row)):
		return nil, errStale
	}
	return row, nil
}

// afterWrite checks a row that has just been written, runs the after-hooks, and
// returns the row as it then stands: triggers and hooks may have changed it.
func (c *Collection) afterWrite(
	ctx context.Context, a access, action Action, key, old []driver.Value, d *draft.Draft,
) ([]driver.Value, error) {
	if err := c.checkParents(ctx, a, d, false); err != nil {
		return nil, err
	}
	row, err := c.reread(ctx, a, key)
	if err != nil {
		return nil, err
	}
	if row == nil && len(c.source(a, query.WithDeleted).Rules) == 0 {
		return nil, catalogueError(CodeConflict, i18n.New("write_error.vanished"))
	}
	if row == nil {
		return nil, catalogueError(CodeForbidden, i18n.New("write_error.out_of_scope"))
	}
	if err := c.attachFiles(ctx, a, old, row); err != nil {
		return nil, err
	}
	if err := c.logChange(ctx, a, old, row, d.Relinked); err != nil || len(c.hooks) == 0 {
		return row, err
	}
	if err := c.after(ctx, action, old, row); err != nil {
		return nil, err
	}
	return c.refresh(ctx, a, row)
}
