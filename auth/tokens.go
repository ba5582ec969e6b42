package auth

import (
	"cmp"
	"context"
	"crypto/subtle"
	"errors"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

const (
	accessLifetime = 15 * time.Minute
	// refreshLifetime runs from the last refresh.
	refreshLifetime = 30 * 24 * time.Hour
)

// Tokens are a sign-in for a client that is not a browser on the app's own site.
type Tokens struct {
	// AccessToken is a JWT to send as Authorization: Bearer, for ExpiresIn seconds.
	AccessToken string `json:"access_token"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int    `json:"expires_in"`
	// RefreshToken gets new tokens, once.
	RefreshToken string `json:"refresh_token"`
}

// claims is the content of an access token.
//
// A refresh token is family.secret: the family stays for the whole sign-in, and the secret
// changes at each refresh. An access token has the family's hash, and the database only the
// hash of that. So a copy of the database, even with its signing key, cannot make either token.
type claims struct {
	jwt.RegisteredClaims
	OrganizationID string `json:"org"`
	SignIn         string `json:"sid"`
}

// rotateTokens makes new tokens for a sign-in, and saves its row with their hashes and a later expiry.
func (s *Service) rotateTokens(ctx context.Context, db bun.IDB, row *signInRow, family string) (tokens Tokens, err error) {
	tokens = Tokens{TokenType: "Bearer", ExpiresIn: int(accessLifetime.Seconds())}
	tokens.AccessToken, err = jwt.NewWithClaims(jwt.SigningMethodHS256, claims{
		RegisteredClaims: jwt.RegisteredClaims{
			ID: newID(), Subject: row.UserID, IssuedAt: jwt.NewNumericDate(now()), ExpiresAt: jwt.NewNumericDate(now().Add(accessLifetime)),
		},
		OrganizationID: row.OrganizationID, SignIn: hashToken(family),
	}).SignedString(s.tokenKey)
	if err != nil {
		return Tokens{}, err
	}
	tokens.RefreshToken, row.RefreshHash = newToken(family + ".")
	row.Hash = hashToken(hashToken(family))
	row.ExpiresAt = now().Add(refreshLifetime)
	return tokens, affected(db.NewUpdate().Model(row).WherePK().Exec(ctx))
}

func (s *Service) tokenIdentity(ctx context.Context, token string) (identity, bool, error) {
	var c claims
	_, invalid := jwt.ParseWithClaims(token, &c, func(*jwt.Token) (any, error) { return s.tokenKey, nil },
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Name}), jwt.WithExpirationRequired(), jwt.WithStrictDecoding())
	// The claims are checked after the signature, so a token that fails on them is ours, and has expired.
	if errors.Is(invalid, jwt.ErrTokenInvalidClaims) {
		return identity{}, false, nil
	}
	if invalid != nil {
		return identity{}, false, errForeignBearer
	}
	return s.identityOf(ctx, c.OrganizationID, "hash = ? AND refresh_hash <> ''", hashToken(c.SignIn))
}

var errBadRefresh = crud.Errorf(crud.CodeUnauthenticated, "the refresh token is not valid, or has been used; sign in again")

// refresh trades a refresh token for new tokens, in the same organisation unless one
// is named. A token that is used twice may have been stolen, so that ends its sign-in.
func (s *Service) refresh(ctx context.Context, token, organization string) (tokens Tokens, err error) {
	family, _, _ := strings.Cut(token, ".")
	// A read comes first, so that made-up tokens cause no writes.
	if _, err := s.signInOfFamily(ctx, family); err != nil {
		return tokens, err
	}
	reused := false
	err = s.inLockedTx(ctx, func(ctx context.Context, db bun.IDB) error {
		row, err := s.signInOfFamily(ctx, family)
		if err != nil {
			return err
		}
		reused = subtle.ConstantTimeCompare([]byte(row.RefreshHash), []byte(hashToken(token))) == 0
		if reused {
			if err := affected(db.NewDelete().Model(row).WherePK().Exec(ctx)); err != nil {
				return err
			}
			return s.forgetAfterCommit(ctx)
		}
		caller, found, err := s.callerIn(ctx, row.UserID, cmp.Or(organization, row.OrganizationID))
		if !found && organization != "" {
			return cmp.Or(err, errNotMember(organization))
		}
		if !found {
			return cmp.Or[error](err, errBadRefresh)
		}
		row.OrganizationID = caller.OrganizationID
		tokens, err = s.rotateTokens(ctx, db, row, family)
		return err
	})
	if reused && err == nil {
		err = errBadRefresh // only now, as an error would have undone the deletion
	}
	return tokens, err
}

// signInOfFamily returns the sign-in of a family of refresh tokens.
func (s *Service) signInOfFamily(ctx context.Context, family string) (*signInRow, error) {
	row, found, err := s.signInWhere(ctx, "hash = ? AND refresh_hash <> ''", hashToken(hashToken(family)))
	if !found {
		return nil, cmp.Or[error](err, errBadRefresh)
	}
	return row, nil
}
