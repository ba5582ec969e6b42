package web

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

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
	v := visitOf(r)
	f := view.Frame{App: a.title, Title: title, Assets: a.assets, Theme: themeNamed(cookieValue(r, themeCookie)), URL: v.url}
	caller, signedIn := crud.CallerFrom(r.Context())
	if !signedIn {
		return view.Bare(f, content)
	}
	if r.Method != http.MethodGet {
		f.URL = Prefix
	}
	f.DocsURL = a.docsPath
	f.UserID, f.Email, f.Role = caller.UserID, caller.Email, caller.Role
	f.Notice = a.takeNotice(w, r)
	if r.Method == http.MethodGet && f.Notice.Text == "" && v.ticket == "" {
		f.Zone = cmp.Or(cookieValue(r, zoneCookie), time.UTC.String())
	}
	f.Pages = a.pageLinks(r, false)
	f.Home = view.Link{Label: v.T("home.title"), URL: Prefix, Icon: "house", Current: strings.TrimSuffix(r.URL.Path, "/") == Prefix}
	onSettingsPage := slices.ContainsFunc(a.pageLinks(r, true), func(link view.Link) bool { return link.Current })
	f.Settings = view.Link{Label: v.T("nav.settings"), URL: view.AccountPath, Icon: "settings"}
	f.Settings.Current = onSettingsPage || strings.HasPrefix(r.URL.Path, view.SettingsPrefix)
	for _, res := range v.resources(r.Context()) {
		link := res.link()
		link.Current = isBelow(r, res.url)
		f.Resources = append(f.Resources, link)
	}
	// The error is ignored, as this may be the frame of a page that says that the database has failed.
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

func setTheme(w http.ResponseWriter, r *http.Request, sent form.Submission) error {
	setCookie(w, themeCookie, themeNamed(sent.Get("theme")), themeSeconds)
	return redirect(w, r, insideAdmin(sent.Get("next"), Prefix))
}
