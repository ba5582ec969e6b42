package crud

import (
	"context"
	"database/sql/driver"
	"math"
	"net/http"
	"slices"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/importer"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
)

// An importDestination is the pipeline as an [importer.Destination], for one caller.
type importDestination struct {
	c                  *Collection
	creating, updating access
}

// describe lists the fields and relations that exist for the caller.
func (to *importDestination) describe(ctx context.Context, upsert bool) (importer.Resource, error) {
	c := to.c
	r := importer.Resource{Model: c.model, HasWriteModel: c.creator != nil}
	meta, err := c.Meta(ctx)
	if err != nil {
		return r, err
	}
	inputs := c.InputFields(ActionCreate)
	if upsert {
		updatable := c.InputFields(ActionUpdate)
		inputs = append(inputs, updatable...)
		r.UniqueKeys = to.uniqueKeys()
		r.Immutable = c.model.Where(func(f *model.Field) bool { return to.updating.sees(f) && fieldNamed(updatable, f.Name) == nil })
		r.Readable = c.Check(ctx, ActionGet) == nil || c.Check(ctx, ActionList) == nil
	}
	for _, described := range meta.Fields {
		to.addFieldTarget(ctx, &r, described, inputs)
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
	return r, nil
}

func (to *importDestination) addFieldTarget(ctx context.Context, r *importer.Resource, described FieldMeta, inputs []*model.Field) {
	t := importer.Target{Name: described.Name, Label: described.Label, Field: fieldNamed(inputs, described.Name)}
	own := r.Model.Field(t.Name)
	if t.Field == nil && own != nil && ((to.creating.system && !own.Generated) || slices.Contains(slices.Concat(r.UniqueKeys...), own)) {
		t.Field, t.ServerOwned = own, true
	}
	// A cell can describe a file, and cannot bring its content.
	if t.Field == nil || described.Type == model.KindFile {
		r.Targets = append(r.Targets, &importer.Target{Name: t.Name, Label: t.Label})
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

func (to *importDestination) Validate(ctx context.Context, in importer.Input) error {
	d, err := to.decode(ctx, in)
	if err != nil {
		return err
	}
	return to.c.prepare(to.creating, d)
}

func (to *importDestination) Invalid(problems map[string]model.Problem) error {
	return to.c.invalid(to.creating, problems)
}

func (to *importDestination) Create(ctx context.Context, in importer.Input) ([]driver.Value, error) {
	d, err := to.decode(ctx, in)
	if err != nil {
		return nil, err
	}
	return to.c.insert(to.writeContext(ctx, in), to.creating, d)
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

func (to *importDestination) Update(ctx context.Context, old []driver.Value, in importer.Input) ([]driver.Value, error) {
	c, a := to.c, to.updating
	return c.edit(to.writeContext(ctx, in), a, target{id: c.idOf(old)}, a.markWithheld(in.Entries), c.decodeChange)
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

func (to *importDestination) Find(ctx context.Context, fields []*model.Field, values []model.Value) ([]driver.Value, error) {
	return to.c.find(to.updating.tenantContext(ctx), to.c.source(to.updating, query.WithoutDeleted).Peek, fields, values)
}

func (to *importDestination) Related(ctx context.Context, target *model.Model, key []*model.Field) *importer.Related {
	c := to.c.peers[target]
	a, err := c.authorize(ctx, ActionList, outside)
	if err != nil || c.isPresented() || target.Label == nil || !a.sees(target.Label) || !a.seesAll(key) {
		return nil
	}
	a.reach = sqlgen.Visible
	return &importer.Related{
		Scan: func(ctx context.Context, visit func([]driver.Value)) error {
			p, err := c.planAdjusted(ctx, a, query.Query{Select: append(model.Names(key), target.Label.Name)})
			if err != nil {
				return err
			}
			return c.db.store.ScanAll(a.tenantContext(ctx), p.list.Page(math.MaxInt64, 0), func(row []driver.Value) error {
				visit(row)
				return nil
			})
		},
		Has: func(ctx context.Context, text string) (bool, error) {
			row, err := c.find(a.tenantContext(ctx), c.source(a, query.WithoutDeleted).Peek, key, []model.Value{text})
			return row != nil, err
		},
		KeyOf: func(row []driver.Value) string { return Key(keyValue(row, key)) },
	}
}

func (to *importDestination) Explain(err error) *importer.Refusal {
	if err == nil || CodeOf(err).Status() >= http.StatusInternalServerError {
		return nil
	}
	e := ErrorOf(err)
	return &importer.Refusal{Code: string(e.Code), Message: e.message(), Fields: e.fieldMessages(), Problems: e.problems}
}
