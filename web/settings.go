package web

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/view"
)

// settingsLinks lists the pages of settings that the caller may open.
func (a *Admin) settingsLinks(r *http.Request) []view.Link {
	v := visitOf(r)
	links := []view.Link{
		linkTo(r, v.T("account.title"), view.AccountPath, "user"), linkTo(r, v.T("api_key.title"), view.KeysPath, "key-round"),
	}
	me, _ := a.auth.Me(r.Context()) // without it there are fewer links, and the page says why
	if slices.ContainsFunc(me.Capabilities, func(c string) bool { return memberCapabilities[c] != "" }) {
		links = append(links, organizationLinks(r, "")...)
	}
	if me.RunsInstallation {
		links = append(links, linkTo(r, v.T("installation.title"), view.UsersPath, "building-2"))
	}
	return append(links, a.pageLinks(r, true)...)
}

// organizationLinks leads to the members and the roles of the organisation that a query string names.
func organizationLinks(r *http.Request, query string) []view.Link {
	members := linkTo(r, visitOf(r).T("member.title"), view.MembersPath, "users")
	roles := linkTo(r, visitOf(r).T("role.title"), view.RolesPath, "shield")
	members.URL += query
	roles.URL += query
	return []view.Link{members, roles}
}

func (a *Admin) renderSettings(w http.ResponseWriter, r *http.Request, status int, title string, content templ.Component) error {
	return a.render(w, r, status, title, view.Settings(visitOf(r).T("nav.settings"), nil, a.settingsLinks(r), withSecret(w, r, content)))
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

// A managedOrganization is the one whose members or roles a page shows.
type managedOrganization struct {
	id, name string
	// param is what the request names it by, and "" for the caller's own.
	param string
	// foreign is set if it is not the one in which the caller acts.
	foreign bool
}

// managedBy returns the organisation that a request names. It checks no access: first ask
// package auth for the members or the roles, which refuses callers who may not name it.
func (a *Admin) managedBy(r *http.Request, me auth.Account) (managedOrganization, error) {
	named := organizationOf(r)
	if named == "" || !me.RunsInstallation {
		return managedOrganization{id: me.OrganizationID, name: me.Organization}, nil
	}
	org, err := a.auth.Organization(r.Context(), named)
	return managedOrganization{id: org.ID, name: org.Name, param: named, foreign: org.ID != me.OrganizationID}, err
}

// renderManaged shows the members or the roles. For a foreign organisation the title names it,
// and the other settings have no tabs, as those would be the caller's own.
func (a *Admin) renderManaged(
	w http.ResponseWriter, r *http.Request, status int, titleID, foreignTitleID string, org managedOrganization, content templ.Component,
) error {
	v := visitOf(r)
	if !org.foreign {
		return a.renderSettings(w, r, status, v.T(titleID), content)
	}
	trail := []view.Link{{Label: v.T("installation.title"), URL: view.UsersPath}}
	page := view.Settings(org.name, trail, organizationLinks(r, organizationQuery(r)), withSecret(w, r, content))
	return a.render(w, r, status, v.T(foreignTitleID, i18n.Text("organization", org.name)), page)
}

// atInputs returns an error with the faults of some fields under the names of the inputs that stand for them.
func atInputs(err error, inputByField map[string]string) error {
	if !isClientError(err) {
		return err
	}
	e := crud.ErrorOf(err)
	moved := &crud.Error{Code: e.Code, Message: e.Message, RetryAfter: e.RetryAfter, Fields: map[string]string{}}
	for field, problem := range e.Fields {
		moved.Fields[cmp.Or(inputByField[field], field)] = problem
	}
	return moved
}
