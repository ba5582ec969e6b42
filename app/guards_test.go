package app_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/internal/testwait"
)

func credentials(c *apptest.Client) auth.Credentials {
	return auth.Credentials{Email: c.Caller.Email, Password: c.Password}
}

// signInByForm signs a user in to the admin from a browser, and returns the cookie.
func signInByForm(browser, user *apptest.Client) *http.Cookie {
	form := url.Values{"email": {user.Caller.Email}, "password": {user.Password}}
	got := browser.With("Content-Type", "application/x-www-form-urlencoded").Post("/admin/_signin", form.Encode()).Want(303)
	return must(http.ParseSetCookie(got.Header.Get("Set-Cookie")))
}

func TestSigningInWorksBehindATLSProxy(t *testing.T) {
	const public = "https://notes.example.com"
	a := apptest.Start(t, app.Config{}, app.Settings{BaseURL: public}, notes)
	owner, browser := a.As("owner"), a.Visitor().With("Origin", public)

	cookie := signInByForm(browser, owner)
	if !cookie.Secure || !cookie.HttpOnly {
		t.Errorf("the cookie is %v", cookie)
	}
	browser = browser.With("Cookie", cookie.Name+"="+cookie.Value)
	created := browser.Post("/api/notes", `{"title": "x"}`).Want(201)
	browser.With("Origin", "https://other.example.com").Post("/api/notes", `{"title": "x"}`).Want(403)
	if created.Header.Get("Strict-Transport-Security") == "" {
		t.Error("browsers are not told to keep to HTTPS")
	}

	invited := owner.With("X-Forwarded-Host", "other.example.com").Post("/api/_auth/invitations", `{"email": "bob@example.com", "role": "agent"}`)
	if link := invited.Want(200).Text("url"); !strings.HasPrefix(link, public+"/admin/") {
		t.Errorf("the link is %s", link)
	}

	first, second := a.Visitor().With("X-Forwarded-For", "192.0.2.1"), a.Visitor().With("X-Forwarded-For", "192.0.2.2")
	for range 10 {
		first.Post("/api/_auth/login", auth.Credentials{Email: owner.Caller.Email}).Want(401)
	}
	first.Post("/api/_auth/login", credentials(owner)).Want(429)
	second.Post("/api/_auth/login", credentials(owner)).Want(200)
}

func TestAnotherSiteCannotWriteWithTheCookie(t *testing.T) {
	a := apptest.New(t, notes)
	owner := a.As("owner")
	cookie := signInByForm(a.Visitor(), owner)
	browser := a.Visitor().With("Cookie", cookie.Name+"="+cookie.Value)

	for header, value := range map[string]string{"Origin": "https://other.example.com", "Sec-Fetch-Site": "same-site"} {
		for _, path := range []string{"/api/notes", "/api/_auth/keys", "/api/_auth/logout", "/admin/notes/_new", "/admin/_signin"} {
			browser.With(header, value).Post(path, `{}`).Want(403).WantText("error.code", "forbidden")
		}
		browser.With(header, value).With("Authorization", "Bearer wrong").Post("/api/_auth/keys", `{}`).Want(401)
		owner.With(header, value).Post("/api/notes", `{"title": "x"}`).Want(201)
	}

	header := browser.Get("/api/notes").Want(200).Header
	for name, want := range map[string]string{
		"Cache-Control": "private, no-cache", "X-Content-Type-Options": "nosniff", "X-Frame-Options": "SAMEORIGIN",
		"Referrer-Policy": "same-origin", "Strict-Transport-Security": "",
	} {
		if got := header.Get(name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}

func TestOnlyTrustedProxiesNameTheClient(t *testing.T) {
	echo := func(a *app.App) error {
		a.HandlePublic("GET /client", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, auth.ClientAddress(r)) }))
		return nil
	}
	start := func(s app.Settings) http.Handler { return apptest.Start(t, app.Config{}, s, echo) }
	plain, proxied := start(app.Settings{}), start(app.Settings{BaseURL: "https://example.com"})
	listed := start(app.Settings{BaseURL: "https://example.com", TrustedProxies: []string{"10.0.0.0/8", "192.0.2.9"}})

	for _, c := range []struct {
		app       http.Handler
		sender    string
		forwarded []string
		want      string
	}{
		{plain, "127.0.0.1", []string{"192.0.2.1"}, "127.0.0.1"},
		{proxied, "[::1]", []string{"192.0.2.1"}, "192.0.2.1"},
		{proxied, "192.0.2.2", []string{"192.0.2.1"}, "192.0.2.2"},
		{proxied, "127.0.0.1", []string{"192.0.2.7, 192.0.2.1:5555"}, "192.0.2.1"},
		{proxied, "127.0.0.1", []string{"192.0.2.7, unknown"}, "127.0.0.1"},
		{proxied, "127.0.0.1", nil, "127.0.0.1"},
		{listed, "127.0.0.1", []string{"192.0.2.1"}, "127.0.0.1"},
		{listed, "[::ffff:10.0.0.1]", []string{"192.0.2.7", "2001:db8::1, 192.0.2.9"}, "2001:db8::/64"},
	} {
		r, w := httptest.NewRequest(http.MethodGet, "/client", nil), httptest.NewRecorder()
		r.RemoteAddr, r.Header["X-Forwarded-For"] = c.sender+":1234", c.forwarded
		if c.app.ServeHTTP(w, r); w.Body.String() != c.want {
			t.Errorf("from %s for %q: the client is %s, want %s", c.sender, c.forwarded, w.Body, c.want)
		}
	}
}

func TestTheRateLimitIsForEachUserOrAddress(t *testing.T) {
	a := apptest.Start(t, app.Config{}, app.Settings{RateLimit: 2, TrustedProxies: []string{"127.0.0.1"}}, notes)
	ann, bob := a.As("owner"), a.As("owner")
	ann.Get("/api/notes").Want(200)
	ann.WithKey().Get("/api/notes").Want(200)
	if got := ann.Get("/api/notes").Want(429).WantText("error.code", "rate_limited"); got.Header.Get("Retry-After") != "30" {
		t.Errorf("Retry-After is %q", got.Header.Get("Retry-After"))
	}
	ann.Get("/healthz").Want(200)
	bob.Get("/api/notes").Want(200)

	a.Visitor().With("Authorization", "Bearer satchel_one").Get("/api/notes").Want(401)
	a.Visitor().With("Authorization", "Bearer satchel_two").Get("/api/notes").Want(401)
	a.Visitor().Get("/api/notes").Want(429)
	a.Visitor().With("X-Forwarded-For", "192.0.2.1").Get("/api/notes").Want(401)
}

func TestAClientWhoseTokenHasExpiredCanRenewIt(t *testing.T) {
	a := apptest.New(t, notes)
	stale := a.Visitor().With("Authorization", "Bearer expired")
	tokens := stale.Post("/api/_auth/login", credentials(a.As("owner"))).Want(200)
	stale.Post("/api/_auth/refresh", map[string]string{"refresh_token": tokens.Text("refresh_token")}).Want(200)
	stale.Get("/api/_auth/me").Want(401)
}

var tokenInLink = regexp.MustCompile(`token=(\w+)`)

func TestNoSecretIsLogged(t *testing.T) {
	var log output
	mail := make(chan auth.Message, 1)
	a := apptest.Start(t, app.Config{}, app.Settings{
		LogRequests: true, Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug})),
		Mailer: func(_ context.Context, m auth.Message) error { mail <- m; return io.ErrUnexpectedEOF },
	}, notes)
	owner, visitor := a.As("owner"), a.Visitor()

	cookie, tokens := signInByForm(visitor, owner), visitor.Post("/api/_auth/login", credentials(owner)).Want(200)
	key := owner.Post("/api/_auth/keys", nil).Want(200).Text("key")
	owner.Post("/api/_auth/invitations", `{"email": "bob@example.com", "role": "agent"}`).Want(503)
	invitation := tokenInLink.FindStringSubmatch(testwait.Receive(t, "the invitation", mail).Body)[1]
	visitor.Post("/api/_auth/forgot", map[string]string{"email": owner.Caller.Email}).Want(204)
	reset := tokenInLink.FindStringSubmatch(testwait.Receive(t, "the reset link", mail).Body)[1]
	visitor.Get("/admin/_link?token=" + reset).Want(200)

	// Failures are logged in more detail.
	check(t, a.Auth.Close())
	check(t, a.DB.Close())
	for _, got := range []*apptest.Response{
		visitor.Post("/api/_auth/login", credentials(owner)),
		visitor.Post("/api/_auth/refresh", map[string]string{"refresh_token": tokens.Text("refresh_token")}),
		visitor.With("Authorization", "Bearer "+key).Get("/api/notes"),
		visitor.With("Authorization", "Bearer "+tokens.Text("access_token")).Get("/api/notes"),
		visitor.With("Cookie", cookie.Name+"="+cookie.Value).Get("/admin"),
		visitor.Get("/admin/_link?token=" + reset),
	} {
		if got.Status < 500 {
			t.Errorf("without a database, got %d %s", got.Status, got.Body)
		}
	}
	for _, secret := range []string{owner.Password, cookie.Value, tokens.Text("access_token"), tokens.Text("refresh_token"), key, invitation, reset} {
		if logged := log.String(); strings.Contains(logged, secret) || !strings.Contains(logged, "cannot mail a link") {
			t.Fatalf("the log has %q, or lacks the failure:\n%s", secret, logged)
		}
	}
}
