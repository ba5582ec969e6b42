package app

import (
	"net/http"
	"slices"

	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/app/internal/jobmetrics"
	"github.com/satchel/satchel/app/internal/queue"
)

// ServeHTTP identifies the caller, and passes the request to its route.
func (a *App) ServeHTTP(w http.ResponseWriter, r *http.Request) { a.guard.ServeHTTP(w, r) }

// Use puts middleware round every route: the API, the admin, the public files and your own. The
// first that is added is the outermost. Call it during setup; it panics later on.
//
// By the time middleware runs, the request has passed the limits and the check against other
// sites, and [crud.CallerFrom] gives its caller. Capabilities are checked later, by the route.
// Feeds and WebSockets work through a wrapped [http.ResponseWriter], unless it holds writes back.
func (a *App) Use(middleware func(http.Handler) http.Handler) {
	a.mustBeInSetup("Use")
	a.middleware = append(a.middleware, middleware)
}

// mustBeInSetup keeps a call that comes too late from silently doing nothing.
func (a *App) mustBeInSetup(name string) {
	if a.guard != nil {
		panic("app: " + name + " is called after the routes were set up; call it in setup")
	}
}

// setUpGuard puts the guard before the routes, and makes feeds end with their callers' credentials and with the app.
func (a *App) setUpGuard() error {
	routes, err := a.middleware.Around(&a.router)
	if err != nil {
		return err
	}
	s := a.settings
	a.guard, err = guard.New(guard.Config{
		Next: a.Admin.KeepOrganization(routes), IsAPI: a.isAPI, TakesForeignTokens: a.isPublicRoute, WriteError: a.writeError,
		Auth: a.Auth, AccountsPath: a.prefix + accountsPath, Logger: a.Logger, LogRequests: s.LogRequests,
		Metrics: jobmetrics.New(queue.Of(a.Jobs), a.Logger),
		BaseURL: s.BaseURL, CORSOrigins: s.CORSOrigins, TrustedProxies: s.TrustedProxies,
		RateLimit: s.RateLimit, MaxRequests: s.MaxRequests, BodyBytes: a.DB.Limits().BodyBytes,
	})
	if err != nil {
		return err
	}
	a.API.Identify = a.Auth.Identify
	// These may open WebSockets, since the guard removes the cookies of their requests.
	a.API.SocketOrigins = a.guard.CORSOrigins()
	if s.BaseURL != "" {
		a.API.SocketOrigins = append(a.API.SocketOrigins, s.origin())
	}
	a.onClose(a.API.EndFeeds)
	return nil
}

// isAPI reports whether a request is to the app's own API, or to a dialect.
func (a *App) isAPI(r *http.Request) bool {
	return within(r.URL.Path, a.prefix) || a.dialectAt(r.URL.Path) != nil
}

// isPublicRoute reports whether a request is to a route that setup has opened to everyone.
func (a *App) isPublicRoute(r *http.Request) bool {
	return slices.Contains(a.publicPatterns, a.router.Match(r))
}

// writeError answers in the envelope of the API that was asked.
func (a *App) writeError(w http.ResponseWriter, r *http.Request, err error) {
	if d := a.dialectAt(r.URL.Path); d != nil {
		d.WriteError(w, r, err)
	} else {
		a.DB.WriteError(w, r, err)
	}
}

// readMetrics is the capability for /metrics, which the owners of the default organisation hold.
const readMetrics = "_metrics.read"

// serveMetrics is for those who run the installation, unless the settings open it.
func (a *App) serveMetrics(w http.ResponseWriter, r *http.Request) {
	if !a.settings.PublicMetrics {
		if err := a.Auth.Check(r.Context(), readMetrics); err != nil {
			a.DB.WriteError(w, r, err)
			return
		}
	}
	a.guard.Metrics().ServeHTTP(w, r)
}
