package crud

import (
	"cmp"
	"context"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/satchel/satchel/crud/internal/cascade"
	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/history"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/bridge"
)

// The actions that only revisions have.
const (
	ActionRestore Action = "restore"
	ActionRevert  Action = "revert"
)

// WithHistory records who changed what and when, in the transaction of each
// write that goes through the resource. Hidden and write-only values are never recorded.
func WithHistory() Option {
	return Option{name: "WithHistory", apply: func(c *Collection) error {
		c.keepsHistory = len(c.model.Key) > 0
		return nil
	}}
}

// WithHistoryRetention is [WithHistory] that keeps revisions for this long, in
// place of [Limits.HistoryRetention].
func WithHistoryRetention(keep time.Duration) Option {
	return Option{name: "WithHistoryRetention", apply: func(c *Collection) error {
		if keep <= 0 {
			return errors.New("keeps nothing; give a time above zero")
		}
		c.retention = keep
		return WithHistory().apply(c)
	}}
}

// historyCutoff returns the time before which revisions are not kept.
func (c *Collection) historyCutoff() time.Time {
	if keep := cmp.Or(c.retention, c.db.settings.limits.HistoryRetention); keep > 0 {
		return c.db.now().Add(-keep)
	}
	return time.Unix(0, 0)
}

// checkHistory switches history off in a read-only database that has no table for it.
func (db *DB) checkHistory(ctx context.Context, collections []*Collection) error {
	if !db.settings.readOnly {
		return nil
	}
	exists, err := db.store.HasTable(ctx, history.Table)
	for _, c := range collections {
		c.keepsHistory = c.keepsHistory && exists
	}
	return err
}

// logChange records a write. A row is nil where there is no record, and links
// holds the keys that relations had and have.
func (c *Collection) logChange(ctx context.Context, a access, old, row []driver.Value, links map[*model.Relation]draft.Relinking) error {
	if err := c.appendToChangeLog(ctx, cascade.Effect{Old: old, Row: row}); err != nil || !c.keepsHistory {
		return err
	}
	return c.addRevisions(ctx, c.revisionOf(a, old, row, links))
}

func (c *Collection) revisionOf(a access, old, row []driver.Value, links map[*model.Relation]draft.Relinking) history.Entry {
	current := row
	if row == nil {
		current = old
	}
	entry := history.Entry{
		Table: c.model.Table, Record: c.idOf(current), Action: string(c.revisionAction(a, old, row)), At: c.db.now(),
		UserID: a.caller.UserID, Email: a.caller.Email, UserOrganizationID: a.home, Changes: c.differences(old, row),
	}
	if row == nil && entry.Changes == nil {
		entry.Changes = []history.Change{} // which tells it from a move to the trash
	}
	if c.tenant != nil {
		entry.OrganizationID = store.Text(current[c.tenant.Position])
	}
	for _, r := range slices.SortedFunc(maps.Keys(links), func(a, b *model.Relation) int { return cmp.Compare(a.Name, b.Name) }) {
		relinked := history.Change{Relation: r.Name, Old: c.linkJSON(r, links[r].Old), New: c.linkJSON(r, links[r].New)}
		entry.Changes = append(entry.Changes, relinked)
	}
	return entry
}

func (c *Collection) addRevisions(ctx context.Context, entries ...history.Entry) error {
	if !c.wroteHistory.Swap(true) {
		// The process may not live until the next hourly pruning.
		select {
		case c.db.firstRevision <- struct{}{}:
		default:
		}
	}
	return history.Add(ctx, c.db.store, entries...)
}

func (c *Collection) revisionAction(a access, old, row []driver.Value) Action {
	switch {
	case old == nil:
		return ActionCreate
	case a.action == ActionReplace:
		return ActionUpdate
	case a.action == ActionDelete && row != nil && row[c.trash.Position] == nil:
		return ActionRestore
	}
	return a.action
}

// isRecorded reports whether revisions have a field's values.
func isRecorded(f *model.Field) bool { return f.Visible() && !f.Key && f.Role == "" }

func (c *Collection) differences(old, row []driver.Value) (changes []history.Change) {
	encode := func(row []driver.Value, f *model.Field) json.RawMessage {
		if row == nil {
			return json.RawMessage("null")
		}
		return values.AppendStored(nil, f, row[f.Position])
	}
	for _, f := range c.model.Fields {
		if !isRecorded(f) {
			continue
		}
		change := history.Change{Column: f.Column, Old: encode(old, f), New: encode(row, f)}
		if slices.Equal(change.Old, change.New) {
			continue
		}
		if old != nil && row != nil && !c.givesBack(f, change.Old, old[f.Position]) {
			change.Stored = values.AppendBinary(nil, old[f.Position:f.Position+1])
		}
		changes = append(changes, change)
	}
	return changes
}

// givesBack reports whether writing some JSON stores a value. It may not, if another program has stored that.
func (c *Collection) givesBack(f *model.Field, shown []byte, stored driver.Value) bool {
	if !f.Storage.Loose {
		return true
	}
	v, err := values.Decode(f, shown)
	if err != nil || (v == nil && f.Storage.Blank) || values.CheckSize(f, v) != nil {
		return false
	}
	again, err := c.db.store.Dialect().Store(f, v)
	return err == nil && values.Equal(again, stored)
}

func (c *Collection) linkJSON(r *model.Relation, keys [][]driver.Value) json.RawMessage {
	ids := make([]ID, len(keys))
	for i, key := range keys {
		ids[i] = c.peers[r.Target].idOfKey(key)
	}
	return values.AppendStrings(nil, slices.Compact(slices.Sorted(slices.Values(ids))))
}

// pruneHistory deletes the revisions that are past their time. It keeps to the resources
// that this process has written to: a command that only reads may have been started with
// a shorter retention than the server's.
func (db *DB) pruneHistory(ctx context.Context) error {
	for _, c := range db.ready() {
		cutoff := c.historyCutoff()
		if !c.wroteHistory.Load() || cutoff.Unix() == 0 {
			continue
		}
		err := bridge.Background(db).DeleteRows(ctx, history.Table, "id", "table_name = ? AND at < ?", c.model.Table, cutoff.UnixMicro())
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Collection) historyOf(row []driver.Value) history.Of {
	of := history.Of{Record: c.idOf(row)}
	if c.tenant != nil {
		of.OrganizationID = store.Text(row[c.tenant.Position])
	}
	return of
}

// wholeHistoryOf also takes in the entries from before odd keys had an exact form, provided that they can only be the row's.
func (c *Collection) wholeHistoryOf(ctx context.Context, conn store.Conn, row []driver.Value) (history.Of, error) {
	of := c.historyOf(row)
	if c.table.HasPlainID(row) {
		return of, nil
	}
	shown := Key(keyValue(row, c.model.Key))
	found, err := c.findOn(ctx, conn, sqlgen.Source{Table: c.table}, shown)
	if found != nil && c.idOf(found) == of.Record {
		of.Formerly = shown
	}
	return of, err
}
