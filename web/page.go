package web

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/view"
)

// A Handler answers a request, or returns the error to answer it with. People are
// shown a [crud.Error]; any other is logged.
type Handler func(http.ResponseWriter, *http.Request) error

// A Page is a part of the admin that an app writes itself. Those who may open it
// find it in the sidebar, or among the settings.
type Page struct {
	// Name, such as "workload", gives the page its address: see [PagePath].
	Name string
	// Title labels the link to the page, and Icon is as in [crud.Hints].
	Title, Icon string
	// Settings lists the page among the settings.
	Settings bool

	// All of the page's routes need a caller who has signed in, holds Capability if
	// that is set, and passes Check if that is.
	Capability string
	Check      func(context.Context) error

	// Routes is by patterns as for [http.ServeMux], each with a method, and with a
	// path below the page's own: "GET /", "POST /{id}/retry". The first is required.
	Routes map[string]Handler
}

// PagePath returns the path of the [Page] with a name: /admin/_pages/name.
func PagePath(name string) string { return view.OwnPrefix + "pages/" + name }

var pageNamePattern = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)

// AddPage adds a page. Call it before the admin serves.
func (a *Admin) AddPage(p Page) (err error) {
	defer func() {
		// A ServeMux panics at a wrong pattern, as RequireAll does at a wrong capability.
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%v", fault)
		}
		if err != nil {
			err = fmt.Errorf("the admin's page %q: %w", p.Name, err)
		}
	}()
	if err := a.checkPage(p); err != nil {
		return err
	}
	if p.Capability != "" {
		a.auth.Offer(p.Capability)
	}
	for _, pattern := range slices.Sorted(maps.Keys(p.Routes)) {
		method, path, _ := strings.Cut(pattern, " ")
		a.handle(method, PagePath(p.Name)+strings.TrimSuffix(path, "/"), private(a.onPage(p, p.Routes[pattern])))
	}
	a.pages = append(a.pages, p)
	return nil
}

func (a *Admin) checkPage(p Page) error {
	switch {
	case !pageNamePattern.MatchString(p.Name):
		return fmt.Errorf("its Name must match %s", pageNamePattern)
	case slices.ContainsFunc(a.pages, func(other Page) bool { return other.Name == p.Name }):
		return fmt.Errorf("%s is taken; choose another Name", PagePath(p.Name))
	case p.Title == "" || p.Routes["GET /"] == nil:
		return fmt.Errorf("it needs a Title and the route %q", "GET /")
	}
	for pattern := range p.Routes {
		if !strings.Contains(pattern, " /") {
			return fmt.Errorf("the route %q must be a method and a path, as in %q", pattern, "POST /send")
		}
	}
	return nil
}

func (a *Admin) onPage(p Page, h Handler) Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := a.mayOpen(r.Context(), p); err != nil {
			return err
		}
		r.Body = http.MaxBytesReader(w, r.Body, a.formBytes())
		return h(w, r)
	}
}

func (a *Admin) mayOpen(ctx context.Context, p Page) error {
	if p.Capability != "" {
		if err := a.auth.Check(ctx, p.Capability); err != nil {
			return err
		}
	}
	if p.Check == nil {
		return nil
	}
	return p.Check(ctx)
}

// titleOf returns a page's title. The pages that package app adds have the ID of a message as theirs.
func titleOf(r *http.Request, p Page) string {
	if i18n.English.Has(p.Title) {
		return visitOf(r).T(p.Title)
	}
	return p.Title
}

// pageLinks lists the added pages that the caller may open: the settings, or the others.
func (a *Admin) pageLinks(r *http.Request, settings bool) (links []view.Link) {
	for _, p := range a.pages {
		if p.Settings == settings && a.mayOpen(r.Context(), p) == nil {
			links = append(links, linkTo(r, titleOf(r, p), PagePath(p.Name), iconOr(p.Icon, "file-text")))
		}
	}
	return links
}

// Render answers a request to a [Page] with content, inside the admin's frame and
// under a heading with the title. If it fails, it has written nothing.
func Render(w http.ResponseWriter, r *http.Request, status int, title string, content templ.Component) error {
	a := visitOf(r).admin
	i := slices.IndexFunc(a.pages, func(p Page) bool { return p.Settings && isBelow(r, PagePath(p.Name)) })
	if i < 0 {
		return a.render(w, r, status, title, view.OwnPage(title, withSecret(w, r, content)))
	}
	// The tab says the page's own title already.
	if title != titleOf(r, a.pages[i]) {
		content = templ.Join(view.Subheading(title), content)
	}
	return a.renderSettings(w, r, status, title, content)
}

// Redirect answers a request to a [Page] by sending the browser to a URL. The next
// page shows the message, unless that is empty. A form that is answered so has acted,
// and does not reach its handler again, however often it is sent.
func Redirect(w http.ResponseWriter, r *http.Request, url, message string) error {
	return redirectWith(w, r, url, view.Notice{Text: message})
}
