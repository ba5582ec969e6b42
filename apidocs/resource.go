package apidocs

import (
	"maps"
	"slices"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/jinzhu/inflection"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
)

// A resource is a mounted collection as the document's caller may use it.
type resource struct {
	*builder
	*mounted
	// one and many name it in types and operations: "Ticket" and "Tickets".
	one, many string
	inputs    map[crud.Action]*openapi3.RequestBodyRef
}

// addResources returns the resources with which the caller can do anything.
func (b *builder) addResources(all []*mounted) (resources []*resource) {
	for _, m := range all {
		// Names are claimed for the others too, so that all callers get the same.
		one := b.typeNames.claim(typeName(inflection.Singular(m.collection.Name())))
		if m.meta == nil {
			continue
		}
		r := &resource{
			builder: b, mounted: m, one: one, many: inflection.Plural(one),
			inputs: map[crud.Action]*openapi3.RequestBodyRef{},
		}
		b.resources[m.collection.Name()] = r
		resources = append(resources, r)
	}
	return resources
}

func (r *resource) may(action crud.Action) bool { return r.meta.Action(action) != nil }

// fields names the fields that the caller may use in some way.
func (r *resource) fields(can func(crud.FieldPermissions) bool) (names []string) {
	for _, f := range r.meta.Fields {
		if can(f.Can) {
			names = append(names, f.Name)
		}
	}
	return names
}

// derived is [builder.define] for a schema that is named after the resource.
func (r *resource) derived(suffix string, build func() *schema) *schema {
	type key struct {
		*resource
		suffix string
	}
	return r.define(key{r, suffix}, r.one+suffix, build)
}

// record is a whole record: the answer to a write, or one that is included.
func (r *resource) record() *schema {
	if r.defined[r] == nil {
		r.defineAs(r, r.one, func() *schema {
			if r.meta.Presented {
				return about(anyObject(), "A record, in a shape of the app's own.")
			}
			return object(r.shown(), r.fields(func(can crud.FieldPermissions) bool { return can.Read })...)
		})
	}
	return r.defined[r]
}

// selection is a record that was read, from which select can take any field.
func (r *resource) selection() *schema {
	record := r.record() // the description below names it, so it must be in the document
	if r.meta.Presented {
		return record
	}
	return r.derived("Selection", func() *schema {
		p := r.shown()
		addOwnKey(p, "_etag", about(text(), "The record's ETag, if `select` names `_etag`."))
		if r.meta.Search {
			addOwnKey(p, "_match", about(text(), "With `highlight`, the matching text as escaped HTML with `<mark>`."))
		}
		return about(object(p), "Without `select`, it has all that `"+r.one+"` requires.")
	})
}

// addOwnKey adds what Satchel puts into a record, unless a column has its name.
func addOwnKey(p properties, name string, s *schema) {
	if p[name] == nil {
		p[name] = s
	}
}

func (r *resource) shown() properties {
	p := properties{}
	for _, f := range r.meta.Fields {
		if f.Can.Read {
			p[f.Name] = r.shownField(f)
		}
	}
	if slices.ContainsFunc(r.collection.Model().Key, mayBeOdd) {
		addOwnKey(p, "_key", about(text(), "What addresses the record, only if its key's values do not."))
	}
	for _, relation := range r.meta.Relations {
		if !relation.Include {
			continue
		}
		// A target need not be mounted to be included.
		related := anyObject()
		if target := r.resources[relation.Resource]; target != nil {
			related = target.record()
		}
		if relation.Kind == model.HasMany || relation.Kind == model.ManyToMany {
			related = array(related)
			addOwnKey(p, "_truncated", about(array(text()), "The included lists that were cut short."))
		} else {
			related = nullable(related)
		}
		p[relation.Name] = about(related, "Only with `include`.")
	}
	return p
}

// mayBeOdd reports whether another program can store a part of a key that its text does not identify.
func mayBeOdd(f *model.Field) bool { return f.Storage.Loose && !f.Auto }

// key is what addresses a record.
func (r *resource) key() *schema {
	key := r.collection.Model().Key
	switch {
	case len(key) > 1:
		return about(text(), "The values of "+codes(r.meta.Key)+", joined by commas.")
	case len(key) == 1 && (key[0].Kind == model.KindInt || key[0].Kind == model.KindUUID):
		return r.kind(key[0].Kind)
	}
	return text()
}

// input returns the body of an action, or nil if a custom one takes none.
//
// Its schema is written out in a request body of the document's, since in a
// named schema generators take a field with a default to be always there.
func (r *resource) input(action *crud.ActionMeta) *openapi3.RequestBodyRef {
	if action.Custom && len(action.Input) == 0 {
		return nil
	}
	if r.inputs[action.Name] == nil {
		s := r.inputSchema(action)
		name := r.typeNames.claim(r.one + pascal(string(action.Name)))
		body := jsonBody(s, !action.Custom || len(s.Value.Required) > 0)
		s.Value.Title = name
		r.doc.Components.RequestBodies[name] = body
		r.inputs[action.Name] = &openapi3.RequestBodyRef{Ref: "#/components/requestBodies/" + name, Value: body.Value}
	}
	return r.inputs[action.Name]
}

func (r *resource) inputSchema(action *crud.ActionMeta) *schema {
	p, required := properties{}, []string(nil)
	for _, f := range action.Input {
		s, needed := r.sentField(f, action.Name != crud.ActionUpdate)
		p[f.Name] = s
		if needed && !r.keepsIfAbsent(action.Name, f) {
			required = append(required, f.Name)
		}
	}
	if !action.Custom {
		maps.Copy(p, r.links())
	}
	return object(p, required...)
}

// keepsIfAbsent reports whether an action takes from the record what a body lacks.
func (r *resource) keepsIfAbsent(action crud.Action, f crud.FieldMeta) bool {
	own := r.collection.Model().Field(f.Name)
	switch action {
	case crud.ActionReplace:
		return own != nil && own == f.Field && own.WriteOnly
	case crud.ActionUpdate:
		// The exception is a required field of WithUpdate's model that the record cannot fill.
		return !f.Required || (own != nil && !f.Nullable) || slices.Contains(r.collection.InputFields(crud.ActionCreate), f.Field)
	}
	return false
}

// links describes the many-to-many relations that a body can set.
func (r *resource) links() properties {
	p := properties{}
	for _, relation := range r.meta.Relations {
		if !relation.Write {
			continue
		}
		key := text()
		if own := r.collection.Model().Relation(relation.Name); own != nil && len(own.Target.Key) == 1 {
			key = r.kind(own.Target.Key[0].Kind)
		}
		p[relation.Name] = about(array(key), "The keys of all the related records, in place of those that are linked now.")
	}
	return p
}
