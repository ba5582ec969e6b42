package crud

import (
	"context"
	"errors"

	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// browse is [Collection.source] for a query that may follow relations. Each
// leads to the rows that the same caller could read there.
func (c *Collection) browse(ctx context.Context, a access, trash query.Trash) sqlgen.Source {
	s := c.source(a, trash)
	s.Follow = func(r *model.Relation) (sqlgen.Step, error) {
		target := c.peers[r.Target]
		far, err := target.reachedBy(ctx, r, a.entrance)
		if err != nil {
			return sqlgen.Step{}, err
		}
		step := sqlgen.Step{Relation: r, Target: target.browse(ctx, far, query.WithoutDeleted)}
		if r.Link != nil {
			// Links are part of the records that they pair, and need no capability of their own.
			link := c.peers[r.Link.Model]
			step.Link = link.source(link.narrow(ctx, a), query.WithoutDeleted)
		}
		return step, nil
	}
	return s
}

// reachedBy authorizes following a relation to the collection. One record needs
// the right to get or to list, and several the right to list.
func (c *Collection) reachedBy(ctx context.Context, r *model.Relation, from entrance) (access, error) {
	a, err := c.authorize(ctx, ActionList, from)
	if err != nil && !r.Many() && c.offers(ActionGet, from) {
		a, err = c.authorize(ctx, ActionGet, from)
	}
	if CodeOf(err) == CodeMethodNotAllowed {
		err = sqlgen.ErrClosed
	}
	return a, err
}

// isClosed reports whether following a relation has failed because the caller may not.
func isClosed(err error) bool { return errors.Is(err, sqlgen.ErrClosed) || isRefusal(err) }

// followInRules follows a relation for a scope, which is the app's own and sees
// all but the trash. With the target's scope, two scopes could need each other.
func (c *Collection) followInRules(r *model.Relation) (sqlgen.Step, error) {
	whole := func(m *model.Model) sqlgen.Source {
		peer := c.peers[m]
		s := peer.source(access{identity: identity{system: true}, entrance: inside}, query.WithoutDeleted)
		s.Follow = peer.followInRules
		return s
	}
	step := sqlgen.Step{Relation: r, Target: whole(r.Target)}
	if r.Link != nil {
		step.Link = whole(r.Link.Model)
	}
	return step, nil
}
