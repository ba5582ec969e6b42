package crud

import (
	"context"
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/cascade"
	"github.com/satchel/satchel/crud/internal/history"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/query"
)

// Purge deletes a record that is in the trash for good. It needs the capabilities to delete
// and to purge. No hooks run, as they did when the record was moved to the trash.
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
	d.Set(c.trash, now())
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
	return keys.Trace(ctx, tx, c.table, old, remove, func(ctx context.Context, e cascade.Effect) error {
		cause := history.Loss{}
		if f := c.model.Label; e.Direct && f != nil && f.Visible() {
			const maxLength = 200
			label := []rune(f.Format(values.Load(f, old[f.Position])))
			cause = history.Loss{Column: f.Column, Label: string(label[:min(len(label), maxLength)])}
		}
		return keys.collections[e.Model].logEffect(ctx, a, e, cause)
	})
}

// logEffect records what another record's deletion has done to one of the collection's.
func (c *Collection) logEffect(ctx context.Context, a access, e cascade.Effect, cause history.Loss) error {
	if err := c.appendToChangeLog(ctx, e.Old, e.Row); err != nil || !c.keepsHistory {
		return err
	}
	if e.Row == nil {
		return c.addRevision(ctx, c.revisionOf(a, e.Old, nil, nil))
	}
	a.action = ActionUpdate
	entry := c.revisionOf(a, e.Old, e.Row, nil)
	if r := e.Relation; r != nil {
		had := slices.Concat(e.Kept, e.Lost)
		entry.Changes = []history.Change{{Relation: r.Name, Old: c.linkJSON(r, had), New: c.linkJSON(r, e.Kept), Partial: e.Partial}}
	}
	// Of several references, it is not known which was to the record with the label.
	if len(entry.Changes) > 1 {
		cause = history.Loss{}
	}
	for i, change := range entry.Changes {
		if change.Relation != "" || c.isReference(c.model.Column(change.Column)) {
			entry.Changes[i].Loss = &cause
		}
	}
	return c.addRevision(ctx, entry)
}
