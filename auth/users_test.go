package auth_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

func TestAnAddressIsOneAccountInAnyCase(t *testing.T) {
	a := open(t, auth.Config{})
	ann := a.owner("ann@example.com")
	if got := must(a.verify(" Ann@Example.com", password)); got != ann {
		t.Errorf("signed in as %+v, want %+v", got, ann)
	}
	_, err := a.AddUser(a.system(), auth.NewUser{Email: "ANN@example.com", Password: password, Role: auth.Owner})
	wantCode(t, err, crud.CodeConflict)
}

func TestUnknownAndKnownAddressesAreRefusedAlike(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	_, known := a.verify("ann@example.com", "wrong password")
	wantCode(t, known, crud.CodeUnauthenticated)
	for _, attempt := range [][2]string{{"bob@example.com", password}, {"bob@example.com", ""}, {"", ""}, {"no\x00address", password}} {
		if _, err := a.verify(attempt[0], attempt[1]); err == nil || err.Error() != known.Error() {
			t.Errorf("%q got %v, want %v", attempt, err, known)
		}
	}
}

func TestAPasswordMatchesHoweverItsAccentsWereTyped(t *testing.T) {
	a := open(t, auth.Config{})
	must(a.AddUser(a.system(), auth.NewUser{Email: "ann@example.com", Password: "caf\u00e9 au lait", Role: auth.Owner}))
	_, err := a.verify("ann@example.com", "cafe\u0301 au lait")
	check(t, err)
}

func TestAFaultyUserIsRefusedByField(t *testing.T) {
	a := open(t, auth.Config{})
	for _, c := range []struct {
		field string
		user  auth.NewUser
	}{
		{"email", auth.NewUser{Email: "Ann <ann@example.com>", Password: password, Role: auth.Owner}},
		{"email", auth.NewUser{Email: "ann@example.com\r\nBcc: x@example.com", Password: password, Role: auth.Owner}},
		{"password", auth.NewUser{Email: "ann@example.com", Password: "short", Role: auth.Owner}},
		{"password", auth.NewUser{Email: "ann@example.com", Password: strings.Repeat("x", 257), Role: auth.Owner}},
		{"role", auth.NewUser{Email: "ann@example.com", Password: password, Role: "The Boss"}},
	} {
		if _, err := a.AddUser(a.system(), c.user); err == nil || crud.ErrorOf(err).Fields[c.field] == "" {
			t.Errorf("%+v gave %v, want a fault in %s", c.user, err, c.field)
		}
	}
	if len(must(a.Users(a.system()))) > 0 {
		t.Error("a refused user was stored")
	}
}

func TestTheSetupLinkWorksOnce(t *testing.T) {
	a := open(t, auth.Config{})
	token, earlier := must(a.SetupToken(t.Context())), must(a.SetupToken(t.Context()))

	_, err := a.Setup(t.Context(), "guess", "eve@example.com", password)
	wantCode(t, err, crud.CodeForbidden)
	_, err = a.Setup(t.Context(), token, "ann@example.com", "short")
	wantCode(t, err, crud.CodeValidationFailed)

	ann := must(a.Setup(t.Context(), token, "ann@example.com", password))
	if ann.Role != auth.Owner || ann.OrganizationID != auth.DefaultOrganizationID {
		t.Errorf("the first user is %+v", ann)
	}
	wantCode(t, a.CheckSetup(t.Context(), token), crud.CodeForbidden)
	wantCode(t, a.CheckSetup(t.Context(), earlier), crud.CodeForbidden)
	if again := must(a.SetupToken(t.Context())); again != "" {
		t.Error("there is a new link although there is an owner")
	}
}

func TestConcurrentSetupsMakeOneOwner(t *testing.T) {
	a := open(t, auth.Config{})
	token := must(a.SetupToken(t.Context()))
	var group sync.WaitGroup
	var owners atomic.Int32
	for i := range 4 {
		group.Go(func() {
			if _, err := a.Setup(t.Context(), token, fmt.Sprintf("user%d@example.com", i), password); err == nil {
				owners.Add(1)
			}
		})
	}
	testwait.Call(t, "the setups", group.Wait)
	if owners.Load() != 1 {
		t.Errorf("the link made %d owners", owners.Load())
	}
}

func TestAnAddressNamesItsMemberInAnyCaseAndScript(t *testing.T) {
	a := open(t, auth.Config{})
	a.member("élise@example.com", "", "agent")
	check(t, a.SetRole(a.system(), "", "ÉLISE@example.com", "viewer"))
}

func TestAnUnverifiedAccountIsGivenNothingOnItsAddressAlone(t *testing.T) {
	a := openDesk(t, auth.Config{Policy: auth.Policy{SignUp: auth.SignUp{Role: "guest"}}})
	a.call("", "POST /signup", object("email", "ann@example.com", "password", password)).want(204)
	squatter := a.login("ann@example.com").AccessToken
	key := a.key("ann@example.com")

	ann := auth.NewUser{Email: "ann@example.com", Password: "the real one's", Role: auth.Owner, Organization: "acme"}
	_, err := a.AddUser(a.system(), ann)
	wantCode(t, err, crud.CodeConflict)

	check(t, a.SetPassword(a.system(), ann.Email, ann.Password))
	must(a.AddUser(a.system(), ann))
	a.call(squatter, "GET /me", "").want(401)
	a.call(key, "GET /me", "").want(401)
}

func TestNoSecretIsStoredAsItStands(t *testing.T) {
	a := open(t, auth.Config{})
	setup := must(a.SetupToken(t.Context()))
	cookie := a.signIn(a.owner("ann@example.com"), nil)
	tokens := a.login("ann@example.com")
	family, rotating, _ := strings.Cut(tokens.RefreshToken, ".")
	// People do type their password into the wrong box.
	a.call("", "POST /login", object("email", "hunter22@example.com")).want(401)
	secrets := []string{
		password, "hunter22", setup, cookie.Value, strings.TrimPrefix(a.key("ann@example.com"), "satchel_"),
		tokens.AccessToken, claimsOf(tokens.AccessToken)["sid"].(string), family, rotating,
		tokenOf(must(a.ResetLink(a.system(), "ann@example.com"))),
		tokenOf(must(a.Invite(a.system(), auth.NewInvitation{Email: "bob@example.com", Role: "agent"})).URL),
	}
	path := a.path
	if dbtest.OnPostgres() {
		path = filepath.Join(t.TempDir(), "backup.db")
		check(t, a.db.Backup(t.Context(), path))
	}
	check(t, a.db.Close())

	file := must(os.ReadFile(path))
	for _, secret := range secrets {
		if bytes.Contains(file, []byte(secret)) {
			t.Errorf("the file has %q", secret)
		}
	}
}

func TestAPasswordIsHashedWithArgon2id(t *testing.T) {
	a := open(t, auth.Config{})
	cheap := a.owner("ann@example.com")
	a.Service = must(auth.Open(t.Context(), a.db, auth.Config{}))
	defer func() { check(t, a.Close()) }()
	a.owner("bob@example.com")

	var hash string
	check(t, a.db.Bun(t.Context()).NewRaw("SELECT password_hash FROM satchel_users WHERE email LIKE 'bob%'").Scan(t.Context(), &hash))
	if !strings.HasPrefix(hash, "$argon2id$v=19$m=19456,t=2,p=1$") {
		t.Errorf("the hash is %s", hash)
	}
	if must(a.verify("ann@example.com", password)) != cheap {
		t.Error("a hash of an earlier cost no longer works")
	}
}
