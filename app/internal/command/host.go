package command

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/apidocs"
	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/app/internal/dbpath"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// A Host opens an app for a command, with the settings that its flags have set.
type Host interface {
	// ReadFlags is called once the flags are parsed, and before anything is opened. An error is the user's.
	ReadFlags() error
	// Open takes the app as far as a stage. The caller must close it.
	Open(context.Context, Options, Stage) (*App, error)
	// OpenDB opens the database alone. The caller must close it.
	OpenDB(context.Context, Options, ...crud.OpenOption) (*crud.DB, error)
}

// Options are the settings that a command decides itself.
type Options struct {
	DB       string
	ReadOnly bool
	// Listening is the URL of the address that is being served, if one is.
	Listening string
}

// A Stage is how far an app is opened.
type Stage int

const (
	// Declared has the resources declared, and leaves their tables as they are.
	Declared Stage = iota
	// Migrated also has the tables fit them.
	Migrated
	// Documented also has every route in the OpenAPI document.
	Documented
	// Serving is ready for requests, and runs its background work.
	Serving
)

// An App is what the commands use of an open app.
type App struct {
	http.Handler
	io.Closer
	DB     *crud.DB
	API    *crud.API
	Docs   *apidocs.Docs
	Auth   *auth.Service
	Addons *addon.Manager
	Jobs   *queue.Queue
	Logger *slog.Logger
	// Reload mounts the existing tables and the addons, which an app that is only [Migrated] lacks.
	Reload func(context.Context) error

	// Origin is the URL at which people reach the app. OwnLinks is set if the operator has said where links lead.
	Origin   string
	OwnLinks bool
	// Prefix is that of the app's own API.
	Prefix   string
	Dialects []Dialect
}

// A Dialect is another system's wire format, and where it is served.
type Dialect struct{ Name, Prefix string }

// A dbRule says whether a command can be the first that is run on a new database.
type dbRule bool

const mustExist, mayCreate dbRule = false, true

// options returns what the flags of every command say, and holds their database to a rule.
func (p *Program) options(cmd *cli.Command, rule dbRule) (Options, error) {
	if err := p.Host.ReadFlags(); err != nil {
		return Options{}, usageError(cmd, "%v", err)
	}
	options := Options{DB: cmd.String("db"), ReadOnly: cmd.Bool("read-only")}
	if rule == mayCreate {
		return options, nil
	}
	return options, checkExists(options.DB)
}

// checkExists is [dbpath.CheckExists] with the fix for a command's user.
func checkExists(db string) error {
	if err := dbpath.CheckExists(db); err != nil {
		return fmt.Errorf("%w; name the database with --db", err)
	}
	return nil
}

// withApp runs fn with the app open.
func (p *Program) withApp(ctx context.Context, options Options, stage Stage, fn func(*App) error) error {
	a, err := p.Host.Open(ctx, options, stage)
	if err != nil {
		return err
	}
	return errors.Join(fn(a), a.Close())
}

// An accountAction is the work of a command that acts on accounts, as the system.
type accountAction func(context.Context, *App, *cli.Command) error

// withAccounts gives run the accounts that the server uses. If a database has
// only ever been served read-only, forgetting that flag does not write to it.
func (p *Program) withAccounts(rule dbRule, run accountAction) cli.ActionFunc {
	return func(ctx context.Context, cmd *cli.Command) error {
		options, err := p.options(cmd, rule)
		if err != nil {
			return err
		}
		if err := checkExists(options.DB); err != nil {
			if options.ReadOnly {
				return err
			}
			fmt.Fprintf(p.Stderr, "Starting the new database %s; to use another, pass --db.\n", options.DB)
		}
		if !cmd.IsSet("read-only") && onlyServedReadOnly(ctx, options.DB) {
			options.ReadOnly = true
			path := dbpath.Accounts(options.DB)
			fmt.Fprintf(p.Stderr, "Using the accounts in %s; pass --read-only=false to use the database's own.\n", path)
		}
		return p.withApp(ctx, options, Migrated, func(a *App) error { return run(crud.AsSystem(ctx), a, cmd) })
	}
}

// onlyServedReadOnly reports whether all of a database's accounts are beside it.
func onlyServedReadOnly(ctx context.Context, path string) bool {
	if _, err := os.Stat(dbpath.Accounts(path)); err != nil {
		return false
	}
	db, err := crud.Open(ctx, path, crud.ReadOnly())
	if err != nil {
		return false
	}
	found := auth.HasTables(ctx, db)
	return db.Close() == nil && !found
}
