// Package history stores the revisions of records. It knows nothing of who may see them.
package history

import (
	"context"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
)

// Table holds the revisions of all tables.
const Table = "satchel_history"

const columns = "table_name, record, organization_id, at, action, user_id, email, user_organization_id, changes"

// An Entry is one revision.
type Entry struct {
	ID int64
	// OrganizationID is the record's, or "".
	Table, Record, OrganizationID     string
	At                                time.Time
	Action                            string
	UserID, Email, UserOrganizationID string
	// Changes is nil for a move to the trash, and never for a deletion that is for good.
	Changes []Change
}

// beginsRecord and endsRecord report whether a record came to be, or ceased to.
// Another may have its key before or after, and neither has a part in the other's history.
func (e Entry) beginsRecord() bool { return e.Action == "create" }
func (e Entry) endsRecord() bool   { return e.Action == "delete" && e.Changes != nil }

// IsLoss reports whether the deletion of another record has made the entry.
func (e Entry) IsLoss() bool {
	return slices.ContainsFunc(e.Changes, func(c Change) bool { return c.Loss != nil })
}

// firstOfRecord selects the lowest ID that the present record with a key can have an entry
// with. It looks for either end, as SQL or another program may have done the other.
const firstOfRecord = `SELECT coalesce(max(CASE action WHEN 'create' THEN id ELSE id + 1 END), 0) FROM satchel_history
	WHERE (action = 'create' OR (action = 'delete' AND changes <> 'null'))`

// A Change is the JSON of a column's values, or of a relation's keys.
type Change struct {
	Column   string          `json:"column,omitempty"`
	Relation string          `json:"relation,omitempty"`
	Old      json.RawMessage `json:"old"`
	New      json.RawMessage `json:"new"`
	// Stored is the old value in its binary form, if writing Old would not store the same.
	Stored []byte `json:"stored,omitempty"`
	// Loss is set if the deletion of another record has made the change.
	Loss *Loss `json:"loss,omitempty"`
	// Partial is set if Old and New leave out the links that stayed.
	Partial bool `json:"partial,omitempty"`
}

// A Loss names a deleted record by the value of one of its columns. The zero Loss does not name it.
type Loss struct {
	Column string `json:"of,omitempty"`
	Label  string `json:"label,omitempty"`
}

// Add stores entries in the context's transaction.
func Add(ctx context.Context, s *store.Store, entries ...Entry) error {
	for part := range store.InsertParts(entries) {
		insert := s.SQL("INSERT INTO satchel_history (", columns, ") VALUES ")
		for i, e := range part {
			changes, err := json.Marshal(e.Changes)
			if err != nil {
				return err
			}
			insert.Separate(i, ", ").Write("(").Bind(e.Table, e.Record, e.OrganizationID, e.At.UnixMicro(), e.Action).
				Write(", ").Bind(e.UserID, e.Email, e.UserOrganizationID, string(changes)).Write(")")
		}
		if err := store.ExecAll(ctx, s.Tx(ctx), insert.Statement()); err != nil {
			return err
		}
	}
	return nil
}

// A Reader reads one table's entries from a time on.
type Reader struct {
	Store *store.Store
	Conn  store.Conn
	Table string
	Since time.Time
}

// Of says whose entries are wanted.
type Of struct {
	Record, OrganizationID string
	// Formerly is the ID that an earlier version of Satchel gave the record, if that is another.
	Formerly string
}

func (of Of) test(b *store.Builder) *store.Builder {
	if of.Formerly == "" {
		return b.Write(" AND record = ").Bind(of.Record)
	}
	return b.Write(" AND record IN (").Bind(of.Record, of.Formerly).Write(")")
}

func (r Reader) table() *store.Builder {
	return r.Store.SQL("SELECT id, ", columns, " FROM satchel_history WHERE table_name = ").Bind(r.Table).
		Write(" AND at >= ").Bind(r.Since.UnixMicro())
}

// record leaves out the entries of any earlier record that had the same key.
func (r Reader) record(of Of) *store.Builder {
	b := of.test(r.table()).Write(" AND organization_id || '' = ").Bind(of.OrganizationID)
	b.Write(" AND id >= (", firstOfRecord, " AND table_name = ").Bind(r.Table)
	return of.test(b).Write(")")
}

// Page returns some of a record's entries, newest first.
func (r Reader) Page(ctx context.Context, of Of, limit, offset int64) ([]Entry, error) {
	return r.read(ctx, r.record(of).Write(" ORDER BY id DESC LIMIT ").Bind(limit).Write(" OFFSET ").Bind(offset))
}

// From returns a record's entries from one on, oldest first.
func (r Reader) From(ctx context.Context, of Of, id int64) ([]Entry, error) {
	return r.read(ctx, r.record(of).Write(" AND id >= ").Bind(id).Write(" ORDER BY id"))
}

// Latest reads the newest entries, and drops those of deleted records and of earlier records with the same key.
// It reads one organisation's ("" for records that have none), or everyone's if organizationID is nil.
func (r Reader) Latest(ctx context.Context, organizationID *string, limit int64) ([]Entry, error) {
	b := r.table()
	if organizationID != nil {
		b.Write(" AND organization_id = ").Bind(*organizationID)
	}
	entries, err := r.read(ctx, b.Write(" ORDER BY id DESC LIMIT ").Bind(limit))
	if err != nil {
		return nil, err
	}
	var kept []Entry
	passed := map[string]bool{}
	for _, e := range entries {
		if !passed[e.Record] && !e.endsRecord() {
			kept = append(kept, e)
		}
		if e.beginsRecord() || e.endsRecord() {
			passed[e.Record] = true
		}
	}
	return kept, nil
}

func (r Reader) read(ctx context.Context, b *store.Builder) (entries []Entry, err error) {
	err = r.Conn.Scan(ctx, b.Statement(), func(row []driver.Value) error {
		text := func(column int) string { return store.Text(row[column]) }
		e := Entry{
			ID: store.Int(row[0]), Table: text(1), Record: text(2), OrganizationID: text(3), At: time.UnixMicro(store.Int(row[4])).UTC(),
			Action: text(5), UserID: text(6), Email: text(7), UserOrganizationID: text(8),
		}
		if err := json.Unmarshal([]byte(text(9)), &e.Changes); err != nil {
			return fmt.Errorf("revision %d: %w", e.ID, err)
		}
		entries = append(entries, e)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return entries, nil
}

// RenameTable writes the statement that keeps a renamed table's entries.
func RenameTable(b *store.Builder, old, name string) *store.Builder {
	return b.Write("UPDATE satchel_history SET table_name = ").Bind(name).Write(" WHERE table_name = ").Bind(old)
}

// DropTable writes the statement that removes a table's entries.
func DropTable(b *store.Builder, name string) *store.Builder {
	return b.Write("DELETE FROM satchel_history WHERE table_name = ").Bind(name)
}

// RenameColumn writes the statement that gives a column its new name in all entries.
func RenameColumn(b *store.Builder, table, old, name string) *store.Builder {
	opening := func(column string) string {
		quoted, _ := json.Marshal(column) // a string always can be
		return `{"column":` + string(quoted) + `,"old":`
	}
	return b.Write("UPDATE satchel_history SET changes = replace(changes, ").Bind(opening(old), opening(name)).
		Write(") WHERE table_name = ").Bind(table)
}
