package app

import (
	"context"
	"fmt"

	"github.com/satchel/satchel/app/internal/dbpath"
	"github.com/satchel/satchel/app/internal/pages"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
)

func (a *App) openDatabases(ctx context.Context) error {
	config, err := a.authConfig()
	if err != nil {
		return err
	}
	transport, err := a.mailTransport()
	if err != nil {
		return err
	}
	var accounts *crud.DB
	if a.settings.ReadOnly {
		accounts, err = a.openReadOnly(ctx)
		config.Inherit = a.DB
	} else {
		a.DB, err = a.openDB(ctx, a.settings.DB)
		accounts = a.DB
	}
	if err != nil {
		return err
	}
	if a.Auth, err = auth.Open(ctx, accounts, config); err != nil {
		return err
	}
	a.closers = append(a.closers, a.Auth.Close)
	a.DB.SetAuthorizer(a.Auth.Authorize)
	bridge.Purging(a.DB).Store(true)
	a.Jobs = new(jobs.Queue)
	queue.New(a.DB, a.Logger).Attach(a.Jobs)
	a.Auth.Offer(pages.ReadJobs, pages.ManageJobs)
	a.API = crud.NewAPI(a.DB)
	a.Docs = a.newDocs()
	return a.openMail(accounts, transport)
}

// openReadOnly opens the app's database, and returns the one beside it.
func (a *App) openReadOnly(ctx context.Context) (accounts *crud.DB, err error) {
	// A mistyped path must not leave an accounts file behind.
	if err := dbpath.CheckExists(a.settings.DB); err != nil {
		return nil, fmt.Errorf("cannot open the database read-only: %w", err)
	}
	// In the database's backup folder, a backup of the accounts could pass for one of the database.
	if accounts, err = a.openDB(ctx, dbpath.Accounts(a.settings.DB), crud.WithBackupDir("")); err != nil {
		return nil, fmt.Errorf("the accounts of a read-only database need a file beside it: %w", err)
	}
	a.DB, err = a.openDB(ctx, a.settings.DB, crud.ReadOnly(), crud.WithSecret(accounts.Secret("read-only database")))
	return accounts, err
}

func (a *App) openDB(ctx context.Context, path string, opts ...crud.OpenOption) (*crud.DB, error) {
	usual := []crud.OpenOption{crud.WithLimits(a.config.Limits), crud.WithLogger(a.Logger), crud.WithBackupDir(a.settings.BackupDir)}
	db, err := crud.Open(ctx, path, append(usual, opts...)...)
	if err == nil {
		a.closers = append(a.closers, db.Close)
	}
	return db, err
}
