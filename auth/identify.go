package auth

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
)

var (
	errBadBearer = crud.Errorf(crud.CodeUnauthenticated, "the API key or access token is not valid, or has expired")
	errSignedOut = crud.Errorf(crud.CodeUnauthenticated, "sign in, or send an API key as Authorization: Bearer")
	errBadCookie = errors.New("the cookie is not that of a sign-in")
	// errForeignBearer reads like errBadBearer, so that a caller learns nothing of a token from it.
	errForeignBearer = new(*errBadBearer)
)

func init() { bridge.ErrForeignToken = errForeignBearer } //nolint:reassign // this is its one assignment

// A credential is what a request offers as proof of who sends it.
type credential struct {
	bearer bool
	token  string
}

// An identity is whom a credential names.
type identity struct {
	crud.Caller
	// signInID is empty for an API key.
	signInID string
}

type signInKey struct{}

// Identify returns the request's context with the caller whom its API key, its
// access token or its cookie names. Without any, or with a cookie that has
// expired, there is no caller. A key or token that is not valid is an error.
//
// A browser sends the cookie with other sites' requests too, so guard the
// handlers with [http.CrossOriginProtection], as package app does.
func (s *Service) Identify(r *http.Request) (context.Context, error) {
	ctx := r.Context()
	token, bearer := BearerToken(r)
	if !bearer {
		token = s.cookies.token(r)
	}
	if !bearer && token == "" {
		return ctx, nil
	}
	id, err := s.callers.get(credential{bearer: bearer, token: token}, s.lookUp)
	switch {
	case errors.Is(err, errBadCookie):
		return ctx, nil
	case err != nil:
		return ctx, err
	case id.KeyID != "":
		s.uses.note(id.KeyID)
		return crud.WithCaller(ctx, id.Caller), nil
	}
	return s.stayInOrganization(crud.WithCaller(context.WithValue(ctx, signInKey{}, id.signInID), id.Caller))
}

func (s *Service) lookUp(ctx context.Context, c credential) (id identity, err error) {
	var found bool
	invalid := error(errBadBearer)
	switch {
	case !c.bearer:
		invalid = errBadCookie
		id, found, err = s.cookieIdentity(ctx, c.token)
	case strings.HasPrefix(c.token, keyPrefix):
		id, found, err = s.keyIdentity(ctx, c.token)
	default:
		id, found, err = s.tokenIdentity(ctx, c.token)
	}
	if !found {
		return identity{}, cmp.Or(err, invalid)
	}
	return id, nil
}

// BearerToken returns the token in a request's Authorization header, if it has
// one. Such a request's cookie is disregarded.
func BearerToken(r *http.Request) (string, bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.TrimSpace(token), strings.EqualFold(scheme, "Bearer")
}

// selectActiveMembers selects the oldest membership of a user who is neither disabled nor pending.
func selectActiveMembers(db bun.IDB) *bun.SelectQuery {
	return db.NewSelect().Model((*membershipRow)(nil)).
		ColumnExpr("m.user_id, u.email, m.organization_id, m.role").
		Join("JOIN satchel_users AS u ON u.id = m.user_id").
		Where("NOT u.disabled AND NOT u.pending").OrderExpr("m.created_at").Limit(1)
}

// joinWorkingKeys narrows a query of [selectActiveMembers] to their API keys that have not expired, as k.
func joinWorkingKeys(q *bun.SelectQuery) *bun.SelectQuery {
	return q.Join("JOIN satchel_keys AS k ON k.user_id = m.user_id AND k.organization_id = m.organization_id").
		Where("k.expires_at IS NULL OR k.expires_at > ?", now())
}

// callerIn returns a user as a member of an organisation, or of their first if that is "".
func (s *Service) callerIn(ctx context.Context, userID, organization string) (c crud.Caller, found bool, err error) {
	found, err = s.find(ctx, func(db bun.IDB) error {
		q := selectActiveMembers(db).Where("m.user_id = ?", userID)
		if organization != "" {
			q = q.Where("m.organization_id IN (?)", selectOrganization(db, organization).Column("id"))
		}
		return q.Scan(ctx, &c.UserID, &c.Email, &c.OrganizationID, &c.Role)
	})
	return c, found, err
}

// CurrentCaller returns a caller as they now are, for work that goes on in their name
// after their request. It fails with [crud.CodeUnauthenticated] once they are disabled
// or no member, or their key has stopped working. It is for those who run the installation.
func (s *Service) CurrentCaller(ctx context.Context, was crud.Caller) (is crud.Caller, err error) {
	if err := s.requireInstallation(ctx); err != nil {
		return is, err
	}
	is.KeyID = was.KeyID
	found, err := s.find(ctx, func(db bun.IDB) error {
		q := selectActiveMembers(db).Where("m.user_id = ? AND m.organization_id = ?", was.UserID, was.OrganizationID)
		if was.KeyID != "" {
			q = joinWorkingKeys(q).Where("k.id = ?", was.KeyID)
		}
		return q.Scan(ctx, &is.UserID, &is.Email, &is.OrganizationID, &is.Role)
	})
	if !found && err == nil {
		err = crud.Errorf(crud.CodeUnauthenticated, "the user is disabled or no longer a member, or their API key has stopped working")
	}
	return is, err
}

// identityOf returns whom a sign-in names, if there is one that meets a condition.
func (s *Service) identityOf(ctx context.Context, organizationID, where string, args ...any) (id identity, found bool, err error) {
	row, found, err := s.signInWhere(ctx, where, args...)
	if !found {
		return identity{}, false, err
	}
	id.signInID = row.ID
	id.Caller, found, err = s.callerIn(ctx, row.UserID, cmp.Or(organizationID, row.OrganizationID))
	return id, found, err
}

// callerFrom returns the caller whose rights a context has. Under [crud.AsSystemIn]
// there is none, even if the context had a caller before.
func callerFrom(ctx context.Context) (crud.Caller, bool) {
	if crud.IsSystemIn(ctx) {
		return crud.Caller{}, false
	}
	return crud.CallerFrom(ctx)
}

// requireSignIn returns the context's caller, and refuses one with an API key. A key must
// not be able to create further keys, or to reach its user's other organisations.
func requireSignIn(ctx context.Context) (crud.Caller, error) {
	caller, signedIn := callerFrom(ctx)
	if !signedIn {
		return caller, errSignedOut
	}
	if caller.KeyID != "" {
		return caller, crud.Errorf(crud.CodeForbidden, "an API key cannot manage its user's account; sign in with the password")
	}
	return caller, nil
}
