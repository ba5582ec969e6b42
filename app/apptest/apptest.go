// Package apptest runs an app in a test, on a database of its own, and calls
// it as a user with a given role.
//
//	a := apptest.New(t, setup)
//	note := a.As("owner").Post("/api/notes", `{"title": "Milk"}`).Want(201)
//	a.Visitor().Get("/api/notes/" + note.Text("id")).Want(401)
//
// Whatever goes wrong fails the test, so only [App.TryDue] returns an error.
package apptest

import (
	"cmp"
	"crypto/rand"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
)

// headerTimeout fails a test whose request gets no answer. Bodies have no limit, as a feed's may rightly go on for any time.
var headerTimeout = 5 * time.Minute

// An App is an app that is serving on a loopback port until its test ends.
type App struct {
	*app.App
	// URL is where it serves, without a slash at the end.
	URL string

	t        testing.TB
	client   *http.Client
	failures *failures
	sent     *mailLog
}

// New starts the app that setup declares, as [app.Main] would, on an empty database
// from [dbtest.New].
func New(t testing.TB, setup func(*app.App) error) *App {
	t.Helper()
	return Start(t, app.Config{}, app.Settings{}, setup)
}

// Start is [New] with a configuration and settings. Unless they say otherwise,
// the app is named "test", has an empty database, and logs to the test.
func Start(t testing.TB, config app.Config, settings app.Settings, setup func(*app.App) error) *App {
	t.Helper()
	config.Name = cmp.Or(config.Name, "test")
	if settings.DB == "" {
		settings.DB = dbtest.New(t)
	}
	if settings.BackupDir == "" && strings.Contains(settings.DB, "://") {
		settings.BackupDir = t.TempDir()
	}
	if settings.Logger == nil {
		settings.Logger = slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	}
	failed, sent := new(failures), new(mailLog)
	started, err := app.New(t.Context(), config, settings, func(a *app.App) error {
		queue.Of(a.Jobs).Observe(failed.note)
		sent.watch(a)
		if setup == nil {
			return nil
		}
		return setup(a)
	})
	if err != nil {
		t.Fatalf("the app does not start: %v", err)
	}
	server := httptest.NewServer(started)
	t.Cleanup(func() {
		started.API.EndFeeds()
		server.Close()
		if err := started.Close(); err != nil {
			t.Errorf("the app does not close: %v", err)
		}
	})
	client := server.Client()
	client.Transport.(*http.Transport).ResponseHeaderTimeout = headerTimeout
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &App{App: started, URL: server.URL, t: t, client: client, failures: failed, sent: sent}
}

// Visitor returns a client that is not signed in.
func (a *App) Visitor() *Client { return &Client{app: a, header: http.Header{}} }

// As returns a client for a new user, who has a role in the default organisation.
func (a *App) As(role string) *Client {
	a.t.Helper()
	return a.AsIn(auth.DefaultOrganization, role)
}

// AsIn is [App.As] for another organisation, which is made if there is none of that name.
func (a *App) AsIn(organization, role string) *Client {
	a.t.Helper()
	ctx := crud.AsSystem(a.t.Context())
	if _, err := a.Auth.AddOrganization(ctx, organization); err != nil && crud.CodeOf(err) != crud.CodeConflict {
		a.t.Fatalf("cannot add the organisation %s: %v", organization, err)
	}
	email, password := role+"-"+strings.ToLower(rand.Text()[:8])+"@example.com", rand.Text()
	caller, err := a.Auth.AddUser(ctx, auth.NewUser{Email: email, Password: password, Role: role, Organization: organization})
	if err != nil {
		a.t.Fatalf("cannot add a user as %s: %v", role, err)
	}
	tokens, err := a.Auth.IssueTokens(httptest.NewRequestWithContext(ctx, http.MethodPost, "/", nil), caller)
	if err != nil {
		a.t.Fatalf("cannot sign in as %s: %v", email, err)
	}
	c := a.Visitor().With("Authorization", "Bearer "+tokens.AccessToken)
	c.Caller, c.Password = caller, password
	return c
}

// Grant gives a role capabilities in the default organisation.
func (a *App) Grant(role string, capabilities ...string) {
	a.t.Helper()
	if err := a.Auth.Grant(crud.AsSystem(a.t.Context()), auth.Grant{Role: role, Capabilities: capabilities}); err != nil {
		a.t.Fatalf("cannot grant %s: %v", capabilities, err)
	}
}
