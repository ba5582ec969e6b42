package cascade

import (
	"context"
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// maxLinks is the most links of a record that an [Effect] lists. Otherwise each of
// a popular record's links would be listed again whenever one of them goes.
const maxLinks = 100

// An Effect is what a deletion has done to another row, of a resource that is recorded.
type Effect struct {
	Model *model.Model
	// Row is nil if the row has been deleted.
	Old, Row []driver.Value
	// Relation is set if the row has lost links. Lost and Kept are then the keys that they led and lead to.
	Relation   *model.Relation
	Lost, Kept [][]driver.Value
	// Partial is set, and Kept empty, if the row has too many links to list.
	Partial bool
	// Direct is set if what the row has lost is the deleted row itself, and not one that went with it.
	Direct bool
}

// Trace calls remove, which deletes a row in tx, and then passes each of its effects to record.
//
// The database carries out the foreign keys' rules itself, and tells nobody. So the rows that they
// can reach are locked and set aside first, in a temporary file if they are many, and read again afterwards.
func (g *Graph) Trace(
	ctx context.Context, tx *store.Tx, table *sqlgen.Table, row []driver.Value,
	remove func() error, record func(context.Context, Effect) error,
) error {
	if !g.followed[table.Model.Table] {
		return remove()
	}
	// Any tenant's rows may refer to one that belongs to none.
	ctx = store.AcrossTenants(ctx)
	t := &trace{Graph: g, tx: tx, seen: new(spool.Set), found: new(spool.Spool), next: new(spool.Spool)}
	defer t.close()
	if err := t.walk(ctx, table, row); err != nil {
		return err
	}
	if err := remove(); err != nil {
		return err
	}
	return t.each(t.found, func(s suspect) error {
		effect, touched, err := t.effectOn(ctx, s)
		if err != nil || !touched {
			return err
		}
		return record(ctx, effect)
	})
}

// A trace is one deletion's walk.
type trace struct {
	*Graph
	tx *store.Tx
	// seen keeps a row that is reached in several ways, or in a circle, from being listed twice.
	seen *spool.Set
	// found holds the suspects so far, and next those of them whose own referrers are still to be found.
	found, next *spool.Spool
	// kinds numbers what the suspects in the spools have in common.
	kinds []kind
}

func (t *trace) close() {
	t.seen.Close()
	t.found.Close()
	t.next.Close()
}

// walk finds the suspects, one level of the cascade after another.
func (t *trace) walk(ctx context.Context, table *sqlgen.Table, row []driver.Value) error {
	if lock, needed := table.Seize(table.KeyOf(row)); needed {
		if _, err := t.tx.Query(ctx, lock); err != nil {
			return err
		}
	}
	if _, err := t.isNew(table, row, string(model.Cascade)); err != nil {
		return err
	}
	if err := t.below(ctx, table.Model, row, true); err != nil {
		return err
	}
	for t.next.Size() > 0 {
		level := t.next
		t.next = new(spool.Spool)
		err := t.each(level, func(s suspect) error { return t.below(ctx, s.resource.Model, s.row, false) })
		level.Close()
		if err != nil {
			return err
		}
	}
	return nil
}

// isNew reports whether a row is met for the first time in some role.
func (t *trace) isNew(table *sqlgen.Table, row []driver.Value, role string) (bool, error) {
	identity := table.KeyOf(row)
	if len(identity) == 0 {
		identity = row
	}
	return t.seen.Add(values.AppendBinary(nil, append([]driver.Value{table.Model.Table, role}, identity...)))
}

// below sets aside the rows that refer or are linked to one that is to go.
func (t *trace) below(ctx context.Context, m *model.Model, row []driver.Value, direct bool) error {
	// An edit of links locks their record before it touches them, and so must this.
	for _, l := range t.links[m.Table] {
		if key := valuesOf(m, row, model.Columns(l.TargetFields)); key != nil && l.owner.isRecorded() {
			if err := t.findOwners(ctx, l, key, direct); err != nil {
				return err
			}
		}
	}
	for _, ref := range t.recorded[m.Table] {
		if key := valuesOf(m, row, ref.to); key != nil && t.leadsToRecords(ref) {
			if err := t.findChildren(ctx, ref, key, direct); err != nil {
				return err
			}
		}
	}
	return nil
}

// valuesOf returns what a row has in some columns, or nil if nothing can refer to that.
func valuesOf(m *model.Model, row []driver.Value, columns []string) (key []driver.Value) {
	for _, f := range fieldsOf(m, columns) {
		key = append(key, row[f.Position])
	}
	if slices.Contains(key, nil) {
		return nil
	}
	return key
}

func (t *trace) findChildren(ctx context.Context, ref reference, key []driver.Value, direct bool) error {
	child, deleted := ref.child, ref.rule == model.Cascade
	return t.tx.Scan(ctx, child.Referring(ref.by, key, child.Lockable), func(row []driver.Value) error {
		if isNew, err := t.isNew(child.Table, row, string(ref.rule)); err != nil || !isNew {
			return err
		}
		entry := t.encode(suspect{kind: kind{resource: child, deleted: deleted, direct: direct}, row: row})
		if deleted && t.followed[child.Model.Table] {
			if err := t.next.Add(entry); err != nil {
				return err
			}
		}
		if !child.isRecorded() {
			return nil
		}
		return t.found.Add(entry)
	})
}

func (t *trace) findOwners(ctx context.Context, l link, key []driver.Value, direct bool) error {
	// No other query can run during a scan.
	var owners spool.Spool
	defer owners.Close()
	err := t.tx.Scan(ctx, l.owner.LinkedTo(l.Relation, l.through.Table, key, l.owner.Lockable), func(row []driver.Value) error {
		return owners.Add(t.encode(suspect{kind: kind{resource: l.owner, link: l, direct: direct}, row: row}))
	})
	if err != nil {
		return err
	}
	return t.each(&owners, func(s suspect) error {
		if s.linked, _, err = t.linksOf(ctx, s); err != nil {
			return err
		}
		if len(s.linked) > maxLinks {
			s.linked, s.partial = [][]driver.Value{key}, true
		} else if isNew, err := t.isNew(l.owner.Table, s.row, "link "+l.Name); err != nil || !isNew {
			return err
		}
		return t.found.Add(t.encode(s))
	})
}

// linksOf returns the keys to which a suspect is now linked, and those of them that are outside the trash.
func (t *trace) linksOf(ctx context.Context, s suspect) (all, shown [][]driver.Value, err error) {
	l, width := s.link, len(s.link.TargetFields)
	own := valuesOf(s.resource.Model, s.row, model.Columns(l.Fields))
	if own == nil {
		return nil, nil, nil
	}
	rows, err := t.tx.Query(ctx, l.target.TargetsOf(l.Relation, l.through.Table, own, maxLinks+1))
	for _, row := range rows.Values {
		all = append(all, row[:width])
		if row[width] == nil {
			shown = append(shown, row[:width])
		}
	}
	return all, shown, err
}

// effectOn compares a suspect with what has become of it.
func (t *trace) effectOn(ctx context.Context, s suspect) (e Effect, touched bool, err error) {
	res := s.resource
	rows, err := t.tx.Query(ctx, res.Row(res.KeyOf(s.row)))
	e = Effect{Model: res.Model, Old: s.row, Direct: s.direct}
	if err != nil || len(rows.Values) == 0 {
		// One that was only to change, and is gone, is also a suspect that was to go.
		return e, s.deleted, err
	}
	e.Row = rows.Values[0]
	if s.link.Relation == nil {
		return e, !s.deleted && !sameValues(e.Old, e.Row), nil
	}
	e.Old, e.Relation, e.Lost, e.Partial = e.Row, s.link.Relation, s.linked, s.partial
	if s.partial {
		return e, true, nil
	}
	remaining, shown, err := t.linksOf(ctx, s)
	e.Kept = shown
	e.Lost = slices.DeleteFunc(e.Lost, func(key []driver.Value) bool {
		return slices.ContainsFunc(remaining, func(other []driver.Value) bool { return sameValues(key, other) })
	})
	e.Direct = e.Direct && len(e.Lost) == 1
	return e, len(e.Lost) > 0, err
}

func sameValues(a, b []driver.Value) bool {
	return slices.EqualFunc(a, b, func(a, b driver.Value) bool { return values.Equal(a, b) })
}
