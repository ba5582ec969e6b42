package auth

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
)

// Owner is the role that holds every capability in its organisation. The owners of
// the default organisation run the installation.
const Owner = "owner"

// A Member is a user as one of their organisations sees them.
type Member struct {
	UserID   string    `json:"user_id"`
	Email    string    `json:"email"`
	Role     string    `json:"role"`
	Disabled bool      `json:"disabled"`
	JoinedAt time.Time `json:"joined_at"`
	// Pending is set if they have signed up, and cannot sign in until they verify their address.
	Pending bool `json:"pending,omitempty"`
	// Capabilities lists what is granted to the user beside their role.
	Capabilities []string `json:"capabilities" bun:"-"`
}

// Members lists an organisation's members by address. It needs [ReadMembers].
func (s *Service) Members(ctx context.Context, organization string) ([]Member, error) {
	actor, err := s.requireInOrg(ctx, organization, memberCapabilities...)
	if err != nil {
		return nil, err
	}
	db := s.db.Bun(ctx)
	members := []Member{}
	if err := membersOf(db, actor.targetID).OrderExpr("u.email").Scan(ctx, &members); err != nil {
		return nil, err
	}
	granted, err := grantsIn(ctx, db, actor.targetID)
	for i, member := range members {
		members[i].Capabilities = append([]string{}, granted[grantee{userID: member.UserID}]...)
	}
	return members, err
}

func membersOf(db bun.IDB, organizationID string) *bun.SelectQuery {
	return db.NewSelect().Model((*membershipRow)(nil)).
		ColumnExpr("m.user_id, u.email, m.role, u.disabled, u.pending, m.created_at AS joined_at").
		Join("JOIN satchel_users AS u ON u.id = m.user_id").Where("m.organization_id = ?", organizationID)
}

// memberNamed gives a user who is no member the same error as one who does not exist.
func memberNamed(ctx context.Context, db bun.IDB, organizationID, user string) (member Member, err error) {
	err = membersOf(db, organizationID).Where("u.email = ?0 OR u.id = ?0", strings.ToLower(printable(user))).Scan(ctx, &member)
	return member, orNotFound(err, "there is no user %.200s in the organisation", printable(user))
}

// addMember makes a user a member. That ends their invitation, which would otherwise
// be a way back in once they have been removed.
func addMember(ctx context.Context, db bun.IDB, user *userRow, organizationID, role string) (crud.Caller, error) {
	membership := &membershipRow{UserID: user.ID, OrganizationID: organizationID, Role: role, CreatedAt: now()}
	err := affected(db.NewInsert().Model(membership).On("CONFLICT DO NOTHING").Exec(ctx))
	if errors.Is(err, sql.ErrNoRows) {
		return crud.Caller{}, errAlreadyMember(ctx, user.Email)
	}
	if err != nil {
		return crud.Caller{}, err
	}
	_, err = db.NewDelete().Model((*linkRow)(nil)).Where("email = ? AND organization_id = ?", user.Email, organizationID).Exec(ctx)
	return crud.Caller{UserID: user.ID, Email: user.Email, OrganizationID: organizationID, Role: role}, err
}

func errAlreadyMember(ctx context.Context, email string) error {
	return &crud.Error{
		Code: crud.CodeConflict, Message: "there is already a user " + email + " in the organisation",
		Fields: map[string]string{"email": i18n.T(ctx, "auth_field.member")},
	}
}

// SetRole changes a member's role. It needs [ManageMembers], and all that the
// member holds before and after.
func (s *Service) SetRole(ctx context.Context, organization, user, role string) error {
	if err := validateRole(ctx, role); err != nil {
		return err
	}
	return s.changeMember(ctx, organization, user, role, func(ctx context.Context, db bun.IDB, row *membershipRow) error {
		return affected(db.NewUpdate().Model(row).Set("role = ?", role).WherePK().Exec(ctx))
	})
}

// CheckRole returns nil if the caller may give a role in an organisation, and
// otherwise the error that inviting someone to it would give.
func (s *Service) CheckRole(ctx context.Context, organization, role string) error {
	actor, err := s.requireInOrg(ctx, organization, ManageMembers)
	if err != nil {
		return err
	}
	return s.checkCanAssign(ctx, actor, role, "")
}

// RemoveMember takes a user out of an organisation, with their keys and grants
// there. It needs [ManageMembers], and all that the member holds.
func (s *Service) RemoveMember(ctx context.Context, organization, user string) error {
	return s.changeMember(ctx, organization, user, "", func(ctx context.Context, db bun.IDB, row *membershipRow) error {
		for _, table := range []string{"satchel_grants", "satchel_sign_ins", "satchel_preferences", "satchel_memberships"} {
			_, err := db.NewDelete().Table(table).Where("user_id = ? AND organization_id = ?", row.UserID, row.OrganizationID).Exec(ctx)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// A membershipWriter updates or deletes a membership, in a transaction.
type membershipWriter func(context.Context, bun.IDB, *membershipRow) error

// changeMember runs write if the caller may give a member a role, or remove them if role is "".
func (s *Service) changeMember(ctx context.Context, organization, user, role string, write membershipWriter) error {
	return s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		actor, err := s.requireInOrg(ctx, organization, ManageMembers)
		if err != nil {
			return err
		}
		member, err := memberNamed(ctx, db, actor.targetID, user)
		if err != nil {
			return err
		}
		if !actor.holdsAll() {
			if err := s.checkCanAssign(ctx, actor, member.Role, member.UserID); err != nil {
				return err
			}
		}
		if role != "" {
			if err := s.checkCanAssign(ctx, actor, role, ""); err != nil {
				return err
			}
		}
		if role != Owner {
			if err := checkNotLastOwner(ctx, db, actor.targetID, member.UserID); err != nil {
				return err
			}
		}
		return write(ctx, db, &membershipRow{UserID: member.UserID, OrganizationID: actor.targetID})
	})
}

func checkNotLastOwner(ctx context.Context, db bun.IDB, organizationID, userID string) error {
	var owners []Member
	err := membersOf(db, organizationID).Where("m.role = ? AND NOT u.disabled", Owner).Limit(2).Scan(ctx, &owners)
	if err == nil && len(owners) == 1 && owners[0].UserID == userID {
		return crud.Errorf(crud.CodeConflict, "%s is the organisation's last owner; make someone else an owner first", owners[0].Email)
	}
	return err
}
