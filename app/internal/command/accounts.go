package command

import (
	"context"
	"fmt"
	"os"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app/internal/dbpath"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// An accountAction is the work of a command that acts on accounts, as the system.
type accountAction func(context.Context, *App, *cli.Command) error

// withAccounts gives run the accounts that the server uses. If a database has
// only ever been served read-only, forgetting that flag does not write to it.
func (p *Program) withAccounts(rule dbRule, run accountAction) cli.ActionFunc {
	return func(ctx context.Context, cmd *cli.Command) error {
		options, err := p.options(cmd)
		if err != nil {
			return err
		}
		if err := checkExists(options.DB); err != nil {
			if rule == mustExist || options.ReadOnly {
				return err
			}
			fmt.Fprintf(p.Stderr, "Starting the new database %s; to use another, pass --db.\n", options.DB)
		}
		if !cmd.IsSet("read-only") && onlyServedReadOnly(ctx, options.DB) {
			options.ReadOnly = true
			fmt.Fprintf(p.Stderr, "Using the accounts in %s; pass --read-only=false to use the database's own.\n", dbpath.Accounts(options.DB))
		}
		return p.withApp(ctx, options, Migrated, func(a *App) error { return run(crud.AsSystem(ctx), a, cmd) })
	}
}

func orgFlag() cli.Flag { return String(nil, "org", "the `ORGANISATION` (default: default)") }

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
