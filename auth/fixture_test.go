package auth_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

const password = "correct horse"

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantCode(t testing.TB, err error, code crud.Code) {
	t.Helper()
	if crud.CodeOf(err) != code {
		t.Errorf("got the error %v, want the code %q", err, code)
	}
}

// accounts is a service with its database.
type accounts struct {
	*auth.Service
	t    testing.TB
	db   *crud.DB
	path string
}

func open(t testing.TB, config auth.Config) accounts {
	return openAt(t, dbtest.New(t), config)
}

func openAt(t testing.TB, path string, config auth.Config) accounts {
	db := must(crud.Open(t.Context(), path))
	t.Cleanup(func() { check(t, db.Close()) })
	service := must(auth.Open(t.Context(), db, config))
	t.Cleanup(func() { check(t, service.Close()) })
	service.HashCheaply()
	return accounts{Service: service, t: t, db: db, path: path}
}

// A Ticket belongs to an organisation, and a Tag is shared by all.
type (
	Ticket struct {
		crud.Base
		crud.Tenant
	}
	Tag struct{ crud.Base }
)

// openDesk returns accounts with tickets and tags, and the organisations acme and globex.
func openDesk(t testing.TB, config auth.Config) accounts {
	a := open(t, config)
	crud.NewResource[Ticket](a.db)
	crud.NewResource[Tag](a.db)
	check(t, a.db.Migrate(t.Context()))
	must(a.AddOrganization(a.system(), "acme"))
	must(a.AddOrganization(a.system(), "globex"))
	return a
}

// member adds a user, and returns the context in which they ask.
func (a accounts) member(email, organization, role string) context.Context {
	return crud.WithCaller(a.t.Context(), must(a.AddUser(a.system(), auth.NewUser{Email: email, Password: password, Role: role, Organization: organization})))
}

func (a accounts) grant(organization, role string, capabilities ...string) {
	check(a.t, a.Grant(a.system(), auth.Grant{Organization: organization, Role: role, Capabilities: capabilities}))
}

// withKey returns the context of a request with a new key of a caller's.
func (a accounts) withKey(ctx context.Context, capabilities ...string) context.Context {
	return must(a.Identify(withBearer(must(a.CreateKey(ctx, auth.NewKey{Capabilities: capabilities})).Secret)))
}

// expire makes all that one of the account tables holds a thing of the past.
func (a accounts) expire(table string) {
	must(a.db.Bun(a.t.Context()).ExecContext(a.t.Context(), "UPDATE "+table+" SET expires_at = ?", time.Now().Add(-time.Second)))
}

// An answer is what a route has sent.
type answer struct {
	*httptest.ResponseRecorder
	t testing.TB
}

// call sends a request such as "POST /login" to the routes, with a bearer token unless that is empty.
func (a accounts) call(bearer, request, body string) answer {
	mux := http.NewServeMux()
	for _, route := range a.Routes() {
		mux.Handle(route.Method+" "+route.Path, route.Handler)
	}
	method, path, _ := strings.Cut(request, " ")
	r := httptest.NewRequest(method, path, strings.NewReader(body))
	if bearer != "" {
		r.Header.Set("Authorization", "Bearer "+bearer)
	}
	ctx, _ := a.Identify(r)
	w := httptest.NewRecorder()
	mux.ServeHTTP(w, r.WithContext(ctx))
	return answer{ResponseRecorder: w, t: a.t}
}

func (got answer) want(status int, parts ...string) answer {
	got.t.Helper()
	if got.Code != status || slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(got.Body.String(), part) }) {
		got.t.Fatalf("got %d %s, want %d with %q", got.Code, got.Body, status, parts)
	}
	return got
}

func (got answer) tokens() (tokens auth.Tokens) {
	got.t.Helper()
	check(got.t, json.Unmarshal(got.want(200).Body.Bytes(), &tokens))
	return tokens
}

// object returns the JSON for keys and their values, in turn.
func object(pairs ...string) string {
	members := map[string]string{}
	for pair := range slices.Chunk(pairs, 2) {
		members[pair[0]] = pair[1]
	}
	return string(must(json.Marshal(members)))
}

func (a accounts) login(email string) auth.Tokens {
	a.t.Helper()
	return a.call("", "POST /login", object("email", email, "password", password)).tokens()
}

func (a accounts) refresh(token string) answer {
	return a.call("", "POST /refresh", object("refresh_token", token))
}

var tokenInLink = regexp.MustCompile(`token=(\w+)`)

func tokenOf(text string) string { return tokenInLink.FindStringSubmatch(text)[1] }

// An outbox keeps the mail that would have been sent.
type outbox chan auth.Message

func newOutbox() outbox { return make(outbox, 200) }

func (o outbox) send(_ context.Context, m auth.Message) error {
	o <- m
	return nil
}

// token waits for the next message, and returns the token of its link.
func (o outbox) token(t *testing.T) string {
	t.Helper()
	return tokenOf(testwait.Receive(t, "a message", o).Body)
}

func (a accounts) system() context.Context { return crud.AsSystem(a.t.Context()) }

func (a accounts) key(email string) string {
	return must(a.CreateKey(a.system(), auth.NewKey{User: email})).Secret
}

// verify signs in with a password, and returns whom the cookie then names.
func (a accounts) verify(email, password string) (crud.Caller, error) {
	w := httptest.NewRecorder()
	if err := a.SignIn(w, withCookie(nil), auth.Credentials{Email: email, Password: password}); err != nil {
		return crud.Caller{}, err
	}
	caller, _ := crud.CallerFrom(must(a.Identify(withCookie(must(http.ParseSetCookie(w.Header().Get("Set-Cookie")))))))
	return caller, nil
}

func (a accounts) owner(email string) crud.Caller {
	return must(a.AddUser(a.system(), auth.NewUser{Email: email, Password: password, Role: auth.Owner}))
}

// signIn returns the cookie of a new sign-in, made in a browser that may have one.
func (a accounts) signIn(caller crud.Caller, old *http.Cookie) *http.Cookie {
	w := httptest.NewRecorder()
	check(a.t, a.SignInAs(w, withCookie(old), caller))
	return must(http.ParseSetCookie(w.Header().Get("Set-Cookie")))
}

// who returns the address of a request's caller, or "".
func (a accounts) who(r *http.Request) string {
	ctx, _ := a.Identify(r)
	caller, _ := crud.CallerFrom(ctx)
	return caller.Email
}

func withCookie(cookie *http.Cookie) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	if cookie != nil {
		r.AddCookie(cookie)
	}
	return r
}

func withBearer(token string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header.Set("Authorization", "Bearer "+token)
	return r
}
