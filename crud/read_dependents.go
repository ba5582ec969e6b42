package crud

import (
	"context"
	"slices"

	"github.com/satchel/satchel/crud/internal/cascade"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A Dependent is the records of one resource that deleting others would touch.
type Dependent struct {
	// Collection is nil, and Count zero, for records that the caller may not see.
	Collection *Collection
	Count      int64
	// Rule says whether they would be deleted too, lose the reference, or keep
	// the others from being deleted.
	Rule model.OnDelete
}

// A Consequence is a [Dependent] in more detail.
type Consequence struct {
	Dependent
	// Link is set if what they would lose is a link of a many-to-many relation.
	Link bool
	// AtLeast is set if a cascade goes on beyond what was counted, which is at most nine levels.
	AtLeast bool
	// Trashed is how many of Count are in the trash.
	Trashed int64
	// Field names the foreign key, if all of them refer to the deleted records by the same.
	Field string
	// First has up to ten of the records that stand in the way.
	First []ID
}

// PreviewDelete says what else deleting the records that match a query would
// touch, through the foreign keys that the resources know of. Moving records to
// the trash touches nothing.
func (c *Collection) PreviewDelete(ctx context.Context, q query.Query) (dependents []Dependent, err error) {
	if _, err := c.authorize(ctx, ActionDelete, outside); err != nil || c.trash != nil {
		return nil, err
	}
	consequences, err := c.Consequences(ctx, filtersOf(q))
	for _, one := range consequences {
		dependents = append(dependents, one.Dependent)
	}
	return dependents, err
}

// Consequences is [Collection.PreviewDelete] in more detail. With [query.OnlyDeleted] it is about purging.
// For a move to the trash, it lists the records that would go on referring to the matches, with the Rule "".
func (c *Collection) Consequences(ctx context.Context, q query.Query) (all []Consequence, err error) {
	a, err := c.authorize(ctx, ActionDelete, outside)
	if err != nil {
		return nil, err
	}
	matches := filtersOf(q)
	matches.Deleted = q.Deleted
	p, err := c.plan(ctx, a, matches, sqlgen.Request{})
	if err != nil {
		return nil, err
	}
	// Any tenant's records may refer to one that belongs to none.
	ctx = store.AcrossTenants(ctx)
	keys, forGood := c.db.foreignKeys(), c.trash == nil || q.Deleted == query.OnlyDeleted
	groups, err := keys.Preview(ctx, c.db.store, c.model.Table, p.list, forGood)
	if err != nil {
		return nil, err
	}
	for _, group := range groups {
		seen, total, err := keys.collections[group.Model].countGroup(ctx, group)
		if err != nil {
			return nil, err
		}
		if !forGood {
			seen.Rule, seen.First, total = "", nil, 0
		}
		unseen := Dependent{Rule: group.Rule}
		if seen.Count < total && !slices.ContainsFunc(all, func(other Consequence) bool { return other.Dependent == unseen }) {
			all = append(all, Consequence{Dependent: unseen})
		}
		if seen.Count > 0 {
			all = append(all, seen)
		}
	}
	return all, nil
}

// countGroup returns what the caller sees of a group of the collection's records, and how many it has in all.
func (c *Collection) countGroup(ctx context.Context, group *cascade.Group) (seen Consequence, total int64, err error) {
	count := func(a access, trash query.Trash) (*sqlgen.List, int64, error) {
		rows, err := group.Rows(c.source(a, trash), func(r *model.Relation) sqlgen.Source {
			link := c.peers[r.Link.Model]
			return link.source(link.withScope(ctx, a), query.WithoutDeleted)
		})
		if err != nil {
			return nil, 0, err
		}
		n, err := c.db.count(ctx, rows)
		return rows, n, err
	}
	if _, total, err = count(access{identity: identity{system: true}, entrance: inside}, query.WithDeleted); err != nil {
		return seen, 0, err
	}
	a, refusal := c.authorize(ctx, ActionList, outside)
	if refusal != nil || c.isLink {
		return seen, total, nil //nolint:nilerr // whoever may not list the records sees none
	}
	seen = Consequence{Dependent: Dependent{Collection: c, Rule: group.Rule}, Link: group.Link, AtLeast: group.Deep}
	if f := group.By(); f != nil && a.sees(f) {
		seen.Field = f.Name
	}
	trash := c.widestTrash(ctx)
	rows, n, err := count(a, trash)
	if err != nil {
		return seen, 0, err
	}
	seen.Count = n
	if trash == query.WithDeleted {
		if _, seen.Trashed, err = count(a, query.OnlyDeleted); err != nil {
			return seen, 0, err
		}
	}
	if group.Rule == model.Cascade || group.Rule == model.SetNull || len(c.model.Key) == 0 {
		return seen, total, nil
	}
	const most = 10
	first, err := c.db.store.Query(ctx, rows.Keys(most))
	for _, key := range first.Values {
		seen.First = append(seen.First, c.idOfKey(key))
	}
	return seen, total, err
}

// foreignKeys is those between the ready collections.
type foreignKeys struct {
	*cascade.Graph
	collections map[*model.Model]*Collection
}

func (db *DB) foreignKeys() foreignKeys { return db.registry.all().foreignKeys() }

func foreignKeysOf(collections []*Collection) foreignKeys {
	resources, byModel := make([]*cascade.Resource, len(collections)), map[*model.Model]*Collection{}
	for i, c := range collections {
		byModel[c.model] = c
		resources[i] = &cascade.Resource{
			Table: c.table, History: c.keepsHistory, Live: c.logged != nil, IsLink: c.isLink,
			Lockable: slices.Contains(c.possible, ActionUpdate),
		}
	}
	return foreignKeys{Graph: cascade.NewGraph(resources), collections: byModel}
}
