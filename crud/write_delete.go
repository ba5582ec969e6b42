package crud

import (
	"context"
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/cascade"
	"github.com/satchel/satchel/crud/internal/history"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// Purge deletes a record that is in the trash for good. It needs the capabilities to delete
// and to purge, and may need [WithPurge]. No hooks run, as they did when the record was moved to the trash.
func (c *Collection) Purge(ctx context.Context, id ID, want Version) error {
	a, err := c.authorizePurge(ctx, outside)
	if err != nil {
		return err
	}
	return c.purge(ctx, a, target{id: id, want: want, mustMatch: c.requireVersion})
}

// PurgeAll is [Collection.DeleteAll] for purging the matches in the trash.
func (c *Collection) PurgeAll(ctx context.Context, which Bulk) (int64, error) {
	a, err := c.authorizePurge(ctx, outside)
	if err != nil {
		return 0, err
	}
	if which.Query.Deleted == query.OnlyDeleted {
		which.Query.Deleted = query.WithoutDeleted
	}
	return c.bulk(ctx, which, query.OnlyDeleted, func(ctx context.Context, id ID) error { return c.purge(ctx, a, target{id: id}) })
}

func (c *Collection) authorizePurge(ctx context.Context, from entrance) (access, error) {
	if c.ready.Load() && !c.canPurge() {
		return access{}, Errorf(CodeNotFound, "%s has no trash to purge", c.Name())
	}
	return c.authorize(ctx, ActionPurge, from)
}

func (c *Collection) purge(ctx context.Context, a access, at target) error {
	at.trash = query.OnlyDeleted
	return explainReferrers(c.db.store.Write(a.tenantContext(ctx), func(ctx context.Context, tx *store.Tx) error {
		old, err := c.lock(ctx, a, at)
		if err != nil {
			return err
		}
		return c.erase(ctx, tx, a, old)
	}))
}

// remove deletes a record, or moves it to the trash.
func (c *Collection) remove(ctx context.Context, a access, at target) error {
	return explainReferrers(c.db.store.Write(a.tenantContext(ctx), func(ctx context.Context, tx *store.Tx) error {
		old, err := c.lock(ctx, a, at)
		if err != nil {
			return err
		}
		if err := c.before(ctx, a, ActionDelete, old, nil); err != nil {
			return err
		}
		discard := c.erase
		if c.trash != nil {
			discard = c.moveToTrash
		}
		if err := discard(ctx, tx, a, old); err != nil {
			return err
		}
		return c.after(ctx, ActionDelete, old, nil)
	}))
}

func explainReferrers(err error) error {
	if refusal := violationIn(err); refusal != nil && refusal.Constraint == store.Reference {
		return errReferredTo
	}
	return err
}

func (c *Collection) moveToTrash(ctx context.Context, tx *store.Tx, a access, old []driver.Value) error {
	a.action = ActionDelete
	d, row := c.form.Edit(old), slices.Clone(old)
	d.Set(c.trash, c.db.now())
	if err := c.execUpdate(ctx, tx, old, d); err != nil {
		return err
	}
	row[c.trash.Position], _ = d.Stored(c.trash)
	return c.logChange(ctx, a, old, row, nil)
}

// erase deletes a row, and records that with all that it does to other rows.
func (c *Collection) erase(ctx context.Context, tx *store.Tx, a access, old []driver.Value) error {
	a.action = ActionDelete
	remove := func() error {
		if err := execOne(ctx, tx, c.table.Delete(c.storedKey(old))); err != nil {
			return err
		}
		if err := c.attachFiles(ctx, a, old, nil); err != nil {
			return err
		}
		return c.logChange(ctx, a, old, nil, nil)
	}
	keys := c.db.foreignKeys()
	return keys.Trace(ctx, tx, c.table, old, remove, func(ctx context.Context, m *model.Model, effects []cascade.Effect) error {
		return keys.collections[m].logEffects(ctx, a, effects)
	})
}

// logEffects records what another record's deletion has done to some of the collection's.
func (c *Collection) logEffects(ctx context.Context, a access, effects []cascade.Effect) error {
	if err := c.appendToChangeLog(ctx, effects...); err != nil || !c.keepsHistory {
		return err
	}
	entries := make([]history.Entry, len(effects))
	for i, e := range effects {
		a.action = ActionUpdate
		if e.Row == nil {
			a.action = ActionDelete
		}
		entries[i] = c.revisionOf(a, e.Old, e.Row, nil)
		if r := e.Relation; r != nil {
			had, kept := c.linkJSON(r, slices.Concat(e.Kept, e.Lost)), c.linkJSON(r, e.Kept)
			entries[i].Changes = []history.Change{{Relation: r.Name, Old: had, New: kept, Partial: e.Partial}}
		}
		e.MarkLosses(c.model, entries[i].Changes)
	}
	return c.addRevisions(ctx, entries...)
}
