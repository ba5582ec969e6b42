package crud

import (
	"cmp"
	"context"
	"database/sql/driver"
	"encoding/json"
	"slices"
	"time"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/history"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A Revision is one write to a record, as [WithHistory] has recorded it.
type Revision struct {
	ID int64     `json:"id"`
	At time.Time `json:"at"`
	// Action is create, update, delete, restore, revert, or a custom one.
	Action Action `json:"action"`
	// UserID and Email are empty if no user wrote, or one of another organisation.
	UserID string `json:"user_id"`
	Email  string `json:"email"`
	// Changes has those of the fields and relations that the caller may see.
	Changes []FieldChange `json:"changes"`
}

// A FieldChange is a field's values before and after a write, as a record's JSON
// has them. For a many-to-many relation they are lists of IDs.
type FieldChange struct {
	Field string          `json:"field"`
	Old   json.RawMessage `json:"old"`
	New   json.RawMessage `json:"new"`

	field *model.Field
}

// Values returns Old and New as values of the field's kind. One that is not, such
// as a list of IDs, stays a [json.RawMessage].
func (c FieldChange) Values() (old, current model.Value) {
	read := func(raw json.RawMessage) model.Value {
		if c.field != nil {
			if v, err := values.Decode(c.field, raw); err == nil {
				return v
			}
		}
		return raw
	}
	return read(c.Old), read(c.New)
}

// History returns a page of a record's revisions, newest first. It needs the
// capability to read, even where reading is [Public], and for a record in the
// trash that to delete. A limit of zero is the usual size of a page.
func (c *Collection) History(ctx context.Context, id ID, page, limit int) (Page[Revision], error) {
	a, err := c.authorizeHistory(ctx)
	if err != nil {
		return Page[Revision]{}, err
	}
	row, err := c.load(ctx, a, id, c.widestTrash(ctx))
	if err != nil {
		return Page[Revision]{}, err
	}
	limits := c.db.settings.limits
	result := Page[Revision]{Pagination: Pagination{Page: max(page, 1), Limit: min(cmp.Or(max(limit, 0), limits.PageSize), limits.MaxPageSize)}}
	size := int64(result.Pagination.Limit)
	entries, err := history.Page(ctx, c.db.store, c.historyOf(row), size+1, int64(result.Pagination.Page-1)*size)
	source, revisions := c.browse(ctx, a, query.WithDeleted), make([]Revision, len(entries))
	for i, entry := range entries {
		revisions[i] = c.revision(a, source, entry)
	}
	result.fill(revisions)
	return result, err
}

// hasHistory reports whether outsiders can be shown revisions, which have raw fields.
func (c *Collection) hasHistory() bool {
	return c.keepsHistory && c.presenter == nil && c.offers(ActionGet, outside)
}

func (c *Collection) authorizeHistory(ctx context.Context) (access, error) {
	a, err := c.authorize(ctx, ActionGet, outside)
	if err != nil {
		return a, err
	} else if !c.hasHistory() {
		return a, Errorf(CodeNotFound, "%s has no history to show", c.Name())
	}
	return a, c.requireHeld(ctx, a, "read")
}

// widestTrash lets in the trash if the caller may look into it.
func (c *Collection) widestTrash(ctx context.Context) query.Trash {
	if c.checkTrash(ctx, query.WithDeleted) == nil {
		return query.WithDeleted
	}
	return query.WithoutDeleted
}

func (c *Collection) historyOf(row []driver.Value) history.Of {
	of := history.Of{Table: c.model.Table, Record: c.idOf(row), Since: c.historyCutoff()}
	if c.tenant != nil {
		of.OrganizationID = store.Text(row[c.tenant.Position])
	}
	return of
}

// revision leaves out of an entry what is not for the caller.
func (c *Collection) revision(a access, source sqlgen.Source, entry history.Entry) Revision {
	r := Revision{ID: entry.ID, At: entry.At, Action: Action(entry.Action), Changes: []FieldChange{}}
	if a.seesMembersOf(entry.UserOrganizationID) {
		r.UserID, r.Email = entry.UserID, entry.Email
	}
	for _, change := range entry.Changes {
		shown := FieldChange{Old: change.Old, New: change.New}
		if f := c.model.Column(change.Column); f != nil && source.Sees(f) {
			shown.Field, shown.field = f.Name, f
		} else if relation := c.model.Relation(change.Relation); relation != nil {
			if _, err := source.Open(relation); err == nil {
				shown.Field = relation.Name
			}
		}
		if shown.Field != "" {
			r.Changes = append(r.Changes, shown)
		}
	}
	return r
}

// Revert undoes the revisions after one, in the fields that the caller may update.
// Files stay, as the content of earlier ones is gone. It is an update like any other,
// and fails unless the record matches want.
func (c *Collection) Revert(ctx context.Context, id ID, revision int64, want Version) (Record, error) {
	reader, err := c.authorizeHistory(ctx)
	if err != nil {
		return Record{}, err
	}
	a, err := c.authorize(ctx, ActionUpdate, outside)
	if err != nil {
		return Record{}, err
	}
	a.action = ActionRevert
	var row []driver.Value
	err = c.db.InTx(ctx, func(ctx context.Context) error {
		if row, err = c.load(ctx, reader, id, query.WithoutDeleted); err != nil {
			return err
		}
		entries, err := c.undoing(ctx, a, row, revision)
		if err == nil {
			row, err = c.edit(ctx, a, target{id: id, want: want, mustMatch: c.requireVersion}, entries, c.decodeChange)
		}
		return err
	})
	return c.answer(ctx, a, row, err)
}

// undoing returns the input that takes a record back to a revision.
func (c *Collection) undoing(ctx context.Context, a access, row []driver.Value, revision int64) ([]draft.Entry, error) {
	from, err := history.From(ctx, c.db.store, c.historyOf(row), revision)
	if err != nil {
		return nil, err
	} else if len(from) == 0 || from[0].ID != revision {
		return nil, Errorf(CodeNotFound, "the record has no revision %d", revision)
	}
	source, inputs := c.browse(ctx, a, query.WithDeleted), model.Names(c.inputFields(ActionUpdate))
	var entries []draft.Entry
	for _, later := range from[1:] {
		for _, change := range c.revision(a, source, later).Changes {
			settable := change.field != nil && !isFile(change.field) && a.sends(change.field) && slices.Contains(inputs, change.Field)
			if change.field == nil {
				settable = c.model.Relation(change.Field).Writable() && c.writeModelFor(ActionUpdate) == nil
			}
			if settable && !slices.ContainsFunc(entries, func(e draft.Entry) bool { return e.Name == change.Field }) {
				entries = append(entries, draft.Entry{Name: change.Field, JSON: change.Old, Recorded: true})
			}
		}
	}
	return entries, nil
}

// A RecentChange is a revision with the record that it is of.
type RecentChange struct {
	Revision
	Collection *Collection
	Record     Record
}

// RecentChanges returns up to limit of the latest revisions of the records that the
// caller can list, newest first.
func (api *API) RecentChanges(ctx context.Context, limit int) ([]RecentChange, error) {
	var all []RecentChange
	for _, c := range api.Collections(ctx) {
		if !c.hasHistory() || c.Check(ctx, ActionList) != nil {
			continue
		}
		changes, err := c.recentChanges(ctx, limit)
		if err != nil && !isRefusal(err) {
			return nil, err
		}
		all = append(all, changes...)
	}
	slices.SortFunc(all, func(a, b RecentChange) int { return cmp.Compare(b.ID, a.ID) })
	return all[:min(len(all), max(limit, 0))], nil
}

func (c *Collection) recentChanges(ctx context.Context, limit int) (changes []RecentChange, err error) {
	// Some of the latest will be of records that are gone, or out of scope.
	const spare = 5
	a, err := c.authorizeHistory(ctx)
	if err != nil {
		return nil, err
	}
	of := history.Of{Table: c.model.Table, Since: c.historyCutoff()}
	if c.tenant != nil {
		of.OrganizationID = a.tenant
	}
	entries, err := history.Latest(ctx, c.db.store, of, spare*int64(limit))
	source := c.browse(ctx, a, c.widestTrash(ctx))
	for i := 0; err == nil && i < len(entries) && len(changes) < limit; i++ {
		var row []driver.Value
		if row, err = c.find(a.enter(ctx), source.Find, c.model.Key, c.parseID(entries[i].Record)); row != nil {
			record := Record{c: c, row: row, shape: c.wholeShape(source)}
			changes = append(changes, RecentChange{Revision: c.revision(a, source, entries[i]), Collection: c, Record: record})
		}
	}
	return changes, err
}
