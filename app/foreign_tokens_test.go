package app_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

func TestOnlyAnAppsPublicRoutesTakeOtherPartiesTokens(t *testing.T) {
	echo := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		caller, _ := crud.CallerFrom(r.Context())
		_, _ = fmt.Fprintf(w, `{"role": %q, "header": %q}`, caller.Role, r.Header.Get("Authorization"))
	})
	a := apptest.Start(t, app.Config{APIPrefix: "/v1"}, app.Settings{}, func(a *app.App) error {
		a.Mount("/notes", crud.NewResource[Note](a.DB, crud.Public(crud.ActionList)))
		a.HandlePublic("GET /hook", echo)
		a.HandlePublic("GET /api/hook", echo)
		a.Handle("GET /members", echo)
		return nil
	})
	signed := func(key []byte, expires time.Time) string {
		return must(jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.RegisteredClaims{ExpiresAt: jwt.NewNumericDate(expires)}).SignedString(key))
	}
	ourKey, past, future := a.DB.Secret("auth access token"), time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	owner := a.As(auth.Owner)

	for _, token := range []string{"whsec_123", signed([]byte("theirs"), future), signed([]byte("theirs"), past)} {
		stranger := a.Visitor().With("Authorization", "Bearer "+token)
		for _, path := range []string{"/hook", "/v1/hook"} {
			stranger.Get(path).Want(200).WantText("header", "Bearer "+token).WantText("role", "")
		}
		for _, path := range []string{"/v1/notes", "/v1/_meta", "/v1/openapi.json", "/members", "/admin/_signin", "/healthz", "/"} {
			stranger.Get(path).Want(401)
		}
	}
	// An unknown key, a token that has expired, and one whose sign-in has ended.
	for _, token := range []string{"satchel_wrong", signed(ourKey, past), signed(ourKey, future)} {
		a.Visitor().With("Authorization", "Bearer "+token).Get("/hook").Want(401)
	}
	owner.Get("/hook").Want(200).WantText("role", auth.Owner)

	// A token lifts the check against other sites, so the cookie beside it must not count.
	browser := a.Visitor().With("Cookie", cookieOf(owner))
	browser.Get("/hook").WantText("role", auth.Owner)
	browser.With("Authorization", "Bearer whsec_123").Get("/hook").Want(200).WantText("role", "")
}

// cookieOf signs a client's user in to the admin.
func cookieOf(c *apptest.Client) string {
	form := c.With("Content-Type", "application/x-www-form-urlencoded").With("Authorization", "")
	answer := form.Post("/admin/_signin", "email="+c.Caller.Email+"&password="+c.Password)
	cookie := must(http.ParseSetCookie(answer.Header.Get("Set-Cookie")))
	return cookie.Name + "=" + cookie.Value
}
