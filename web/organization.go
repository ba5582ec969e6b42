package web

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/orgurl"
	"github.com/satchel/satchel/web/internal/view"
)

// All tabs of a browser share one sign-in, so the organisation of a page is in its
// address. Handlers and templates know nothing of that: it is taken out of each
// request here, and put into each answer by send and redirect.
//
// Addresses name no organisation if the user is a member of the default one and no other.

// feedParam names the organisation in the address of a list's feed, which is the API's.
const feedParam = "_org"

// KeepOrganization makes the requests that come from the admin's pages act in the
// organisation that their page shows, and refuses them if the caller is no member
// of it. The admin does so itself. Put this around the whole site, as package app
// does, for what its pages ask of other routes. It expects the caller in each
// request's context.
func (a *Admin) KeepOrganization(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if orgurl.InAdmin(r.URL.EscapedPath()) {
			a.serveInside(w, r, next)
		} else {
			a.serveOutside(w, r, next)
		}
	})
}

// serveInside starts the visit of a request to one of the admin's addresses, and
// passes it on as if its path named no organisation.
func (a *Admin) serveInside(w http.ResponseWriter, r *http.Request, next http.Handler) {
	r = a.withVisit(r)
	v, from := visitOf(r), sourceOf(r)
	path, named := orgurl.Cut(r.URL.EscapedPath())
	if named != "" {
		r.URL = withPath(r.URL, path)
		from = source{organization: named}
	}
	if strings.HasPrefix(path, view.AssetsPath) {
		next.ServeHTTP(w, r)
		return
	}
	r, err := a.startIn(r, from)
	switch {
	case !orgurl.Belongs(path):
		// Whoever has lost the organisation must still be able to sign out.
		next.ServeHTTP(w, r)
	case err != nil:
		setPageHeaders(w.Header())
		a.fail(w, r, err)
	case named == "" && v.organization != "" && isNavigation(r):
		// The address bar must name it too, for reloading and for what the page's own scripts send.
		setPageHeaders(w.Header())
		http.Redirect(w, r, v.withOrganization(v.url), http.StatusSeeOther)
	default:
		next.ServeHTTP(w, r)
	}
}

// startIn moves a request and its visit into the organisation of its source. If that
// is refused, they are in the sign-in's, where the page that says so is shown.
func (a *Admin) startIn(r *http.Request, from source) (*http.Request, error) {
	v := visitOf(r)
	if _, signedIn := crud.CallerFrom(r.Context()); !signedIn {
		v.organization = from.organization
		return r, nil
	}
	// A key or a token is for one organisation, and no other tab can change which.
	if _, bearer := auth.BearerToken(r); bearer && from.organization == "" {
		return r, nil
	}
	ctx, refusal := a.enterOrganization(r.Context(), from)
	organization, err := a.segmentFor(ctx)
	if err != nil {
		return r, err
	}
	v.organization = organization
	return r.WithContext(ctx), refusal
}

// serveOutside passes on a request to another route of the site.
func (a *Admin) serveOutside(w http.ResponseWriter, r *http.Request, next http.Handler) {
	from := referrerOf(r)
	if r.URL.Path == a.changesPath && r.URL.Query().Has(feedParam) {
		params := r.URL.Query()
		from = source{organization: params.Get(feedParam)}
		params.Del(feedParam)
		r = r.Clone(r.Context())
		r.URL.RawQuery = params.Encode()
	}
	if _, signedIn := crud.CallerFrom(r.Context()); !signedIn || from == (source{}) {
		next.ServeHTTP(w, r)
		return
	}
	ctx, err := a.enterOrganization(r.Context(), from)
	if err != nil {
		a.api.DB().WriteError(w, r, err)
		return
	}
	next.ServeHTTP(w, r.WithContext(ctx))
}

// A source is what a request says of the page that it comes from. The zero source is
// no page of the admin's: a bookmark, a link in a mail, or a program.
type source struct {
	organization string
	// unnamed is set for a page whose address names no organisation.
	unnamed bool
}

// referrerOf reads a request's source from its Referer header. It is for requests whose own
// addresses name no organisation, such as those that an app's script makes.
func referrerOf(r *http.Request) source {
	if _, bearer := auth.BearerToken(r); bearer || r.Referer() == "" {
		return source{}
	}
	page, err := url.Parse(r.Referer())
	if err != nil {
		return source{}
	}
	path, organization := orgurl.Cut(page.EscapedPath())
	if !orgurl.Belongs(path) {
		return source{}
	}
	return source{organization: organization, unnamed: organization == ""}
}

// sourceOf is [referrerOf] for a request to the admin. A browser that keeps its
// referrer to itself still sends an origin with each write.
func sourceOf(r *http.Request) source {
	if r.Referer() == "" && r.Header.Get("Origin") != "" && r.Method != http.MethodGet {
		return source{unnamed: true}
	}
	return referrerOf(r)
}

// enterOrganization returns a context whose caller acts in the organisation of a source. With an error it returns ctx.
func (a *Admin) enterOrganization(ctx context.Context, from source) (context.Context, error) {
	if from.organization != "" {
		return a.auth.InOrganization(ctx, from.organization)
	}
	if !from.unnamed {
		return ctx, nil
	}
	// The page names no organisation. If the user's addresses need one by now, they have joined
	// one or signed in again since the page was made, and it is unclear which the page showed.
	organization, err := a.segmentFor(ctx)
	if err == nil && organization != "" {
		return ctx, pagekit.Error(ctx, crud.CodeConflict, "error.unnamed_organization")
	}
	return ctx, err
}

// segmentFor returns what stands for the caller's organisation in addresses, or "" if nothing needs to.
func (a *Admin) segmentFor(ctx context.Context) (string, error) {
	me, err := a.auth.Me(ctx)
	if err != nil {
		// A caller whom the app has identified in its own way has no account, and so none to switch between.
		return "", ignoreClientError(err)
	}
	if len(me.Memberships) == 1 && me.OrganizationID == auth.DefaultOrganizationID {
		return "", nil
	}
	return orgurl.Segment(me.Organization, me.OrganizationID), nil
}

// isNavigation reports whether a browser is asking for a page to show.
func isNavigation(r *http.Request) bool {
	return r.Method == http.MethodGet && !isHtmx(r) && strings.Contains(r.Header.Get("Accept"), "text/html")
}

// withPath returns a copy of a URL with another path, which is a part of its escaped one.
func withPath(u *url.URL, escaped string) *url.URL {
	other := *u
	other.Path, _ = url.PathUnescape(escaped) // EscapedPath returns no faulty escapes
	other.RawPath = escaped
	return &other
}

// switchOrganization opens another organisation in this tab. The sign-in follows,
// so that it is also the one in which addresses that name none open from now on.
func (a *Admin) switchOrganization(w http.ResponseWriter, r *http.Request, sent form.Submission) error {
	if err := a.auth.SwitchOrganization(r.Context(), sent.Get("org")); err != nil {
		return err
	}
	there, err := a.auth.InOrganization(r.Context(), sent.Get("org"))
	if err != nil {
		return err
	}
	organization, err := a.segmentFor(there)
	if err != nil {
		return err
	}
	return redirect(w, r, orgurl.Add(Prefix, organization))
}
