// Package web serves the admin: pages on which signed-in people find, edit and
// delete the records of any resource, with no code per model, and manage their
// organisation. An app can add pages of its own: see [Page].
//
// The pages reach rows only through [crud.Collection], with the request's
// context, so they can do nothing that the caller could not do through the API.
// They are rendered on the server, and scripts only make them quicker to use.
package web

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web/internal/assets"
	"github.com/satchel/satchel/web/internal/once"
	"github.com/satchel/satchel/web/internal/view"
)

// Prefix is the path under which the pages are served: /admin.
const Prefix = view.HomePath

// LinkPath is the path of the page that takes one-time links, for [auth.Config].
const LinkPath = view.LinkPath

// SetupPath returns the path of the page on which a set-up token creates the owner.
func SetupPath(token string) string { return view.SetupPath + "?token=" + url.QueryEscape(token) }

// A Brand makes the admin look like the app's own.
type Brand struct {
	// Title is the app's name, as people read it.
	Title string
	// Color is that of the logo, links and buttons, written like "#0f766e". It is
	// made darker or lighter where text needs the contrast.
	Color string
}

var colorPattern = regexp.MustCompile(`^#[0-9a-fA-F]{6}$`)

// Config says what the pages show.
type Config struct {
	Brand
	// API holds the resources, in the sidebar's order. It is asked on each request,
	// so what is mounted later has its pages at once.
	API  *crud.API
	Auth *auth.Service
	// ChangesPath is where the API's feed is served, such as "/api/_changes". With it,
	// the lists of live resources say when they are out of date.
	ChangesPath string
	// DocsPath is where the API's documentation is served, such as "/api/docs". With it, the admin links there.
	DocsPath string
	// Logger is where failures are logged. The default is [slog.Default].
	Logger *slog.Logger
}

// An Admin is the handler for [Prefix] and every path below it. It expects the
// caller in each request's context, and cross-site requests to have been refused.
// Once its pages have been added, it is safe for concurrent use.
type Admin struct {
	title  string
	api    *crud.API
	auth   *auth.Service
	logger *slog.Logger
	assets assets.Set
	// receipts is in the database of the accounts, which can be written even if the app's cannot. Else it is nil.
	receipts *once.Store

	changesPath, docsPath string

	pages    []Page
	patterns []string
	// own routes the paths that start with "_", and records all others. One mux
	// would refuse the patterns as ambiguous.
	own, records *http.ServeMux
}

// New returns the admin of an API.
func New(config Config) (*Admin, error) {
	color := cmp.Or(config.Color, pagekit.DefaultColor)
	if !colorPattern.MatchString(color) {
		return nil, fmt.Errorf("the admin's colour %q must be written like %s", color, pagekit.DefaultColor)
	}
	a := &Admin{
		title: config.Title, api: config.API, auth: config.Auth, logger: cmp.Or(config.Logger, slog.Default()),
		assets: assets.New(color), own: http.NewServeMux(), records: http.NewServeMux(), changesPath: config.ChangesPath,
		docsPath: config.DocsPath,
	}
	if config.Auth != nil && bridge.Background(config.Auth) != nil {
		a.receipts = once.NewStore(bridge.Background(config.Auth).Bun)
	}
	a.own.Handle("/", a.serve(noSuchPage))
	a.records.Handle("/", a.serve(private(noSuchPage)))
	for _, route := range a.routes() {
		a.handle(route.method, Prefix+route.path, route.handler)
	}
	return a, nil
}

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

func setPageHeaders(header http.Header) {
	header.Set("Content-Security-Policy", contentSecurityPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
}

func (a *Admin) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// KeepOrganization may have started the visit.
	if r.Context().Value(visitKey{}) != nil {
		a.route(w, r)
		return
	}
	a.serveInside(w, r, http.HandlerFunc(a.route))
}

func (a *Admin) route(w http.ResponseWriter, r *http.Request) {
	setPageHeaders(w.Header())
	if strings.HasPrefix(r.URL.EscapedPath(), view.OwnPrefix) {
		a.own.ServeHTTP(w, r)
		return
	}
	// A mux would decode the path, and take the key "%5Fnew" for the page "_new",
	// or a comma inside a part of a key for the one between parts.
	r = r.WithContext(r.Context()) // a copy, as the request is the caller's
	r.URL = &url.URL{Path: r.URL.EscapedPath(), RawQuery: r.URL.RawQuery}
	a.records.ServeHTTP(w, r)
}

// formBytes bounds a form, whose encoding can triple a text.
func (a *Admin) formBytes() int64 { return 3 * a.api.DB().Limits().BodyBytes }
