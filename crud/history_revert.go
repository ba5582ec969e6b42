package crud

import (
	"context"
	"database/sql/driver"
	"errors"
	"slices"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/history"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A Moment is a state in a record's history.
type Moment struct {
	Revision int64
	// Before asks for the state that the revision found, and not the one that it left.
	// Only so can the first edit be undone of a record that is older than its history.
	Before bool
}

// An Unreverted is a field or a relation that a revert has not given its earlier value.
type Unreverted struct {
	Field string
	// Gone is set if that value names a record which is deleted, in the trash or out of the caller's
	// sight. Otherwise it is a file, the caller may not set it, or the app's code has set another.
	Gone bool
}

// Revert is [Collection.RevertTo] for the state that a revision left.
func (c *Collection) Revert(ctx context.Context, id ID, revision int64, want Version) (Record, error) {
	record, _, err := c.RevertTo(ctx, id, Moment{Revision: revision}, want)
	return record, err
}

// RevertTo undoes the revisions after a moment, in the fields that the caller may update, and lists
// what it could not bring back. It is an update like any other, and fails unless the record matches want.
func (c *Collection) RevertTo(ctx context.Context, id ID, to Moment, want Version) (Record, []Unreverted, error) {
	reader, err := c.authorizeHistory(ctx)
	if err != nil {
		return Record{}, nil, err
	}
	a, err := c.authorize(ctx, ActionUpdate, outside)
	if err != nil {
		return Record{}, nil, err
	}
	a.action = ActionRevert
	var row []driver.Value
	var missed []Unreverted
	err = c.db.InTx(ctx, func(ctx context.Context) error {
		old, err := c.load(ctx, reader, id, query.WithoutDeleted)
		if err != nil {
			return err
		}
		r, err := c.planRevert(a.tenantContext(ctx), a, old, to)
		if err != nil {
			return err
		}
		if row, err = c.edit(ctx, a, target{id: id, want: want, mustMatch: c.requireVersion}, r.entries(), c.decodeChange); err != nil {
			return err
		}
		missed = r.missedIn(row)
		return nil
	})
	record, err := c.answer(ctx, a, row, err)
	return record, missed, err
}

// A reversion is the way from a row back to a moment.
type reversion struct {
	c      *Collection
	access access
	row    []driver.Value
	// earliest has the first change since then of each field and relation, whose Old is the value to go back to.
	earliest []FieldChange
	// gone names those whose value names a record that cannot be referred to any more.
	gone map[string]bool
}

func (c *Collection) planRevert(ctx context.Context, a access, row []driver.Value, to Moment) (*reversion, error) {
	undone, err := c.revisionsAfter(ctx, a, row, to)
	if err != nil {
		return nil, err
	}
	r := &reversion{c: c, access: a, row: row, gone: map[string]bool{}}
	for _, revision := range undone {
		for _, change := range revision.Changes {
			r.add(change)
		}
	}
	if err := r.dropMissingLinks(ctx); err != nil {
		return nil, err
	}
	return r, r.markMissingParents(ctx)
}

// revisionsAfter returns a record's revisions since a moment, oldest first.
func (c *Collection) revisionsAfter(ctx context.Context, a access, row []driver.Value, moment Moment) ([]Revision, error) {
	var from []history.Entry
	err := c.readHistory(ctx, a, func(ctx context.Context, reader history.Reader) error {
		of, err := c.wholeHistoryOf(ctx, reader.Conn, row)
		if err != nil {
			return err
		}
		from, err = reader.From(ctx, of, moment.Revision)
		return err
	})
	switch {
	case err != nil:
		return nil, err
	case len(from) == 0 || from[0].ID != moment.Revision:
		return nil, Errorf(CodeNotFound, "the record has no revision %d", moment.Revision)
	case !moment.Before:
		from = from[1:]
	case Action(from[0].Action) == ActionCreate:
		return nil, Errorf(CodeNotFound, "revision %d created the record, so there is nothing before it", moment.Revision)
	}
	return c.revisions(ctx, a, row, from)
}

func (r *reversion) first(name string) *FieldChange {
	return findIn(r.earliest, func(change FieldChange) bool { return change.Field == name })
}

// add takes in the next change. A record that it has lost to a deletion stays lost, even if another has taken its key since.
func (r *reversion) add(change FieldChange) {
	// All that a deletion does to links is lost for good, so there is nothing to undo.
	if r.first(change.Field) == nil && (change.field != nil || !change.Deleted) {
		r.earliest = append(r.earliest, change)
	}
	switch first := r.first(change.Field); {
	case !change.Deleted:
	case first == nil:
		r.gone[change.Field] = true
	case change.field != nil:
		r.gone[change.Field] = r.gone[change.Field] || slices.Equal(first.Old, change.Old)
	default:
		had, kept := idsIn(change.Old), idsIn(change.New)
		r.dropLinks(first, func(id ID) bool { return slices.Contains(had, id) && !slices.Contains(kept, id) })
	}
}

func (r *reversion) dropLinks(change *FieldChange, isGone func(ID) bool) {
	if ids := idsIn(change.Old); slices.ContainsFunc(ids, isGone) {
		change.Old = values.AppendStrings(nil, slices.DeleteFunc(ids, isGone))
		r.gone[change.Field] = true
	}
}

// dropMissingLinks leaves out the records that the caller could not link to.
func (r *reversion) dropMissingLinks(ctx context.Context) error {
	source := r.c.sourceWithRelations(ctx, r.access, query.WithDeleted)
	for i, change := range r.earliest {
		if change.field != nil {
			continue
		}
		step, err := source.Open(r.c.model.Relation(change.Field))
		if err != nil {
			return err
		}
		present, err := r.c.peers[step.Relation.Target].among(ctx, step.Target, idsIn(change.Old))
		if err != nil {
			return err
		}
		r.dropLinks(&r.earliest[i], func(id ID) bool { return !present[id] })
	}
	return nil
}

// markMissingParents finds the references that a write would refuse.
func (r *reversion) markMissingParents(ctx context.Context) error {
	d := r.c.form.Edit(r.row)
	d.Decode(r.entries(), func(draft.Entry) bool { return true })
	err := r.c.checkParents(ctx, r.access, d, true)
	refusal, refused := errors.AsType[*Error](err)
	if !refused || refusal.Code != CodeValidationFailed {
		return err
	}
	for name := range refusal.problems {
		r.gone[name] = r.first(name) != nil
	}
	return nil
}

// settable reports whether the caller may undo a change. The content of an earlier file is gone.
func (r *reversion) settable(change FieldChange) bool {
	if change.field == nil {
		return r.c.model.Relation(change.Field).Writable() && r.c.writeModelFor(ActionUpdate) == nil
	}
	return !isFile(change.field) && r.access.sends(change.field) && fieldNamed(r.c.InputFields(ActionUpdate), change.Field) != nil
}

// entries returns the input of the update.
func (r *reversion) entries() (entries []draft.Entry) {
	for _, change := range r.earliest {
		if r.settable(change) && (change.field == nil || !r.gone[change.Field]) {
			entries = append(entries, change.undo())
		}
	}
	return entries
}

// missedIn lists what the caller sees to differ between the moment and the row that the update has left.
func (r *reversion) missedIn(row []driver.Value) (missed []Unreverted) {
	for _, f := range r.c.model.Where(r.access.sees) {
		wanted := values.AppendStored(nil, f, r.row[f.Position])
		if change := r.first(f.Name); change != nil {
			wanted = change.Old
		}
		if isRecorded(f) && (r.gone[f.Name] || !holdsJSON(f, row[f.Position], wanted)) {
			missed = append(missed, Unreverted{Field: f.Name, Gone: r.gone[f.Name]})
		}
	}
	for _, relation := range r.c.model.Relations {
		if change := r.first(relation.Name); r.gone[relation.Name] || (change != nil && !r.settable(*change)) {
			missed = append(missed, Unreverted{Field: relation.Name, Gone: r.gone[relation.Name]})
		}
	}
	return missed
}

// holdsJSON reports whether a stored value is the one that some JSON gives, in whichever spelling.
func holdsJSON(f *model.Field, stored driver.Value, raw []byte) bool {
	if slices.Equal(values.AppendStored(nil, f, stored), raw) {
		return true
	}
	v, err := values.Decode(f, raw)
	return err == nil && values.Equal(v, values.Load(f, stored))
}
