package web_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

const (
	membersPage = "/admin/_settings/members"
	keysPage    = "/admin/_settings/keys"
	rolesPage   = "/admin/_settings/roles"
	usersPage   = "/admin/_settings/users"
)

// invitationFor returns the link of a new invitation, which must not be mailed.
func (v *visitor) invitationFor(email string) string {
	v.t.Helper()
	return linkPath.FindString(v.open(membersPage).fill("Email", email).press("Invite").want(200).secret())
}

// row returns the text of the first row of a table that has some words.
func (p *page) row(words string) string {
	p.t.Helper()
	for _, row := range elements(p.root, "tr") {
		if strings.Contains(textOf(row), words) {
			return textOf(row)
		}
	}
	p.t.Fatalf("%s has no row with %q", p.path, words)
	return ""
}

func contains(t *testing.T, text, part string, want bool) {
	t.Helper()
	if strings.Contains(text, part) != want {
		t.Errorf("whether %q has %q should be %t", text, part, want)
	}
}

func TestAResetSaysFirstThatItRevokesKeys(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	owner, guest := s.admin(), newVisitor(t, s.URL)
	guest.open(owner.invitationFor("new@example.com")).choosePassword("Accept the invitation")
	guest.open(keysPage).fill("Name", "Report").press("Create key").want(200)
	guest.open("/admin/_settings/account").says("has not been confirmed", "also revokes your API keys").lacks("Send a link")

	users := owner.open(usersPage)
	contains(t, users.row("new@example.com"), "Address not confirmed", true)
	contains(t, users.row("new@example.com"), "also revokes all of its API keys", true)
	contains(t, users.row(s.owner.Caller.Email), "not confirmed", false)
	reset := func() *page {
		return newVisitor(t, s.URL).open(linkPath.FindString(owner.open(usersPage).press("Make a reset link").secret()))
	}
	reset().says("also revokes the account's 1 API key").choosePassword("Set the password").want(200)
	reset().lacks("revokes")
}

func TestAnInvitationWhoseMakerLeftIsMarked(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	maker, owner := s.As("owner"), s.admin()
	void := s.signIn(maker).invitationFor("late@example.com")
	owner.invitationFor("fine@example.com")
	owner.open(membersPage).lacks("No longer works")
	must(t, s.Auth.RemoveMember(crud.AsSystem(t.Context()), "default", maker.Caller.Email))

	members := owner.open(membersPage).says("invite the person again")
	contains(t, members.row("late@"), "No longer works", true)
	contains(t, members.row("fine@"), "No longer works", false)
	s.owner.Get("/api/_auth/invitations").WantText("items.1.void", "true")
	newVisitor(t, s.URL).open(void).want(403).says("This link no longer works")
	newVisitor(t, s.URL).open(owner.invitationFor("late@example.com")).choosePassword("Accept the invitation").want(200)
}

func TestASecondTryAtSigningUpWorksAndItsMailCanBeSentAgain(t *testing.T) {
	t.Parallel()
	mails := make(chan auth.Message, 10)
	settings := app.Settings{DB: newDatabase(t, ""), BaseURL: "http://127.0.0.1", SignUp: auth.SignUp{OwnOrganization: true}}
	settings.Mailer = func(_ context.Context, m auth.Message) error { mails <- m; return nil }
	s := serve(t, settings, nil)
	v := newVisitor(t, s.URL)
	mailedLink := func() string { return linkPath.FindString(testwait.Receive(t, "a mail", mails).Body) }
	signUp := func(email, organization, password string) *page {
		form := v.open("/admin/_signup").fill("Email", email).fill("Organisation", organization)
		return form.fill("Password", password).fill("Password again", password).press("Create account")
	}
	signUp("ann@example.com", "Acme", "the first password").want(200).says("Check your email")
	first := mailedLink()
	equal(t, "the fault", signUp("eve@example.com", "acme", newPassword).want(409).notes("Organisation"), "The organisation's name is taken.")
	contains(t, s.admin().open(membersPage+"?org=Acme").row("ann@"), "Has not confirmed the address", true)

	signUp("ann@example.com", "Acme", "the second password").want(200)
	mailedLink()
	sent := signUp("ann@example.com", "Acme-Works", newPassword).want(200)
	mailedLink()
	sent.press("Send again").want(200).says("a new link is on its way")
	link := mailedLink()

	v.open(first).want(403)
	refused := v.open("/admin/_signin").fill("Email", "ann@example.com").fill("Password", newPassword).press("Sign in").want(401)
	equal(t, "the address", refused.follow("Signed up, but no mail came?").value("Email"), "ann@example.com")
	v.open(link).fill("Your password", "the first password").press("Confirm").want(401)
	v.open(link).fill("Your password", newPassword).press("Confirm").says("Address confirmed")
	equal(t, "the organisations", s.sql("SELECT group_concat(name ORDER BY name) FROM satchel_organizations"), "Acme-Works,default")

	// Once the address is confirmed, a sign-up changes nothing of the account.
	signUp("ann@example.com", "Stolen", "a stranger's password").want(200)
	v.open(mailedLink()).says("Choose a new password")
	v.open("/admin/_signin").fill("Email", "ann@example.com").fill("Password", newPassword).press("Sign in").want(200)
	v.open(membersPage).says("1 person in Acme-Works")
}

func TestErrorPagesHavePlainHeadings(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	link := s.admin().invitationFor("new@example.com")
	late := newVisitor(t, s.URL).open(link)
	newVisitor(t, s.URL).open(link).choosePassword("Accept the invitation").want(200)
	for _, p := range []*page{late.open(link), late.choosePassword("Accept the invitation"), late.open("/admin/_setup?token=old")} {
		p.want(403).named("h1", "This link no longer works")
	}
	s.signIn(s.As("guest")).open("/admin/tasks").want(403).named("h1", "You do not have access")
}

func TestAnExpiredKeyIsMarked(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	v := s.admin()
	for _, name := range []string{"Old", "Fresh"} {
		v.open(keysPage).fill("Name", name).fill("Expires", "7").press("Create key").want(200)
	}
	_, err := s.DB.Bun(t.Context()).ExecContext(t.Context(), "UPDATE satchel_keys SET expires_at = ? WHERE name = 'Old'", time.Now().Add(-time.Hour))
	must(t, err)
	contains(t, v.open(keysPage).row("Old"), "Expired", true)
	contains(t, v.open(keysPage).row("Fresh"), "Expired", false)
}

func TestTheAdminLinksToTheAPIsDocumentation(t *testing.T) {
	t.Parallel()
	s := start(t, app.Config{Name: "test", APIPrefix: "/v1"}, app.Settings{DB: newDatabase(t, "")}, nil)
	equal(t, "the address", s.admin().open("/admin").follow("API documentation").want(200).path, "/v1/docs")
}

func TestAnEmptyRoleIsNotCalledSaved(t *testing.T) {
	t.Parallel()
	v := serveTasks(t).admin()
	const name = "Name of the new role"
	empty := v.open(rolesPage + "?role=clerk").press("Save roles").want(400)
	contains(t, empty.notes(name), "at least one ticked box", true)
	empty.tick("clerk: tasks.read", true).press("Save roles").want(200).says("The roles were saved.").lacks("is gone")
	equal(t, "the fault", v.open(rolesPage+"?role=clerk").notes(name), "Name is taken by another role.")
	v.open(rolesPage).tick("clerk: tasks.read", false).press("Save roles").says("The role clerk is gone")
}

func TestTheFaultsOfSettingsAreAtTheirFields(t *testing.T) {
	t.Parallel()
	s := serveResource[Task](t, "tasks", crud.WithLive())
	v := s.admin()
	const addons, webhooks = "/admin/_pages/addons", "/admin/_pages/webhooks"
	const bundle, manifest = "Install or upgrade an addon", `{"key": "desk", "version": "1.0.0"}`
	for _, c := range []struct {
		refused      *page
		label, fault string
	}{
		{v.open(usersPage).fill("New organisation", "Default").press("Add organisation"), "New organisation", "Name is taken."},
		{v.open(membersPage).fill("Email", s.owner.Caller.Email).press("Invite"), "Email", "a member already"},
		{v.open(membersPage).fill("Email", "a@example.com").fill("Role", "No Role").press("Invite"), "Role", "lower case"},
		{v.open(keysPage).fill("Expires", "0").press("Create key"), "Expires", "must be in the future"},
		{v.open(keysPage).fill("Access", "all of it").press("Create key"), "Access", "must be written like"},
		{v.open(webhooks).fill("Post changes to", "nowhere").press("Add webhook"), "Post changes to", "must be written like"},
		{v.open(addons).upload(bundle, `{"key": "Desk"}`).press("See the plan"), bundle, "cannot be a name"},
		{v.open(addons).upload(bundle, manifest).fill("Organisation", "gone").press("See the plan"), "Organisation", "no organisation"},
	} {
		contains(t, c.refused.notes(c.label), c.fault, true)
		equal(t, "whether "+c.label+" is marked", attr(c.refused.input(c.label), "aria-invalid"), "true")
	}
}

func TestAFailingWebhookShowsWhatFailed(t *testing.T) {
	t.Parallel()
	receiver := httptest.NewServer(http.NotFoundHandler())
	defer receiver.Close()
	s := serve(t, app.Settings{DB: newDatabase(t, ""), WebhookNetworks: []string{"127.0.0.1/32"}}, func(a *app.App) error {
		a.Mount("/tasks", crud.NewResource[Task](a.DB, crud.WithLive()))
		return nil
	})
	v := s.admin()
	log := v.open("/admin/_pages/webhooks").fill("Post changes to", receiver.URL).press("Add webhook").follow("Deliveries").path
	s.owner.Post("/api/tasks", `{"title": "Milk"}`).Want(201)
	testwait.Until(t, "the webhook to fail", func() bool { return strings.Contains(v.open(log).source, "failing") })
	v.open(log).follow("Failed").says("404", "will be tried again")
	v.open(log).follow("Delivered").says("no deliveries")
}

type Dossier struct {
	crud.Base
	crud.Tenant
	Title string `json:"title"`
}

func TestALinkToARecordOfAnotherOrganisationLeadsThere(t *testing.T) {
	t.Parallel()
	s := serveResource[Dossier](t, "dossiers")
	paths := map[string]string{}
	for organization, role := range map[string]string{"acme": "owner", "closed": "guest", "foreign": ""} {
		id := s.AsIn(organization, "owner").Post("/api/dossiers", `{"title": "Plans"}`).Want(201).Text("id")
		paths[organization] = "/admin/_org/default/dossiers/" + id
		if role != "" {
			_, err := s.Auth.AddUser(crud.AsSystem(t.Context()), auth.NewUser{Email: s.owner.Caller.Email, Role: role, Organization: organization})
			must(t, err)
		}
	}
	v := s.admin()
	for _, below := range []string{"", "/_delete"} {
		v.open(paths["acme"] + below).want(404).lacks("Plans").follow("Open it in acme").want(200).says("Plans")
	}
	for _, hidden := range []string{"closed", "foreign"} {
		v.open(paths[hidden]).want(404).lacks("Open it in", "foreign").named("h1", "Not found")
	}
}

func TestAReadOnlyAdminOffersOnlyWhatWorks(t *testing.T) {
	t.Parallel()
	path := sqliteFile(t, "CREATE TABLE notes (id INTEGER PRIMARY KEY, title TEXT)")
	writable := serve(t, app.Settings{DB: path}, nil)
	const bundle = "Install or upgrade an addon"
	writable.admin().open("/admin/_pages/addons").upload(bundle, zzaddon).press("See the plan").press("Install").says("Disable")

	s := serve(t, app.Settings{DB: path, ReadOnly: true}, nil)
	inherited := s.signIn(writable.owner)
	inherited.open("/admin/_settings/account").says("read-only", "Sign out everywhere").lacks("Change password")
	inherited.open(keysPage).says("read-only").lacks("Create key")
	inherited.open("/admin/_pages/addons").says("Zzdesk", "read-only").lacks("Disable", "See the plan")
	inherited.open(rolesPage+"?role=clerk").tick("clerk: notes.read", true).press("Save roles").want(200).says("saved", "clerk")
	s.admin().open(keysPage).fill("Name", "Report").press("Create key").want(200).secret()
}
