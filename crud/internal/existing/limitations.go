package existing

import (
	"fmt"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// A Limitation is a way in which a table is not served as the database has it.
type Limitation struct {
	Table string
	// Effect says what is not offered, and Cause why.
	Effect, Cause string
}

// NotServed is the Effect for a table that is left out altogether.
const NotServed = "it is not served"

// maxColumns is the most that SQLite lets a table have, and also the most that it lets a query return.
const maxColumns = 2000

func (s *Selection) note(t *store.Table, effect, cause string) {
	s.Limitations = append(s.Limitations, Limitation{Table: t.Name, Effect: effect, Cause: cause})
}

var tableEffects = map[store.Use]string{
	store.Inserting: "records cannot be created",
	store.Updating:  "records cannot be changed",
	store.Deleting:  "records cannot be deleted",
	store.Verifying: "check and backups can verify it only in part",
}

var columnEffects = map[store.Use]string{
	store.Reading:    "the column %q is left out",
	store.Comparing:  "the column %q is compared and sorted byte by byte",
	store.Defaulting: "a new record needs a value for the column %q, as its default cannot be worked out",
	store.Updating:   "the column %q cannot be changed",
}

// noteObstacles notes what the database will not do with a table, and leaves out the columns that it cannot read.
func (s *Selection) noteObstacles(t *store.Table) {
	for _, o := range s.obstacles[t] {
		if o.Column == nil {
			s.note(t, tableEffects[o.Use], o.Cause)
			continue
		}
		s.note(t, fmt.Sprintf(columnEffects[o.Use], o.Column.Name), o.Cause)
		if o.Use == store.Reading {
			t.Columns = slices.DeleteFunc(t.Columns, func(c *store.Column) bool { return c == o.Column })
		}
	}
	if t.RowID != "" && len(t.Columns) == maxColumns {
		effect := fmt.Sprintf(columnEffects[store.Reading], t.Columns[maxColumns-1].Name)
		s.note(t, effect, fmt.Sprintf("a query returns at most %d columns, and with no primary key one of them is the rowid", maxColumns))
		t.Columns = t.Columns[:maxColumns-1]
	}
	if lacksIdentity(t) {
		s.note(t, "it can only be listed", noIdentity)
	}
}

const noIdentity = "it has no primary key, and no rowid that can stand in for one"

func lacksIdentity(t *store.Table) bool { return !t.View && len(t.Key) == 0 && t.RowID == "" }

// dropLooseKeys leaves out the foreign keys that do not name one row. Joining by one would repeat the rows of a list.
func (s *Selection) dropLooseKeys(t *store.Table, all store.TablesByName) {
	t.ForeignKeys = slices.DeleteFunc(t.ForeignKeys, func(key store.ForeignKey) bool {
		parent := all.Find(key.Table)
		cause := fmt.Sprintf("it refers to no unique key of %s", key.Table)
		if parent == nil {
			cause = fmt.Sprintf("it refers to the table %s, which does not exist", key.Table)
		} else if hasUniqueKey(parent, key.References) {
			return false
		}
		s.note(t, fmt.Sprintf("the foreign key (%s) gives no relation", strings.Join(key.Columns, ", ")), cause)
		return true
	})
}

// hasUniqueKey reports whether no two rows of a table can have the same values in some columns.
func hasUniqueKey(t *store.Table, columns []string) bool {
	isAmong := func(name string) bool {
		return slices.ContainsFunc(columns, func(column string) bool { return t.Column(column) == t.Column(name) })
	}
	return slices.ContainsFunc(append(slices.Clip(t.Indexes), store.Index{Columns: t.Key, Unique: true}), func(index store.Index) bool {
		isWhole := index.Unique && !index.Custom && index.WhereNull == "" && len(index.Columns) > 0
		return isWhole && !slices.ContainsFunc(index.Columns, func(name string) bool { return !isAmong(name) })
	})
}

// Refusals says why the database will not do some things with a served table.
type Refusals struct {
	// Uses has the causes for the whole table, and Fields those for the fields that cannot be changed.
	Uses   map[store.Use]string
	Fields map[string]string
}

// restrict keeps a table's model from what the database will not do.
func (s *Selection) restrict(t *store.Table, m *model.Model) Refusals {
	r := Refusals{Uses: map[store.Use]string{}, Fields: map[string]string{}}
	if lacksIdentity(t) {
		r.Uses = map[store.Use]string{store.Inserting: noIdentity, store.Updating: noIdentity, store.Deleting: noIdentity}
	}
	for _, o := range s.obstacles[t] {
		if o.Column == nil {
			r.Uses[o.Use] = o.Cause
			continue
		}
		switch f := m.Column(o.Column.Name); {
		case f == nil: // it is left out
		case o.Use == store.Comparing:
			f.Bytewise, f.Collation = true, ""
		case o.Use == store.Defaulting:
			f.Required = o.Column.NotNull || f.Key
		case o.Use == store.Updating:
			f.Fixed = true
			r.Fields[f.Name] = o.Cause
		}
	}
	return r
}

// lockLinks makes read-only the relations whose links cannot be both added and removed.
func (s *Selection) lockLinks(models []*model.Model) {
	for _, m := range models {
		for _, r := range m.Relations {
			if r.Link == nil {
				continue
			}
			refused := s.Refusals[r.Link.Model].Uses
			r.ReadOnly = r.ReadOnly || refused[store.Inserting] != "" || refused[store.Deleting] != ""
		}
	}
}
