package migrate

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/schema"
)

// describable reports whether a schema can have a table.
func describable(t *store.Table) bool { return !t.View && t.Err == nil && !store.IsOwnTable(t.Name) }

// Export describes tables as a schema.
func Export(tables []*store.Table) *schema.Schema {
	s := &schema.Schema{Tables: []*schema.Table{}}
	for _, t := range tables {
		if !describable(t) {
			continue
		}
		described := &schema.Table{Name: t.Name, Key: t.Key}
		for _, c := range t.Columns {
			described.Columns = append(described.Columns, &schema.Column{
				Name: c.Name, Type: c.Type, NotNull: c.NotNull, Default: c.Default, Generated: c.Generated,
				Auto: t.IntegerKey && c.Name == t.Key[0],
			})
		}
		for _, key := range t.ForeignKeys {
			described.ForeignKeys = append(described.ForeignKeys, schema.ForeignKey{
				Columns: key.Columns, Table: key.Table, References: key.References, OnDelete: key.OnDelete,
			})
		}
		for _, index := range t.Indexes {
			if index.Constraint {
				index.Name = ""
			}
			described.Indexes = append(described.Indexes, schema.Index{
				Name: index.Name, Columns: index.Columns, Unique: index.Unique, WhereNull: index.WhereNull, Custom: index.Custom,
			})
		}
		s.Tables = append(s.Tables, described)
	}
	return s
}

// wantSchema adds the tables of a schema, which is all that the database is to have.
func (d *differ) wantSchema() {
	for _, t := range d.Schema.Tables {
		d.wantTable(t)
	}
	for _, t := range d.tables {
		if !describable(t) || d.findWanted(t.Name) != nil {
			continue
		}
		if claim, claimed := d.claimOn(t); claimed {
			d.failf("%s is declared by %s, and cannot be dropped from here; put it back in the schema", t.Name, claim.owner())
		} else {
			d.unwanted = append(d.unwanted, t)
		}
	}
	for i, t := range d.Schema.Tables {
		w := d.wanted[i]
		for _, described := range t.ForeignKeys {
			key := store.ForeignKey{
				Columns: described.Columns, Table: resolveTable(d.Schema, described.Table), References: described.References,
				OnDelete: cmp.Or(described.OnDelete, model.Restrict),
			}
			// A database may have a key to a table that it has lost.
			dangles := w.have != nil && refersLike(w.have.ForeignKeys, key) && d.byName.Find(key.Table) == nil
			if d.findWanted(key.Table) == nil && !dangles {
				d.failf("%s refers to %s, which the schema does not have; add that, or remove the foreign key", t.Name, key.Table)
			}
			key = d.finalKey(w, key)
			if parent := d.findWanted(key.Table); parent != nil {
				key.References = resolve(d.Schema.Table(parent.Name), key.References)
			}
			key.Columns = resolve(t, key.Columns)
			d.checkParent(w, key)
			w.ForeignKeys = append(w.ForeignKeys, key)
		}
	}
}

// checkParent refuses a new key to columns that are not unique. SQLite would
// take it, and then fail the writes to both tables.
func (d *differ) checkParent(w *wantedTable, key store.ForeignKey) {
	parent := d.findWanted(key.Table)
	same := func(have store.ForeignKey) bool { return sameKey(d.finalKey(w, have), key) }
	if parent == nil || (w.have != nil && slices.ContainsFunc(w.have.ForeignKeys, same)) {
		return
	}
	identifies := func(index store.Index) bool {
		return index.Unique && !index.Custom && index.WhereNull == "" && store.SameNames(sorted(index.Columns), sorted(key.References))
	}
	if !identifies(store.Index{Columns: parent.Key, Unique: true}) && !slices.ContainsFunc(parent.Indexes, identifies) {
		d.failf("%s refers to %s (%s), which is not unique; refer to the key, or add a unique index",
			w.Name, parent.Name, strings.Join(key.References, ", "))
	}
}

func sorted(names []string) []string {
	return slices.SortedFunc(slices.Values(names), func(a, b string) int { return cmp.Compare(strings.ToLower(a), strings.ToLower(b)) })
}

// resolve gives columns their new names, where a schema still has the old ones.
func resolve(t *schema.Table, names []string) []string {
	names = slices.Clone(names)
	for i, name := range names {
		at := slices.IndexFunc(t.Columns, func(c *schema.Column) bool { return strings.EqualFold(c.RenamedFrom, name) })
		if at >= 0 && t.Column(name) == nil && name != "" {
			names[i] = t.Columns[at].Name
		}
	}
	return names
}

// resolveTable is [resolve] for a table.
func resolveTable(s *schema.Schema, name string) string {
	at := slices.IndexFunc(s.Tables, func(t *schema.Table) bool { return strings.EqualFold(t.RenamedFrom, name) })
	if at >= 0 && s.Table(name) == nil && name != "" {
		return s.Tables[at].Name
	}
	return name
}

func (d *differ) wantTable(t *schema.Table) {
	w := d.addWanted(t.Name, t.RenamedFrom)
	w.Key = resolve(t, t.Key)
	for _, c := range t.Columns {
		w.noteRename(c.Name, c.RenamedFrom)
		column := &store.Column{Name: c.Name, Type: c.Type, NotNull: c.NotNull, Default: c.Default, Generated: c.Generated}
		w.Columns = append(w.Columns, column)
	}
	for i, column := range w.Columns {
		d.wantType(w, column, t.Columns[i].Auto)
	}
	for _, index := range t.Indexes {
		names := resolve(t, append(slices.Clip(index.Columns), index.WhereNull))
		last := len(index.Columns)
		w.Indexes = append(w.Indexes, store.Index{
			Name: index.Name, Columns: names[:last], Unique: index.Unique, WhereNull: names[last], Custom: index.Custom,
		})
	}
	if w.have != nil {
		w.keepSearch(d.searchIndexOf(w.have.Name))
	}
}

// wantType gives a column whose type is new the back end's words for it.
func (d *differ) wantType(w *wantedTable, column *store.Column, auto bool) {
	catalog, old := d.Backend.Catalog(), w.source(column.Name)
	isNew := old == nil || !strings.EqualFold(old.Type, column.Type)
	if isNew {
		column.Type = d.spellType(column.Type)
	}
	catalog.Classify(column)
	switch {
	case !auto:
	case column.Kind != model.KindInt:
		d.failf("%s.%s is auto, which only an integer can be; remove that, or keep the type", w.Name, column.Name)
	case isNew:
		// A database may assign keys of this type alone.
		w.IntegerKey, column.Type = true, catalog.TypeOf(column.Field())
	default:
		w.IntegerKey = true
	}
}

var kindPattern = regexp.MustCompile(`^(text|uuid|integer|float|boolean|time|date|json|bytes|decimal)(?:\((\d{1,3}), ?(\d{1,3})\))?$`)

// spellType turns the name of a kind into the back end's type for it.
func (d *differ) spellType(name string) string {
	match := kindPattern.FindStringSubmatch(name)
	if match == nil {
		return name
	}
	f := &model.Field{Kind: model.Kind(match[1])}
	f.Precision, _ = strconv.Atoi(match[2]) // none is 0
	f.Scale, _ = strconv.Atoi(match[3])
	return d.Backend.Catalog().TypeOf(f)
}

// keepSearch keeps a search index on what will be left of its columns.
func (w *wantedTable) keepSearch(index *store.SearchIndex) {
	if index == nil {
		return
	}
	columns := slices.DeleteFunc(w.finals(index.Columns), func(name string) bool {
		column := w.Column(name)
		return column == nil || (column.Kind != model.KindText && column.Kind != model.KindAny)
	})
	if len(columns) > 0 {
		integer := index.IntegerKey && w.IntegerKey
		w.search = &store.SearchSpec{Table: w.Name, Key: w.Key, IntegerKey: integer, Columns: columns, Language: index.Language}
	}
}
