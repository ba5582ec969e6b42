package cascade

import (
	"context"
	"database/sql/driver"
	"math"
	"slices"

	"github.com/satchel/satchel/crud/internal/history"
	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// maxLinks is the most links of a record that an [Effect] lists. Otherwise each of
// a popular record's links would be listed again whenever one of them goes.
const maxLinks = 100

// Trace calls remove, which deletes a row in tx, and then passes its effects to record, some on one model at a time.
//
// The database carries out the foreign keys' rules itself, and tells nobody. So the rows that they
// can reach are locked and set aside first, in a temporary file if they are many, and read again afterwards.
func (g *Graph) Trace(
	ctx context.Context, tx *store.Tx, table *sqlgen.Table, row []driver.Value,
	remove func() error, record func(context.Context, *model.Model, []Effect) error,
) error {
	if !g.followed[table.Model.Table] {
		return remove()
	}
	// Any tenant's rows may refer to one that belongs to none.
	ctx = store.AcrossTenants(ctx)
	t := &trace{Graph: g, tx: tx, table: table.Model.Table, cause: lossOf(table.Model, row)}
	t.seen, t.found, t.next = new(spool.Set), new(spool.Spool), new(spool.Spool)
	defer t.close()
	if err := t.walk(ctx, table, row); err != nil {
		return err
	}
	if err := remove(); err != nil {
		return err
	}
	return t.inBatches(t.found, func(batch []suspect) error {
		effects, err := t.effectsOn(ctx, batch)
		if err != nil || len(effects) == 0 {
			return err
		}
		return record(ctx, batch[0].resource.Model, effects)
	})
}

// A trace is one deletion's walk.
type trace struct {
	*Graph
	tx *store.Tx
	// table is that of the deleted row, and cause names the row.
	table string
	cause history.Loss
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
	if err := t.below(ctx, table.Model, []suspect{{row: row}}, true); err != nil {
		return err
	}
	for t.next.Size() > 0 {
		level := t.next
		t.next = new(spool.Spool)
		err := t.inBatches(level, func(batch []suspect) error { return t.below(ctx, batch[0].resource.Model, batch, false) })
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

// below sets aside the rows that refer or are linked to some that are to go.
func (t *trace) below(ctx context.Context, m *model.Model, going []suspect, direct bool) error {
	// An edit of links locks their record before it touches them, and so must this.
	for _, l := range t.links[m.Table] {
		if keys := keysOf(m, going, model.Columns(l.TargetFields)); len(keys) > 0 && l.owner.isRecorded() {
			if err := t.findOwners(ctx, l, keys, direct); err != nil {
				return err
			}
		}
	}
	for _, ref := range t.recorded[m.Table] {
		if keys := keysOf(m, going, ref.to); len(keys) > 0 && t.leadsToRecords(ref) {
			if err := t.findChildren(ctx, ref, keys, direct); err != nil {
				return err
			}
		}
	}
	return nil
}

// keysOf returns what suspects have in some columns, as far as anything can refer to that.
func keysOf(m *model.Model, batch []suspect, columns []string) (keys [][]driver.Value) {
	fields := fieldsOf(m, columns)
	for _, s := range batch {
		if key := s.valuesIn(fields); len(key) > 0 && !slices.Contains(key, nil) {
			keys = append(keys, key)
		}
	}
	return keys
}

func (t *trace) findChildren(ctx context.Context, ref reference, keys [][]driver.Value, direct bool) error {
	child, deleted := ref.child, ref.rule == model.Cascade
	mayRecur := ref.overlaps || child.Model.Table == t.table
	return t.tx.Scan(ctx, child.Referring(ref.by, keys, child.Lockable), func(row []driver.Value) error {
		if mayRecur {
			if isNew, err := t.isNew(child.Table, row, string(ref.rule)); err != nil || !isNew {
				return err
			}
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

func (t *trace) findOwners(ctx context.Context, l link, keys [][]driver.Value, direct bool) error {
	// No other query can run during a scan.
	var owners spool.Spool
	defer owners.Close()
	err := t.tx.Scan(ctx, l.owner.LinkedTo(l.Relation, l.through.Table, keys, l.owner.Lockable), func(row []driver.Value) error {
		return owners.Add(t.encode(suspect{kind: kind{resource: l.owner, link: l, direct: direct}, row: row}))
	})
	if err != nil {
		return err
	}
	return t.inBatches(&owners, func(batch []suspect) error { return t.addOwners(ctx, batch, keys) })
}

// addOwners sets aside, with their links, some rows that are linked to those with some keys.
func (t *trace) addOwners(ctx context.Context, batch []suspect, keys [][]driver.Value) error {
	links, err := t.linksOf(ctx, batch, nil)
	if err != nil {
		return err
	}
	var crowded []suspect
	for i, s := range batch {
		if s.linked = links[i].all; len(s.linked) > maxLinks {
			crowded = append(crowded, s)
			continue
		}
		isNew, err := t.isNew(s.resource.Table, s.row, "link "+s.link.Name)
		if err != nil {
			return err
		}
		if !isNew {
			continue
		}
		if err := t.found.Add(t.encode(s)); err != nil {
			return err
		}
	}
	if links, err = t.linksOf(ctx, crowded, keys); err != nil {
		return err
	}
	for i, s := range crowded {
		s.linked, s.partial = links[i].all, true
		if err := t.found.Add(t.encode(s)); err != nil {
			return err
		}
	}
	return nil
}

// targets is the keys to which a row is linked, and those of them that are outside the trash.
type targets struct{ all, shown [][]driver.Value }

// linksOf returns the present links of each suspect: over maxLinks if it has so many,
// or unless only is nil, all of those that lead to one of these keys.
func (t *trace) linksOf(ctx context.Context, batch []suspect, only [][]driver.Value) ([]targets, error) {
	if len(batch) == 0 {
		return nil, nil
	}
	l, owners, links := batch[0].link, make([][]driver.Value, len(batch)), make([]targets, len(batch))
	for i, s := range batch {
		owners[i] = s.valuesIn(l.Fields)
	}
	limit := int64(maxLinks + 1)
	if only != nil {
		limit = math.MaxInt32
	}
	err := t.scanAll(ctx, l.target.TargetsOf(l.Relation, l.through.Table, owners, only, limit), func(row []driver.Value) error {
		of, trashed, key := &links[store.Int(row[0])], row[1] != nil, row[2:]
		of.all = append(of.all, key)
		if !trashed {
			of.shown = append(of.shown, key)
		}
		return nil
	})
	return links, err
}

func (t *trace) scanAll(ctx context.Context, queries []store.Statement, use func([]driver.Value) error) error {
	for _, query := range queries {
		if err := t.tx.Scan(ctx, query, use); err != nil {
			return err
		}
	}
	return nil
}
