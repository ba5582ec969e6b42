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
	// Deleted is set if the change was made by deleting a record that this one referred or was linked to.
	// Label is that record's, if it was deleted itself and not by a cascade, and the caller could have seen it.
	Deleted bool   `json:"deleted,omitempty"`
	Label   string `json:"label,omitempty"`
	// Partial is set if the lists leave out the links that stayed, as those were more than a hundred.
	Partial bool `json:"partial,omitempty"`

	field *model.Field
	// stored is [history.Change.Stored].
	stored []byte
}

// undo returns the entry that gives the field its old value.
func (c FieldChange) undo() draft.Entry {
	e := draft.Entry{Name: c.Field, JSON: c.Old, Recorded: true}
	// The table may since have been copied to a database that keeps to its columns' types.
	if old := values.ParseBinary(c.stored); len(old) == 1 && c.field.Storage.Loose {
		e.Exact = &old[0]
	}
	return e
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
	limits := c.db.settings.limits
	page, limit = max(page, 1), min(cmp.Or(max(limit, 0), limits.PageSize), limits.MaxPageSize)
	source := c.source(a, c.widestTrash(ctx))
	var row []driver.Value
	var entries []history.Entry
	err = c.readHistory(ctx, a, func(ctx context.Context, reader history.Reader) error {
		if row, err = c.findOn(ctx, reader.Conn, source, id); err != nil {
			return err
		}
		if row == nil {
			return c.notFound(id)
		}
		of, err := c.wholeHistoryOf(ctx, reader.Conn, row)
		if err != nil {
			return err
		}
		entries, err = reader.Page(ctx, of, int64(limit)+1, int64(page-1)*int64(limit))
		return err
	})
	if err != nil {
		return Page[Revision]{}, err
	}
	revisions, err := c.revisions(ctx, a, row, entries[:min(len(entries), limit)])
	if err != nil {
		return Page[Revision]{}, err
	}
	return Page[Revision]{Items: revisions, Pagination: Pagination{Page: page, Limit: limit, HasMore: len(entries) > limit}}, nil
}

// readHistory calls read with one state of the database. Otherwise access could be checked for
// one record, and the entries be read of another that has since taken its key.
func (c *Collection) readHistory(ctx context.Context, a access, read func(context.Context, history.Reader) error) error {
	return c.db.readSnapshot(a.tenantContext(ctx), func(ctx context.Context, conn store.Conn) error {
		return read(ctx, history.Reader{Store: c.db.store, Conn: conn, Table: c.model.Table, Since: c.historyCutoff()})
	})
}

// hasHistory reports whether outsiders can be shown revisions. Those have raw fields, and would bypass a presenter.
func (c *Collection) hasHistory() bool {
	return c.keepsHistory && c.presenter == nil && c.offers(ActionGet, outside)
}

func (c *Collection) authorizeHistory(ctx context.Context) (access, error) {
	a, err := c.authorize(ctx, ActionGet, outside)
	if err != nil {
		return a, err
	}
	if !c.hasHistory() {
		return a, Errorf(CodeNotFound, "%s has no history to show", c.Name())
	}
	return a, c.requireHeld(ctx, a.identity, "read")
}

// A RecentChange is a revision with the record that it is of.
type RecentChange struct {
	Revision
	Collection *Collection
	Record     Record
}

// RecentChanges returns up to limit of the latest revisions of the records that the
// caller can list, newest first. All of it counts as one read.
func (api *API) RecentChanges(ctx context.Context, limit int) (latest []RecentChange, err error) {
	err = api.db.store.WithinReadTimeout(ctx, func(ctx context.Context) error {
		for _, c := range api.Collections(ctx) {
			if !c.hasHistory() {
				continue
			}
			changes, err := c.recentChanges(ctx, limit)
			if err != nil && !isDenial(err) {
				return err
			}
			latest = append(latest, changes...)
			slices.SortFunc(latest, func(a, b RecentChange) int { return cmp.Compare(b.ID, a.ID) })
			latest = slices.Delete(latest, min(len(latest), max(limit, 0)), len(latest))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return latest, nil
}

func (c *Collection) recentChanges(ctx context.Context, limit int) ([]RecentChange, error) {
	if _, err := c.authorizeHistory(ctx); err != nil {
		return nil, err
	}
	a, err := c.authorize(ctx, ActionList, outside)
	if err != nil {
		return nil, err
	}
	source := c.source(a, c.widestTrash(ctx))
	var found []entryOfRow
	err = c.readHistory(ctx, a, func(ctx context.Context, reader history.Reader) error {
		found, err = c.latestEntries(ctx, reader, source, limit)
		return err
	})
	if err != nil {
		return nil, err
	}
	var changes []RecentChange
	for _, one := range found {
		revisions, err := c.revisions(ctx, a, one.row, []history.Entry{one.entry})
		if err != nil {
			return nil, err
		}
		for _, revision := range revisions {
			record := Record{c: c, row: one.row, shape: c.wholeShape(source)}
			changes = append(changes, RecentChange{Revision: revision, Collection: c, Record: record})
		}
	}
	return changes, nil
}

// An entryOfRow is an entry with its record as it now stands.
type entryOfRow struct {
	entry history.Entry
	row   []driver.Value
}

// latestEntries returns up to limit of the newest entries of a source's records.
func (c *Collection) latestEntries(ctx context.Context, reader history.Reader, source sqlgen.Source, limit int) ([]entryOfRow, error) {
	// Some of the latest will be of records that are gone, or out of scope.
	const spare = 5
	entries, err := reader.Latest(ctx, c.organizationIn(source), spare*int64(max(limit, 0)))
	if err != nil {
		return nil, err
	}
	var found []entryOfRow
	for _, entry := range entries {
		row, err := c.findOn(ctx, reader.Conn, source, entry.Record)
		if err != nil {
			return nil, err
		}
		// A key may also match another spelling, or have passed to another organisation.
		if row != nil && c.historyOf(row) == (history.Of{Record: entry.Record, OrganizationID: entry.OrganizationID}) {
			found = append(found, entryOfRow{entry: entry, row: row})
		}
		if len(found) == limit {
			break
		}
	}
	return found, nil
}

// organizationIn returns the organisation that all of a source's records belong to, which is ""
// if they belong to none, or nil if there may be several.
func (c *Collection) organizationIn(source sqlgen.Source) *string {
	if c.tenant == nil {
		return new("")
	}
	if named := c.tenantIn(source.Rules); named != "" {
		return &named
	}
	return nil
}
