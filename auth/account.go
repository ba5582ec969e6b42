package auth

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/uptrace/bun"
)

// An Account is what callers are told of themselves.
type Account struct {
	ID       string `json:"id"`
	Email    string `json:"email"`
	Verified bool   `json:"verified"`
	// Membership is the one in which they are acting.
	Membership
	// Memberships lists them all, and for an API key only that one.
	Memberships []Membership `json:"memberships"`
	// Capabilities lists those of [Service.Capabilities] that they hold.
	Capabilities []string `json:"capabilities"`
	// RunsInstallation is set for an owner of the default organisation.
	RunsInstallation bool `json:"runs_installation"`
	// ReadOnly is set if the account is in a read-only database, so that its password and its keys cannot be changed.
	ReadOnly bool `json:"read_only,omitempty"`
}

// Me describes the caller.
func (s *Service) Me(ctx context.Context) (Account, error) {
	caller, signedIn := callerFrom(ctx)
	if !signedIn {
		return Account{}, errSignedOut
	}
	var user User
	asked := 0 // any database after the first is inherited
	found, err := s.find(ctx, func(db bun.IDB) error {
		asked++
		all, err := loadUsers(ctx, db, "u.id = ?", printable(caller.UserID))
		if len(all) == 0 {
			return cmp.Or(err, sql.ErrNoRows)
		}
		user = all[0]
		return nil
	})
	current := slices.IndexFunc(user.Memberships, func(m Membership) bool { return m.OrganizationID == caller.OrganizationID })
	if !found || current < 0 {
		return Account{}, cmp.Or[error](err, errSignedOut)
	}
	held, err := s.rights.get(caller, s.loadRights)
	if err != nil {
		return Account{}, err
	}
	me := Account{
		ID: user.ID, Email: user.Email, Verified: user.Verified, Membership: user.Memberships[current], Memberships: user.Memberships,
		Capabilities: slices.DeleteFunc(s.OfferedCapabilities(ctx), func(name string) bool { return !held.holds(s.capability(name)) }),

		RunsInstallation: held.runsInstallation(), ReadOnly: asked > 1,
	}
	if caller.KeyID != "" {
		me.Memberships = []Membership{me.Membership}
	}
	return me, nil
}

// ChangePassword changes the caller's password, and ends all their sign-ins, the
// request's too. Their API keys go on working.
func (s *Service) ChangePassword(r *http.Request, current, next string) error {
	caller, signedIn := callerFrom(r.Context())
	if !signedIn {
		return errSignedOut
	}
	hash, err := s.hasher.hash(r.Context(), next)
	if err != nil {
		return err
	}
	err = s.withPassword(r, caller.Email, current, s.change, func(ctx context.Context, db bun.IDB, user *userRow) error {
		if err := checkNotInherited(ctx, db, user); err != nil {
			return err
		}
		return replacePassword(ctx, db, user, hash)
	})
	if errors.Is(err, errWrongPassword) {
		return fieldError(r.Context(), "current_password", "auth_field.password_wrong")
	}
	return err
}

// A SignIn is one browser or client in which a user is signed in.
type SignIn struct {
	ID string `json:"id"`
	// Address and UserAgent are those of the request that began it.
	Address   string    `json:"address"`
	UserAgent string    `json:"user_agent"`
	CreatedAt time.Time `json:"created_at"`
	ExpiresAt time.Time `json:"expires_at"`
	// Current marks the one that is asking.
	Current bool `json:"current"`
}

// SignIns lists the caller's sign-ins, newest first.
func (s *Service) SignIns(ctx context.Context) ([]SignIn, error) {
	caller, err := requireSignIn(ctx)
	if err != nil {
		return nil, err
	}
	all := []SignIn{}
	err = s.db.Bun(ctx).NewSelect().Model((*signInRow)(nil)).Column("id", "address", "user_agent", "created_at", "expires_at").
		Where("user_id = ? AND expires_at > ?", caller.UserID, now()).OrderExpr("id DESC").Scan(ctx, &all)
	for i := range all {
		all[i].Current = all[i].ID == currentSignIn(ctx)
	}
	return all, err
}

// EndSignIn ends one of the caller's sign-ins.
func (s *Service) EndSignIn(ctx context.Context, id string) error {
	caller, err := requireSignIn(ctx)
	if err != nil {
		return err
	}
	return s.change(ctx, func(ctx context.Context, db bun.IDB) error {
		end := db.NewDelete().Model((*signInRow)(nil)).Where("user_id = ? AND id = ?", caller.UserID, printable(id))
		return orNotFound(affected(end.Exec(ctx)), "there is no such sign-in")
	})
}

// SignOutEverywhere ends all of the caller's sign-ins. Their API keys go on working.
func (s *Service) SignOutEverywhere(ctx context.Context) error {
	caller, err := requireSignIn(ctx)
	if err != nil {
		return err
	}
	return s.change(ctx, func(ctx context.Context, db bun.IDB) error { return endSignIns(ctx, db, caller.UserID) })
}
