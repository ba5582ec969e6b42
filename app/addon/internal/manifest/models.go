package manifest

import (
	"cmp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/model"
)

// Build returns fresh models, in the order of m.Models, with their tables in a namespace.
func (m *Manifest) Build(namespace string) []*model.Model {
	models, byKey := make([]*model.Model, len(m.Models)), map[string]*model.Model{}
	for i, d := range m.Models {
		models[i] = d.build(namespace)
		byKey[d.Key] = models[i]
	}
	// Parents are named first, so that no list of children takes their names.
	var references []reference
	for i, d := range m.Models {
		for _, c := range d.Columns {
			if c.References != "" {
				references = append(references, addParent(models[i], c, byKey[c.References]))
			}
		}
	}
	for _, r := range references {
		r.addChildren(references)
	}
	return models
}

func (d *Model) build(namespace string) *model.Model {
	m := &model.Model{Name: d.Key, Table: namespace + "__" + d.Table}
	if d.RenamedFrom != "" {
		m.RenamedFrom = namespace + "__" + d.RenamedFrom
	}
	for _, f := range d.automaticFields() {
		m.Add(f)
	}
	m.Key = []*model.Field{m.Field("id")}
	for _, c := range d.Columns {
		f := c.field()
		f.Search = slices.Contains(d.List.SearchColumns, c.Name)
		m.Add(f)
		if c.Index || c.Unique {
			m.Indexes = append(m.Indexes, indexOn(m, f, c.Unique))
		}
		if m.Label == nil && f.Kind == model.KindText && f.Visible() {
			m.Label = f
		}
	}
	if len(d.List.SearchColumns) > 0 {
		m.Label = m.Field(d.List.SearchColumns[0])
	}
	return m
}

// indexOn returns an index from which a page of matches can be read in order.
// Package crud puts the tenant first, and indexes the references itself.
func indexOn(m *model.Model, f *model.Field, unique bool) model.Index {
	switch {
	case unique:
		return model.Index{Fields: []*model.Field{f}, Unique: true}
	case f.Kind == model.KindTime: // times are filtered by range
		return model.Index{Fields: []*model.Field{f, m.Key[0]}}
	}
	return model.Index{Fields: []*model.Field{f, m.WithRole(model.RoleCreatedAt), m.Key[0]}}
}

// automaticFields returns the fields that a struct gets from Base, Tenant and SoftDelete.
func (d *Model) automaticFields() []*model.Field {
	fields := []*model.Field{
		{Name: "id", Kind: model.KindUUID, Key: true, Auto: true},
		{Name: "created_at", Kind: model.KindTime, Role: model.RoleCreatedAt},
		{Name: "updated_at", Kind: model.KindTime, Role: model.RoleUpdatedAt},
	}
	if d.OrgScoped {
		fields = append(fields, &model.Field{Name: "organization_id", Kind: model.KindText, Role: model.RoleTenant})
	}
	if d.SoftDelete {
		fields = append(fields, &model.Field{Name: "deleted_at", Kind: model.KindTime, Role: model.RoleDeletedAt, Nullable: true})
	}
	for _, f := range fields {
		f.Column = f.Name
		f.ReadOnly, f.Filter, f.Sort = true, true, true
	}
	return fields
}

func (d *Model) automatic(name string) bool {
	return slices.Contains(model.Names(d.automaticFields()), name)
}

// A reference is a child's relation to its parent.
type reference struct {
	*model.Relation
	child  *model.Model
	unique bool
}

// addParent gives the relation "ticket" for ticket_id, and "owner_ref" for owner.
func addParent(child *model.Model, c Column, parent *model.Model) reference {
	name, ok := strings.CutSuffix(c.Name, "_id")
	if !ok || !isFree(child, name) {
		name = freeName(child, c.Name+"_ref")
	}
	r := &model.Relation{
		Name: name, Kind: model.BelongsTo, Target: parent,
		Fields: []*model.Field{child.Field(c.Name)}, TargetFields: parent.Key,
		OnDelete: cmp.Or(model.OnDelete(c.OnDelete), model.Restrict), Expandable: !c.Hidden, Hidden: c.Hidden,
	}
	child.Relations = append(child.Relations, r)
	// What is unique within an organisation can repeat for a parent that they share.
	sameScope := (child.WithRole(model.RoleTenant) == nil) == (parent.WithRole(model.RoleTenant) == nil)
	return reference{Relation: r, child: child, unique: c.Unique && sameScope}
}

// addChildren gives the parent a relation named after the child, with the column
// too where that alone would be ambiguous.
func (r reference) addChildren(all []reference) {
	parent, name := r.Target, r.child.Name
	rival := func(other reference) bool {
		return other.Relation != r.Relation && other.child == r.child && other.Target == parent
	}
	if !isFree(parent, name) || slices.ContainsFunc(all, rival) {
		name = freeName(parent, name+"_by_"+r.Fields[0].Name)
	}
	kind := model.HasMany
	if r.unique {
		kind = model.HasOne
	}
	parent.Relations = append(parent.Relations, &model.Relation{
		Name: name, Kind: kind, Target: r.child, Fields: r.TargetFields, TargetFields: r.Fields,
		OnDelete: r.OnDelete, Expandable: r.Expandable, Hidden: r.Hidden,
	})
}

func isFree(m *model.Model, name string) bool { return m.Field(name) == nil && m.Relation(name) == nil }

func freeName(m *model.Model, name string) string {
	for !isFree(m, name) {
		name += "_"
	}
	return name
}
