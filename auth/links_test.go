package auth_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func (a accounts) invite(by context.Context, email, role string) (token string) {
	return tokenOf(must(a.Invite(by, auth.NewInvitation{Email: email, Role: role})).URL)
}

func (a accounts) use(route, token, password string) answer {
	return a.call("", "POST "+route, object("token", token, "password", password))
}

func TestAnInvitationByHandMakesAnUnverifiedAccountOnce(t *testing.T) {
	a := openDesk(t, auth.Config{})
	token := a.invite(a.member("ann@example.com", "acme", auth.Owner), "Bob@example.com", "agent")
	a.use("/link", token, "").want(200, `"email":"bob@example.com","org":"acme","role":"agent","has_account":false`)
	a.use("/accept", token, "short").want(400)
	a.call(a.use("/accept", token, password).tokens().AccessToken, "GET /me", "").want(200, `"verified":false`, `"org":"acme","role":"agent"`)
	a.use("/accept", token, password).want(403)
}

func TestAMailedInvitationIsShownToNobodyAndProvesTheAddress(t *testing.T) {
	mail := newOutbox()
	a := openDesk(t, auth.Config{Mailer: mail.send})
	ann := a.member("ann@example.com", "acme", auth.Owner)
	if made := must(a.Invite(ann, auth.NewInvitation{Email: "bob@example.com", Role: "agent"})); made.URL != "" || must(a.Invitations(ann, ""))[0].URL != "" {
		t.Error("the inviter is shown the link")
	}
	a.call(a.use("/accept", mail.token(t), password).tokens().AccessToken, "GET /me", "").want(200, `"verified":true`)
}

func TestAnInvitationThatCannotBeMailedIsVoid(t *testing.T) {
	a := open(t, auth.Config{Mailer: func(context.Context, auth.Message) error { return errors.New("no route") }})
	_, err := a.Invite(a.system(), auth.NewInvitation{Email: "bob@example.com", Role: "agent"})
	if wantCode(t, err, crud.CodeUnavailable); len(must(a.Invitations(a.system(), ""))) > 0 {
		t.Error("it is still open")
	}
}

func TestAnInvitationIsNoWayIntoAnAccount(t *testing.T) {
	a := openDesk(t, auth.Config{})
	a.owner("ann@example.com")
	token := a.invite(a.member("eve@example.com", "acme", auth.Owner), "ann@example.com", "agent")

	a.use("/accept", token, "eve's choice").want(401)
	a.use("/reset", token, "eve's choice").want(403)
	a.use("/verify", token, password).want(403)
	for _, bearer := range []string{"", a.login("eve@example.com").AccessToken, a.key("ann@example.com")} {
		a.call(bearer, "POST /accept", object("token", token)).want(401)
	}
	joined := a.call(a.login("ann@example.com").AccessToken, "POST /accept", object("token", token)).tokens()
	a.call(joined.AccessToken, "GET /me", "").want(200, `"org":"acme","role":"agent","memberships"`)
}

func TestAnInvitationEnds(t *testing.T) {
	for name, end := range map[string]func(a accounts, lead context.Context) error{
		"after its time":              func(a accounts, _ context.Context) error { a.expire("satchel_links"); return nil },
		"with the next":               func(a accounts, lead context.Context) error { a.invite(lead, "bob@example.com", "idler"); return nil },
		"when its role comes to more": func(a accounts, _ context.Context) error { a.grant("", "agent", "tags.read"); return nil },
		"when it is cancelled": func(a accounts, lead context.Context) error {
			return a.CancelInvitation(lead, "", must(a.Invitations(lead, ""))[0].ID)
		},
		"when its maker is demoted": func(a accounts, _ context.Context) error {
			return a.SetRole(a.system(), "", "lead@example.com", "idler")
		},
		"when its maker is removed":  func(a accounts, _ context.Context) error { return a.RemoveMember(a.system(), "", "lead@example.com") },
		"when its maker is disabled": func(a accounts, _ context.Context) error { return a.SetDisabled(a.system(), "lead@example.com", true) },
	} {
		t.Run(name, func(t *testing.T) {
			a := open(t, declaring(role("lead", auth.ManageMembers)))
			lead := a.member("lead@example.com", "", "lead")
			token := a.invite(lead, "bob@example.com", "agent")
			check(t, end(a, lead))
			if a.use("/accept", token, password).want(403); len(must(a.Users(a.system()))) != 1 {
				t.Error("an account was made")
			}
		})
	}
}

func TestConcurrentUsesOfALinkHaveOneWinner(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	links := map[string]string{"/reset": tokenOf(must(a.ResetLink(a.system(), "ann@example.com"))), "/accept": a.invite(a.system(), "bob@example.com", "agent")}
	for route, token := range links {
		var group sync.WaitGroup
		var winners atomic.Int32
		for range 5 {
			group.Go(func() {
				if a.use(route, token, password).Code < 300 {
					winners.Add(1)
				}
			})
		}
		testwait.Call(t, "the uses of the link", group.Wait)
		if winners.Load() != 1 {
			t.Errorf("%s worked %d times", route, winners.Load())
		}
	}
}

func TestAResetLinkIsMailedOnlyToAnAccountThatWorks(t *testing.T) {
	mail := newOutbox()
	a := open(t, auth.Config{Mailer: mail.send, LinkURL: "https://example.com/link?lang=en"})
	a.owner("ann@example.com")
	a.member("bob@example.com", "", "agent")
	check(t, a.SetDisabled(a.system(), "bob@example.com", true))
	before := a.login("ann@example.com")
	for _, email := range []string{"nobody@example.com", "bob@example.com", "Ann@example.com"} {
		a.call("", "POST /forgot", object("email", email)).want(204)
	}
	check(t, a.Close())
	m := testwait.Receive(t, "a message", mail)
	if m.To != "ann@example.com" || !strings.Contains(m.Body, "https://example.com/link?lang=en&token=") || len(mail) > 0 {
		t.Fatalf("the mail is %+v, and %d more", m, len(mail))
	}
	a.use("/reset", tokenOf(m.Body), "a new password").want(204)
	a.use("/reset", tokenOf(m.Body), "another password").want(403)
	a.refresh(before.RefreshToken).want(401)
	must(a.verify("ann@example.com", "a new password"))
}

func TestWithoutMailAStrangerGetsNoResetLink(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	a.call("", "POST /forgot", object("email", "ann@example.com")).want(403, "ask an owner")
}

func TestSignUpIsOffUnlessAskedFor(t *testing.T) {
	a := open(t, auth.Config{})
	a.call("", "POST /signup", object("email", "eve@example.com", "password", password)).want(404)
	wantCode(t, a.SignUp(withCookie(nil), auth.Credentials{Email: "eve@example.com", Password: password}), crud.CodeForbidden)
}

func TestSignUpNeverJoinsAnOrganisationOfTheStrangersChoice(t *testing.T) {
	for policy, want := range map[auth.SignUp]string{{Role: "guest"}: `"org":"default","role":"guest"`, {OwnOrganization: true}: `"org":"initech","role":"owner"`} {
		a := openDesk(t, auth.Config{Policy: auth.Policy{SignUp: policy}})
		signUp := func(org string) answer {
			return a.call("", "POST /signup", object("email", "eve@example.com", "password", password, "org", org))
		}
		if policy.OwnOrganization {
			signUp("acme").want(409)
			signUp("").want(400)
			signUp("initech").want(204)
		} else {
			signUp("acme").want(400)
			signUp("").want(204)
		}
		a.call(a.login("eve@example.com").AccessToken, "GET /me", "").want(200, want, `"runs_installation":false`)
	}
}

func TestWithMailSignUpWaitsForTheAddressAndTellsNothingOfIt(t *testing.T) {
	mail := newOutbox()
	a := open(t, auth.Config{Mailer: mail.send, Policy: auth.Policy{SignUp: auth.SignUp{Role: "guest"}}})
	a.owner("ann@example.com")
	signUp := func(email string) (refusal, token string) {
		credentials := object("email", email, "password", "just chosen")
		a.call("", "POST /signup", credentials).want(204)
		return a.call("", "POST /login", credentials).want(401, "open the link").Body.String(), mail.token(t)
	}
	known, reset := signUp("ann@example.com")
	unknown, verify := signUp("bob@example.com")
	if known != unknown {
		t.Errorf("a known address got %s, and a new one %s", known, unknown)
	}
	a.use("/link", reset, "").want(200, `"purpose":"reset"`)

	// Whoever opens the link need not be the one who signed up.
	a.use("/verify", verify, "").want(401)
	a.use("/verify", verify, "just chosen").want(204)
	must(a.verify("bob@example.com", "just chosen"))
}

func TestASecondSignUpLeavesAloneAnAccountThatOthersExpect(t *testing.T) {
	mail := newOutbox()
	a := open(t, auth.Config{Mailer: mail.send, Policy: auth.Policy{SignUp: auth.SignUp{OwnOrganization: true}}})
	signUp := func(name, chosen string) string {
		a.call("", "POST /signup", object("email", name+"@example.com", "password", chosen, "org", name)).want(204)
		return mail.token(t)
	}

	signUp("bob", password)
	must(a.Invite(a.system(), auth.NewInvitation{Email: "bob@example.com", Role: "agent"}))
	invitation := mail.token(t)
	reset := signUp("bob", "a stranger's password")
	a.use("/link", reset, "").want(200, `"purpose":"reset"`)
	a.use("/accept", invitation, password).want(200)

	verification := signUp("cat", password)
	must(a.AddUser(a.system(), auth.NewUser{Email: "cat@example.com", Password: password, Role: "agent"}))
	signUp("cat", "a stranger's password")
	a.use("/verify", verification, password).want(204)
}

func TestASecondSignUpWithTheSamePasswordCorrectsTheAddress(t *testing.T) {
	mail := newOutbox()
	a := open(t, auth.Config{Mailer: mail.send, Policy: auth.Policy{SignUp: auth.SignUp{OwnOrganization: true}}})
	signUp := func(email, chosen string, status int) {
		a.call("", "POST /signup", object("email", email, "password", chosen, "org", "acme")).want(status)
	}
	signUp("bob@typo.example", password, 204)
	astray := mail.token(t)
	signUp("eve@example.com", "a stranger's password", 409)
	signUp("bob@example.com", password, 204)
	verification := mail.token(t)
	a.use("/verify", astray, password).want(403)
	a.use("/verify", verification, password).want(204)
	if members := must(a.Members(a.system(), "acme")); len(members) != 1 || members[0].Email != "bob@example.com" {
		t.Errorf("the members are %+v", members)
	}
	signUp("eve@example.com", password, 409)
}

func TestASignedInUserCanHaveTheirAddressVerified(t *testing.T) {
	byHand, mail := open(t, auth.Config{}), newOutbox()
	bob := byHand.use("/accept", byHand.invite(byHand.system(), "bob@example.com", "agent"), password).tokens().AccessToken
	a := openAt(t, byHand.path, auth.Config{Mailer: mail.send})
	a.call(bob, "POST /send-verification", "").want(204)
	a.call(bob, "POST /verify", object("token", mail.token(t))).want(204)
	a.call(bob, "GET /me", "").want(200, `"verified":true`)
}
