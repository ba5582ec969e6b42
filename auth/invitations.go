package auth

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

// maxInvitations bounds the mail that one member can have sent within the window of a limit.
const maxInvitations = 100

// A NewInvitation offers someone a role in an organisation.
type NewInvitation struct {
	Email        string `json:"email"`
	Role         string `json:"role"`
	Organization string `json:"org,omitempty"`
}

// An Invitation is one that has not been accepted yet.
type Invitation struct {
	ID        string    `json:"id"`
	Email     string    `json:"email"`
	Role      string    `json:"role"`
	ExpiresAt time.Time `json:"expires_at"`
	// URL is the link to pass on by hand. It is known only when the invitation is
	// made, and only if it could not be mailed.
	URL string `json:"url,omitempty"`
}

func (l linkRow) invitation() Invitation {
	return Invitation{ID: l.ID, Email: l.Email, Role: l.Role, ExpiresAt: l.ExpiresAt}
}

// Invite makes an invitation, in place of any to the same address, and mails it if
// it can. It needs [ManageMembers], and all that the role holds.
func (s *Service) Invite(ctx context.Context, in NewInvitation) (Invitation, error) {
	row := &linkRow{Purpose: PurposeInvite, Role: in.Role, Mailed: s.CanMail()}
	var token string
	err := s.change(ctx, func(ctx context.Context, db bun.IDB) (err error) {
		if err := s.prepareInvitation(ctx, db, in, row); err != nil {
			return err
		}
		token, err = addLink(ctx, db, row)
		return err
	})
	if err != nil {
		return Invitation{}, err
	}
	invitation := row.invitation()
	if !row.Mailed {
		invitation.URL = s.linkURL(token)
	} else if err := s.mailLink(ctx, token); err != nil {
		failure := crud.Errorf(crud.CodeUnavailable, "the invitation could not be mailed, and is void")
		return Invitation{}, errors.Join(failure, err, useUp(ctx, s.db.Bun(ctx), row))
	}
	return invitation, nil
}

// prepareInvitation checks an invitation, and fills in its link.
func (s *Service) prepareInvitation(ctx context.Context, db bun.IDB, in NewInvitation, row *linkRow) error {
	m, err := s.mandate(ctx, in.Organization, ManageMembers)
	if err != nil {
		return err
	}
	row.Email, err = checkEmail(ctx, in.Email)
	if err = cmp.Or(err, validateRole(ctx, in.Role), s.mayAssign(ctx, m, in.Role, "")); err != nil {
		return err
	}
	if _, err := memberNamed(ctx, db, m.organizationID, row.Email); crud.CodeOf(err) != crud.CodeNotFound {
		return cmp.Or(err, errMember(row.Email))
	}
	if row.OrganizationID = m.organizationID; m.system {
		return nil
	}
	row.InviterID, row.InviterOrganizationID = m.UserID, m.OrganizationID
	return s.attempt(ctx, []limit{{"invite " + m.UserID, maxInvitations}})
}

// Invitations lists an organisation's open invitations. It needs [ReadMembers].
func (s *Service) Invitations(ctx context.Context, organization string) ([]Invitation, error) {
	m, err := s.mandate(ctx, organization, ownCapabilities...)
	if err != nil {
		return nil, err
	}
	var rows []linkRow
	err = s.db.Bun(ctx).NewSelect().Model(&rows).Where("organization_id = ? AND expires_at > ?", m.organizationID, now()).OrderExpr("email").Scan(ctx)
	all := make([]Invitation, len(rows))
	for i, row := range rows {
		all[i] = row.invitation()
	}
	return all, err
}

// CancelInvitation makes an invitation void. It needs [ManageMembers].
func (s *Service) CancelInvitation(ctx context.Context, organization, id string) error {
	m, err := s.mandate(ctx, organization, ManageMembers)
	if err != nil {
		return err
	}
	cancel := s.db.Bun(ctx).NewDelete().Model((*linkRow)(nil)).Where("organization_id = ? AND id = ?", m.organizationID, printable(id))
	return orNotFound(affected(cancel.Exec(ctx)), "there is no such invitation")
}

// AcceptInvitation takes up an invitation, and returns the new member. If its address has no
// account, one is made with the password. If it has, its user must be the one
// signed in, or else give their own password: an invitation is no way into an account.
func (s *Service) AcceptInvitation(r *http.Request, token, password string) (member crud.Caller, err error) {
	ctx := r.Context()
	link, err := linkWith(ctx, s.db.Bun(ctx), token, PurposeInvite)
	if err != nil {
		return member, err
	}
	accept := func(ctx context.Context, db bun.IDB, user *userRow) (err error) {
		member, err = s.accept(ctx, db, link, user)
		return err
	}
	user, err := s.userWhere(ctx, "email = ?", link.Email)
	if err != nil {
		return member, err
	} else if user.ID != "" {
		err = s.asUser(r, user, password, accept)
		return member, err
	}
	if user, err = s.newUser(ctx, link.Email, password); err != nil {
		return member, err
	}
	err = s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		if err := insertUser(ctx, db, user); err != nil {
			return err
		}
		return accept(ctx, db, user)
	})
	return member, err
}

// asUser runs fn, as a change, if a user is the one signed in or has given their password.
func (s *Service) asUser(r *http.Request, user *userRow, password string, fn func(context.Context, bun.IDB, *userRow) error) error {
	if caller, err := person(r.Context()); err == nil && caller.UserID == user.ID {
		return s.change(r.Context(), func(ctx context.Context, db bun.IDB) error { return fn(ctx, db, user) })
	} else if password == "" {
		return crud.Errorf(crud.CodeUnauthenticated, "sign in as %s, or give that account's password", user.Email)
	}
	return s.withPassword(r, user.Email, password, s.change, fn)
}

func (s *Service) accept(ctx context.Context, db bun.IDB, link *linkRow, user *userRow) (crud.Caller, error) {
	if err := cmp.Or(useUp(ctx, db, link), s.checkInviter(ctx, link), checkChangeable(ctx, db, user)); err != nil {
		return crud.Caller{}, err
	}
	if link.Mailed {
		if err := markVerified(ctx, db, user); err != nil {
			return crud.Caller{}, err
		}
	}
	return join(ctx, db, user, link.OrganizationID, link.Role)
}

// checkInviter refuses an invitation that its maker could no longer make.
func (s *Service) checkInviter(ctx context.Context, link *linkRow) error {
	if link.InviterID == "" {
		return nil
	}
	inviter, found, err := s.callerIn(ctx, link.InviterID, link.InviterOrganizationID)
	if !found {
		return cmp.Or[error](err, errBadLink)
	}
	m, err := s.mandate(crud.WithCaller(ctx, inviter), link.OrganizationID, ManageMembers)
	if err == nil {
		err = s.mayAssign(ctx, m, link.Role, "")
	}
	if crud.CodeOf(err) == crud.CodeForbidden {
		return errBadLink
	}
	return err
}
