package crud

import (
	"context"
	"database/sql/driver"
	"encoding/json"
	"slices"

	"github.com/satchel/satchel/crud/internal/history"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// revisions returns entries of one record without what is not for the caller. It has no
// rules of its own: a field or a linked record is shown if a read would show it.
// An entry is left out if all that it tells is the loss of a record that the caller cannot see.
func (c *Collection) revisions(ctx context.Context, a access, row []driver.Value, entries []history.Entry) ([]Revision, error) {
	source, links := c.sourceWithRelations(ctx, a, query.WithDeleted), map[string]*visibleLinks{}
	for _, r := range c.model.Relations {
		ids := linkedIDs(entries, r)
		if len(ids) == 0 || r.Link == nil {
			continue
		}
		visible, err := c.visibleLinksOf(a.tenantContext(ctx), source, r, row, ids)
		if err != nil {
			return nil, err
		}
		links[r.Name] = visible
	}
	revisions := make([]Revision, 0, len(entries))
	for _, entry := range entries {
		r := Revision{ID: entry.ID, At: entry.At, Action: Action(entry.Action), Changes: []FieldChange{}}
		if a.seesMembersOf(entry.UserOrganizationID) {
			r.UserID, r.Email = entry.UserID, entry.Email
		}
		for _, change := range entry.Changes {
			if f := c.model.Column(change.Column); f != nil && source.Sees(f) {
				shown := FieldChange{Field: f.Name, Old: change.Old, New: change.New, field: f, stored: change.Stored}
				shown.Deleted, shown.Label = change.Loss != nil, c.labelOfLoss(ctx, source, c.referenceOf(f), row, change.Loss)
				r.Changes = append(r.Changes, shown)
				continue
			}
			if shown, ok := links[change.Relation].show(change, entry.UserID == a.caller.UserID); ok {
				shown.Label = c.labelOfLoss(ctx, source, c.model.Relation(change.Relation), row, change.Loss)
				r.Changes = append(r.Changes, shown)
			}
		}
		if len(r.Changes) > 0 || !entry.IsLoss() {
			revisions = append(revisions, r)
		}
	}
	return revisions, nil
}

// labelOfLoss returns the label of a deleted record to which a relation led, if the caller
// could have read that whatever its other fields held, and in the trash too.
func (c *Collection) labelOfLoss(ctx context.Context, s sqlgen.Source, r *model.Relation, row []driver.Value, loss *history.Loss) string {
	if loss == nil || r == nil {
		return ""
	}
	step, err := s.Open(r)
	if err != nil {
		return ""
	}
	target, f := c.peers[r.Target], r.Target.Column(loss.Column)
	seesTrash := target.trash == nil || target.widestTrash(ctx) == query.WithDeleted
	if f == nil || !step.Target.Sees(f) || target.isPresented() || !seesTrash || !c.coversAllLinked(step.Target, row) {
		return ""
	}
	return loss.Label
}

// visibleLinks is what a caller sees of the links that a record has had. A nil one shows none.
type visibleLinks struct {
	// targets has the IDs of the linked records that the caller sees. If it is nil they see all, even deleted ones.
	targets map[ID]bool
	// ownOnly is set if the link table has a scope, which cannot be applied to links that are gone. A revision
	// has just the links that its author could see, so the caller is then shown only those of their own revisions.
	ownOnly bool
}

func (c *Collection) visibleLinksOf(
	ctx context.Context, source sqlgen.Source, r *model.Relation, row []driver.Value, ids []ID,
) (*visibleLinks, error) {
	step, err := source.Open(r)
	if isClosed(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	visible := &visibleLinks{ownOnly: !c.coversAllLinked(step.Link, row)}
	if c.coversAllLinked(step.Target, row) {
		return visible, nil
	}
	visible.targets, err = c.peers[r.Target].among(ctx, step.Target, ids)
	return visible, err
}

// coversAllLinked reports whether every record that was ever linked to a row meets a source's rules. All that
// is known of such a record is that it was in the row's organisation, and not in the trash.
func (c *Collection) coversAllLinked(source sqlgen.Source, row []driver.Value) bool {
	rest, possible := source.CheckInMemory(func(f *model.Field) (driver.Value, bool) {
		if f.Role == model.RoleTenant && c.tenant != nil {
			return row[c.tenant.Position], true
		}
		return nil, f.Role == model.RoleDeletedAt
	})
	return possible && len(rest.Rules) == 0
}

// show returns a change of links as the caller sees it, and false if to them it is none.
func (s *visibleLinks) show(change history.Change, byCaller bool) (FieldChange, bool) {
	// A deletion records all links, even those that its author could not see.
	if s == nil || (s.ownOnly && (!byCaller || change.Loss != nil)) {
		return FieldChange{}, false
	}
	filtered := func(list json.RawMessage) json.RawMessage {
		ids := slices.DeleteFunc(idsIn(list), func(id ID) bool { return s.targets != nil && !s.targets[id] })
		return values.AppendStrings(nil, ids)
	}
	shown := FieldChange{Field: change.Relation, Old: filtered(change.Old), New: filtered(change.New)}
	shown.Deleted, shown.Partial = change.Loss != nil, change.Partial
	return shown, !slices.Equal(shown.Old, shown.New)
}

// linkedIDs returns the IDs that some entries have for a relation.
func linkedIDs(entries []history.Entry, r *model.Relation) (ids []ID) {
	for _, entry := range entries {
		for _, change := range entry.Changes {
			if change.Relation == r.Name {
				ids = append(ids, idsIn(change.Old)...)
				ids = append(ids, idsIn(change.New)...)
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func idsIn(list json.RawMessage) (ids []ID) {
	_ = json.Unmarshal(list, &ids) // linkJSON has written it
	return ids
}
