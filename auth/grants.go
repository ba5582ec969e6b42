package auth

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

// A Role is a name for what some members may do.
type Role struct {
	Name string `json:"name"`
	// Capabilities may have * for any resource or any verb: "tickets.*", "*.read", "*".
	Capabilities []string `json:"capabilities"`
}

// RoleGrants is a role as one organisation has it.
type RoleGrants struct {
	Name string `json:"name"`
	// Super is set if the role holds all that an owner does.
	Super bool `json:"super"`
	// Declared lists what the app gives the role, and Granted what can be revoked.
	Declared []string `json:"declared"`
	Granted  []string `json:"granted"`
}

// A Grant is capabilities for a role or for one member, in one organisation.
type Grant struct {
	Organization string `json:"org,omitempty"`
	// Exactly one of Role and User is set.
	Role         string   `json:"role,omitempty"`
	User         string   `json:"user,omitempty"`
	Capabilities []string `json:"capabilities"`
}

// A grantee is a role or a user.
type grantee struct{ role, userID string }

func grantsIn(ctx context.Context, db bun.IDB, organizationID string) (map[grantee][]string, error) {
	var rows []grantRow
	err := db.NewSelect().Model(&rows).Where("organization_id = ?", organizationID).OrderExpr("capability").Scan(ctx)
	granted := map[grantee][]string{}
	for _, row := range rows {
		to := grantee{role: row.Role, userID: row.UserID}
		granted[to] = append(granted[to], row.Capability)
	}
	return granted, err
}

// Roles lists the roles that the app declares, and those that an organisation has
// members or grants for. It needs [ReadMembers].
func (s *Service) Roles(ctx context.Context, organization string) ([]RoleGrants, error) {
	actor, err := s.requireInOrg(ctx, organization, memberCapabilities...)
	if err != nil {
		return nil, err
	}
	db := s.db.Bun(ctx)
	var names []string
	inUse := db.NewSelect().Model((*membershipRow)(nil)).Distinct().Column("role").Where("organization_id = ?", actor.targetID)
	if err := inUse.Scan(ctx, &names); err != nil {
		return nil, err
	}
	granted, err := grantsIn(ctx, db, actor.targetID)
	for to := range granted {
		names = append(names, cmp.Or(to.role, Owner))
	}
	for _, role := range s.config.Roles {
		names = append(names, role.Name)
	}
	var roles []RoleGrants
	for _, name := range slices.Compact(slices.Sorted(slices.Values(append(names, s.config.SuperRoles...)))) {
		roles = append(roles, RoleGrants{
			Name: name, Super: s.isSuper(name),
			Declared: append([]string{}, s.declared(name)...), Granted: append([]string{}, granted[grantee{role: name}]...),
		})
	}
	return roles, err
}

// Grant gives capabilities. It needs [ManageRoles], and those capabilities.
func (s *Service) Grant(ctx context.Context, g Grant) error {
	return s.changeGrants(ctx, g, func(ctx context.Context, db bun.IDB, _ orgActor, row *grantRow) error {
		_, err := db.NewInsert().Model(row).On("CONFLICT (organization_id, role, user_id, capability) DO UPDATE").
			Set("by_installation = g.by_installation OR EXCLUDED.by_installation").Exec(ctx)
		return err
	})
}

// Revoke takes back what [Service.Grant] gave, as it was written there. It fails
// for anything else, such as a part of "tickets.*" or what the app declares.
func (s *Service) Revoke(ctx context.Context, g Grant) error {
	return s.changeGrants(ctx, g, func(ctx context.Context, db bun.IDB, actor orgActor, row *grantRow) error {
		err := db.NewSelect().Model(row).WherePK().Scan(ctx)
		switch {
		case errors.Is(err, sql.ErrNoRows):
			return s.whyNotGranted(ctx, db, row, cmp.Or(g.Role, printable(g.User)))
		case err == nil && row.ByInstallation:
			err = s.checkCanGrant(actor.rights, s.expandWildcards(patterns{row.Capability}))
		}
		if err != nil {
			return err
		}
		return affected(db.NewDelete().Model(row).WherePK().Exec(ctx))
	})
}

// whyNotGranted returns the error for revoking a grant that is not there.
func (s *Service) whyNotGranted(ctx context.Context, db bun.IDB, row *grantRow, to string) error {
	granted, err := grantsIn(ctx, db, row.OrganizationID)
	if err != nil {
		return err
	}
	for _, wider := range granted[grantee{role: row.Role, userID: row.UserID}] {
		if Covers(wider, row.Capability) {
			return crud.Errorf(crud.CodeConflict, "%s comes with %s; revoke that, and grant what is to stay", row.Capability, wider)
		}
	}
	if s.isSuper(row.Role) || s.declared(row.Role).cover(parseCapability(row.Capability)) {
		return crud.Errorf(crud.CodeConflict, "the role %s has %s from the app's code, and not by a grant", row.Role, row.Capability)
	}
	return crud.Errorf(crud.CodeNotFound, "%s was not granted to %s", row.Capability, to)
}

// changeGrants runs write for each capability of a grant, if the caller may give them all.
func (s *Service) changeGrants(ctx context.Context, g Grant, write func(context.Context, bun.IDB, orgActor, *grantRow) error) error {
	return s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		actor, err := s.requireInOrg(ctx, g.Organization, ManageRoles)
		if err != nil {
			return err
		}
		if err := g.check(ctx); err != nil {
			return err
		}
		var member Member
		if g.User != "" {
			if member, err = memberNamed(ctx, db, actor.targetID, g.User); err != nil {
				return err
			}
		}
		if err := s.checkCanGrant(actor.rights, g.Capabilities); err != nil {
			return err
		}
		for _, name := range slices.Compact(slices.Sorted(slices.Values(g.Capabilities))) {
			row := &grantRow{Capability: name, OrganizationID: actor.targetID, Role: g.Role, UserID: member.UserID}
			row.ByInstallation = actor.inDefault()
			if err := write(ctx, db, actor, row); err != nil {
				return err
			}
		}
		return nil
	})
}

func (g Grant) check(ctx context.Context) error {
	switch {
	case (g.Role == "") == (g.User == ""):
		return fieldError(ctx, "role", "auth_field.role_or_user")
	case len(g.Capabilities) == 0:
		return fieldError(ctx, "capabilities", "field.required")
	case g.Role != "":
		if err := validateRole(ctx, g.Role); err != nil {
			return err
		}
	}
	return validateCapabilities(ctx, g.Capabilities)
}
