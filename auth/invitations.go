package auth

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/email"
	"github.com/satchel/satchel/internal/i18n"
)

// maxInvitations is how many invitations one member can make within attemptWindow.
const maxInvitations = 100

// deferralPause is the wait after a mail server has put off an invitation.
const deferralPause = time.Minute

var errNotMailed = crud.Errorf(crud.CodeUnavailable, "the invitation could not be mailed, and is void")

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
	// Void is set if its link does not work, as whoever made it has left or may no longer give its role.
	Void bool `json:"void,omitempty"`
	// URL is the link to pass on by hand. It is known only when the invitation is
	// made, and only if it could not be mailed.
	URL string `json:"url,omitempty"`
	// Delayed is set, when the invitation is made, if the mail server has asked for a later try. The app's queue makes that.
	Delayed bool `json:"delayed,omitempty"`
}

// Invite makes an invitation, in place of any to the same address, and mails it if
// it can. It waits for the mail server, so that the inviter learns of a failure, which
// voids the invitation. It needs [ManageMembers], and all that the role holds.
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
	invitation := Invitation{ID: row.ID, Email: row.Email, Role: row.Role, ExpiresAt: row.ExpiresAt}
	if !row.Mailed {
		invitation.URL = s.linkURL(token)
		return invitation, nil
	}
	ctx = i18n.ForMail(ctx)
	err = s.sendLink(ctx, token)
	if email.IsDeferral(err) && s.courier() != nil {
		invitation.Delayed = true
		err = s.courier().Enqueue(ctx, row.ID, deferralPause)
	}
	if err != nil {
		cancelErr := consumeLink(ctx, s.db.Bun(ctx), row)
		return Invitation{}, errors.Join(errNotMailed, err, cancelErr)
	}
	return invitation, nil
}

// prepareInvitation checks an invitation, and fills in its link.
func (s *Service) prepareInvitation(ctx context.Context, db bun.IDB, in NewInvitation, row *linkRow) error {
	actor, err := s.requireInOrg(ctx, in.Organization, ManageMembers)
	if err != nil {
		return err
	}
	if row.Email, err = checkEmail(ctx, in.Email); err != nil {
		return err
	}
	if err := validateRole(ctx, in.Role); err != nil {
		return err
	}
	if err := s.checkCanAssign(ctx, actor, in.Role, ""); err != nil {
		return err
	}
	if _, err := memberNamed(ctx, db, actor.targetID, row.Email); crud.CodeOf(err) != crud.CodeNotFound {
		return cmp.Or(err, errAlreadyMember(ctx, row.Email))
	}
	row.OrganizationID = actor.targetID
	if actor.system {
		return nil
	}
	row.InviterID, row.InviterOrganizationID = actor.UserID, actor.OrganizationID
	return s.countAttempt(ctx, []rateLimit{{"invite " + actor.UserID, maxInvitations}})
}

// Invitations lists an organisation's invitations that have not expired. It needs [ReadMembers].
func (s *Service) Invitations(ctx context.Context, organization string) ([]Invitation, error) {
	actor, err := s.requireInOrg(ctx, organization, memberCapabilities...)
	if err != nil {
		return nil, err
	}
	var rows []linkRow
	err = s.db.Bun(ctx).NewSelect().Model(&rows).
		Where("organization_id = ? AND expires_at > ?", actor.targetID, now()).OrderExpr("email").Scan(ctx)
	if err != nil {
		return nil, err
	}
	all := []Invitation{}
	refusals := map[[3]string]error{}
	for _, row := range rows {
		offer := [3]string{row.InviterID, row.InviterOrganizationID, row.Role}
		refusal, checked := refusals[offer]
		if !checked {
			refusal = s.checkInviter(ctx, &row)
			refusals[offer] = refusal
		}
		if refusal != nil && !errors.Is(refusal, errBadLink) {
			return nil, refusal
		}
		all = append(all, Invitation{ID: row.ID, Email: row.Email, Role: row.Role, ExpiresAt: row.ExpiresAt, Void: refusal != nil})
	}
	return all, nil
}

// CancelInvitation deletes an invitation, so that its link stops working. It needs [ManageMembers].
func (s *Service) CancelInvitation(ctx context.Context, organization, id string) error {
	actor, err := s.requireInOrg(ctx, organization, ManageMembers)
	if err != nil {
		return err
	}
	cancel := s.db.Bun(ctx).NewDelete().Model((*linkRow)(nil)).Where("organization_id = ? AND id = ?", actor.targetID, printable(id))
	return orNotFound(affected(cancel.Exec(ctx)), "there is no such invitation")
}

// AcceptInvitation accepts an invitation, and returns the new member. If its address has no
// account, one is made with the password. If it has, its user must be the one signed in, or
// else give their own password, so that an inviter cannot use the link to enter the account.
func (s *Service) AcceptInvitation(r *http.Request, token, password string) (member crud.Caller, err error) {
	ctx := r.Context()
	link, err := findLink(ctx, s.db.Bun(ctx), token, PurposeInvite)
	if err != nil {
		return member, err
	}
	user, err := s.userWhere(ctx, "email = ?", link.Email)
	if err != nil {
		return member, err
	}
	if user.ID != "" {
		err = s.withSignInOrPassword(r, user, password, func(ctx context.Context, db bun.IDB, user *userRow) (err error) {
			member, err = s.accept(ctx, db, link, user)
			return err
		})
		return member, err
	}
	if user, err = s.newUser(ctx, link.Email, password); err != nil {
		return member, err
	}
	err = s.change(ctx, func(ctx context.Context, db bun.IDB) (err error) {
		if err := insertUser(ctx, db, user); err != nil {
			return err
		}
		member, err = s.accept(ctx, db, link, user)
		return err
	})
	return member, err
}

func (s *Service) accept(ctx context.Context, db bun.IDB, link *linkRow, user *userRow) (crud.Caller, error) {
	if err := consumeLink(ctx, db, link); err != nil {
		return crud.Caller{}, err
	}
	if err := s.checkInviter(ctx, link); err != nil {
		return crud.Caller{}, err
	}
	if err := checkNotInherited(ctx, db, user); err != nil {
		return crud.Caller{}, err
	}
	if link.Mailed {
		if err := markVerified(ctx, db, user); err != nil {
			return crud.Caller{}, err
		}
	}
	return addMember(ctx, db, user, link.OrganizationID, link.Role)
}

// checkInviter refuses an invitation if the user who sent it has since lost the right to give its role.
func (s *Service) checkInviter(ctx context.Context, link *linkRow) error {
	if link.InviterID == "" {
		return nil
	}
	inviter, found, err := s.callerIn(ctx, link.InviterID, link.InviterOrganizationID)
	if !found {
		return cmp.Or[error](err, errBadLink)
	}
	err = s.CheckRole(crud.WithCaller(ctx, inviter), link.OrganizationID, link.Role)
	if crud.CodeOf(err) == crud.CodeForbidden {
		return errBadLink
	}
	return err
}
