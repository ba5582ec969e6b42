package migrate

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// wantModels adds the tables of the owners' models. A table that was there before
// its model is adopted: it only gains what the model needs. Any other is the
// model's, but for the indexes that others have given it.
func (d *differ) wantModels() {
	for i := range d.Owners {
		owner := &d.Owners[i]
		byTable := map[*wantedTable][]*model.Model{}
		var wanted []*wantedTable
		for _, m := range owner.Models {
			w := d.findWanted(m.Table)
			if w == nil || !strings.EqualFold(w.Name, m.Table) {
				w = d.addWanted(m.Table, m.RenamedFrom)
				w.owner, w.Key = owner, model.Columns(m.Key)
				wanted = append(wanted, w)
			}
			if claim, claimed := d.claimOn(w.have); w.owner != owner || (claimed && claim.Owner != owner.Name) {
				d.failf("%s: the table %s is declared by %s; give it another", m.Name, m.Table, claim.owner())
			}
			byTable[w] = append(byTable[w], m)
		}
		if len(d.faults) > 0 {
			return
		}
		for _, w := range wanted {
			d.wantColumns(w, byTable[w])
		}
		keys := foreignKeys(owner.Models)
		for _, w := range wanted {
			d.wantForeignKeys(w, keys[w.Name])
			d.wantIndexes(w, byTable[w])
			w.search = searchOf(w, byTable[w])
			w.TenantColumn = tenantColumnOf(byTable[w])
		}
		d.findUnwanted(owner)
	}
}

// findUnwanted finds the tables that a module no longer declares. The app's are
// left alone: another program may share the database, and declare them.
func (d *differ) findUnwanted(owner *Owner) {
	if owner.Name == "" {
		return
	}
	for _, t := range d.byOwner[owner.Name] {
		if d.findWanted(t.Name) == nil {
			d.unwanted = append(d.unwanted, t)
		}
	}
}

func (d *differ) isAdopted(w *wantedTable) bool {
	claim, claimed := d.claimOn(w.have)
	return w.have != nil && (!claimed || claim.Adopted)
}

func (d *differ) wantColumns(w *wantedTable, models []*model.Model) {
	fields := d.mergeFields(w, models)
	for _, f := range fields {
		w.noteRename(f.Column, f.RenamedFrom)
		w.automatic[strings.ToLower(f.Column)] = f.Role != ""
		w.Columns = append(w.Columns, &store.Column{Name: f.Column})
	}
	for i, f := range fields {
		old := w.source(f.Column)
		if old != nil && d.isAdopted(w) {
			if !d.Backend.Catalog().Holds(old, f) && (f.Codec == nil || !f.Codec.Typed()) {
				w.misfitf("%s: the field %s holds %s values but the column %s.%s is %s; change the field's type, or give it a new column",
					models[0].Name, f.Name, f.Kind, w.have.Name, old.Name, old.Type)
			}
			w.Columns[i] = old.Named(f.Column)
		} else {
			w.Columns[i] = d.columnFor(f, old)
		}
	}
	if key := models[0].Key; w.have != nil {
		w.IntegerKey = w.have.IntegerKey && key[0].Kind == model.KindInt
	} else {
		w.IntegerKey = len(key) == 1 && key[0].Kind == model.KindInt && key[0].Auto
	}
	if d.isAdopted(w) {
		for _, old := range w.have.Columns {
			if w.Column(w.final(old.Name)) == nil {
				w.Columns = append(w.Columns, old)
			}
		}
	}
}

// mergeFields returns one field for each column of the models that share a table.
func (d *differ) mergeFields(w *wantedTable, models []*model.Model) (fields []*model.Field) {
	catalog := d.Backend.Catalog()
	for _, m := range models {
		if !store.SameNames(model.Columns(m.Key), w.Key) {
			d.failf("%s: the table %s has the key (%s), not (%s); declare that key, or give the type another table",
				m.Name, w.Name, strings.Join(w.Key, ", "), strings.Join(model.Columns(m.Key), ", "))
		}
		for _, f := range m.Fields {
			at := slices.IndexFunc(fields, func(first *model.Field) bool { return strings.EqualFold(first.Column, f.Column) })
			if at < 0 {
				fields = append(fields, new(*f))
				continue
			}
			first := &store.Column{Type: catalog.TypeOf(fields[at])}
			catalog.Classify(first)
			if !catalog.Holds(first, f) {
				d.failf("%s: the field %s holds %s values but %s has %s values in that column; "+
					"change the field's type, or give it a new column", m.Name, f.Name, f.Kind, models[0].Name, fields[at].Kind)
			}
			fields[at].Nullable = fields[at].Nullable || f.Nullable
		}
	}
	return fields
}

// columnFor returns a field's column, in the old one's words wherever they mean the same.
func (d *differ) columnFor(f *model.Field, old *store.Column) *store.Column {
	catalog := d.Backend.Catalog()
	column := &store.Column{Name: f.Column, Type: catalog.TypeOf(f), NotNull: !f.Nullable}
	catalog.Classify(column)
	var err error
	if column.Default, err = d.defaultFor(f); err != nil {
		d.failf("the default of %s %v", f.Name, err)
	}
	if old == nil || old.Kind != column.Kind || old.Precision != column.Precision || old.Scale != column.Scale {
		return column
	}
	column.Type = old.Type
	keeps := f.Key || sameDefault(old, column) || (f.Role != "" && column.NotNull == old.NotNull)
	if keeps && !isReplaced(old.Default, f.SQLDefault) {
		column.Default = old.Default
	}
	return column
}

// unportablePattern matches the calls that SQLite lets into a default, and then cannot make.
var unportablePattern = regexp.MustCompile(`(?i)\b(now|\w+_timestamp|gen_random_uuid|uuid_generate_v4|uuidv4)\(\)`)

// isReplaced reports whether a column's default has such a call, and the declared one does without it.
func isReplaced(old, declared string) bool {
	call := strings.ToLower(unportablePattern.FindString(old))
	return declared != "" && !strings.Contains(strings.ToLower(declared), call)
}

// defaultFor gives a default to every column that can have one, so that the
// table still takes rows once the column's field is gone from the model.
func (d *differ) defaultFor(f *model.Field) (string, error) {
	v := f.Default
	switch {
	case f.SQLDefault != "", f.Role == model.RoleCreatedAt, f.Role == model.RoleUpdatedAt:
	case v == nil && (f.Nullable || f.Key || f.Role == model.RoleTenant):
		return "", nil
	case v == nil:
		v = values.Zero(f)
	}
	return d.Backend.Catalog().DefaultOf(f, v)
}

// sameDefault compares constants by their values. Databases reword expressions, so any two count as the same.
func sameDefault(a, b *store.Column) bool {
	first, second := a.Field(), b.Field()
	values.SetDefault(first, a.Default)
	values.SetDefault(second, b.Default)
	sameKind := (first.SQLDefault == "") == (second.SQLDefault == "") &&
		constantPattern.MatchString(a.Default) == constantPattern.MatchString(b.Default)
	return a.Default == b.Default || (sameKind && values.Equal(first.Default, second.Default) && first.Kind != model.KindBytes)
}

// foreignKeys returns each table's keys, whichever side declared the relation.
func foreignKeys(models []*model.Model) map[string][]store.ForeignKey {
	keys := map[string][]store.ForeignKey{}
	add := func(child *model.Model, from []*model.Field, parent *model.Model, to []*model.Field, rule model.OnDelete) {
		key := store.ForeignKey{Columns: model.Columns(from), Table: parent.Table, References: model.Columns(to)}
		key.OnDelete = cmp.Or(rule, model.Restrict)
		// Unique values are unique only within a tenant and outside the trash.
		if slices.Equal(to, parent.Key) && !refersLike(keys[child.Table], key) {
			keys[child.Table] = append(keys[child.Table], key)
		}
	}
	// The side that belongs to the other comes first, as it has the delete rule.
	for _, owned := range []bool{true, false} {
		for _, m := range models {
			for _, r := range m.Relations {
				if owned && r.Kind == model.BelongsTo {
					add(m, r.Fields, r.Target, r.TargetFields, r.OnDelete)
				} else if !owned && (r.Kind == model.HasOne || r.Kind == model.HasMany) {
					add(r.Target, r.TargetFields, m, r.Fields, model.Restrict)
				}
			}
		}
	}
	return keys
}

func refersLike(keys []store.ForeignKey, key store.ForeignKey) bool {
	return slices.ContainsFunc(keys, func(other store.ForeignKey) bool { return sameReference(other, key) })
}

func (d *differ) wantForeignKeys(w *wantedTable, declared []store.ForeignKey) {
	if w.have != nil {
		for _, present := range w.have.ForeignKeys {
			key := d.finalKey(w, present)
			// A key to a table that is not declared here may be declared from its side, elsewhere.
			inUse := !slices.ContainsFunc(key.Columns, func(name string) bool { return w.Column(name) == nil })
			if d.isAdopted(w) || (inUse && d.findWanted(key.Table) == nil) {
				w.ForeignKeys = append(w.ForeignKeys, key)
			}
		}
	}
	for _, key := range declared {
		if !refersLike(w.ForeignKeys, key) {
			w.ForeignKeys = append(w.ForeignKeys, key)
		}
	}
}

func (d *differ) wantIndexes(w *wantedTable, models []*model.Model) {
	if w.have != nil {
		for _, index := range w.have.Indexes {
			if !store.IsOwnTable(index.Name) {
				w.Indexes = append(w.Indexes, w.finalIndex(index))
			}
		}
	}
	var wanted []store.Index
	for _, m := range models {
		for _, declared := range m.Indexes {
			index := store.Index{Columns: model.Columns(declared.Fields), Unique: declared.Unique}
			if trash := m.WithRole(model.RoleDeletedAt); trash != nil && index.Unique {
				index.WhereNull = trash.Column
			}
			wanted = append(wanted, index)
		}
	}
	// Deleting a parent looks for its children.
	for _, key := range w.ForeignKeys {
		wanted = append(wanted, store.Index{Columns: key.Columns})
	}
	// Longer indexes come first, since they may make shorter ones needless.
	slices.SortStableFunc(wanted, func(a, b store.Index) int { return len(b.Columns) - len(a.Columns) })
	for _, index := range wanted {
		present := append(slices.Clip(w.Indexes), store.Index{Columns: w.Key, Unique: true})
		if !slices.ContainsFunc(present, func(have store.Index) bool { return serves(have, index) }) {
			w.Indexes = append(w.Indexes, index)
		}
	}
}

// serves reports whether an index does the work of a wanted one.
func serves(have, want store.Index) bool {
	switch {
	case have.Custom:
		return false
	case want.Unique:
		return have.Unique && (have.WhereNull == "" || have.WhereNull == want.WhereNull) && store.SameNames(have.Columns, want.Columns)
	}
	return have.WhereNull == "" && len(have.Columns) >= len(want.Columns) && store.SameNames(have.Columns[:len(want.Columns)], want.Columns)
}

// searchOf gives a table one index, over all that its resources search.
func searchOf(w *wantedTable, models []*model.Model) *store.SearchSpec {
	spec := &store.SearchSpec{Table: w.Name, Key: w.Key, IntegerKey: w.IntegerKey}
	for _, m := range models {
		for _, f := range m.Fields {
			if f.Search && !slices.Contains(spec.Columns, f.Column) {
				spec.Columns = append(spec.Columns, f.Column)
				spec.Language = cmp.Or(spec.Language, m.Language)
			}
		}
	}
	if len(spec.Columns) == 0 {
		return nil
	}
	return spec
}
