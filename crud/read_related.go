package crud

import (
	"context"
	"errors"
	"slices"

	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// Related is [Collection.List] for the records that a relation connects to one of
// the collection's. The query is one on the related resource.
func (c *Collection) Related(ctx context.Context, id ID, relation string, q query.Query) (Page[Record], error) {
	a, err := c.authorize(ctx, ActionGet, outside)
	if err != nil {
		return Page[Record]{}, err
	}
	step, rest, err := c.sourceWithRelations(ctx, a, query.WithDeleted).Step(relation)
	if errors.Is(err, sqlgen.ErrClosed) || rest != "" || c.isPresented() {
		err = query.Errorf("%s has no relation %.200q", c.Name(), relation)
	}
	if err != nil {
		return Page[Record]{}, err
	}
	row, err := c.load(ctx, a, id, c.widestTrash(ctx))
	if err != nil {
		return Page[Record]{}, err
	}
	target := c.peers[step.Relation.Target]
	far, err := target.authorize(ctx, ActionList, outside)
	if err != nil {
		return Page[Record]{}, err
	}
	p, err := target.plan(ctx, far, q, sqlgen.Request{Of: &sqlgen.Owner{Step: step, Values: valuesIn(row, step.Fields)}})
	if err != nil {
		return Page[Record]{}, err
	}
	return pageOf(ctx, p, target.record)
}

// HasID returns the condition that holds for the records with these IDs.
func (c *Collection) HasID(ids ...ID) query.Condition {
	if c.needsExactIDs(ids) {
		exact := make([]model.Value, len(ids))
		for i, id := range ids {
			exact[i] = sqlgen.ID(c.parseID(id))
		}
		return query.Field(c.model.Key[0].Name).In(exact...)
	}
	var singles []model.Value
	var composites []query.Condition
	for _, id := range ids {
		var parts []query.Condition
		key := c.parseID(id)
		for i, text := range key {
			if _, err := c.model.Key[i].Convert(text); err == nil {
				parts = append(parts, query.Field(c.model.Key[i].Name).Eq(text))
			}
		}
		switch {
		case len(key) == 0 || len(parts) < len(key):
		case len(key) == 1:
			singles = append(singles, id)
		default:
			composites = append(composites, query.All(parts...))
		}
	}
	if singles != nil {
		return query.Field(c.model.Key[0].Name).In(singles...)
	}
	return query.Any(composites...)
}

// needsExactIDs reports whether a filter by the parts of some IDs might find other records than theirs.
func (c *Collection) needsExactIDs(ids []ID) bool {
	isOdd := func(f *model.Field) bool {
		return !f.Auto && (f.Storage.Loose || f.Storage.Holds != "" || f.Kind == model.KindAny || f.Kind == model.KindJSON)
	}
	isExact := func(id ID) bool { return slices.ContainsFunc(c.parseID(id), isExactPart) }
	return len(ids) > 0 && (slices.ContainsFunc(c.model.Key, isOdd) || slices.ContainsFunc(ids, isExact))
}

func isExactPart(part model.Value) bool {
	_, isExact := values.ParseExactKey(part.(string))
	return isExact
}

// A Dependent is the records of one resource that deleting others would touch.
type Dependent struct {
	// Collection is nil, and Count zero, for records that the caller may not see.
	Collection *Collection
	Count      int64
	// Rule says whether they would be deleted too, lose the reference, or keep
	// the others from being deleted.
	Rule model.OnDelete
}

// PreviewDelete says what else deleting the records that match a query would
// touch, through the foreign keys that the resources know of. Moving records to
// the trash touches nothing.
func (c *Collection) PreviewDelete(ctx context.Context, q query.Query) ([]Dependent, error) {
	a, err := c.authorize(ctx, ActionDelete, outside)
	if err != nil || c.trash != nil {
		return nil, err
	}
	p, err := c.plan(ctx, a, query.Query{Where: q.Where, Search: q.Search}, sqlgen.Request{})
	if err != nil {
		return nil, err
	}
	var found dependents
	// Any tenant's records may refer to one that belongs to none.
	err = found.below(store.AcrossTenants(ctx), c, p.list, 0)
	return found, err
}

type dependents []Dependent

// below adds the records that refer to some rows, and then follows the cascades from those.
func (found *dependents) below(ctx context.Context, c *Collection, rows *sqlgen.List, depth int) error {
	const maxDepth = 8
	for _, ref := range c.db.referencesTo(c.model.Table) {
		child := ref.child
		all, total, err := ref.referrers(ctx, rows, sqlgen.Source{Table: child.table})
		if err != nil {
			return err
		}
		if total == 0 || (child.isLink && ref.rule == model.Cascade) {
			continue
		}
		var seen int64
		if a, refusal := child.authorize(ctx, ActionList, outside); refusal == nil && !child.isLink {
			if _, seen, err = ref.referrers(ctx, rows, child.source(a, child.widestTrash(ctx))); err != nil {
				return err
			}
		}
		found.add(child, ref.rule, seen, total)
		if ref.rule == model.Cascade && depth < maxDepth {
			if err := found.below(ctx, child, all, depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

func (found *dependents) add(c *Collection, rule model.OnDelete, seen, total int64) {
	if unseen := (Dependent{Rule: rule}); seen < total && !slices.Contains(*found, unseen) {
		*found = append(*found, unseen)
	}
	if same := findIn(*found, func(d Dependent) bool { return d.Collection == c && d.Rule == rule }); same != nil {
		same.Count += seen
	} else if seen > 0 {
		*found = append(*found, Dependent{Collection: c, Rule: rule, Count: seen})
	}
}

// A reference is a foreign key from a collection.
type reference struct {
	child *Collection
	by    []*model.Field
	// to names the columns that are referred to.
	to   []string
	rule model.OnDelete
}

// referrers returns those of a source's rows that refer to any of some rows, and their number.
func (ref reference) referrers(ctx context.Context, rows *sqlgen.List, source sqlgen.Source) (*sqlgen.List, int64, error) {
	list, err := rows.Referrers(ref.to, source, ref.by)
	if err != nil {
		return nil, 0, err
	}
	count, err := ref.child.db.count(ctx, list)
	return list, count, err
}

// referencesTo lists the foreign keys to a table, whichever side declares them.
func (db *DB) referencesTo(table string) (all []reference) {
	add := func(ref reference) {
		if !slices.ContainsFunc(all, func(other reference) bool {
			return other.child.model.Table == ref.child.model.Table && slices.Equal(model.Columns(other.by), model.Columns(ref.by))
		}) {
			all = append(all, ref)
		}
	}
	// The side that belongs to the other comes first, as it has the rule.
	for _, owned := range []bool{true, false} {
		for _, c := range db.ready() {
			for _, r := range c.model.Relations {
				if owned && r.Kind == model.BelongsTo && r.Target.Table == table {
					add(reference{child: c, by: r.Fields, to: model.Columns(r.TargetFields), rule: r.OnDelete})
				} else if !owned && r.Kind != model.BelongsTo && r.Link == nil && c.model.Table == table {
					add(reference{child: c.peers[r.Target], by: r.TargetFields, to: model.Columns(r.Fields), rule: model.Restrict})
				}
			}
		}
	}
	return all
}
