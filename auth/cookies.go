package auth

import (
	"context"
	"net/http"
	"time"

	"github.com/alexedwards/scs/v2"

	"github.com/satchel/satchel/crud"
)

// cookieLifetime is how long a sign-in by cookie lasts. There is no idle timeout,
// which would make every request a write.
const cookieLifetime = 14 * 24 * time.Hour

// signInValue is the key of a session's one value, the ID of its sign-in.
const signInValue = "sign-in"

// cookies keeps sign-ins by cookie. It drives scs by hand: its middleware would
// load a session for every request, and add Vary to every answer.
type cookies struct {
	manager *scs.SessionManager
	secure  bool
}

func newCookies(db *crud.DB, name string, secure bool) cookies {
	// scs.New would start a memory store, with a goroutine that never ends.
	manager := &scs.SessionManager{
		Lifetime: cookieLifetime,
		Codec:    scs.GobCodec{},
		Store:    sessionStore{db: db},
		Cookie:   scs.SessionCookie{Name: name},
	}
	return cookies{manager: manager, secure: secure}
}

func (c cookies) token(r *http.Request) string {
	if cookie, err := r.Cookie(c.manager.Cookie.Name); err == nil {
		return cookie.Value
	}
	return ""
}

// set sends the cookie, or removes it if there is no token.
func (c cookies) set(w http.ResponseWriter, r *http.Request, token string) {
	maxAge := int(cookieLifetime.Seconds())
	if token == "" {
		maxAge = -1
	}
	http.SetCookie(w, &http.Cookie{
		Name: c.manager.Cookie.Name, Value: token, Path: "/", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: c.secure || r.TLS != nil,
	})
}

// replaceCookie returns the cookie's value for a new sign-in, and ends any that the request's cookie has.
func (s *Service) replaceCookie(ctx context.Context, r *http.Request, row *signInRow) (token string, err error) {
	c := s.cookies
	if ctx, err = c.manager.Load(ctx, c.token(r)); err != nil {
		return "", err
	}
	if err := c.manager.RenewToken(ctx); err != nil {
		return "", err
	}
	if replaced := c.token(r); replaced != "" {
		if err := s.db.AfterCommit(ctx, func(context.Context) { s.callers.remove(credential{token: replaced}) }); err != nil {
			return "", err
		}
	}
	c.manager.Put(ctx, signInValue, row.ID)
	token, _, err = c.manager.Commit(ctx)
	return token, err
}

func (s *Service) cookieIdentity(ctx context.Context, token string) (identity, bool, error) {
	session, err := s.cookies.manager.Load(ctx, token)
	if err != nil || !s.cookies.manager.Exists(session, signInValue) {
		return identity{}, false, err
	}
	return s.identityOf(ctx, "", "id = ?", s.cookies.manager.GetString(session, signInValue))
}

// A sessionStore is the [scs.CtxStore] of a database. It keeps a session in the
// row of its sign-in, under the hash of its token, so that they end together.
type sessionStore struct{ db *crud.DB }

func (s sessionStore) FindCtx(ctx context.Context, token string) (data []byte, found bool, err error) {
	var row signInRow
	err = s.db.Bun(ctx).NewSelect().Model(&row).Where("hash = ? AND refresh_hash = ''", hashToken(token)).
		Where("expires_at > ?", now()).Scan(ctx)
	return row.Data, err == nil, ignoreNoRows(err)
}

func (s sessionStore) CommitCtx(ctx context.Context, token string, data []byte, expiry time.Time) error {
	_, values, err := scs.GobCodec{}.Decode(data)
	if err != nil {
		return err
	}
	row := &signInRow{Hash: hashToken(token), Data: data, ExpiresAt: expiry}
	row.ID, _ = values[signInValue].(string)
	return affected(s.db.Bun(ctx).NewUpdate().Model(row).Column("hash", "data", "expires_at").WherePK().Exec(ctx))
}

func (s sessionStore) DeleteCtx(ctx context.Context, token string) error {
	_, err := s.db.Bun(ctx).NewDelete().Model((*signInRow)(nil)).Where("hash = ?", hashToken(token)).Exec(ctx)
	return err
}

func (s sessionStore) Find(token string) ([]byte, bool, error) {
	return s.FindCtx(context.Background(), token)
}

func (s sessionStore) Commit(token string, data []byte, expiry time.Time) error {
	return s.CommitCtx(context.Background(), token, data, expiry)
}

func (s sessionStore) Delete(token string) error { return s.DeleteCtx(context.Background(), token) }
