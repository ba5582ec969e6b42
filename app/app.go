// Package app wires resources, accounts and the admin into one program.
//
//	func main() {
//		app.Main(app.Config{Name: "notes"}, func(a *app.App) error {
//			a.Mount("/notes", crud.NewResource[Note](a.DB))
//			return nil
//		})
//	}
//
// Every resource then needs a signed-in caller with the capability, unless it
// is declared [crud.Public].
package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/satchel/satchel/apidocs"
	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/app/internal/command"
	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/app/internal/middleware"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/internal/rolecheck"
	"github.com/satchel/satchel/app/internal/router"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/app/mail"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web"
)

// An App is a program's database, accounts and routes. Once [New] has returned
// it is an [http.Handler], and safe for concurrent use.
type App struct {
	DB *crud.DB
	// API holds the resources that are mounted.
	API *crud.API
	// Docs is the OpenAPI document, to which setup can add routes of its own.
	Docs   *apidocs.Docs
	Auth   *auth.Service
	Admin  *web.Admin
	Addons *addon.Manager
	// Jobs is the queue, on which setup defines jobs and schedules.
	Jobs *jobs.Queue
	// Mail sends the app's mail.
	Mail   *mail.Service
	Logger *slog.Logger

	config   Config
	settings Settings
	// serves is set if the app is being opened to serve, and not for another command.
	serves   bool
	reloader reloader
	existing existingTables
	// closers holds what Close closes, last first.
	closers []func() error

	// prefix is that of the app's own API, and dialects holds what serves the others.
	prefix   string
	dialects []*dialect.Server

	// publicPatterns lists the routes that setup has opened to everyone.
	publicPatterns []string
	typedRoutes    []typedRoute
	middleware     middleware.Chain

	router router.Router
	guard  *guard.Guard
	work   ownWork
	// faults joins what was wrong with the calls that setup made.
	faults error
}

// New opens an app's database, calls setup to declare its resources and routes,
// migrates, and runs what setup passed to [App.OnStart]. The result works the queue as a
// server does, and the caller must close it. Most programs call [Main] instead.
func New(ctx context.Context, config Config, settings Settings, setup func(*App) error) (*App, error) {
	// A test is to find what would stop Main.
	if _, err := commandLine(config, setup, nil, nil, nil); err != nil {
		return nil, err
	}
	if err := config.checkFlagValues(settings.Flags); err != nil {
		return nil, err
	}
	return open(ctx, config, settings, setup, command.Serving)
}

// open takes a new app as far as a stage. If anything fails, it closes what it has opened.
func open(ctx context.Context, config Config, settings Settings, setup func(*App) error, stage command.Stage) (*App, error) {
	if config.Name == "" {
		return nil, errors.New("the app has no name; set app.Config.Name")
	}
	config.Limits.HistoryRetention = cmp.Or(settings.HistoryRetention, config.Limits.HistoryRetention)
	settings.DB = cmp.Or(settings.DB, config.Name+".db")
	a := &App{config: config, settings: settings, serves: stage == command.Serving, Logger: cmp.Or(settings.Logger, slog.Default())}
	if err := a.advance(ctx, setup, stage); err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

func (a *App) advance(ctx context.Context, setup func(*App) error, stage command.Stage) error {
	if err := a.declare(ctx, setup); err != nil || stage == command.Declared {
		return err
	}
	if err := a.migrate(ctx); err != nil || stage == command.Migrated {
		return err
	}
	if err := a.prepareTypedRoutes(ctx); err != nil {
		return err
	}
	if stage == command.Documented {
		return a.document(ctx)
	}
	return a.start(ctx)
}

// declare opens the databases and calls setup. It leaves the app's tables as they are.
func (a *App) declare(ctx context.Context, setup func(*App) error) error {
	a.onChange(a.mountExisting)
	if err := a.choosePrefix(); err != nil {
		return err
	}
	if err := a.openDatabases(ctx); err != nil {
		return err
	}
	if err := errors.Join(a.openAdmin(), a.openAddons(ctx)); err != nil {
		return err
	}
	if setup != nil {
		if err := setup(a); err != nil {
			return err
		}
	}
	a.noteFault(queue.Of(a.Jobs).Faults())
	if a.faults == nil {
		return nil
	}
	// The resources' faults are reported with these.
	_, err := a.DB.Diff(ctx, crud.Target{})
	return errors.Join(a.faults, err)
}

func (a *App) openAdmin() (err error) {
	brand := a.config.Admin
	brand.Title = a.title()
	a.Admin, err = web.New(web.Config{
		Brand: brand, API: a.API, Auth: a.Auth, ChangesPath: a.prefix + "/_changes", DocsPath: a.prefix + "/docs", Logger: a.Logger,
	})
	return err
}

func (a *App) openAddons(ctx context.Context) (err error) {
	a.Addons, err = addon.Open(ctx, addon.Config{API: a.API, Auth: a.Auth, ReadOnly: a.settings.ReadOnly, Logger: a.Logger})
	if err != nil {
		return err
	}
	if a.settings.ShadowAddons {
		a.Addons.Enforcer().SetMode(addon.Shadow)
	}
	a.onChange(a.Addons.Reload)
	return nil
}

func (a *App) migrate(ctx context.Context) error {
	err := a.DB.Migrate(ctx)
	if _, unsafe := errors.AsType[*crud.UnsafeError](err); unsafe {
		return fmt.Errorf("%w\nLook at the plan with: %s schema plan\nThen take it with:     %[2]s schema apply", err, a.config.Name)
	}
	return err
}

// start mounts every route, and starts the background work.
func (a *App) start(ctx context.Context) error {
	hooks, err := a.mountWebhooks()
	if err != nil {
		return err
	}
	stopListening, err := a.Addons.Listen()
	if err != nil {
		return err
	}
	a.onClose(stopListening)
	_, err = a.reload(ctx)
	err = errors.Join(err, a.mountOwnRoutes(), a.mountDocs(ctx))
	if err != nil || a.faults != nil {
		return errors.Join(a.faults, err)
	}
	if err := a.runOnStart(ctx); err != nil {
		return err
	}
	if a.faults != nil {
		// It does not stop the start, as a released program may have such a call.
		a.Logger.ErrorContext(ctx, "a call in OnStart was refused; make it during setup", "error", a.faults)
	}
	// Other settings leave out capabilities that the app has.
	if !a.settings.ReadOnly && a.settings.servesAll() {
		rolecheck.Warn(ctx, a.Logger, a.config.Accounts.Roles, append(a.Auth.Capabilities(), readMetrics), a.Addons)
	}
	if err := a.startBackground(ctx, hooks); err != nil {
		return err
	}
	a.startOwnWork()
	return nil
}

// Settings returns what the app's operator has decided, with the default of DB filled in.
// Its slices and maps must not be changed.
func (a *App) Settings() Settings { return a.settings }

// Origin returns the URL at which people reach the app, such as "https://notes.example.com",
// for links in mail. It is [Settings.BaseURL], or else the domain or address that is being served.
// A command other than serve knows only the first, and otherwise has "http://127.0.0.1:8080".
func (a *App) Origin() string { return a.settings.origin() }

// Now returns the time by which records are stamped and jobs fall due. It is that of [time.Now], unless a test has moved it.
func (a *App) Now() time.Time { return queue.Of(a.Jobs).Now() }

// noteFault keeps an error, unless it is nil, to be reported with the others when the app fails to start.
func (a *App) noteFault(err error) { a.faults = errors.Join(a.faults, err) }

// Close stops the app's background work, waits for it, and closes the databases.
func (a *App) Close() (err error) {
	if a.work.endOnStart != nil {
		a.work.endOnStart()
	}
	for _, closer := range slices.Backward(a.closers) {
		err = errors.Join(err, closer())
	}
	a.closers = nil
	return err
}

// onClose arranges for Close to call stop, before it closes what was opened earlier.
func (a *App) onClose(stop func()) {
	a.closers = append(a.closers, func() error {
		stop()
		return nil
	})
}
