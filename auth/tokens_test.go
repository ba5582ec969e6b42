package auth_test

import (
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/internal/testwait"
)

func claimsOf(token string) jwt.MapClaims {
	claims := jwt.MapClaims{}
	_, _, err := jwt.NewParser().ParseUnverified(token, claims)
	return must(claims, err)
}

func TestLoginGivesAShortLivedJWT(t *testing.T) {
	a := open(t, auth.Config{})
	ann := a.owner("ann@example.com")
	got := a.call("", "POST /login", object("email", "Ann@Example.com", "password", password))
	tokens := got.tokens()
	a.call(tokens.AccessToken, "GET /me", "").want(200, `"email":"ann@example.com"`, `"role":"owner"`, `"runs_installation":true`)

	claims := claimsOf(tokens.AccessToken)
	lifetime := must(claims.GetExpirationTime()).Sub(must(claims.GetIssuedAt()).Time)
	if claims["sub"] != ann.UserID || lifetime.Round(time.Minute) != 15*time.Minute || tokens.ExpiresIn != 900 {
		t.Errorf("the claims are %v, for %d seconds", claims, tokens.ExpiresIn)
	}
	if got.Header().Get("Cache-Control") != "no-store" || got.Header().Get("Set-Cookie") != "" {
		t.Errorf("the headers are %v", got.Header())
	}
}

func TestAUserPicksOneOfTheirOrganisations(t *testing.T) {
	a := openDesk(t, auth.Config{})
	a.member("ann@example.com", "acme", "agent")
	a.member("ann@example.com", "globex", "viewer")
	in := func(org string) answer {
		return a.call("", "POST /login", object("email", "ann@example.com", "password", password, "org", org))
	}
	first := in("").tokens()
	a.call(first.AccessToken, "GET /me", "").want(200, `"org":"acme","role":"agent","memberships"`)
	a.call(in("Globex").tokens().AccessToken, "GET /me", "").want(200, `"org":"globex","role":"viewer","memberships"`)
	in("default").want(403, "not a member")
	in("nonesuch").want(403, "not a member")

	a.call("", "POST /refresh", object("refresh_token", first.RefreshToken, "org", "default")).want(403)
	moved := a.call("", "POST /refresh", object("refresh_token", first.RefreshToken, "org", "globex")).tokens()
	a.call(moved.AccessToken, "GET /me", "").want(200, `"role":"viewer","memberships"`)

	r := withCookie(a.signIn(a.owner("ann@example.com"), nil))
	check(t, a.SwitchOrganization(must(a.Identify(r)), "acme"))
	if me := must(a.Me(must(a.Identify(r)))); me.Organization != "acme" || me.RunsInstallation {
		t.Errorf("after switching, the cookie is for %+v", me)
	}
}

func TestARefreshTokenThatComesTwiceEndsItsSignIn(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	first, other := a.login("ann@example.com"), a.login("ann@example.com")
	second := a.refresh(first.RefreshToken).tokens()
	a.call(second.AccessToken, "GET /me", "").want(200)

	a.refresh(first.RefreshToken).want(401)
	a.refresh(second.RefreshToken).want(401)
	a.call(second.AccessToken, "GET /me", "").want(401)
	a.refresh(other.RefreshToken).want(200)
}

func TestConcurrentRefreshesHaveOneWinner(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	token := a.login("ann@example.com").RefreshToken
	var group sync.WaitGroup
	var winners atomic.Int32
	for range 6 {
		group.Go(func() {
			if a.refresh(token).Code == 200 {
				winners.Add(1)
			}
		})
	}
	testwait.Call(t, "the refreshes", group.Wait)
	if winners.Load() != 1 {
		t.Errorf("the token was traded %d times", winners.Load())
	}
}

func TestForgedAndExpiredTokensAreRefused(t *testing.T) {
	a := openDesk(t, auth.Config{})
	a.member("ann@example.com", "acme", "agent")
	tokens, key := a.login("ann@example.com"), a.db.Secret("auth access token")
	sign := func(method jwt.SigningMethod, key any, changes jwt.MapClaims) string {
		claims := claimsOf(tokens.AccessToken)
		maps.Copy(claims, changes)
		return must(jwt.NewWithClaims(method, claims).SignedString(key))
	}
	a.call(sign(jwt.SigningMethodHS256, key, nil), "GET /me", "").want(200)

	var stored string
	check(t, a.db.Bun(t.Context()).NewRaw("SELECT hash FROM satchel_sign_ins").Scan(t.Context(), &stored))
	for name, token := range map[string]string{
		"expired":                     sign(jwt.SigningMethodHS256, key, jwt.MapClaims{"exp": time.Now().Add(-time.Second).Unix()}),
		"without an expiry":           sign(jwt.SigningMethodHS256, key, jwt.MapClaims{"exp": nil}),
		"unsigned":                    sign(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil),
		"by another method":           sign(jwt.SigningMethodHS512, key, nil),
		"with another key":            sign(jwt.SigningMethodHS256, []byte("another"), nil),
		"for another organisation":    sign(jwt.SigningMethodHS256, key, jwt.MapClaims{"org": auth.DefaultOrganizationID}),
		"from a copy of the database": sign(jwt.SigningMethodHS256, key, jwt.MapClaims{"sid": stored}),
		"cut short":                   tokens.AccessToken[:len(tokens.AccessToken)-1],
		"a refresh token":             tokens.RefreshToken,
	} {
		if who := a.who(withBearer(token)); who != "" {
			t.Errorf("a token %s is taken for %s", name, who)
		}
	}
	for _, wrong := range []string{"", ".", stored, tokens.AccessToken, claimsOf(tokens.AccessToken)["sid"].(string) + ".x"} {
		a.refresh(wrong).want(401)
	}
	a.refresh(tokens.RefreshToken).want(200)
}

func TestASignInExpires(t *testing.T) {
	a := open(t, auth.Config{})
	cookie, tokens := a.signIn(a.owner("ann@example.com"), nil), a.login("ann@example.com")
	a.expire("satchel_sign_ins")
	a.refresh(tokens.RefreshToken).want(401)
	if a.who(withCookie(cookie)) != "" || a.who(withBearer(tokens.AccessToken)) != "" {
		t.Error("it still works")
	}
}

func TestLogoutEndsOneSignInOrAllButNoKey(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	key := a.key("ann@example.com")
	first, second, third, last := a.login("ann@example.com"), a.login("ann@example.com"), a.login("ann@example.com"), a.login("ann@example.com")

	a.call(first.AccessToken, "POST /logout", "").want(204)
	a.refresh(first.RefreshToken).want(401)
	a.call("", "POST /logout", object("refresh_token", second.RefreshToken)).want(204)
	a.call(second.AccessToken, "GET /me", "").want(401)

	a.call(key, "POST /logout", `{"everywhere": true}`).want(403)
	a.call(third.AccessToken, "POST /logout", `{"everywhere": true}`).want(204)
	a.call(last.AccessToken, "GET /me", "").want(401)
	a.call(key, "GET /me", "").want(200)
}

func TestAUserSeesAndEndsJustTheirOwnSignIns(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	bob := a.member("bob@example.com", "", auth.Owner)
	old, current := a.login("ann@example.com").AccessToken, a.login("ann@example.com").AccessToken
	all := must(a.SignIns(must(a.Identify(withBearer(current)))))
	if len(all) != 2 || !all[0].Current || all[1].Current || all[0].Address != "192.0.2.1" || len(must(a.SignIns(bob))) != 0 {
		t.Fatalf("the sign-ins are %+v", all)
	}
	a.call(a.login("bob@example.com").AccessToken, "DELETE /sign-ins/"+all[1].ID, "").want(404)
	a.call(current, "DELETE /sign-ins/"+all[1].ID, "").want(204)
	a.call(old, "GET /me", "").want(401)
}

func TestChangingThePasswordEndsSignInsAndLinksButNoKey(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	tokens, key, link := a.login("ann@example.com"), a.key("ann@example.com"), must(a.ResetLink(a.system(), "ann@example.com"))
	change := func(current, next string) answer {
		return a.call(tokens.AccessToken, "POST /password", object("current_password", current, "password", next))
	}
	change("wrong", "a new password").want(400, `"current_password"`)
	change(password, "short").want(400, `"password"`)
	change(password, "a new password").want(204)

	must(a.verify("ann@example.com", "a new password"))
	a.call("", "POST /login", object("email", "ann@example.com", "password", password)).want(401)
	a.call(tokens.AccessToken, "GET /me", "").want(401)
	a.refresh(tokens.RefreshToken).want(401)
	a.call("", "POST /link", object("token", tokenOf(link))).want(403)
	a.call(key, "GET /me", "").want(200)
}

func TestAFaultyBodyIsRefusedWithoutBeingQuoted(t *testing.T) {
	a := open(t, auth.Config{})
	for body, status := range map[string]int{
		`["hunter22"]`: 400, `{"password": "hunter22"} x`: 400, `{"password": ["hunter22"]}`: 400, `{"password": "hunter22`: 400,
		`{"Password": "hunter22"}`: 400, `{"password": "x", "password": "hunter22"}`: 400, `{"role": "hunter22"}`: 400,
		`{"email": "a\u0000@example.com", "password": "hunter22", "org": "\u0000"}`: 401,
		object("password", strings.Repeat("hunter22", 10_000)):                      413,
	} {
		if got := a.call("", "POST /login", body); got.Code != status || strings.Contains(got.Body.String(), "hunter22") {
			t.Errorf("%.60s: got %d %s, want %d", body, got.Code, got.Body, status)
		}
	}
}
