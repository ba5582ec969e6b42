package auth

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

// A Purpose is what a one-time link is for.
type Purpose string

// The purposes, each with the method that takes its token.
const (
	PurposeSetup  Purpose = "setup"  // Setup
	PurposeInvite Purpose = "invite" // AcceptInvitation
	PurposeVerify Purpose = "verify" // VerifyAddress
	PurposeReset  Purpose = "reset"  // ResetPassword
)

var linkLifetimes = map[Purpose]time.Duration{
	PurposeSetup: 24 * time.Hour, PurposeInvite: 7 * 24 * time.Hour, PurposeVerify: 24 * time.Hour, PurposeReset: time.Hour,
}

var errBadLink = crud.Errorf(crud.CodeForbidden, "this link has been used or has expired; ask for a new one")

// A Link is what the holder of a one-time link may know of it.
type Link struct {
	Purpose Purpose `json:"purpose"`
	Email   string  `json:"email"`
	// Organization and Role are what an invitation offers.
	Organization string `json:"org,omitempty"`
	Role         string `json:"role,omitempty"`
	// HasAccount is set if there is a user with the address.
	HasAccount bool `json:"has_account"`
	// RevokesKeys counts the API keys that a reset revokes, which are those of an account whose address is not verified.
	RevokesKeys int64 `json:"revokes_keys,omitempty"`
}

// Link describes the link that has a token, without using it up.
func (s *Service) Link(ctx context.Context, token string) (Link, error) {
	db := s.db.Bun(ctx)
	row, err := findLink(ctx, db, token, "")
	if err != nil {
		return Link{}, err
	}
	if err := s.checkInviter(ctx, row); err != nil {
		return Link{}, err
	}
	user, err := s.userWhere(ctx, "email = ?", row.Email)
	if err != nil {
		return Link{}, err
	}
	link := Link{Purpose: row.Purpose, Email: row.Email, Role: row.Role, HasAccount: user.ID != ""}
	switch {
	case row.OrganizationID != "":
		err = selectOrganization(db, row.OrganizationID).Column("name").Scan(ctx, &link.Organization)
	case row.Purpose == PurposeReset && !user.Verified:
		link.RevokesKeys, err = db.NewSelect().Model((*keyRow)(nil)).Where("user_id = ?", user.ID).Count(ctx)
	}
	return link, err
}

// findLink returns the link with a token, and with a purpose unless that is "".
func findLink(ctx context.Context, db bun.IDB, token string, purpose Purpose) (*linkRow, error) {
	row := new(linkRow)
	err := db.NewSelect().Model(row).Where("hash = ? AND expires_at > ?", hashToken(token), now()).Scan(ctx)
	if err != nil || (purpose != "" && row.Purpose != purpose) {
		return nil, cmp.Or[error](ignoreNoRows(err), errBadLink)
	}
	return row, nil
}

// addLink stores a link in place of any with its purpose, address and organisation, and returns its token.
func addLink(ctx context.Context, db bun.IDB, row *linkRow) (token string, err error) {
	// Each replica prints a set-up link of its own.
	if row.Purpose != PurposeSetup {
		earlier := db.NewDelete().Model((*linkRow)(nil)).
			Where("purpose = ? AND email = ? AND organization_id = ?", row.Purpose, row.Email, row.OrganizationID)
		if _, err := earlier.Exec(ctx); err != nil {
			return "", err
		}
	}
	token, row.Hash = newToken("")
	row.ID = newID()
	row.ExpiresAt = now().Add(linkLifetimes[row.Purpose])
	return token, affected(db.NewInsert().Model(row).Exec(ctx))
}

// consumeLink deletes a link, and fails if another request has already used it.
func consumeLink(ctx context.Context, db bun.IDB, row *linkRow) error {
	if err := affected(db.NewDelete().Model(row).WherePK().Exec(ctx)); err != nil {
		return cmp.Or[error](ignoreNoRows(err), errBadLink)
	}
	return nil
}

func (s *Service) linkURL(token string) string {
	if strings.Contains(s.config.LinkURL, "?") {
		return s.config.LinkURL + "&token=" + token
	}
	return s.config.LinkURL + "?token=" + token
}

// voidAccountLinks deletes the links that verify or reset the account with an address. Its invitations stay.
func voidAccountLinks(ctx context.Context, db bun.IDB, email string) error {
	_, err := db.NewDelete().Model((*linkRow)(nil)).Where("email = ? AND purpose <> ?", email, PurposeInvite).Exec(ctx)
	return err
}
