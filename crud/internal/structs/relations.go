package structs

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/crud/model"
)

var (
	relationKinds = map[int]model.RelationKind{
		schema.BelongsToRelation: model.BelongsTo, schema.HasOneRelation: model.HasOne, schema.HasManyRelation: model.HasMany,
		schema.ManyToManyRelation: model.ManyToMany,
	}
	deleteRules = map[string]model.OnDelete{
		"": model.Restrict, "ON DELETE NO ACTION": model.Restrict, "ON DELETE RESTRICT": model.Restrict,
		"ON DELETE CASCADE": model.Cascade, "ON DELETE SET NULL": model.SetNull,
	}
)

// Link adds the struct's relations to its model. The function find returns the
// model that a relation to a type follows, or nil.
func (t *Table) Link(find func(reflect.Type) *model.Model) error {
	declared := slices.SortedFunc(maps.Values(t.bun.Relations), func(a, b *schema.Relation) int {
		return slices.Compare(a.Field.Index, b.Field.Index)
	})
	var faults []error
	t.Binding.relations = map[*model.Relation]*schema.Relation{}
	for _, d := range declared {
		relation, err := t.relation(d, find)
		if err != nil {
			faults = append(faults, fmt.Errorf("%s.%s: %w", t.Binding.Type.Name(), d.Field.GoName, err))
			continue
		}
		t.Model.Relations = append(t.Model.Relations, relation)
		t.Binding.relations[relation] = d
	}
	return errors.Join(faults...)
}

func (t *Table) relation(d *schema.Relation, find func(reflect.Type) *model.Model) (*model.Relation, error) {
	target := find(d.JoinTable.Type)
	if target == nil {
		name := d.JoinTable.Type.Name()
		return nil, fmt.Errorf("leads to %s, which has no resource; declare one with crud.NewResource[%s]", name, name)
	}
	r := &model.Relation{
		Kind: relationKinds[d.Type], Target: target, OnDelete: deleteRules[d.OnDelete],
		Fields: fieldsOf(t.Model, d.BasePKs), TargetFields: fieldsOf(target, d.JoinPKs),
	}
	name, shown := jsonName(d.Field.StructField)
	tag := d.Field.StructField.Tag.Get("crud")
	r.Name, r.Hidden, r.ReadOnly = name, !shown || tag == "hidden", tag == "readonly"
	switch {
	case tag != "" && tag != "hidden" && tag != "readonly":
		return nil, fmt.Errorf("a relation's crud tag can be hidden or readonly, not %q; "+
			"to let callers include it, use crud.WithExpandable", tag)
	case r.Kind == "" || d.PolymorphicField != nil || len(d.Condition) > 0:
		return nil, errors.New("polymorphic and join_on relations are not supported; use belongs-to, has-one, has-many or m2m")
	case r.OnDelete == "":
		return nil, errors.New("on_delete must be RESTRICT, CASCADE or SET NULL")
	case slices.Contains(r.Fields, nil) || slices.Contains(r.TargetFields, nil):
		return nil, errors.New("joins on a field that is not stored; correct that field first")
	case t.Model.Field(r.Name) != nil:
		return nil, fmt.Errorf("has the JSON name %q, as a field does; rename one", r.Name)
	case r.Kind == model.BelongsTo:
		return r, t.prepareReference(r)
	case r.Kind == model.ManyToMany:
		return r, prepareLink(r, d, find(d.M2MTable.Type))
	}
	return r, nil
}

func prepareLink(r *model.Relation, d *schema.Relation, link *model.Model) error {
	if link == nil {
		return fmt.Errorf("its link %s is wrongly declared; correct that first", d.M2MTable.Name)
	}
	if !slices.Equal(r.TargetFields, r.Target.Key) {
		return fmt.Errorf("its link must refer to the key of %s", r.Target.Name)
	}
	r.Link = &model.Link{Model: link, Fields: fieldsOf(link, d.M2MBasePKs), TargetFields: fieldsOf(link, d.M2MJoinPKs)}
	// A list of keys cannot make a link that needs more.
	r.ReadOnly = r.ReadOnly || slices.ContainsFunc(link.Fields, func(f *model.Field) bool {
		return f.Required && !slices.Contains(r.Link.Fields, f) && !slices.Contains(r.Link.TargetFields, f)
	})
	return nil
}

// prepareReference checks the fields that refer to a parent, and gives them the kind of its key.
func (t *Table) prepareReference(r *model.Relation) error {
	for i, f := range r.Fields {
		theirs := r.TargetFields[i]
		switch {
		case f.Kind != theirs.Kind && (!textual(f) || !textual(theirs)):
			return fmt.Errorf("%s holds %s values but refers to %s values; give it the same type", t.Binding.GoName(f), f.Kind, theirs.Kind)
		case r.OnDelete == model.SetNull && !f.Nullable:
			return fmt.Errorf("on_delete is SET NULL but %s cannot be NULL; make it a pointer", t.Binding.GoName(f))
		}
		if theirs.Kind == model.KindUUID && f.Role == "" {
			f.Kind = model.KindUUID
		}
		f.Auto = false
		f.Required = f.Required || (!f.Nullable && f.Default == nil && f.Role == "")
	}
	return nil
}

func textual(f *model.Field) bool { return f.Kind == model.KindText || f.Kind == model.KindUUID }

func fieldsOf(m *model.Model, columns []*schema.Field) []*model.Field {
	fields := make([]*model.Field, len(columns))
	for i, column := range columns {
		fields[i] = m.Column(column.Name)
	}
	return fields
}
