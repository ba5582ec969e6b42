package crud

import (
	"context"
	"slices"
	"strconv"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// checkNested notes a problem for each relation under which a draft was given a new
// record. Related records are not written with it, so those that an include has
// added can be ignored, but any other would be lost.
func (c *Collection) checkNested(ctx context.Context, a access, d *draft.Draft) error {
	for r, records := range d.TakeNested() {
		records = slices.DeleteFunc(records, func(n draft.Nested) bool { return n.Stamped })
		most := c.db.settings.limits.ListValues
		if len(records) > most && records[0].Sent() {
			d.Note(r.Name, model.Problem{Rule: "lte_items", Param: strconv.Itoa(most)})
			continue
		}
		records, err := c.withoutStored(ctx, a, r, records)
		if err != nil {
			return err
		}
		records, err = c.withoutShown(ctx, d, r, records)
		if err != nil {
			return err
		}
		if len(records) > 0 {
			d.Note(r.Name, model.Problem{Rule: "nested"})
		}
	}
	return nil
}

// withoutStored drops the records whose keys are those of stored ones that the caller can see.
func (c *Collection) withoutStored(
	ctx context.Context, a access, r *model.Relation, records []draft.Nested,
) ([]draft.Nested, error) {
	var ids []ID
	for _, n := range records {
		if n.Key != nil {
			ids = append(ids, Key(n.Key...))
		}
	}
	// Whoever may not read the related records must not learn which there are.
	if slices.ContainsFunc(records, draft.Nested.Sent) {
		_, err := c.sourceWithRelations(ctx, a, query.WithDeleted).Open(r)
		if isClosed(err) {
			return records, nil
		}
		if err != nil {
			return nil, err
		}
	}
	target := c.peers[r.Target]
	stored, err := target.among(a.tenantContext(ctx), target.source(target.withScope(ctx, a), query.WithDeleted), ids)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(records, func(n draft.Nested) bool { return n.Key != nil && stored[Key(n.Key...)] }), nil
}

// withoutShown drops the records that a read of the draft's record would include. That is the
// only way to recognise one that has no key, or whose presenter leaves the key out.
func (c *Collection) withoutShown(
	ctx context.Context, d *draft.Draft, r *model.Relation, records []draft.Nested,
) ([]draft.Nested, error) {
	if d.IsNew() || !slices.ContainsFunc(records, draft.Nested.Sent) {
		return records, nil
	}
	var q query.Query
	if r.Expandable && !c.isPresented() {
		q.Include = []string{r.Name}
	}
	record, err := c.Get(ctx, c.idOf(d.Old()), q)
	if isDenial(err) || CodeOf(err) == CodeNotFound {
		return records, nil
	}
	if err != nil {
		return nil, err
	}
	members, _ := values.Members(record.appendJSON(nil))
	return draft.Except(records, values.Lookup(members, r.Name)), nil
}
