package auth

import (
	"context"
	"net/http"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

var errNoMail = crud.Errorf(crud.CodeForbidden, "this server sends no mail; ask an owner of the installation for a link")

// ForgotPassword mails a link that resets the password, if the address has an
// account. Neither its result nor the time that it takes tells whether it has.
func (s *Service) ForgotPassword(r *http.Request, email string) error {
	if !s.CanMail() {
		return errNoMail
	}
	email, err := checkEmail(r.Context(), email)
	if err != nil {
		return err
	}
	return s.requestLink(r, email, PurposeReset)
}

// requestLink has a link mailed in the background, unless the address or the client has asked for too many.
func (s *Service) requestLink(r *http.Request, email string, purpose Purpose) error {
	if err := s.countAttempt(r.Context(), mailLimits(r, email)); err != nil {
		return err
	}
	return s.mailInBackground(r, email, purpose)
}

// ResetLink returns a link that resets a user's password, to be passed on by hand.
// It is for those who run the installation: a membership gives no power over an account.
func (s *Service) ResetLink(ctx context.Context, user string) (url string, err error) {
	err = s.changeUser(ctx, user, func(ctx context.Context, db bun.IDB, row *userRow) error {
		token, err := addLink(ctx, db, &linkRow{Purpose: PurposeReset, Email: row.Email})
		url = s.linkURL(token)
		return err
	})
	return url, err
}

// ResetPassword sets the password of the user whom a link is for, and ends their sign-ins.
func (s *Service) ResetPassword(ctx context.Context, token, password string) error {
	link, err := findLink(ctx, s.db.Bun(ctx), token, PurposeReset)
	if err != nil {
		return err
	}
	hash, err := s.hasher.hash(ctx, password)
	if err != nil {
		return err
	}
	return s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		user, err := userNamed(ctx, db, link.Email)
		if err != nil {
			return err
		}
		if user.Disabled {
			return errBadLink
		}
		if err := consumeLink(ctx, db, link); err != nil {
			return err
		}
		return recoverAccount(ctx, db, user, hash)
	})
}

// SendVerification mails the caller a link that verifies their address.
func (s *Service) SendVerification(r *http.Request) error {
	caller, err := requireSignIn(r.Context())
	if err != nil {
		return err
	}
	if !s.CanMail() {
		return errNoMail
	}
	return s.requestLink(r, caller.Email, PurposeVerify)
}

// VerifyAddress marks an address as its user's. They must be the one signed in, or
// give their password. Otherwise, by opening the link, the address's owner would
// verify an account that a stranger has made with it.
func (s *Service) VerifyAddress(r *http.Request, token, password string) error {
	link, err := findLink(r.Context(), s.db.Bun(r.Context()), token, PurposeVerify)
	if err != nil {
		return err
	}
	user, err := s.userWhere(r.Context(), "email = ?", link.Email)
	if err != nil {
		return err
	}
	return s.withSignInOrPassword(r, user, password, func(ctx context.Context, db bun.IDB, user *userRow) error {
		if err := consumeLink(ctx, db, link); err != nil {
			return err
		}
		return markVerified(ctx, db, user)
	})
}

func markVerified(ctx context.Context, db bun.IDB, user *userRow) error {
	return affected(db.NewUpdate().Model(user).Set("verified = ?, pending = ?", true, false).WherePK().Exec(ctx))
}
