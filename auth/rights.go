package auth

import (
	"context"
	"slices"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

// rights is the capabilities of one caller.
type rights struct {
	crud.Caller
	// system is set for [crud.AsSystem], and super for a role of [Policy.SuperRoles].
	system, super bool
	// held has the grants that the installation made to the caller or their role. They always count.
	held patterns
	// delegated has the organisation's own grants, and what the app declares for the role. They
	// count for the organisation's own records, and for shared resources only within ceiling,
	// which is what the app and the installation give the organisation's owners.
	delegated, ceiling patterns
	// limit is nil unless the caller's key has fewer capabilities than its user.
	limit patterns
}

func (r *rights) holds(c crud.Capability) bool {
	switch {
	case r.system:
		return true
	case r.limit != nil && !r.limit.cover(c):
		return false
	case r.held.cover(c):
		return true
	}
	return (r.super || r.delegated.cover(c)) && (c.Tenant || r.inDefault() || r.ceiling.cover(c))
}

func (r *rights) inDefault() bool { return r.OrganizationID == DefaultOrganizationID }

// holdsAll reports whether the caller holds all that their organisation's owners do.
func (r *rights) holdsAll() bool { return r.system || (r.super && r.limit == nil) }

// runsInstallation reports whether the caller has power over accounts, and over
// other organisations' members. No grant gives that.
func (r *rights) runsInstallation() bool { return r.system || (r.holdsAll() && r.inDefault()) }

// Authorize is the [crud.Authorizer] of these accounts.
func (s *Service) Authorize(_ context.Context, caller crud.Caller, capability crud.Capability) (bool, error) {
	r, err := s.rights.get(caller, s.loadRights)
	return err == nil && r.holds(capability), err
}

func (s *Service) loadRights(ctx context.Context, caller crud.Caller) (*rights, error) {
	r := &rights{Caller: caller, super: s.isSuper(caller.Role), delegated: s.declared(caller.Role), ceiling: s.declared(Owner)}
	role, userID := printable(caller.Role), printable(caller.UserID)
	for _, db := range s.sources {
		var grants []grantRow
		err := db.Bun(ctx).NewSelect().Model(&grants).Where("organization_id = ?", printable(caller.OrganizationID)).
			Where("(user_id = '' AND role IN (?, ?)) OR (role = '' AND user_id = ?)", Owner, role, userID).Scan(ctx)
		if err != nil {
			return nil, err
		}
		for _, g := range grants {
			r.add(g)
		}
	}
	if caller.KeyID == "" {
		return r, nil
	}
	var key keyRow
	found, err := s.find(ctx, func(db bun.IDB) error {
		return db.NewSelect().Model(&key).Where("id = ?", printable(caller.KeyID)).Scan(ctx)
	})
	r.limit = key.limit()
	if !found {
		r.limit = patterns{} // a revoked key holds nothing
	}
	return r, err
}

func (r *rights) add(g grantRow) {
	if g.Role == Owner && g.ByInstallation {
		r.ceiling = append(r.ceiling, g.Capability)
	}
	switch {
	case g.Role != "" && g.Role != r.Role: // an owners' grant, loaded only for the ceiling
	case g.ByInstallation:
		r.held = append(r.held, g.Capability)
	default:
		r.delegated = append(r.delegated, g.Capability)
	}
}

func (s *Service) isSuper(role string) bool { return slices.Contains(s.config.SuperRoles, role) }

// declared returns what the app gives a role.
func (s *Service) declared(role string) (all patterns) {
	for _, declared := range s.config.Roles {
		if declared.Name == role {
			all = append(all, declared.Capabilities...)
		}
	}
	return all
}

// currentRights returns the rights of the context's caller, read in its transaction and not from the cache.
func (s *Service) currentRights(ctx context.Context) (*rights, error) {
	caller, signedIn := callerFrom(ctx)
	switch {
	case crud.IsSystem(ctx):
		return &rights{Caller: crud.Caller{OrganizationID: DefaultOrganizationID}, system: true}, nil
	case !signedIn:
		return nil, errSignedOut
	}
	return s.loadRights(ctx, caller)
}

var errNotInstallation = crud.Errorf(crud.CodeForbidden, "only the owners of the organisation %s may do this", DefaultOrganization)

// requireInstallation refuses a caller who does not run the installation.
func (s *Service) requireInstallation(ctx context.Context) error {
	actor, err := s.currentRights(ctx)
	if err == nil && !actor.runsInstallation() {
		return errNotInstallation
	}
	return err
}

// An orgActor is a caller who may act on the members or roles of one organisation.
type orgActor struct {
	*rights
	// targetID is that organisation. Only for those who run the installation can it be another than their own.
	targetID string
}

// requireInOrg refuses a caller who holds none of some capabilities in an organisation.
func (s *Service) requireInOrg(ctx context.Context, organization string, anyOf ...string) (orgActor, error) {
	caller, err := s.currentRights(ctx)
	if err != nil {
		return orgActor{}, err
	}
	actor := orgActor{rights: caller, targetID: caller.OrganizationID}
	if organization != "" {
		actor.targetID, err = s.organizationID(ctx, organization)
	}
	switch {
	case actor.runsInstallation():
		return actor, err
	case crud.CodeOf(err) == crud.CodeNotFound || (err == nil && actor.targetID != actor.OrganizationID):
		return actor, errNotInstallation // which does not tell whether the organisation exists
	case err == nil && !slices.ContainsFunc(anyOf, func(name string) bool { return actor.holds(s.capability(name)) }):
		return actor, errMissing(anyOf[0])
	}
	return actor, err
}

func errMissing(capability string) error {
	return crud.Errorf(crud.CodeForbidden, "missing capability %q", capability)
}

// checkCanGrant refuses to let a caller give, or take away, what they do not hold.
func (s *Service) checkCanGrant(actor *rights, given patterns) error {
	for _, pattern := range given {
		c := s.capability(pattern)
		// An organisation may grant * as a resource, since its own grants never reach past its ceiling.
		c.Tenant = c.Tenant || c.Resource == "*"
		if !actor.holds(c) {
			return crud.Errorf(crud.CodeForbidden, "nobody can give or take what they do not hold, and %q is not the caller's", pattern)
		}
	}
	return nil
}

// expandWildcards returns the installation's grants together with every capability that they cover.
// No ceiling applies to those grants, so a * in them can cover more than an owner holds.
func (s *Service) expandWildcards(granted patterns) patterns {
	covered := slices.DeleteFunc(s.Capabilities(), func(name string) bool { return !granted.cover(parseCapability(name)) })
	return slices.Concat(granted, covered)
}

// checkCanAssign refuses to let a caller make someone a member with a role, unless
// the caller holds all that the member would.
func (s *Service) checkCanAssign(ctx context.Context, actor orgActor, role, userID string) error {
	if actor.runsInstallation() {
		return nil
	}
	member, err := s.loadRights(ctx, crud.Caller{OrganizationID: actor.targetID, Role: role, UserID: userID})
	switch {
	case err != nil:
		return err
	case actor.holdsAll():
		return s.checkCanGrant(actor.rights, s.expandWildcards(member.held))
	case member.super:
		return crud.Errorf(crud.CodeForbidden, "only someone who holds everything can give or take the role %s", role)
	}
	return s.checkCanGrant(actor.rights, slices.Concat(s.expandWildcards(member.held), member.delegated))
}
