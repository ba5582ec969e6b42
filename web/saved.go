package web

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// A saved view is a preference of its user's, whose value is the view's query string.
func (res resource) viewsTopic() string { return "views of " + res.Name() }

const maxViewName = 40

// viewTabs returns a list's tabs, and the menu that saves or forgets the view if it can be.
func (res resource) viewTabs(ctx context.Context, v listView) (tabs []view.Link, menu *view.Saving, err error) {
	// An API key has no preferences.
	saved, refusal := res.visit.admin.auth.Preferences(ctx, res.viewsTopic())
	if err := ignoreClientError(refusal); err != nil {
		return nil, nil, err
	}
	current, name := v.params().Encode(), ""
	tabs = []view.Link{{Label: res.visit.T("saved_view.all"), URL: res.url}}
	for _, p := range saved {
		tabs = append(tabs, view.Link{Label: p.Name, URL: res.url + "?" + readable.Replace(p.Value), Current: p.Value == current})
		if p.Value == current {
			name = p.Name
		}
	}
	trash, inTrash := listView{path: res.url, deleted: query.OnlyDeleted}, v.deleted == query.OnlyDeleted
	tabs[0].Current = name == "" && !inTrash
	if res.mayRestore() {
		label := res.visit.T("saved_view.trash")
		tabs = append(tabs, view.Link{Label: label, URL: trash.url(), Icon: "trash-2", Current: name == "" && inTrash})
	}
	if refusal == nil && current != "" && v.url() != trash.url() {
		menu = &view.Saving{ViewForm: view.ViewForm{Action: withParams(res.url+"/_views", v.params())}, Name: name}
	}
	return tabs, menu, nil
}

func (a *Admin) saveView(w http.ResponseWriter, r *http.Request, res resource) error {
	v, err := res.parseView(r.Context(), r.URL.RawQuery)
	if err != nil {
		return err
	}
	sent, err := form.Receive(w, r, smallFormBytes)
	if err != nil {
		return err
	}
	name := display.Shorten(strings.TrimSpace(sent.Get("name")), maxViewName)
	p := auth.Preference{Topic: res.viewsTopic(), Name: name, Value: v.params().Encode()}
	message := "saved_view.saved"
	if forgotten := sent.Get("forget"); forgotten != "" {
		p.Name, p.Value = forgotten, ""
		message = "saved_view.forgotten"
	}
	saved, err := a.auth.Preferences(r.Context(), p.Topic)
	if err != nil {
		return err
	}
	page := view.ViewName{Name: display.Printable(name), Action: res.visit.url, List: view.Link{Label: res.meta.Title, URL: v.url()}}
	page.Taken = p.Value != "" && sent.Get("replace") != name &&
		slices.ContainsFunc(saved, func(other auth.Preference) bool { return other.Name == name && other.Value != p.Value })
	if page.Taken {
		page.Errors = map[string][]string{"name": {res.visit.T("saved_view.name_taken")}}
		return a.render(w, r, http.StatusConflict, res.visit.T("saved_view.save"), view.ViewNamePage(page))
	}
	if err := a.auth.SetPreference(r.Context(), p); err != nil {
		var status int
		page.FormErrors, status = a.formErrors(w, r, err, "name")
		return a.render(w, r, status, res.visit.T("saved_view.save"), view.ViewNamePage(page))
	}
	return notify(w, r, v.url(), message)
}
