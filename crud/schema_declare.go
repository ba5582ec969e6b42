package crud

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/satchel/satchel/crud/internal/structs"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// resolve gives the pending collections their models, and reports all that is
// wrong with their declarations.
func (db *DB) resolve(target structs.Database) error {
	faults := db.declareLinks()
	for _, c := range db.pending {
		faults = append(faults, c.readDeclaration(target))
	}
	all := slices.Concat(db.declared, db.pending)
	read := slices.DeleteFunc(slices.Clone(db.pending), func(c *Collection) bool { return c.model == nil })
	for _, c := range read {
		faults = append(faults, c.mapping.Link(func(t reflect.Type) *model.Model { return firstFor(all, t) }))
	}
	for _, c := range read {
		faults = append(faults, c.applyOptions()...)
	}
	for _, c := range read {
		c.indexRelations(all)
	}
	return errors.Join(append(faults, checkNames(all))...)
}

// declareLinks gives a collection to each link table that has no resource.
// Nothing can mount it, so it is reached only through its relation.
func (db *DB) declareLinks() (faults []error) {
	var declared []reflect.Type
	for _, c := range slices.Concat(db.declared, db.pending) {
		if c.goType != nil {
			declared = append(declared, c.goType)
		}
	}
	for _, c := range db.pending {
		links, err := structs.LinkTypes(db.store.Dialect().Bun().Tables(), c.goType, declared)
		faults = append(faults, err)
		for _, link := range links {
			if !slices.Contains(declared, link) {
				declared = append(declared, link)
				db.pending = append(db.pending, &Collection{db: db, isLink: true, declaration: declaration{goType: link}})
			}
		}
	}
	return faults
}

func (c *Collection) readDeclaration(target structs.Database) (err error) {
	// An earlier Migrate may have failed half way.
	c.declaration = declaration{goType: c.goType, options: c.options}
	c.mapping, err = structs.Read(target, c.goType)
	if c.mapping != nil {
		c.model = c.mapping.Model
	}
	return err
}

// firstFor returns the model that relations to a type follow, or nil.
func firstFor(all []*Collection, t reflect.Type) *model.Model {
	for _, c := range all {
		if c.goType == t {
			return c.model
		}
	}
	return nil
}

func (c *Collection) applyOptions() (faults []error) {
	for _, late := range []bool{false, true} {
		for _, option := range c.options {
			if option.late == late {
				faults = append(faults, c.applyOption(option)...)
			}
		}
	}
	if len(c.public) > 0 && len(c.scopes) == 0 && c.model.WithRole(model.RoleTenant) != nil {
		fault := fmt.Errorf("%s: Public: a visitor belongs to no organisation; add a WithScope that names one", c.declaredAs())
		faults = append(faults, fault)
	}
	if len(faults) == 0 { // a wrong option may have left a write model without its fields
		faults = c.checkFiles()
	}
	if tagged := c.model.Where((*model.Field).Searchable); len(tagged) > 0 {
		c.scanned = tagged
	}
	c.chooseDefaultOrder()
	if c.isDeclared() {
		c.addQueryIndexes()
	}
	return faults
}

func (c *Collection) applyOption(option Option) (faults []error) {
	var err error
	switch {
	case option.apply == nil:
	case option.forType != nil && c.goType == nil:
		err = errors.New("it needs a Go type, and this resource has none; declare it as a struct")
	case option.forType != nil && option.forType != c.goType:
		err = fmt.Errorf("it is written for %v; make it %s[%s]", option.forType, option.name, c.declaredAs())
	default:
		err = option.apply(c)
	}
	for _, fault := range flatten(err) {
		fault = fmt.Errorf("%s: %s: %w", c.declaredAs(), option.name, fault)
		if c.mapping != nil && c.db.isDueToEmbed(fault) {
			c.mapping.Warnings = append(c.mapping.Warnings, fault.Error()+", or take the tag that hides the field off its embedded struct")
		} else {
			faults = append(faults, fault)
		}
	}
	return faults
}

// declaredAs returns the name by which the resource's author knows it.
func (c *Collection) declaredAs() string {
	if c.goType == nil {
		return c.model.Name
	}
	return c.goType.Name()
}

// flatten undoes [errors.Join].
func flatten(err error) (all []error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, member := range joined.Unwrap() {
			all = append(all, flatten(member)...)
		}
	} else if err != nil {
		all = append(all, err)
	}
	return all
}

func checkNames(all []*Collection) error {
	var faults []error
	seen := map[string]bool{}
	for _, c := range all {
		if c.model == nil {
			continue
		}
		if seen[c.Name()] {
			faults = append(faults, fmt.Errorf("two resources are named %q; rename one with crud.Named", c.Name()))
		}
		seen[c.Name()] = true
	}
	return errors.Join(faults...)
}

// chooseDefaultOrder makes the default order newest first, where that can be told.
// An empty order is by key.
func (c *Collection) chooseDefaultOrder() {
	created := c.model.WithRole(model.RoleCreatedAt)
	if created == nil {
		created = c.model.Field("created_at")
	}
	if len(c.order) == 0 && !c.byCursor && created != nil && created.Visible() {
		c.order = []query.Sort{query.Desc(created.Name)}
	}
}

// addQueryIndexes adds an index for each filter and sort, from which a page can be
// read in order.
func (c *Collection) addQueryIndexes() {
	m := c.model
	for i, index := range m.Indexes {
		m.Indexes[i].Fields = c.afterTenant(index.Fields)
	}
	c.addIndex(c.orderFields(), m.Key)
	// A module lists its own, as it may let callers filter and sort by long texts too.
	if c.module != "" {
		return
	}
	for _, f := range m.Fields {
		own := []*model.Field{f}
		if f.Sort {
			c.addIndex(own, m.Key)
		}
		// Times are filtered by range, after which an index cannot give any other order, so the one for sorting serves.
		if ranged := f.Sort && f.Kind == model.KindTime; f.Filter && !f.Key && !ranged {
			c.addIndex(own, c.orderFields(), m.Key)
		}
	}
}

// indexRelations adds the indexes from which one record's children and links are
// read. With only a foreign key's, a database would rather read a whole tenant in order.
func (c *Collection) indexRelations(all []*Collection) {
	for _, r := range c.model.Relations {
		for _, other := range all {
			switch {
			case r.Kind == model.HasMany && other.model == r.Target:
				other.addIndex(r.TargetFields, other.orderFields(), r.Target.Key)
			case r.Kind == model.HasOne && other.model == r.Target:
				other.addIndex(r.TargetFields)
			case r.Link != nil && other.model == r.Link.Model:
				other.addIndex(r.Link.Fields, r.Link.TargetFields)
			}
		}
	}
}

func (c *Collection) addIndex(fields ...[]*model.Field) {
	c.model.Indexes = append(c.model.Indexes, model.Index{Fields: c.afterTenant(slices.Concat(fields...))})
}

// afterTenant returns the fields of an index. Every query names its tenant, so
// every index starts with it.
func (c *Collection) afterTenant(fields []*model.Field) []*model.Field {
	tenant := c.model.Where(func(f *model.Field) bool { return f.Role == model.RoleTenant })
	return distinct(slices.Concat(tenant, fields))
}

func (c *Collection) orderFields() (fields []*model.Field) {
	for _, sort := range c.order {
		fields = append(fields, c.model.Field(sort.Field))
	}
	return fields
}

func distinct[T comparable](all []T) (unique []T) {
	seen := map[T]bool{}
	for _, one := range all {
		if !seen[one] {
			seen[one] = true
			unique = append(unique, one)
		}
	}
	return unique
}
