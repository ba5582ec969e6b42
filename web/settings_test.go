package web_test

import (
	"context"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
	"github.com/satchel/satchel/web"
)

const newPassword = "another long one"

var linkPath = regexp.MustCompile(`/admin/_link\?token=\S+`)

func (p *page) secret() string { return attr(p.byID("secret"), "value") }

func (p *page) choosePassword(button string) *page {
	p.t.Helper()
	return p.fill("Password", newPassword).fill("Password again", newPassword).press(button)
}

func TestMembersAreInvitedChangedAndRemoved(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	s.Grant("editor", "tasks.*")
	v := s.admin()
	p := v.open("/admin/_settings/members").fill("Email", "no address").press("Invite").want(400)
	link := linkPath.FindString(p.fill("Email", "new@example.com").press("Invite").says("Invitations").secret())
	guest := newVisitor(t, s.URL)
	guest.open(link).says("invited as editor").choosePassword("Accept the invitation").says("new@example.com", "Tasks").lacks("Members")
	newVisitor(t, s.URL).open(link).lacks("Accept the invitation")

	v.open("/admin/_settings/members").fill("Role of new@example.com", "owner").press("Save the role of new@example.com").want(200)
	guest.open("/admin/_settings/members").want(200)
	v.open("/admin/_settings/members").press("Remove").says("The member was removed.").lacks("new@example.com")
	guest.open("/admin/tasks").says("Sign in")
}

func TestManagerIsOfferedOnlyRolesThatTheyCanGive(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	s.Grant("manager", auth.ManageMembers, "tasks.read")
	s.Grant("editor", "tasks.*")
	v := s.signIn(s.As("manager"))
	equal(t, "the roles", textOf(v.open("/admin/_settings/members").lacks("Remove").input("Role")), "manager")
	v.open("/admin/_settings/roles").want(200).lacks("checkbox", "Save roles")
}

func TestGridGrantsAndSplitsPatterns(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, `{"title": "Milk"}`)
	s.Grant("editor", "tasks.*")
	editor, reader := s.As("editor"), s.As("reader")
	p := s.admin().open("/admin/_settings/roles").fill("Name", "Night shift").press("Add the column")
	p.tick("editor: tasks.delete", false).tick("reader: tasks.read", true).tick("night-shift: tasks.read", true).press("Save roles").says("saved", "night-shift")
	reader.Get("/api/tasks/1").Want(200)
	editor.Patch("/api/tasks/1", `{"done": true}`).Want(200)
	editor.Delete("/api/tasks/1").Want(403)
}

func TestKeyIsShownOnceAndRevoked(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	v := s.admin()
	key := v.open("/admin/_settings/keys").fill("Name", "Report").fill("Access", "*.read").fill("Expires", "7").press("Create key").secret()
	program := s.Visitor().With("Authorization", "Bearer "+key)
	program.Get("/api/tasks").Want(200)
	program.Post("/api/tasks", `{"title": "Milk"}`).Want(403)
	v.open("/admin/_settings/keys").says("Report").lacks(key).press("Revoke").says("The key was revoked.")
	program.Get("/api/tasks").Want(401)
}

func TestChangingThePasswordEndsTheOtherSignIns(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	here, there := s.admin(), s.admin()
	change := func(current string) *page {
		p := here.open("/admin/_settings/account").fill("Current password", current)
		return p.fill("New password", newPassword).fill("New password again", newPassword).press("Change password")
	}
	equal(t, "the fault", change("not the one").want(400).notes("Current password"), "Current password is wrong.")
	p := change(s.owner.Password).says("Your password was changed.", "This browser")
	equal(t, "the other browser's page", there.open("/admin").path, "/admin/_signin")
	equal(t, "the page after signing out", p.press("Sign out everywhere").path, "/admin/_signin")
}

func TestInstallationResetsAndDisablesAccounts(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	user, v := s.As("reader"), s.admin()
	link := linkPath.FindString(v.open("/admin/_settings/users").press("Make a reset link").secret())
	newVisitor(t, s.URL).open(link).choosePassword("Set the password").says("Password changed")
	user.Password = newPassword
	theirs := s.signIn(user)
	p := v.open("/admin/_settings/users").press("Disable").says("Disabled")
	equal(t, "their page", theirs.open("/admin").path, "/admin/_signin")
	p.fill("New organisation", "acme").press("Add organisation").says("0 people in acme")
}

func TestStrangerSignsUpAndResetsThePasswordByMail(t *testing.T) {
	t.Parallel()
	mail := make(chan string, 2)
	s := serve(t, app.Settings{DB: newDatabase(t, ""), SignUp: auth.SignUp{OwnOrganization: true}, Mailer: func(_ context.Context, m auth.Message) error {
		mail <- linkPath.FindString(m.Body)
		return nil
	}}, nil)
	v := newVisitor(t, s.URL)
	v.open("/admin").follow("Create an account").fill("Email", "new@example.com").fill("Organisation", "acme").choosePassword("Create account").says("Check your email")
	v.open(testwait.Receive(t, "the link", mail)).fill("Your password", newPassword).press("Confirm").says("Address confirmed")

	v.open("/admin").follow("Forgot your password?").fill("Email", "new@example.com").press("Send the link").says("Check your email")
	p := v.open(testwait.Receive(t, "the link", mail)).fill("Password", "a third password").fill("Password again", "a third password").press("Set the password").follow("Continue")
	p.fill("Email", "new@example.com").fill("Password", "a third password").press("Sign in").says("Nothing to show", "owner")
}

func TestOwnPageIsListedGuardedAndCanLeaveANotice(t *testing.T) {
	t.Parallel()
	routes := map[string]web.Handler{
		"GET /": func(w http.ResponseWriter, r *http.Request) error {
			return web.Render(w, r, http.StatusOK, "Reports", templ.Raw("<p>All is well</p>"))
		},
		"POST /{to}/send": func(w http.ResponseWriter, r *http.Request) error {
			if r.PathValue("to") == "nobody" {
				return crud.Errorf(crud.CodeConflict, "nobody is there")
			}
			return web.Redirect(w, r, web.PagePath("reports"), "Sent to "+r.PathValue("to")+".")
		},
	}
	s := serve(t, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		a.AddPage(web.Page{Name: "reports", Title: "Reports", Settings: true, Capability: "reports.send", Routes: routes})
		return nil
	})
	v := s.admin()
	v.open("/admin/_settings/roles").says("Reports Send").follow("Reports").says("All is well")
	v.post("/admin/_pages/reports/A%20B/send", "").says("Sent to A B.")
	v.post("/admin/_pages/reports/nobody/send", "").want(409).says("Nobody is there.")

	guest := s.signIn(s.As("guest"))
	guest.open("/admin/_settings/account").lacks("Reports")
	guest.post("/admin/_pages/reports/me/send", "").want(403)

	for want, page := range map[string]web.Page{
		"is taken":            {Name: "reports", Title: "Again", Routes: routes},
		"must match":          {Name: "a/b", Title: "Odd", Routes: routes},
		"needs a Title":       {Name: "empty", Title: "Empty"},
		"needs capabilities":  {Name: "wild", Title: "Wild", Capability: "*", Routes: routes},
		"a method and a path": {Name: "bare", Title: "Bare", Routes: map[string]web.Handler{"GET /": routes["GET /"], "/x": routes["GET /"]}},
	} {
		if err := s.Admin.AddPage(page); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("adding %s gives %v, want %q", page.Name, err, want)
		}
	}
}
