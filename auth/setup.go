package auth

import (
	"cmp"
	"context"
	"errors"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

var errSetupLink = crud.Errorf(crud.CodeForbidden,
	"this set-up link has been used or has expired; sign in, or restart the server for a new link")

// hasOwner reports whether anyone runs the installation yet.
func (s *Service) hasOwner(ctx context.Context) (bool, error) {
	return s.find(ctx, func(db bun.IDB) error {
		return membersOf(db, DefaultOrganizationID).Where("m.role = ?", Owner).Limit(1).Scan(ctx, new(Member))
	})
}

// SetupToken returns a token with which the default organisation's first owner can
// be created within a day, or "" if it has one.
func (s *Service) SetupToken(ctx context.Context) (string, error) {
	if done, err := s.hasOwner(ctx); done || err != nil {
		return "", err
	}
	return addLink(ctx, s.db.Bun(ctx), &linkRow{Purpose: PurposeSetup})
}

// CheckSetup returns nil if a set-up token can still be used.
func (s *Service) CheckSetup(ctx context.Context, token string) error {
	_, err := findLink(ctx, s.db.Bun(ctx), token, PurposeSetup)
	if errors.Is(err, errBadLink) {
		return errSetupLink
	}
	if err != nil {
		return err
	}
	if done, err := s.hasOwner(ctx); done || err != nil {
		return cmp.Or[error](err, errSetupLink)
	}
	return nil
}

// Setup creates the owner of the default organisation, and so ends every set-up token.
func (s *Service) Setup(ctx context.Context, token, email, password string) (caller crud.Caller, err error) {
	// Hashing is costly, so the token is checked before it, and again in the transaction.
	if err := s.CheckSetup(ctx, token); err != nil {
		return caller, err
	}
	user, err := s.newUser(ctx, email, password)
	if err != nil {
		return caller, err
	}
	user.Verified = true
	err = s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		if err := s.CheckSetup(ctx, token); err != nil {
			return err
		}
		if _, err := db.NewDelete().Model((*linkRow)(nil)).Where("purpose = ?", PurposeSetup).Exec(ctx); err != nil {
			return err
		}
		if err := insertUser(ctx, db, user); err != nil {
			return err
		}
		caller, err = addMember(ctx, db, user, DefaultOrganizationID, Owner)
		return err
	})
	return caller, err
}
