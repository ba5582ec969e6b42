package crud

import (
	"context"
	"database/sql/driver"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/importer"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// These methods make an [importDestination] an [importer.Reader].

func (to *importDestination) Find(ctx context.Context, by []*model.Field, key []model.Value, trash query.Trash) ([]driver.Value, error) {
	return to.c.find(to.updating.tenantContext(ctx), to.c.source(to.updating, trash).Peek, by, key)
}

func (to *importDestination) Load(ctx context.Context, id ID) ([]driver.Value, error) {
	return to.c.load(ctx, to.updating, id, query.WithDeleted)
}

// Holder disregards the caller's scope, as the index does. A record in the trash holds only its key.
func (to *importDestination) Holder(ctx context.Context, fields []*model.Field, key []model.Value) ([]driver.Value, error) {
	trash := query.WithoutDeleted
	if slices.Equal(fields, to.c.model.Key) {
		trash = query.WithDeleted
	}
	all := to.c.source(access{identity: identity{system: true}, entrance: inside}, trash)
	return to.c.find(to.creating.tenantContext(ctx), all.Peek, fields, key)
}

func (to *importDestination) MissingParents(ctx context.Context, d *draft.Draft) ([]string, error) {
	c, a := to.c, to.creating
	ctx = a.tenantContext(ctx)
	var missing []string
	if err := c.checkParents(ctx, a, d, true); err != nil {
		if CodeOf(err) != CodeValidationFailed {
			return nil, err
		}
		missing = slices.Sorted(maps.Keys(ErrorOf(err).problems))
	}
	for r, keys := range d.Links {
		step, err := c.sourceWithRelations(ctx, a, query.WithDeleted).Open(r)
		if errors.Is(err, sqlgen.ErrClosed) {
			missing = append(missing, r.Name)
			continue
		}
		if err != nil {
			return nil, err
		}
		_, all, err := c.linkTargets(ctx, c.inRecordTenant(a, d), step, keys)
		if err != nil {
			return nil, err
		}
		if !all {
			missing = append(missing, r.Name)
		}
	}
	return missing, nil
}

func (to *importDestination) Scan(ctx context.Context, fields []*model.Field, trash query.Trash, visit func([]driver.Value)) error {
	// A presenter would close the fields to a query, and only the pipeline gets these rows.
	a := to.updating
	a.entrance = inside
	p, err := to.c.plan(ctx, a, query.Query{Select: model.Names(fields), Deleted: trash}, sqlgen.Request{})
	if err != nil {
		return err
	}
	return p.visitAll(ctx, visit)
}

// visitAll passes visit each row of the plan's list.
func (p *plan) visitAll(ctx context.Context, visit func([]driver.Value)) error {
	return p.db.store.ScanAll(p.access.tenantContext(ctx), p.list.Page(math.MaxInt64, 0), func(row []driver.Value) error {
		visit(row)
		return nil
	})
}

func (to *importDestination) ID(row []driver.Value) ID { return to.c.idOf(row) }

func (to *importDestination) Show(ctx context.Context, row []driver.Value) importer.View {
	nothing := func(string) (model.Value, bool) { return nil, false }
	if row == nil || !to.readable {
		return nothing
	}
	// A record that cannot be presented cannot be read, and an update may be what mends it.
	record, err := to.c.record(ctx, row, to.c.wholeShape(to.c.source(to.creating, query.WithDeleted)))
	if err != nil {
		return nothing
	}
	return record.Value
}

func (to *importDestination) Links(ctx context.Context, r *model.Relation, row []driver.Value) (keys []ID, shown bool, err error) {
	c, a := to.c, to.updating
	if !to.readable || c.isPresented() || (!r.Expandable && !a.system) {
		return nil, false, nil
	}
	step, err := c.sourceWithRelations(ctx, a, query.WithDeleted).Open(r)
	if isClosed(err) {
		return nil, false, nil
	}
	if err != nil {
		return nil, false, err
	}
	present, err := c.peers[r.Link.Model].presentLinks(a.tenantContext(ctx), step, valuesIn(row, r.Fields))
	for _, link := range present {
		keys = append(keys, c.peers[r.Target].idOfKey(link[len(r.Link.Model.Key):]))
	}
	return keys, true, err
}

func (to *importDestination) KeysIn(r *model.Relation, list string) (ids []ID, ok bool) {
	raw, ok := values.ParseValue(list, to.c.db.settings.limits.BodyDepth)
	if !ok {
		return nil, false
	}
	keys, ok := to.c.peers[r.Target].keysIn(raw)
	for _, key := range keys {
		ids = append(ids, Key(key...))
	}
	return ids, ok
}

func (to *importDestination) Related(ctx context.Context, target *model.Model, key []*model.Field) *importer.Related {
	c := to.c.peers[target]
	a, err := c.authorize(ctx, ActionList, outside)
	if err != nil || c.isPresented() || target.Label == nil || !a.sees(target.Label) || !a.seesAll(key) {
		return nil
	}
	a.reach = sqlgen.Visible
	widest := c.widestTrash(ctx)
	return &importer.Related{
		Scan: func(ctx context.Context, visit func([]driver.Value)) error {
			p, err := c.planAdjusted(ctx, a, query.Query{Select: append(model.Names(key), target.Label.Name)})
			if err != nil {
				return err
			}
			return p.visitAll(ctx, visit)
		},
		Find: func(ctx context.Context, text string, trash query.Trash) ([]driver.Value, error) {
			if trash == query.WithDeleted {
				trash = widest
			}
			parts := []model.Value{text}
			if len(key) > 1 {
				parts = c.parseID(text)
			}
			return c.find(a.tenantContext(ctx), c.source(a, trash).Peek, key, parts)
		},
		KeyOf: func(row []driver.Value) string { return Key(keyValue(row, key)) },
	}
}
