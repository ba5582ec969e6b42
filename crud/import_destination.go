package crud

import (
	"context"
	"database/sql/driver"
	"net/http"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/importer"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
)

// An importDestination is the pipeline as an [importer.Destination], for one caller.
type importDestination struct {
	c                             *Collection
	creating, updating, restoring access
	// readable is set if the caller may read the records.
	readable bool
}

// describe lists the fields and relations that exist for the caller.
func (to *importDestination) describe(ctx context.Context, upsert bool) (importer.Resource, error) {
	c := to.c
	to.readable = c.Check(ctx, ActionGet) == nil || c.Check(ctx, ActionList) == nil
	r := importer.Resource{
		Model: c.model, Readable: to.readable, Presented: c.isPresented(), TakesServerOwned: to.creating.system,
		HasHooks: len(c.hooks) > 0, MayDefer: !c.isDeclared(), SeesTrash: c.widestTrash(ctx) == query.WithDeleted,
	}
	meta, err := c.Meta(ctx)
	if err != nil {
		return r, err
	}
	inputs := c.InputFields(ActionCreate)
	// Even an import that is no upsert tells what one could match by.
	if upsert || to.AuthorizeUpdate(ctx) == nil {
		r.UniqueKeys = to.uniqueKeys()
	}
	if upsert {
		updatable := c.InputFields(ActionUpdate)
		inputs = append(inputs, updatable...)
		r.Immutable = c.model.Where(func(f *model.Field) bool { return to.updating.sees(f) && fieldNamed(updatable, f.Name) == nil })
		to.describeUpdater(&r)
	}
	for _, described := range meta.Fields {
		to.addFieldTarget(ctx, &r, described, inputs, upsert)
	}
	for _, described := range meta.Relations {
		t := &importer.Target{Name: described.Name, Label: described.Label}
		if described.Write {
			t.Field, t.Relation = &model.Field{Name: t.Name, Kind: model.KindJSON}, c.model.Relation(t.Name)
		}
		if r.Target(t.Name) == nil {
			r.Targets = append(r.Targets, t)
		}
	}
	// The admin's export has the author's address under this name.
	if f := c.model.WithRole(model.RoleAuthor); f != nil && r.Target(f.Name) != nil {
		if name := strings.TrimSuffix(f.Name, "_id"); r.Target(name) == nil {
			r.Targets = append(r.Targets, &importer.Target{Name: name})
		}
	}
	return r, nil
}

// describeUpdater names the fields of a write model that [Collection.decodePatch] does not take from the record.
func (to *importDestination) describeUpdater(r *importer.Resource) {
	if to.c.updater == nil {
		return
	}
	for _, f := range to.c.updater.form.Model.Fields {
		isOwn := to.c.counterpart(f) != nil
		switch {
		case isOwn && !f.Nullable:
		case f.Required || !f.Nullable:
			r.Required = append(r.Required, f.Name)
		case isOwn:
			r.Optional = append(r.Optional, f.Name)
		}
	}
}

func (to *importDestination) addFieldTarget(
	ctx context.Context, r *importer.Resource, described FieldMeta, inputs []*model.Field, upsert bool,
) {
	t := importer.Target{Name: described.Name, Label: described.Label, Field: fieldNamed(inputs, described.Name)}
	own := r.Model.Field(t.Name)
	isKey := slices.Contains(slices.Concat(r.UniqueKeys...), own)
	if t.Field == nil && own != nil && ((to.creating.system && !own.Generated) || (isKey && upsert)) {
		t.Field, t.ServerOwned = own, true
	}
	// A cell can describe a file, and cannot bring its content.
	if t.Field == nil || described.Type == model.KindFile {
		r.Targets = append(r.Targets, &importer.Target{Name: t.Name, Label: t.Label, Key: isKey})
		return
	}
	if described.Relation != "" {
		t.Relation = r.Model.Relation(described.Relation)
		byLabel := t
		byLabel.Name, byLabel.ByLabel = described.Relation, true
		r.Targets = append(r.Targets, &byLabel)
		t.Label = i18n.T(ctx, "importer.key_label", i18n.Text("label", t.Label))
	}
	for _, choice := range described.Options {
		t.AddChoice(choice.Value, choice.Label)
	}
	r.Targets = append(r.Targets, &t)
}

// uniqueKeys lists the sets of fields that identify a record, and all of which the caller sees.
func (to *importDestination) uniqueKeys() (keys [][]*model.Field) {
	for _, index := range append([]model.Index{{Fields: to.c.model.Key, Unique: true}}, to.c.model.Indexes...) {
		fields := slices.Clone(index.Fields)
		// The access already confines the search to the caller's organisation.
		if to.updating.tenant != "" {
			fields = slices.DeleteFunc(fields, func(f *model.Field) bool { return f == to.c.tenant })
		}
		if index.Unique && len(fields) > 0 && to.updating.seesAll(fields) {
			keys = append(keys, fields)
		}
	}
	return keys
}

func (to *importDestination) InTx(ctx context.Context, fn func(context.Context) error) error {
	return to.c.db.store.Write(ctx, func(ctx context.Context, _ *store.Tx) error { return fn(ctx) })
}

func (to *importDestination) Validate(ctx context.Context, old []driver.Value, in importer.Input) (*draft.Draft, error) {
	c := to.c
	if old != nil {
		return to.validateChange(old, to.updating.markWithheld(in.Entries))
	}
	if c.creator != nil {
		sent := c.creator.form.New()
		sent.Decode(to.creating.markWithheld(in.Entries), c.serverOwned(c.form.New()))
		sent.Fill()
		return nil, validateInput(sent)
	}
	d, err := to.decode(ctx, in)
	if err != nil {
		return nil, err
	}
	return d, c.prepare(to.creating, d)
}

func (to *importDestination) validateChange(old []driver.Value, entries []draft.Entry) (*draft.Draft, error) {
	c, d := to.c, to.c.form.Edit(old)
	if w := c.writeModelFor(ActionUpdate); w != nil {
		_, err := c.decodePatch(w, d, entries)
		return nil, err
	}
	c.decodeRecord(d, entries)
	if err := c.checkLocked(to.updating, d, sentIn(entries)); err != nil {
		return nil, err
	}
	d.Validate()
	return d, c.invalid(to.updating, d.Problems)
}

func (to *importDestination) Create(ctx context.Context, in importer.Input) ([]driver.Value, error) {
	d, err := to.decode(ctx, in)
	if err != nil {
		return nil, err
	}
	stored, err := to.c.insert(to.writeContext(ctx, in), to.creating, d)
	if err != nil {
		return nil, err
	}
	return stored, nil
}

// decode returns the draft of a new record.
func (to *importDestination) decode(ctx context.Context, in importer.Input) (*draft.Draft, error) {
	c, a, d := to.c, to.creating, to.c.form.New()
	if err := c.decodeNew(ctx, a, d, a.markWithheld(in.Entries)); err != nil {
		return nil, err
	}
	for _, cell := range in.ServerOwned {
		// The organisation that the system is confined to takes the place of the file's.
		if !a.system || (cell.Field == c.tenant && a.confined) {
			continue
		}
		if v, err := cell.Field.Parse(cell.Text); err != nil {
			d.Note(cell.Field.Name, err)
		} else {
			d.Offer(cell.Field, v)
		}
	}
	if c.tenant != nil && a.tenant == "" && !d.Changed(c.tenant) {
		return nil, problemsError(CodeValidationFailed, invalidFields, map[string]model.Problem{c.tenant.Name: {Rule: "organization"}})
	}
	return d, c.checkLocked(a, d, sentIn(in.Entries))
}

func (to *importDestination) Update(ctx context.Context, id ID, in importer.Input) (old, stored []driver.Value, err error) {
	c, a := to.c, to.updating
	decode := func(ctx context.Context, a access, d *draft.Draft, entries []draft.Entry) error {
		old = d.Old()
		if in.Check != nil {
			if err := in.Check(old); err != nil {
				return err
			}
		}
		return c.decodeChange(ctx, a, d, entries)
	}
	stored, err = c.edit(to.writeContext(ctx, in), a, target{id: id}, a.markWithheld(in.Entries), decode)
	if err != nil {
		return nil, nil, err
	}
	return old, stored, nil
}

func (to *importDestination) Restore(ctx context.Context, id ID) error {
	_, err := to.c.restore(ctx, to.restoring, id, "")
	return err
}

// authorizeTrash checks that the caller may look into the trash, or also take records out of it.
func (to *importDestination) authorizeTrash(ctx context.Context, restores bool) (err error) {
	if !restores {
		return to.c.checkTrash(ctx, query.OnlyDeleted)
	}
	to.restoring, err = to.c.authorize(ctx, ActionDelete, outside)
	return err
}

// writeContext returns the context for the one write that an input asks for.
func (to *importDestination) writeContext(ctx context.Context, in importer.Input) context.Context {
	if in.SharesSavepoint {
		return to.c.db.store.Inline(ctx)
	}
	return ctx
}

func (to *importDestination) AuthorizeUpdate(ctx context.Context) (err error) {
	to.updating, err = to.c.authorize(ctx, ActionUpdate, outside)
	return err
}

func (to *importDestination) Explain(err error) *importer.Refusal {
	if err == nil || CodeOf(err).Status() >= http.StatusInternalServerError {
		return nil
	}
	e := ErrorOf(err)
	return &importer.Refusal{Code: string(e.Code), Message: e.message(), Fields: e.fieldMessages(), Problems: e.problems}
}
