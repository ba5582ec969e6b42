package existing

import (
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// A reverse is a relation from a parent, which is named once all are known.
type reverse struct {
	*model.Relation
	owner *model.Model
	// by holds the fields that refer to the owner.
	by []*model.Field
}

// link turns the foreign keys between the tables into relations, from both sides.
func link(tables []*store.Table, models []*model.Model) {
	byName, modelFor := store.ByName(tables), map[*store.Table]*model.Model{}
	for i, t := range tables {
		modelFor[t] = models[i]
	}
	var reverses []reverse
	for i, t := range tables {
		child := models[i]
		for _, key := range t.ForeignKeys {
			if parent := modelFor[byName.Find(key.Table)]; parent != nil {
				addParent(child, key, parent)
			}
		}
		for _, r := range child.Relations {
			reverses = append(reverses, reverse{children(t, child, r), r.Target, r.Fields})
		}
		if isLink(child) {
			first, second := child.Relations[0], child.Relations[1]
			reverses = append(reverses, reverse{across(t, child, first, second), first.Target, first.Fields},
				reverse{across(t, child, second, first), second.Target, second.Fields})
		}
	}
	addReverses(reverses)
}

// addReverses names each after its target, and after its fields too where that alone would be ambiguous.
func addReverses(reverses []reverse) {
	type pair struct{ owner, target *model.Model }
	between := map[pair]int{}
	for _, r := range reverses {
		between[pair{r.owner, r.Target}]++
	}
	for _, r := range reverses {
		r.Name = r.Target.Name
		if !isFree(r.owner, r.Name) || between[pair{r.owner, r.Target}] > 1 {
			r.Name = freeName(r.owner, r.Name+"_by_"+strings.Join(model.Names(r.by), "_"))
		}
		r.owner.Relations = append(r.owner.Relations, r.Relation)
	}
}

func addParent(child *model.Model, key store.ForeignKey, parent *model.Model) {
	r := &model.Relation{
		Kind: model.BelongsTo, Target: parent, OnDelete: key.OnDelete, Expandable: true,
		Fields: fieldsOf(child, key.Columns), TargetFields: fieldsOf(parent, key.References),
	}
	if slices.Contains(r.Fields, nil) || slices.Contains(r.TargetFields, nil) {
		return
	}
	r.Name = parentName(child, r)
	child.Relations = append(child.Relations, r)
	for _, f := range r.Fields {
		// A key that is also a reference is the parent's, and cannot be made up.
		f.Required, f.Auto = f.Required || f.Auto, false
	}
}

// children returns the other side of a relation to a parent.
func children(t *store.Table, child *model.Model, r *model.Relation) *model.Relation {
	kind := model.HasMany
	if slices.ContainsFunc(append(slices.Clip(t.Indexes), store.Index{Columns: t.Key, Unique: true}), func(index store.Index) bool {
		return index.Unique && !index.Custom && index.WhereNull == "" && store.SameNames(index.Columns, model.Columns(r.Fields))
	}) {
		kind = model.HasOne
	}
	return &model.Relation{
		Kind: kind, Target: child, Fields: r.TargetFields, TargetFields: r.Fields, OnDelete: r.OnDelete,
		Unindexed: !hasIndexOn(t, r.Fields), Expandable: true,
	}
}

// hasIndexOn reports whether an index of all a table's rows begins with the columns of some fields.
func hasIndexOn(t *store.Table, fields []*model.Field) bool {
	return slices.ContainsFunc(append(slices.Clip(t.Indexes), store.Index{Columns: t.Key}), func(index store.Index) bool {
		return !index.Custom && index.WhereNull == "" && len(index.Columns) >= len(fields) &&
			store.SameNames(index.Columns[:len(fields)], model.Columns(fields))
	})
}

// isLink reports whether a table has nothing but two references, and perhaps a
// key that the database assigns.
func isLink(m *model.Model) bool {
	if len(m.Relations) != 2 {
		return false
	}
	first, second := m.Relations[0].Fields, m.Relations[1].Fields
	onlyOneEach := slices.Equal(m.Key, first) || slices.Equal(m.Key, second)
	return !onlyOneEach && !slices.ContainsFunc(m.Fields, func(f *model.Field) bool {
		return !f.Auto && slices.Contains(first, f) == slices.Contains(second, f)
	})
}

// across returns the relation from one of a link's parents to the other.
func across(t *store.Table, link *model.Model, near, far *model.Relation) *model.Relation {
	return &model.Relation{
		Kind: model.ManyToMany, Target: far.Target, Fields: near.TargetFields, TargetFields: far.TargetFields,
		Link:      &model.Link{Model: link, Fields: near.Fields, TargetFields: far.Fields},
		Unindexed: !hasIndexOn(t, near.Fields), Expandable: true, ReadOnly: !slices.Equal(far.TargetFields, far.Target.Key),
	}
}

// fieldsOf returns the fields of columns, with nil for any unknown or hidden one.
func fieldsOf(m *model.Model, columns []string) []*model.Field {
	fields := make([]*model.Field, len(columns))
	for i, column := range columns {
		f := store.Named(m.Fields, column, func(f *model.Field) string { return f.Column })
		if f != nil && !f.Hidden {
			fields[i] = f
		}
	}
	return fields
}

// parentName gives Artist for ArtistId, and ReportsTo_ref for ReportsTo.
func parentName(child *model.Model, r *model.Relation) string {
	column := strings.Join(model.Names(r.Fields), "_")
	if len(r.Fields) > 1 && isFree(child, r.Target.Name) {
		return r.Target.Name
	}
	for _, ending := range []string{"_id", "_ID", "_Id", "Id", "ID"} {
		if name, ok := strings.CutSuffix(column, ending); ok && name != "" && isFree(child, name) {
			return name
		}
	}
	return freeName(child, column+"_ref")
}

// isFree reports whether a relation can have a name. A path could not tell the relation a.b from a step beyond the relation a.
func isFree(m *model.Model, name string) bool {
	clashes := func(r *model.Relation) bool { return r.Name == name || leadsTo(r.Name, name) || leadsTo(name, r.Name) }
	return m.Field(name) == nil && !slices.Contains(ownKeys, name) && !slices.ContainsFunc(m.Relations, clashes)
}

// leadsTo reports whether a path starts with a name and a dot.
func leadsTo(name, path string) bool {
	rest, found := strings.CutPrefix(path, name)
	return found && strings.HasPrefix(rest, ".")
}

func freeName(m *model.Model, name string) string {
	if slices.ContainsFunc(m.Relations, func(r *model.Relation) bool { return leadsTo(r.Name, name) }) {
		name = strings.ReplaceAll(name, ".", "_")
	}
	for !isFree(m, name) {
		name += "_"
	}
	return name
}
