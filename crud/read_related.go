package crud

import (
	"context"
	"errors"
	"slices"

	"github.com/satchel/satchel/crud/internal/sqlgen"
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
