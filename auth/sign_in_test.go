package auth_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// A wayIn tries to sign a user in, and returns a request with whatever cookie or token it was given.
type wayIn func(a accounts, user crud.Caller) *http.Request

func withCookieOf(w *httptest.ResponseRecorder) *http.Request {
	cookie, _ := http.ParseSetCookie(w.Header().Get("Set-Cookie")) // nil if there is none
	return withCookie(cookie)
}

func withTokenOf(got answer) *http.Request {
	var tokens auth.Tokens
	check(got.t, json.Unmarshal(got.Body.Bytes(), &tokens))
	return withBearer(tokens.AccessToken)
}

// waysIn has every way to start a sign-in. The admin's pages for set-up, sign-up,
// links and a changed password all end in SignIn or SignInAs.
var waysIn = map[string]wayIn{
	"login": func(a accounts, user crud.Caller) *http.Request {
		return withTokenOf(a.call("", "POST /login", object("email", user.Email, "password", password, "org", user.OrganizationID)))
	},
	"accept": func(a accounts, user crud.Caller) *http.Request {
		invitation := must(a.Invite(a.system(), auth.NewInvitation{Email: user.Email, Role: "agent", Organization: "globex"}))
		return withTokenOf(a.call("", "POST /accept", object("token", tokenOf(invitation.URL), "password", password)))
	},
	"SignIn": func(a accounts, user crud.Caller) *http.Request {
		w := httptest.NewRecorder()
		given := auth.Credentials{Email: user.Email, Password: password, Organization: user.OrganizationID}
		a.wantCookieOrError(w, a.SignIn(w, withCookie(nil), given))
		return withCookieOf(w)
	},
	"SignInAs": func(a accounts, user crud.Caller) *http.Request {
		w := httptest.NewRecorder()
		a.wantCookieOrError(w, a.SignInAs(w, withCookie(nil), user))
		return withCookieOf(w)
	},
	"IssueTokens": func(a accounts, user crud.Caller) *http.Request {
		tokens, err := a.IssueTokens(withCookie(nil), user)
		if (err == nil) != (tokens.AccessToken != "") {
			a.t.Errorf("got %+v and the error %v", tokens, err)
		}
		return withBearer(tokens.AccessToken)
	},
}

func (a accounts) wantCookieOrError(w *httptest.ResponseRecorder, err error) {
	if cookie := w.Header().Get("Set-Cookie"); (err == nil) != (cookie != "") {
		a.t.Errorf("got the cookie %q and the error %v", cookie, err)
	}
}

func TestEveryWayInStartsASignInOnlyForAnActiveMember(t *testing.T) {
	a := openDesk(t, auth.Config{})
	db := a.db.Bun(t.Context())
	states := map[string]func(ctx context.Context, userID string){
		"active":   func(context.Context, string) {},
		"disabled": func(ctx context.Context, id string) { check(t, a.SetDisabled(ctx, id, true)) },
		"removed":  func(ctx context.Context, id string) { check(t, a.RemoveMember(ctx, "acme", id)) },
		// Only a sign-up with mail makes an account pending, and then invitations would be mailed and verify it.
		"pending": func(ctx context.Context, id string) {
			must(db.ExecContext(ctx, "UPDATE satchel_users SET pending = ? WHERE id = ?", true, id))
		},
	}
	for way, signIn := range waysIn {
		for state, enter := range states {
			user, _ := crud.CallerFrom(a.member(way+"."+state+"@example.com", "acme", "agent"))
			enter(a.system(), user.UserID)
			who := a.who(signIn(a, user))
			stored := must(db.NewSelect().Table("satchel_sign_ins").Where("user_id = ?", user.UserID).Count(t.Context()))

			wantWho, wantStored := "", int64(0)
			// Accepting an invitation makes a member again.
			if state == "active" || (state == "removed" && way == "accept") {
				wantWho, wantStored = user.Email, 1
			}
			if who != wantWho || stored != wantStored {
				t.Errorf("%s, %s: signed in as %q with %d sign-ins, want %q with %d", way, state, who, stored, wantWho, wantStored)
			}
		}
	}
}

func TestACallerWithoutAnAccountGetsNoSignIn(t *testing.T) {
	a := open(t, auth.Config{})
	for _, nobody := range []crud.Caller{{}, {UserID: "nobody", OrganizationID: auth.DefaultOrganizationID}} {
		wantCode(t, a.SignInAs(httptest.NewRecorder(), withCookie(nil), nobody), crud.CodeForbidden)
		_, err := a.IssueTokens(withCookie(nil), nobody)
		wantCode(t, err, crud.CodeForbidden)
	}
}

func TestEveryWayInButAnInvitationServesAnInheritedAccount(t *testing.T) {
	a := openDesk(t, auth.Config{})
	user, _ := crud.CallerFrom(a.member("ann@example.com", "acme", "agent"))
	beside := a.inherit(auth.Config{})
	for way, signIn := range waysIn {
		if way == "accept" { // it would add a membership to the read-only database
			continue
		}
		if who := beside.who(signIn(beside, user)); who != user.Email {
			t.Errorf("%s: signed in as %q, want %q", way, who, user.Email)
		}
	}
}
