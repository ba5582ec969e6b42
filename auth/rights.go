package auth

import (
	"context"
	"slices"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

// rights is what one caller holds.
type rights struct {
	crud.Caller
	system, super bool
	// held has what the installation has granted to the caller or their role.
	held patterns
	// delegated has what the caller's organisation can hand out: its own grants,
	// and the roles that the app declares. Beyond its own rows that counts only
	// within ceiling, which is what the app and the installation give its owners.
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
	for _, db := range s.sources {
		var grants []grantRow
		err := db.Bun(ctx).NewSelect().Model(&grants).Where("organization_id = ?", printable(caller.OrganizationID)).
			Where("(user_id = '' AND role IN (?, ?)) OR (role = '' AND user_id = ?)", Owner, printable(caller.Role), printable(caller.UserID)).Scan(ctx)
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
	if r.limit = key.limit(); !found {
		r.limit = patterns{}
	}
	return r, err
}

func (r *rights) add(g grantRow) {
	if g.Role == Owner && g.ByInstallation {
		r.ceiling = append(r.ceiling, g.Capability)
	}
	switch {
	case g.Role != "" && g.Role != r.Role:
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

// actor returns the rights of the context's caller, as its transaction has them.
func (s *Service) actor(ctx context.Context) (*rights, error) {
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
	actor, err := s.actor(ctx)
	if err == nil && !actor.runsInstallation() {
		return errNotInstallation
	}
	return err
}

// A mandate is a caller's right to act on one organisation's members and roles.
type mandate struct {
	*rights
	organizationID string
}

// mandate checks that the caller holds one of some capabilities in an organisation.
func (s *Service) mandate(ctx context.Context, organization string, anyOf ...string) (mandate, error) {
	actor, err := s.actor(ctx)
	if err != nil {
		return mandate{}, err
	}
	m := mandate{rights: actor, organizationID: actor.OrganizationID}
	if organization != "" {
		m.organizationID, err = s.organizationID(ctx, organization)
	}
	switch {
	case actor.runsInstallation():
		return m, err
	case crud.CodeOf(err) == crud.CodeNotFound || (err == nil && m.organizationID != actor.OrganizationID):
		return m, errNotInstallation
	case err == nil && !slices.ContainsFunc(anyOf, func(name string) bool { return actor.holds(s.capability(name)) }):
		return m, missing(anyOf[0])
	}
	return m, err
}

func missing(capability string) error {
	return crud.Errorf(crud.CodeForbidden, "missing capability %q", capability)
}

// mayPassOn refuses to let a caller give, or take away, what they do not hold.
func (s *Service) mayPassOn(actor *rights, given patterns) error {
	for _, pattern := range given {
		c := s.capability(pattern)
		// An organisation's own grant of any resource ends at its ceiling.
		c.Tenant = c.Tenant || c.Resource == "*"
		if !actor.holds(c) {
			return crud.Errorf(crud.CodeForbidden, "nobody can give or take what they do not hold, and %q is not the caller's", pattern)
		}
	}
	return nil
}

// spellOut adds to the installation's grants every capability that they cover.
// No ceiling bounds those, so their * can be more than an owner's.
func (s *Service) spellOut(granted patterns) patterns {
	return slices.Concat(granted, slices.DeleteFunc(s.Capabilities(), func(name string) bool { return !granted.cover(parse(name)) }))
}

// mayAssign refuses to let a caller make someone a member with a role, unless
// the caller holds all that the member would.
func (s *Service) mayAssign(ctx context.Context, m mandate, role, userID string) error {
	if m.runsInstallation() {
		return nil
	}
	member, err := s.loadRights(ctx, crud.Caller{OrganizationID: m.organizationID, Role: role, UserID: userID})
	switch {
	case err != nil:
		return err
	case m.holdsAll():
		return s.mayPassOn(m.rights, s.spellOut(member.held))
	case member.super:
		return crud.Errorf(crud.CodeForbidden, "only someone who holds everything can give or take the role %s", role)
	}
	return s.mayPassOn(m.rights, slices.Concat(s.spellOut(member.held), member.delegated))
}
