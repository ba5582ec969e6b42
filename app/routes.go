package app

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/app/internal/pages"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/internal/webhook"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web"
)

// Mount serves a resource at /api followed by path, and shows it in the admin.
// Call it during setup.
func (a *App) Mount(path string, resource crud.Mountable) {
	a.noteFault(a.API.Mount(path, resource))
}

// Handle adds a route of your own for signed-in callers, with a pattern as for
// [http.ServeMux]. It may lie below a resource's path, as in
// "POST /api/notes/{id}/publish". One below /api follows the API to another
// [Config.APIPrefix]. Call it during setup.
func (a *App) Handle(pattern string, handler http.Handler) {
	a.addRoute(pattern, a.signedInOnly(handler))
}

func (a *App) signedInOnly(handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, signedIn := crud.CallerFrom(r.Context()); !signedIn {
			a.writeError(w, r, crud.Errorf(crud.CodeUnauthenticated, "sign in, or send an API key as Authorization: Bearer"))
			return
		}
		handler.ServeHTTP(w, r)
	})
}

// HandlePublic is [App.Handle] for a route that is open to everyone. The
// resources that its handler uses are not opened by that. A request with
// another party's bearer token reaches it as a visitor's, with its header as it was sent.
func (a *App) HandlePublic(pattern string, handler http.Handler) {
	a.addRoute(pattern, handler)
	a.publicPatterns = append(a.publicPatterns, a.patternsFor(pattern)...)
}

// addRoute adds a route whose handler decides who may use it.
func (a *App) addRoute(pattern string, handler http.Handler) {
	for _, pattern := range a.patternsFor(pattern) {
		a.noteRouteFault(pattern, a.router.Handle(pattern, handler))
	}
}

// AddPage adds a page of your own to the admin. Call it during setup.
func (a *App) AddPage(page web.Page) {
	a.noteFault(a.Admin.AddPage(page))
}

// noteRouteFault notes why the router has refused a route, if it has.
func (a *App) noteRouteFault(route string, err error) {
	if err != nil {
		a.noteFault(routeFault(route, err))
	}
}

func routeFault(route string, err error) error {
	return fmt.Errorf("cannot add the route %q: %w", route, err)
}

func (a *App) mountOwnRoutes() error {
	public, err := a.publicFiles()
	if err != nil {
		return err
	}
	if err := a.setUpGuard(); err != nil {
		return err
	}
	a.mountAccounts()
	a.mountSchemaRoutes()
	a.AddPage(pages.Schema{DB: a.DB, Program: a.config.Name, Check: a.checkSchemaAccess}.Page())
	a.AddPage(pages.Addons{Manager: a.Addons, Auth: a.Auth, ReadOnly: a.settings.ReadOnly}.Page())
	a.AddPage(pages.Backups{
		DB: a.DB, Auth: a.Auth, Logger: a.Logger,
		Every: a.settings.BackupEvery, Keep: a.settings.BackupKeep, Downloadable: a.settings.servesAll(),
	}.Page())
	a.addJobsPage()
	a.addMailPage()
	a.addRoute(web.Prefix, a.Admin)
	a.addRoute(web.Prefix+"/", a.Admin)
	a.addRoute("GET /healthz", http.HandlerFunc(healthy))
	a.addRoute("GET /metrics", http.HandlerFunc(a.serveMetrics))
	a.addRoute("GET /readyz", http.HandlerFunc(a.ready))
	a.API.NotFound = http.HandlerFunc(a.unknownAPIRoute)
	a.API.PublishMeta = a.config.PublishAPI
	a.noteRouteFault(a.prefix, a.router.Adopt(func(mux *http.ServeMux) { a.API.Routes(mux, a.prefix) }, a.prefix+"/", a.prefix))
	a.mountDialects()
	a.addRoute("/", public)
	return nil
}

// mountWebhooks adds the routes and the page of webhooks. It returns nil for a
// read-only database, which has no changes to send.
func (a *App) mountWebhooks() (*webhook.Service, error) {
	allowed, err := guard.ParseNetworks("the webhook network", a.settings.WebhookNetworks)
	if err != nil || a.settings.ReadOnly {
		return nil, err
	}
	hooks := webhook.New(webhook.Config{API: a.API, Auth: a.Auth, Queue: queue.Of(a.Jobs), Allowed: allowed, Logger: a.Logger})
	for _, route := range hooks.Routes() {
		a.Handle(route.Method+" "+apiPrefix+route.Path, route.Handler)
		if err := a.Docs.Describe(route.Method+" "+route.Path, route.Operation); err != nil {
			return nil, err
		}
	}
	a.AddPage(hooks.Page())
	return hooks, nil
}

// healthy says that the process is serving.
func healthy(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	_, _ = io.WriteString(w, `{"status":"ok"}`+"\n") // it fails only if the client has gone
}

// ready says that the database answers too.
func (a *App) ready(w http.ResponseWriter, r *http.Request) {
	if err := a.DB.Ping(r.Context()); err != nil {
		unavailable := crud.Errorf(crud.CodeUnavailable, "the database does not answer, or its file has been removed or replaced")
		a.DB.WriteError(w, r, errors.Join(unavailable, err))
		return
	}
	healthy(w, r)
}

// caughtUp marks the context of a request that is being routed for the second time.
type caughtUp struct{}

// unknownAPIRoute reloads and routes the request once more, as another process may just have added the route.
// It does so even if the reload finds nothing new, since the watcher may have mounted the route meanwhile.
func (a *App) unknownAPIRoute(w http.ResponseWriter, r *http.Request) {
	if r.Context().Value(caughtUp{}) != nil {
		a.unknownRoute(w, r)
		return
	}
	a.catchUp()
	a.router.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), caughtUp{}, true)))
}

// unknownRoute answers in the error envelope, where a ServeMux would use plain text.
func (a *App) unknownRoute(w http.ResponseWriter, r *http.Request) {
	err := crud.Errorf(crud.CodeNotFound, "there is no such route")
	if a.isAPI(r) {
		err = crud.Errorf(crud.CodeNotFound, "there is no such route; %s/docs lists them", a.prefix)
	}
	if allowed := a.router.Methods(r); len(allowed) > 0 {
		w.Header().Set("Allow", strings.Join(allowed, ", "))
		err = crud.Errorf(crud.CodeMethodNotAllowed, "%.20s is not allowed here", r.Method)
	}
	a.DB.WriteError(w, r, err)
}
