package web

import (
	"net/http"
	"strings"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

const (
	themeCookie  = "satchel_theme"
	themeSeconds = 365 * 24 * 60 * 60
)

// frame puts content into the frame that suits the caller.
func (a *Admin) frame(w http.ResponseWriter, r *http.Request, title string, content templ.Component) templ.Component {
	f := view.Frame{App: a.title, Title: title, Assets: a.assets, Theme: themeNamed(cookieValue(r, themeCookie)), URL: visitOf(r).url}
	caller, signedIn := crud.CallerFrom(r.Context())
	if !signedIn {
		return view.Bare(f, content)
	}
	if r.Method != http.MethodGet {
		f.URL = Prefix
	}
	f.Email, f.Role, f.Notice, f.Pages = caller.Email, caller.Role, a.takeNotice(w, r), a.pageLinks(r, false)
	f.Home = view.Link{Label: "Home", URL: Prefix, Icon: "house", Current: strings.TrimSuffix(r.URL.Path, "/") == Prefix}
	f.Settings = view.Link{Label: "Settings", URL: view.AccountPath, Icon: "settings", Current: strings.HasPrefix(r.URL.Path, view.SettingsPrefix)}
	for _, link := range a.pageLinks(r, true) {
		f.Settings.Current = f.Settings.Current || link.Current
	}
	for _, res := range visitOf(r).resources(r.Context()) {
		link := res.link()
		link.Current = isBelow(r, res.url)
		f.Resources = append(f.Resources, link)
	}
	// The page may be about to say that the database has failed, so it does without.
	me, _ := a.auth.Me(r.Context())
	for _, m := range me.Memberships {
		f.Organizations = append(f.Organizations, view.Link{Label: m.Organization, URL: m.OrganizationID, Current: m == me.Membership})
	}
	if len(me.Memberships) > 1 {
		f.Title += " · " + me.Organization
	}
	return view.Framed(f, content)
}

// isBelow reports whether a request is for a path, or for one below it.
func isBelow(r *http.Request, path string) bool { return strings.HasPrefix(r.URL.Path+"/", path+"/") }

func linkTo(r *http.Request, label, path, icon string) view.Link {
	return view.Link{Label: label, URL: path, Icon: icon, Current: isBelow(r, path)}
}

func themeNamed(name string) string {
	if name == "light" || name == "dark" {
		return name
	}
	return ""
}

func setTheme(w http.ResponseWriter, r *http.Request) error {
	sent, err := form.Receive(w, r, smallFormBytes)
	if err != nil {
		return err
	}
	setCookie(w, themeCookie, themeNamed(sent.Get("theme")), themeSeconds)
	return redirect(w, r, insideAdmin(sent.Get("next"), Prefix), "")
}
