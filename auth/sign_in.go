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

// Credentials are what someone signs in with.
type Credentials struct {
	Email    string `json:"email"`
	Password string `json:"password"`
	// Organization is the one to act in. The default is the first that the user joined.
	Organization string `json:"org,omitempty"`
}

var (
	errWrongPassword  = crud.Errorf(crud.CodeUnauthenticated, "the email address or the password is wrong")
	errWrongOrPending = crud.Errorf(crud.CodeUnauthenticated, "%s; if you have just signed up, open the link in the mail first", errWrongPassword.Message)
)

func errNoMember(organization string) error {
	if organization == "" {
		return crud.Errorf(crud.CodeForbidden, "this account is in no organisation; ask for an invitation")
	}
	return crud.Errorf(crud.CodeForbidden, "this account is not a member of %s", printable(organization))
}

// withPassword runs fn, in a transaction, for the user who has an address and a password.
// Unknown and known addresses get the same error, after the same work.
func (s *Service) withPassword(r *http.Request, email, password string, within transactor, fn func(context.Context, bun.IDB, *userRow) error) error {
	ctx := r.Context()
	email, _ = checkEmail(email) // what is no address has no account
	user, err := s.userWith(ctx, email)
	if err != nil {
		return err
	}
	limits := passwordLimits(r, email, user.PasswordHash)
	if err := s.attempt(ctx, limits); err != nil {
		return err
	}
	if right, err := s.hasher.verify(ctx, password, user.PasswordHash); !right || user.Disabled {
		return cmp.Or[error](err, errWrongPassword)
	}
	return within(ctx, func(ctx context.Context, db bun.IDB) error {
		// The password may have been changed while it was being checked.
		current, err := s.userWith(ctx, email)
		if current.PasswordHash != user.PasswordHash || current.Disabled {
			return cmp.Or[error](err, errWrongPassword)
		}
		if err := forgive(ctx, db, limits); err != nil {
			return err
		}
		return fn(ctx, db, current)
	})
}

// userWith returns the user with an address, or else a zero one.
func (s *Service) userWith(ctx context.Context, email string) (*userRow, error) {
	user := new(userRow)
	_, err := s.find(ctx, func(db bun.IDB) error { return db.NewSelect().Model(user).Where("email = ?", email).Scan(ctx) })
	return user, err
}

// withCredentials runs fn, which adds a sign-in, for the caller whom credentials name.
func (s *Service) withCredentials(r *http.Request, c Credentials, fn func(context.Context, bun.IDB, crud.Caller) error) error {
	err := s.withPassword(r, c.Email, c.Password, s.inTurn, func(ctx context.Context, db bun.IDB, user *userRow) error {
		// Any other answer would tell whoever has signed up that the address was free.
		if user.Pending {
			return errWrongPassword
		}
		caller, found, err := s.callerIn(ctx, user.ID, c.Organization)
		if !found {
			return cmp.Or(err, errNoMember(c.Organization))
		}
		return fn(ctx, db, caller)
	})
	if errors.Is(err, errWrongPassword) && s.CanMail() && s.config.SignUp != (SignUp{}) {
		return errWrongOrPending
	}
	return err
}

// SignIn checks credentials, and sets the cookie that identifies later requests.
// Wrong ones count against limits for the account and for the request's address.
func (s *Service) SignIn(w http.ResponseWriter, r *http.Request, c Credentials) error {
	var token string
	err := s.withCredentials(r, c, func(ctx context.Context, db bun.IDB, caller crud.Caller) (err error) {
		token, err = s.startCookie(ctx, db, r, caller)
		return err
	})
	if err == nil {
		s.cookies.set(w, r, token)
	}
	return err
}

// SignInAs is [Service.SignIn] for a caller who has been identified in another way.
// It checks nothing.
func (s *Service) SignInAs(w http.ResponseWriter, r *http.Request, caller crud.Caller) error {
	var token string
	err := s.inTurn(r.Context(), func(ctx context.Context, db bun.IDB) (err error) {
		token, err = s.startCookie(ctx, db, r, caller)
		return err
	})
	if err == nil {
		s.cookies.set(w, r, token)
	}
	return err
}

// SwitchOrganization makes the caller's sign-in by cookie act in another of their organisations.
func (s *Service) SwitchOrganization(ctx context.Context, organization string) error {
	caller, err := person(ctx)
	if err != nil {
		return err
	}
	return s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		there, found, err := s.callerIn(ctx, caller.UserID, organization)
		if !found {
			return cmp.Or(err, errNoMember(organization))
		}
		move := db.NewUpdate().Model((*signInRow)(nil)).Set("organization_id = ?", there.OrganizationID).Where("id = ?", currentSignIn(ctx))
		return orNotFound(affected(move.Exec(ctx)), "the sign-in has ended")
	})
}

// SignOut ends the sign-in of a request that [Service.Identify] has seen, if it
// has one, and removes the cookie.
func (s *Service) SignOut(w http.ResponseWriter, r *http.Request) error {
	if s.cookies.token(r) != "" {
		s.cookies.set(w, r, "")
	}
	if id := currentSignIn(r.Context()); id != "" {
		if err := s.EndSignIn(r.Context(), id); crud.CodeOf(err) != crud.CodeNotFound {
			return err
		}
	}
	return nil
}

func currentSignIn(ctx context.Context) string {
	id, _ := ctx.Value(signInKey{}).(string)
	return id
}

func newSignIn(r *http.Request, caller crud.Caller, lifetime time.Duration) *signInRow {
	id := newID()
	return &signInRow{
		ID: id, Hash: id, UserID: caller.UserID, OrganizationID: caller.OrganizationID,
		Address: ClientAddress(r), UserAgent: printable(r.UserAgent()), CreatedAt: now(), ExpiresAt: now().Add(lifetime),
	}
}

// passwordMark returns what changes with a user's password. A sign-in lasts only
// while it has the current one: the process that changes the password of an
// inherited account cannot reach the sign-ins that are kept here.
func (s *Service) passwordMark(ctx context.Context, userID string) (string, error) {
	var hash string
	_, err := s.find(ctx, func(db bun.IDB) error {
		return db.NewSelect().Model((*userRow)(nil)).Column("password_hash").Where("id = ?", printable(userID)).Scan(ctx, &hash)
	})
	return hashToken(hash), err
}

// signInWhere returns the sign-in that meets a condition, unless it has ended.
func (s *Service) signInWhere(ctx context.Context, where string, args ...any) (row *signInRow, found bool, err error) {
	row = new(signInRow)
	if err := s.db.Bun(ctx).NewSelect().Model(row).Where("expires_at > ?", now()).Where(where, args...).Scan(ctx); err != nil {
		return nil, false, ignoreNoRows(err)
	}
	mark, err := s.passwordMark(ctx, row.UserID)
	return row, err == nil && mark == row.PasswordMark, err
}

// insertSignIn also clears away those that have expired.
func (s *Service) insertSignIn(ctx context.Context, db bun.IDB, row *signInRow) (err error) {
	if row.PasswordMark, err = s.passwordMark(ctx, row.UserID); err != nil {
		return err
	}
	if _, err := db.NewDelete().Model((*signInRow)(nil)).Where("expires_at <= ?", now()).Exec(ctx); err != nil {
		return err
	}
	return affected(db.NewInsert().Model(row).Exec(ctx))
}

func endSignIns(ctx context.Context, db bun.IDB, userID string) error {
	_, err := db.NewDelete().Model((*signInRow)(nil)).Where("user_id = ?", userID).Exec(ctx)
	return err
}
