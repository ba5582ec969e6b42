package auth

import (
	"cmp"
	"context"
	"errors"
	"net/http"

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
	errWrongOrPending = crud.Errorf(crud.CodeUnauthenticated,
		"%s; if you have just signed up, open the link in the mail first", errWrongPassword.Message)
	errInactive = crud.Errorf(crud.CodeForbidden, "this account does not exist, is disabled, or must have its address verified first")
)

func errNotMember(organization string) error {
	if organization == "" {
		return crud.Errorf(crud.CodeForbidden, "this account is in no organisation; ask for an invitation")
	}
	return crud.Errorf(crud.CodeForbidden, "this account is not a member of %s", printable(organization))
}

// A signInKind says what a client is given to prove its sign-in.
type signInKind int

const (
	byCookie signInKind = iota
	byTokens
)

// signInSecrets holds a new sign-in's cookie or its tokens, according to its kind.
type signInSecrets struct {
	cookie string
	tokens Tokens
}

// startSignIn is the last step of every way to sign in, and the only function that
// adds a sign-in. Its callers have established who the user is. Whatever must hold
// for all of them is checked here: the account is active, and is a member of the
// organisation. An empty organisation is the first that the user joined.
func (s *Service) startSignIn(r *http.Request, kind signInKind, userID, organization string) (secrets signInSecrets, err error) {
	err = s.inLockedTx(r.Context(), func(ctx context.Context, db bun.IDB) error {
		user, err := s.userWhere(ctx, "id = ?", printable(userID))
		if err != nil {
			return err
		}
		if user.ID == "" || user.Disabled || user.Pending {
			return errInactive
		}
		member, found, err := s.callerIn(ctx, user.ID, organization)
		if !found {
			return cmp.Or(err, errNotMember(organization))
		}

		// The row matches no cookie or token until it is given the hash of one, with its expiry.
		id := newID()
		row := &signInRow{
			ID: id, Hash: id, UserID: user.ID, OrganizationID: member.OrganizationID, PasswordMark: user.passwordMark(),
			Address: ClientAddress(r), UserAgent: printable(r.UserAgent()), CreatedAt: now(), ExpiresAt: now(),
		}
		if _, err := db.NewInsert().Model(row).Exec(ctx); err != nil {
			return err
		}
		if kind == byCookie {
			secrets.cookie, err = s.replaceCookie(ctx, r, row)
			return err
		}
		family, _ := newToken("")
		secrets.tokens, err = s.rotateTokens(ctx, db, row, family)
		return err
	})
	return secrets, err
}

// signInWithPassword starts a sign-in for the user whom credentials name.
func (s *Service) signInWithPassword(r *http.Request, kind signInKind, c Credentials) (secrets signInSecrets, err error) {
	err = s.withPassword(r, c.Email, c.Password, s.inLockedTx, func(ctx context.Context, _ bun.IDB, user *userRow) (err error) {
		secrets, err = s.startSignIn(r.WithContext(ctx), kind, user.ID, c.Organization)
		return err
	})
	// An inactive account is refused as a wrong password is. Otherwise someone could
	// sign up with an address and then sign in, to learn whether it had an account.
	if !errors.Is(err, errWrongPassword) && !errors.Is(err, errInactive) {
		return secrets, err
	}
	if s.CanMail() && s.config.SignUp != (SignUp{}) {
		return secrets, errWrongOrPending
	}
	return secrets, errWrongPassword
}

// SignIn checks credentials, and sets the cookie that identifies later requests.
// Wrong ones count against limits for the account and for the request's address.
func (s *Service) SignIn(w http.ResponseWriter, r *http.Request, c Credentials) error {
	secrets, err := s.signInWithPassword(r, byCookie, c)
	if err == nil {
		s.cookies.set(w, r, secrets.cookie)
	}
	return err
}

// SignInAs is [Service.SignIn] for a caller who has been identified in another way.
// It asks for no proof, but the user must be an active member of the caller's organisation.
func (s *Service) SignInAs(w http.ResponseWriter, r *http.Request, caller crud.Caller) error {
	secrets, err := s.startSignIn(r, byCookie, caller.UserID, caller.OrganizationID)
	if err == nil {
		s.cookies.set(w, r, secrets.cookie)
	}
	return err
}

// IssueTokens is [Service.SignInAs] with tokens in place of a cookie.
func (s *Service) IssueTokens(r *http.Request, caller crud.Caller) (Tokens, error) {
	secrets, err := s.startSignIn(r, byTokens, caller.UserID, caller.OrganizationID)
	return secrets.tokens, err
}

// SwitchOrganization makes the caller's sign-in by cookie act in another of their organisations.
func (s *Service) SwitchOrganization(ctx context.Context, organization string) error {
	caller, err := requireSignIn(ctx)
	if err != nil {
		return err
	}
	return s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		there, found, err := s.callerIn(ctx, caller.UserID, organization)
		if !found {
			return cmp.Or(err, errNotMember(organization))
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

// passwordMark returns a value that changes with the user's password. A sign-in is valid
// only while it has the current mark. Deleting sign-ins would not be enough: the process
// that changes the password of an inherited account cannot reach those in this database.
func (u *userRow) passwordMark() string { return hashToken(u.PasswordHash) }

// signInWhere returns the sign-in that meets a condition, unless it has ended.
func (s *Service) signInWhere(ctx context.Context, where string, args ...any) (row *signInRow, found bool, err error) {
	row = new(signInRow)
	if err := s.db.Bun(ctx).NewSelect().Model(row).Where("expires_at > ?", now()).Where(where, args...).Scan(ctx); err != nil {
		return nil, false, ignoreNoRows(err)
	}
	user, err := s.userWhere(ctx, "id = ?", row.UserID)
	return row, err == nil && user.passwordMark() == row.PasswordMark, err
}

func endSignIns(ctx context.Context, db bun.IDB, userID string) error {
	_, err := db.NewDelete().Model((*signInRow)(nil)).Where("user_id = ?", userID).Exec(ctx)
	return err
}
