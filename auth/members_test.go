package auth_test

import (
	"context"
	"slices"
	"sync"
	"testing"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func TestTheLastOwnerStays(t *testing.T) {
	a := openDesk(t, auth.Config{})
	for _, org := range []string{"default", "acme"} {
		ann, bob := "ann@"+org+".example", "bob@"+org+".example"
		a.member(ann, org, auth.Owner)
		a.member(bob, org, auth.Owner)
		check(t, a.SetDisabled(a.system(), bob, true))
		wantCode(t, a.SetRole(a.system(), org, ann, "agent"), crud.CodeConflict)
		wantCode(t, a.RemoveMember(a.system(), org, ann), crud.CodeConflict)
		check(t, a.RemoveMember(a.system(), org, bob))
	}
	wantCode(t, a.SetDisabled(a.system(), "ann@default.example", true), crud.CodeConflict)
	check(t, a.SetDisabled(a.system(), "ann@acme.example", true))
}

func TestConcurrentRemovalsLeaveAnOwner(t *testing.T) {
	a := open(t, auth.Config{})
	other := openAt(t, a.path, auth.Config{})
	ann, bob, cy := a.member("ann@example.com", "", auth.Owner), a.member("bob@example.com", "", auth.Owner), a.member("cy@example.com", "", auth.Owner)
	var group sync.WaitGroup
	group.Go(func() { _ = a.RemoveMember(ann, "", "bob@example.com") })
	group.Go(func() { _ = other.SetRole(bob, "", "cy@example.com", "agent") })
	group.Go(func() { _ = other.SetDisabled(cy, "ann@example.com", true) })
	testwait.Call(t, "the removals", group.Wait)

	members := must(a.Members(a.system(), ""))
	if owners := slices.DeleteFunc(members, func(m auth.Member) bool { return m.Role != auth.Owner || m.Disabled }); len(owners) != 1 {
		t.Errorf("the owners are %+v", owners)
	}
}

func TestARemovedMemberKeepsNothingThere(t *testing.T) {
	a := openDesk(t, auth.Config{})
	link := must(a.Invite(a.system(), auth.NewInvitation{Email: "ann@example.com", Role: auth.Owner, Organization: "acme"})).URL
	a.member("ann@example.com", "acme", "agent")
	check(t, a.Grant(a.system(), auth.Grant{Organization: "acme", User: "ann@example.com", Capabilities: []string{"*"}}))
	key, tokens := a.key("ann@example.com"), a.login("ann@example.com")

	check(t, a.RemoveMember(a.system(), "acme", "ann@example.com"))
	a.call("", "POST /accept", object("token", tokenOf(link), "password", password)).want(403)

	a.wantHeld(a.member("ann@example.com", "acme", "agent"))
	a.call(key, "GET /me", "").want(401)
	a.refresh(tokens.RefreshToken).want(401)
}

func TestAnOwnerKnowsNothingOfOtherOrganisationsOrAccounts(t *testing.T) {
	a := openDesk(t, auth.Config{})
	a.member("ann@example.com", "acme", auth.Owner)
	a.member("bob@example.com", "acme", "agent")
	a.member("cy@example.com", "globex", "agent")
	invitation := must(a.Invite(a.system(), auth.NewInvitation{Email: "dee@example.com", Role: "agent", Organization: "globex"}))
	ann := a.login("ann@example.com").AccessToken

	for _, request := range []string{"GET /members", "GET /roles", "GET /invitations", "DELETE /members/cy@example.com", "DELETE /invitations/" + invitation.ID} {
		if known, unknown := a.call(ann, request+"?org=globex", "").want(403), a.call(ann, request+"?org=nonesuch", ""); known.Body.String() != unknown.Body.String() {
			t.Errorf("%s: got %s and %s", request, known.Body, unknown.Body)
		}
	}
	a.call(ann, "DELETE /members/cy@example.com", "").want(404)
	a.call(ann, "DELETE /invitations/"+invitation.ID, "").want(404)
	a.call(ann, "GET /invitations", "").want(200, `"items":[]`)
	a.call(ann, "POST /grant", `{"user": "cy@example.com", "capabilities": ["tickets.read"]}`).want(404)
	a.call(ann, "POST /users/bob@example.com/reset-link", "").want(403)
	a.call(ann, "PATCH /users/bob@example.com", `{"disabled": true}`).want(403)
}

func TestNoGrantGivesPowerOverAccounts(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	a.grant("", "deputy", "*", "_members.*", "_roles.*")
	deputy := a.member("bob@example.com", "", "deputy")
	for _, try := range []func(context.Context) error{
		func(ctx context.Context) error { return a.SetPassword(ctx, "ann@example.com", "a new password") },
		func(ctx context.Context) error { return a.SetRole(ctx, "", "bob@example.com", auth.Owner) },
		func(ctx context.Context) error { _, err := a.AddUser(ctx, auth.NewUser{Role: "deputy"}); return err },
		func(ctx context.Context) error {
			_, err := a.CreateKey(ctx, auth.NewKey{User: "ann@example.com"})
			return err
		},
	} {
		wantCode(t, try(deputy), crud.CodeForbidden)
		wantCode(t, try(t.Context()), crud.CodeUnauthenticated)
	}
}

func TestAnOrganisationsNameCannotBeMistakenForAnothers(t *testing.T) {
	a := open(t, auth.Config{})
	for name, code := range map[string]crud.Code{
		"Default": crud.CodeConflict, "": crud.CodeValidationFailed, " " + auth.DefaultOrganization: crud.CodeValidationFailed,
		"a\r\nb": crud.CodeValidationFailed, auth.DefaultOrganizationID: crud.CodeValidationFailed,
	} {
		_, err := a.AddOrganization(a.system(), name)
		wantCode(t, err, code)
	}
}
