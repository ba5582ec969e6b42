package crud

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/bridge"
)

// An entrance is how a call reached the pipeline.
type entrance int

const (
	// outside is a call on behalf of a client: HTTP, the admin, or a
	// Collection's own methods. All of a resource's declarations apply.
	outside entrance = iota
	// inside is a typed call from Go. Only, Except, write models and
	// presenters, which shape what outsiders send and see, do not apply.
	inside
)

// An access is a caller's permission for one action, and the rows it covers.
type access struct {
	identity
	entrance entrance
	action   Action
	// tenant is the organisation in which the call acts, or "".
	tenant string
	scope  []query.Condition
	// withheld lists the fields that the caller lacks the capability to see,
	// and locked those of the others that it lacks the capability to change.
	withheld, locked []*model.Field
	// reach is the set of fields that the call's queries may use, unless its entrance allows more.
	reach sqlgen.Reach
	// dryRun is set if the call's writes will be undone.
	dryRun bool
}

// unrestricted reports whether the call may see and set hidden fields.
func (a access) unrestricted() bool { return a.system && a.entrance == inside }

// seesMembersOf reports whether the call may be told which of an organisation's users has done something.
func (a access) seesMembersOf(organizationID string) bool {
	return a.global() || organizationID == a.caller.OrganizationID
}

// tenantContext returns a context in which row-level security confines statements to the access's tenant.
func (a access) tenantContext(ctx context.Context) context.Context {
	if a.system || a.tenant == tenantOf(ctx) {
		return ctx
	}
	id := identityOf(ctx)
	id.publicTenant = a.tenant
	return context.WithValue(ctx, identityKey{}, id)
}

// Check returns nil if the caller may take an action, and otherwise the error
// that taking it would give.
func (c *Collection) Check(ctx context.Context, action Action) error {
	return c.permit(ctx, action, outside)
}

func (c *Collection) permit(ctx context.Context, action Action, from entrance) error {
	if !c.ready.Load() {
		return errNotMigrated
	}
	if !c.offers(action, from) {
		if obstacle := c.explainObstacle(ctx, action); obstacle != nil {
			return obstacle
		}
		return Errorf(CodeMethodNotAllowed, "%s does not offer the action %q", c.Name(), action)
	}
	return c.requireCapability(ctx, action)
}

func (c *Collection) offers(action Action, from entrance) bool {
	if from == inside {
		return slices.Contains(c.possible, action)
	}
	if c.isPurge(action) && !c.asksPurge && !bridge.Purging(c.db).Load() {
		return false
	}
	return slices.Contains(c.offered, action)
}

func (c *Collection) requireCapability(ctx context.Context, action Action) error {
	if c.isPublic(action) {
		return nil
	}
	if c.isPurge(action) {
		if err := c.requireCapability(ctx, ActionDelete); err != nil {
			return err
		}
	}
	return c.requireHeld(ctx, identityOf(ctx), action.verb())
}

func (c *Collection) isPublic(action Action) bool { return slices.Contains(c.public, action) }

// authorize is the first step of every call.
func (c *Collection) authorize(ctx context.Context, action Action, from entrance) (access, error) {
	if err := c.permit(ctx, action, from); err != nil {
		return access{}, err
	}
	id := identityOf(ctx)
	a := c.withScope(ctx, access{identity: id, entrance: from, action: action, tenant: id.caller.OrganizationID})
	a, err := c.restrictFields(ctx, a)
	if err != nil || c.tenant == nil || a.system {
		return a, err
	}
	if named := c.tenantIn(a.scope); named != "" && c.isPublic(action) {
		a.tenant = named
	}
	switch {
	case a.tenant != "":
		return a, nil
	case c.isPublic(action):
		return access{}, fmt.Errorf("%s: %s is public, so the scope must have the condition query.Field(%q).Eq(id)",
			c.Name(), action, c.tenant.Name)
	case !a.signedIn:
		return access{}, errUnauthenticated
	}
	return access{}, Errorf(CodeForbidden, "%s belong to organisations, and the caller is acting in none", c.Name())
}

// withScope returns the access with this collection's scope, in place of the rules of any other collection.
func (c *Collection) withScope(ctx context.Context, a access) access {
	a.scope, a.withheld, a.locked = nil, nil, nil
	if !a.system {
		for _, scope := range c.scopes {
			a.scope = append(a.scope, scope(ctx)...)
		}
	}
	return a
}

// tenantIn returns the organisation that a scope names, or "".
func (c *Collection) tenantIn(scope []query.Condition) string {
	for _, condition := range scope {
		if condition.Field == c.tenant.Name && condition.Op == query.OpEq && len(condition.Values) == 1 {
			if id, err := c.tenant.Convert(condition.Values[0]); err == nil {
				return c.tenant.Format(id)
			}
		}
	}
	return ""
}

// source returns the rows that an access covers. It is the one place that decides so:
// history and feeds hold their copies of rows to the same source.
func (c *Collection) source(a access, trash query.Trash) sqlgen.Source {
	s := sqlgen.Source{
		Table: c.table, Rules: slices.Clip(a.scope), Reach: a.reach, Withheld: a.withheld,
		Presented: c.presenter != nil && a.entrance == outside,
	}
	switch {
	case a.unrestricted():
		s.Reach = sqlgen.Everything
	case a.entrance == inside:
		s.Reach = sqlgen.Visible
	}
	if c.tenant != nil && !a.global() {
		s.Rules = append(s.Rules, query.Field(c.tenant.Name).Eq(a.tenant))
	}
	switch {
	case c.trash == nil || trash == query.WithDeleted:
	case trash == query.OnlyDeleted:
		s.Rules = append(s.Rules, query.Field(c.trash.Name).NotNull())
	default:
		s.Rules = append(s.Rules, query.Field(c.trash.Name).IsNull())
	}
	return s
}

// rulesMayAsk reports whether the rules of a [Collection.source] can depend on a column.
// A scope can name any. Without one, they are the columns that a filter can reach.
func (c *Collection) rulesMayAsk(column string) bool {
	f := c.model.Column(column)
	switch {
	case f == nil:
		return false
	case len(c.scopes) > 0 || f.Role == model.RoleTenant || f.Role == model.RoleDeletedAt:
		return true
	}
	joins := slices.ContainsFunc(c.model.Relations, func(r *model.Relation) bool { return slices.Contains(r.Fields, f) })
	return f.Visible() && (f.Filter || joins)
}

// checkTrash checks that the caller may ask for the records in the trash.
func (c *Collection) checkTrash(ctx context.Context, trash query.Trash) error {
	switch {
	case trash == query.WithoutDeleted:
		return nil
	case trash != query.WithDeleted && trash != query.OnlyDeleted:
		return query.Errorf("deleted must be only or with, not %q", trash)
	case c.trash == nil:
		return query.Errorf("deleted does not apply: %s has no trash", c.Name())
	}
	return c.requireCapability(ctx, ActionDelete)
}

// widestTrash returns [query.WithDeleted] if the caller may look into the trash.
func (c *Collection) widestTrash(ctx context.Context) query.Trash {
	if c.checkTrash(ctx, query.WithDeleted) == nil {
		return query.WithDeleted
	}
	return query.WithoutDeleted
}

// settable reports whether Go code may give a field a value in this call.
// The fields that Satchel fills are the system's alone.
func (a access) settable(f *model.Field) bool {
	return !f.Generated && (f.Role == "" || a.system)
}

// sourceWithRelations is [Collection.source] for a query that may follow relations. Each
// leads to the rows that the same caller could read there.
func (c *Collection) sourceWithRelations(ctx context.Context, a access, trash query.Trash) sqlgen.Source {
	s := c.source(a, trash)
	s.Follow = func(r *model.Relation) (sqlgen.Step, error) {
		target := c.peers[r.Target]
		far, err := target.authorizeRelation(ctx, r, a.entrance)
		if err != nil {
			return sqlgen.Step{}, err
		}
		step := sqlgen.Step{Relation: r, Target: target.sourceWithRelations(ctx, far, query.WithoutDeleted)}
		if r.Link != nil {
			// Links are part of the records that they pair, and need no capability of their own.
			link := c.peers[r.Link.Model]
			step.Link = link.source(link.withScope(ctx, a), query.WithoutDeleted)
		}
		return step, nil
	}
	return s
}

// authorizeRelation authorizes following a relation to the collection. One record needs
// the right to get or to list, and several the right to list.
func (c *Collection) authorizeRelation(ctx context.Context, r *model.Relation, from entrance) (access, error) {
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
func isClosed(err error) bool { return errors.Is(err, sqlgen.ErrClosed) || isDenial(err) }

// followInRules follows a relation for a scope, which is the app's own and sees all but the
// trash. The target's scope does not apply, or two scopes could each depend on the other.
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
