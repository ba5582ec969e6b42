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
	"net/http"
	"slices"

	"github.com/satchel/satchel/apidocs"
	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/app/internal/load"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/panics"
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
	Logger *slog.Logger

	config   Config
	settings Settings
	reloader reloader
	existing existingTables
	// closers holds what Close closes, last first.
	closers []func() error

	// prefix is that of the app's own API, and dialects holds what serves the others.
	prefix   string
	dialects []*dialect.Server

	mux         *http.ServeMux
	routed      http.Handler // mux, behind what keeps the admin's requests in their organisation
	crossOrigin *http.CrossOriginProtection
	cors        cors
	proxies     proxies
	limiter     *rateLimiter
	load        *load.Load
	metrics     *metrics
	onStart     []func(context.Context) error
	// faults holds what was wrong with the calls that setup made.
	faults []error
}

// New opens an app's database, calls setup to declare its resources and routes,
// migrates, and runs what setup passed to [App.OnStart]. Most programs call
// [Main] instead. The caller must close the result.
func New(ctx context.Context, config Config, settings Settings, setup func(*App) error) (*App, error) {
	a, err := open(ctx, config, settings, setup)
	if err != nil {
		return nil, err
	}
	if err := a.start(ctx); err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

// open is the part of New that most commands need.
func open(ctx context.Context, config Config, settings Settings, setup func(*App) error) (*App, error) {
	a, err := declare(ctx, config, settings, setup)
	if err != nil {
		return nil, err
	}
	err = a.DB.Migrate(ctx)
	if _, unsafe := errors.AsType[*crud.UnsafeError](err); unsafe {
		err = fmt.Errorf("%w\nLook at the plan with: %s schema plan\nThen take it with:     %[2]s schema apply", err, config.Name)
	}
	if err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

// declare is the part of open that leaves the app's tables as they are.
func declare(ctx context.Context, config Config, settings Settings, setup func(*App) error) (*App, error) {
	if config.Name == "" {
		return nil, errors.New("the app has no name; set app.Config.Name")
	}
	config.Limits.HistoryRetention = cmp.Or(settings.HistoryRetention, config.Limits.HistoryRetention)
	settings.DB = cmp.Or(settings.DB, config.Name+".db")
	a := &App{config: config, settings: settings, Logger: cmp.Or(settings.Logger, slog.Default()), mux: http.NewServeMux()}
	a.onChange(a.mountExisting)
	err := a.choosePrefix()
	if err == nil {
		err = a.openDatabases(ctx)
	}
	if err == nil {
		err = errors.Join(a.openAdmin(), a.openAddons(ctx))
	}
	if err == nil && setup != nil {
		err = setup(a)
	}
	if err == nil && len(a.faults) > 0 {
		// The resources' faults are reported with these.
		_, err = a.DB.Diff(ctx, crud.Target{})
		err = errors.Join(append(a.faults, err)...)
	}
	if err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

// start is the part of New that only serving needs.
func (a *App) start(ctx context.Context) error {
	sendWebhooks, err := a.mountWebhooks(ctx)
	if err = cmp.Or(err, a.listenToReplicas()); err != nil {
		return err
	}
	_, err = a.reload(ctx)
	if err := errors.Join(err, a.mountOwnRoutes(), a.mountDocs(ctx)); err != nil || len(a.faults) > 0 {
		return errors.Join(append(a.faults, err)...)
	}
	if err := a.runOnStart(ctx); err != nil {
		return err
	}
	a.watch()
	a.inBackground(a.sweepFiles)
	sendWebhooks()
	return a.scheduleBackups()
}

func (a *App) runOnStart(ctx context.Context) (err error) {
	if len(a.onStart) == 0 {
		return nil
	}
	a.DB.Lead(ctx, "satchel start", func(ctx context.Context) {
		for _, fn := range a.onStart {
			if err = panics.Catch(func() error { return fn(crud.AsSystem(ctx)) }); err != nil {
				return
			}
		}
	})
	return cmp.Or(err, ctx.Err())
}

// OnStart arranges for fn to run each time the app starts to serve, once its
// resources are ready. Its context is the system's. An error or a panic stops the start.
// Replicas take turns to run it, and a read-only app does not.
func (a *App) OnStart(fn func(ctx context.Context) error) {
	if !a.settings.ReadOnly {
		a.onStart = append(a.onStart, fn)
	}
}

// Close closes the app's databases.
func (a *App) Close() (err error) {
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
