package web

import (
	"net/http"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

func (a *Admin) showUsers(w http.ResponseWriter, r *http.Request) error {
	return a.renderUsers(w, r, view.Users{}, nil)
}

func (a *Admin) renderUsers(w http.ResponseWriter, r *http.Request, page view.Users, refusal error) (err error) {
	if page.Users, err = a.auth.Users(r.Context()); err != nil {
		return err
	}
	if page.Organizations, err = a.auth.Organizations(r.Context()); err != nil {
		return err
	}
	page.Members = map[string]int64{}
	for _, user := range page.Users {
		for _, m := range user.Memberships {
			page.Members[m.OrganizationID]++
		}
	}
	caller, _ := crud.CallerFrom(r.Context())
	page.Self = caller.UserID
	var status int
	page.FormErrors, status = a.formErrors(w, r, refusal, "name")
	return a.renderSettings(w, r, status, visitOf(r).T("installation.title"), view.UsersPage(page, visitOf(r).Locale))
}

func (a *Admin) addOrganization(w http.ResponseWriter, r *http.Request, sent form.Submission) error {
	org, err := a.auth.AddOrganization(r.Context(), sent.Get("name"))
	if err != nil {
		return a.renderUsers(w, r, view.Users{Name: display.Printable(sent.Get("name"))}, atInputs(err, map[string]string{"org": "name"}))
	}
	return notify(w, r, view.MembersPath+"?org="+org.ID, "installation.organization_added")
}

func (a *Admin) makeResetLink(w http.ResponseWriter, r *http.Request) error {
	url, err := a.auth.ResetLink(r.Context(), r.PathValue("id"))
	if err != nil {
		return a.renderUsers(w, r, view.Users{}, err)
	}
	link := Secret{Title: visitOf(r).T("installation.pass_link_on"), Advice: visitOf(r).T("installation.link_works_once"), Text: url}
	return RedirectWithSecret(w, r, view.UsersPath, link)
}

func (a *Admin) setDisabled(disabled bool) Handler {
	message := "installation.enabled"
	if disabled {
		message = "installation.disabled"
	}
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := a.auth.SetDisabled(r.Context(), r.PathValue("id"), disabled); err != nil {
			return a.renderUsers(w, r, view.Users{}, err)
		}
		return notify(w, r, view.UsersPath, message)
	}
}
