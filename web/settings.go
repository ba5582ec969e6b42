package web

import (
	"net/http"
	"net/url"
	"slices"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/web/internal/view"
)

// settingsLinks lists the pages of settings that the caller may open.
func (a *Admin) settingsLinks(r *http.Request) []view.Link {
	links := []view.Link{linkTo(r, "Account", view.AccountPath, "user"), linkTo(r, "API keys", view.KeysPath, "key-round")}
	me, _ := a.auth.Me(r.Context()) // without it there are fewer links, and the page says why
	if slices.ContainsFunc([]string{auth.ReadMembers, auth.ManageMembers, auth.ManageRoles}, func(c string) bool { return slices.Contains(me.Capabilities, c) }) {
		links = append(links, linkTo(r, "Members", view.MembersPath, "users"), linkTo(r, "Roles", view.RolesPath, "shield"))
	}
	if me.RunsInstallation {
		links = append(links, linkTo(r, "Installation", view.UsersPath, "building-2"))
	}
	return append(links, a.pageLinks(r, true)...)
}

func (a *Admin) renderSettings(w http.ResponseWriter, r *http.Request, status int, title string, content templ.Component) error {
	return a.render(w, r, status, title, view.Settings("Settings", nil, a.settingsLinks(r), content))
}

// organizationOf returns the organisation whose members or roles a request is for. Only
// those who run the installation can name one that they do not act in; "" is the caller's own.
func organizationOf(r *http.Request) string { return r.URL.Query().Get("org") }

func organizationQuery(r *http.Request) string {
	if org := organizationOf(r); org != "" {
		return "?org=" + url.QueryEscape(org)
	}
	return ""
}

// A managed organisation is the one whose members or roles a page shows.
type managed struct {
	id, name string
	// param is what the request names it by, and "" for the caller's own.
	param string
	// foreign is set if it is not the one in which the caller acts.
	foreign bool
}

// managedBy returns the organisation that a request names. Ask the accounts for its
// members or roles first, which refuses those who may not name it.
func (a *Admin) managedBy(r *http.Request, me auth.Account) (managed, error) {
	named := organizationOf(r)
	if named == "" || !me.RunsInstallation {
		return managed{id: me.OrganizationID, name: me.Organization}, nil
	}
	org, err := a.auth.Organization(r.Context(), named)
	return managed{id: org.ID, name: org.Name, param: named, foreign: org.ID != me.OrganizationID}, err
}

// renderManaged shows the members or the roles. Those of a foreign organisation are
// under its name, and without the other settings, which would be the caller's own.
func (a *Admin) renderManaged(
	w http.ResponseWriter, r *http.Request, status int, title string, org managed, content templ.Component,
) error {
	if !org.foreign {
		return a.renderSettings(w, r, status, title, content)
	}
	tabs := []view.Link{linkTo(r, "Members", view.MembersPath, "users"), linkTo(r, "Roles", view.RolesPath, "shield")}
	for i := range tabs {
		tabs[i].URL += organizationQuery(r)
	}
	trail := []view.Link{{Label: "Installation", URL: view.UsersPath}}
	return a.render(w, r, status, title+" of "+org.name, view.Settings(org.name, trail, tabs, content))
}
