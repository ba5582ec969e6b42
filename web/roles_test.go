package web_test

import (
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

func (p *page) ticked(label string) bool {
	p.t.Helper()
	return has(p.input(label), "checked")
}

// grants returns what an organisation has granted to its roles.
func (s *site) grants(organization string) string {
	s.t.Helper()
	roles, err := s.Auth.Roles(crud.AsSystem(s.t.Context()), organization)
	must(s.t, err)
	var all []string
	for _, role := range roles {
		if len(role.Granted) > 0 {
			all = append(all, role.Name+": "+strings.Join(role.Granted, " "))
		}
	}
	return strings.Join(all, "; ")
}

func TestRolesOfAnotherOrganizationAreReachedFromItsMembers(t *testing.T) {
	t.Parallel()
	s := serveDeals(t)
	s.AsIn("acme", "seller")
	p := s.admin().open("/admin/_settings/users").follow("Members of acme").follow("Roles")
	equal(t, "the heading", textOf(elements(p.root, "h1")[0]), "acme")
	p.lacks("API keys", "/_pages/webhooks")

	p = p.fill("Name", "Night shift").press("Add the column")
	p = p.tick("seller: deals.read", true).tick("night-shift: deals.read", true).press("Save roles").says("saved", "Roles of acme")
	equal(t, "the grants of acme", s.grants("acme"), "night-shift: deals.read; seller: deals.read")
	equal(t, "the grants of default", s.grants("default"), "")
	p.follow("Members").says("in acme").follow("Installation").follow("Roles").says("Roles of default")

	s.signIn(s.AsIn("globex", "owner")).open("/admin/_settings/roles?org=acme").want(403)
}

// The tasks belong to no organisation, so acme's own * does not cover them.
func TestGridOfAnotherOrganizationGivesOnlyWhatIsTicked(t *testing.T) {
	t.Parallel()
	s := serve(t, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		a.Mount("/tasks", crud.NewResource[Task](a.DB))
		a.Mount("/clients", crud.NewResource[Client](a.DB))
		return nil
	})
	owner, seller := s.AsIn("acme", "owner"), s.AsIn("acme", "seller")
	must(t, s.Auth.Grant(owner.Context(), auth.Grant{Role: "seller", Capabilities: []string{"*"}}))

	p := s.admin().open("/admin/_settings/roles?org=acme")
	equal(t, "the box of what the role lacks", p.ticked("seller: tasks.read"), false)
	p = p.tick("seller: clients.delete", false).tick("owner: tasks.read", true).press("Save roles").says("saved")
	equal(t, "the grants", s.grants("acme"), "owner: tasks.read; seller: clients.create clients.read clients.update")
	seller.Get("/api/tasks").Want(403)
	owner.Get("/api/tasks").Want(200)

	p.tick("owner: tasks.read", false).press("Save roles").says("saved")
	owner.Get("/api/tasks").Want(403)
}

func TestGridIsSavedWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	s.Grant("editor", "tasks.read", "tasks.delete")
	p := s.admin().open("/admin/_settings/roles").fill("Name", "Zoë's").press("Add the column")
	p = p.tick("editor: tasks.update", true).tick("editor: tasks.delete", false).tick("zoë's: tasks.read", true).press("Save roles").want(400)
	equal(t, "the grants after the refusal", s.grants("default"), "editor: tasks.delete tasks.read")
	equal(t, "the box that was ticked", p.ticked("editor: tasks.update"), true)
	equal(t, "the box that was unticked", p.ticked("editor: tasks.delete"), false)
	equal(t, "the new role's box", p.ticked("zoë's: tasks.read"), true)

	p = p.says("Nothing was saved", "must be a name in lower case").fill("Name of the new role", "Editor").press("Save roles").want(400)
	p.says("is taken").fill("Name of the new role", "Night shift").press("Save roles").says("The roles were saved.")
	equal(t, "the grants", s.grants("default"), "editor: tasks.read tasks.update; night-shift: tasks.read")
}

func TestGridLetsAManagerGiveUpTheirOwnRightAmongOtherChanges(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	s.Grant("boss", auth.ManageRoles, auth.ReadMembers, "tasks.read")
	s.Grant("editor", "tasks.read")
	p := s.signIn(s.As("boss")).open("/admin/_settings/roles")
	p.tick("boss: _roles.manage", false).tick("editor: tasks.read", false).press("Save roles").says("The roles were saved.")
	equal(t, "the grants", s.grants("default"), "boss: _members.read tasks.read")
}
