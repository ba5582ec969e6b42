package migrate

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

func sameIndex(a, b store.Index) bool {
	if a.Custom || b.Custom {
		return a.Custom == b.Custom && strings.EqualFold(a.Name, b.Name)
	}
	return a.Unique == b.Unique && strings.EqualFold(a.WhereNull, b.WhereNull) && store.SameNames(a.Columns, b.Columns)
}

func (d *differ) compareIndexes(w *wantedTable) {
	var present []store.Index
	if w.have != nil {
		for _, index := range w.have.Indexes {
			present = append(present, w.finalIndex(index))
		}
	}
	var missing []store.Index
	for _, index := range w.Indexes {
		at := slices.IndexFunc(present, func(have store.Index) bool {
			return sameIndex(have, index) && (index.Name == "" || strings.EqualFold(have.Name, index.Name))
		})
		if at >= 0 {
			present = slices.Delete(present, at, at+1)
		} else {
			missing = append(missing, index)
		}
	}
	for _, index := range present {
		step := d.add(loosening, func(ctx context.Context, c store.Conn) error { return d.editor().DropIndex(ctx, c, w.Name, index) },
			"drop the %s", describeIndex(w.Name, index))
		// A rule that is no longer declared must not go on refusing writes.
		step.Leftover = w.owner != nil && !index.Unique && !slices.ContainsFunc(index.Columns, w.isMergedAway)
	}
	for _, index := range missing {
		d.createIndex(w, index)
	}
}

// isMergedAway reports whether a column's values are moving to another that exists.
func (w *wantedTable) isMergedAway(name string) bool {
	return w.Column(name) == nil && slices.Contains(slices.Collect(maps.Values(w.was)), name)
}

func describeIndex(table string, index store.Index) string {
	kind := "index"
	if index.Unique {
		kind = "unique index"
	}
	if index.Custom {
		return kind + " " + index.Name
	}
	return fmt.Sprintf("%s on %s (%s)", kind, table, strings.Join(index.Columns, ", "))
}

func (d *differ) createIndex(w *wantedTable, index store.Index) {
	if index.Custom {
		d.failf("%s has no index %s, and only a migration can make a custom one; remove it from the schema", w.Name, index.Name)
	}
	if index.Name == "" {
		index.Name = d.indexName(w, index)
	}
	step := d.add(constraining, func(ctx context.Context, c store.Conn) error {
		err := d.editor().CreateIndex(ctx, c, w.Name, w.WithNullable(index))
		if _, refused := errors.AsType[*store.ConstraintError](err); refused {
			return errors.New(duplicates)
		}
		return err
	}, "create the %s", describeIndex(w.Name, index))
	step.Additive = true
	if w.have == nil {
		step.phase = preparing
	}
	columns := w.sources(index.Columns)
	if !index.Unique || columns == nil {
		return
	}
	step.assess = func(ctx context.Context, c store.Conn, step *Step) error {
		var where []string
		for _, column := range columns {
			where = append(where, "t."+store.Quote(column)+" IS NOT NULL")
		}
		if trash := w.source(index.WhereNull); trash != nil {
			where = append(where, "t."+store.Quote(trash.Name)+" IS NULL")
		}
		sizes := "SELECT count(*) AS n FROM " + d.Backend.Dialect().Table(w.have.Name) + " t WHERE " + strings.Join(where, " AND ") +
			" GROUP BY " + store.QuoteAll("t.", columns) + " HAVING count(*) > 1"
		rows, err := c.Query(ctx, store.Statement{Once: true, SQL: "SELECT CAST(coalesce(sum(n), 0) AS BIGINT) FROM (" + sizes + ") g"})
		if n := store.Int(rows.First()); n > 0 {
			step.RowsAtRisk, step.Refusal = n, duplicates
		}
		return err
	}
}

const duplicates = "some rows have the same values; correct them first, or in a migration"

// indexName returns a name that is free, and short enough for any back end.
func (d *differ) indexName(w *wantedTable, index store.Index) string {
	const maxLength = 54
	kind := "by"
	if index.Unique {
		kind = "unique"
	}
	base := fmt.Sprintf("%s_%s_%s", w.Name, kind, strings.Join(index.Columns, "_"))
	if w.owner != nil {
		base = "satchel_" + base
	}
	if len(base) > maxLength {
		base = fmt.Sprintf("%s_%.3x", strings.ToValidUTF8(base[:maxLength-7], ""), sha256.Sum256([]byte(base)))
	}
	name := base
	for n := 2; d.takeIndexName(name); n++ {
		name = fmt.Sprintf("%s_%d", base, n)
	}
	return name
}

// takeIndexName reports whether a name was taken already.
func (d *differ) takeIndexName(name string) (taken bool) {
	name = strings.ToLower(name)
	taken = d.indexNames[name]
	d.indexNames[name] = true
	return taken
}

func sameKey(a, b store.ForeignKey) bool {
	return sameReference(a, b) && a.OnDelete == b.OnDelete && store.SameNames(a.References, b.References)
}

func sameReference(a, b store.ForeignKey) bool {
	return strings.EqualFold(a.Table, b.Table) && store.SameNames(a.Columns, b.Columns)
}

func (d *differ) compareForeignKeys(w *wantedTable) {
	if w.have == nil && d.editor().RefersAhead() {
		return
	}
	missing := slices.Clone(w.ForeignKeys)
	if w.have != nil {
		for _, present := range w.have.ForeignKeys {
			key := d.finalKey(w, present)
			at := slices.IndexFunc(missing, func(wanted store.ForeignKey) bool { return sameKey(key, wanted) })
			// Where types must agree, a key cannot hold while first one side changes and then the other.
			if at < 0 || (!d.editor().RefersAhead() && d.retypes(w, key)) {
				d.dropForeignKey(w.Name, key)
			} else {
				missing = slices.Delete(missing, at, at+1)
			}
		}
	}
	for _, key := range missing {
		d.addForeignKey(w, key)
	}
}

// retypes reports whether a column on either side of a key is to change its type.
func (d *differ) retypes(w *wantedTable, key store.ForeignKey) bool {
	changes := func(w *wantedTable, names []string) bool {
		return w != nil && slices.ContainsFunc(names, func(name string) bool {
			old, column := w.source(name), w.Column(name)
			return old != nil && column != nil && !strings.EqualFold(old.Type, column.Type)
		})
	}
	return changes(w, key.Columns) || changes(d.findWanted(key.Table), key.References)
}

func describeKey(table string, key store.ForeignKey) string {
	return fmt.Sprintf("foreign key from %s (%s) to %s, on delete %s", table, strings.Join(key.Columns, ", "), key.Table, key.OnDelete)
}

func (d *differ) dropForeignKey(table string, key store.ForeignKey) *Step {
	return d.add(loosening, func(ctx context.Context, c store.Conn) error { return d.editor().DropForeignKey(ctx, c, table, key) },
		"drop the %s", describeKey(table, key))
}

const orphans = "some rows refer to no row of %s; correct them first or in a migration, or let a new column start as NULL"

func (d *differ) addForeignKey(w *wantedTable, key store.ForeignKey) {
	step := d.add(linking, func(ctx context.Context, c store.Conn) error {
		n, err := store.CountOrphans(ctx, c, d.Backend.Dialect(), w.Name, key)
		if err != nil {
			return err
		}
		if n > 0 {
			return fmt.Errorf(orphans, key.Table)
		}
		return d.editor().AddForeignKey(ctx, c, w.Name, key)
	}, "add the %s", describeKey(w.Name, key))
	step.Additive = true

	present, parent := key, d.findWanted(key.Table)
	if parent != nil && parent.have != nil {
		present.Table, present.References = parent.have.Name, parent.sources(key.References)
	}
	present.Columns = w.sources(key.Columns)
	if present.Columns == nil || present.References == nil || d.retypes(w, key) {
		return
	}
	step.assess = func(ctx context.Context, c store.Conn, step *Step) (err error) {
		if d.byName.Find(present.Table) == nil {
			present.References = nil
		}
		step.RowsAtRisk, err = store.CountOrphans(ctx, c, d.Backend.Dialect(), w.have.Name, present)
		if step.RowsAtRisk > 0 {
			step.Refusal = fmt.Sprintf(orphans, key.Table)
		}
		return err
	}
}
