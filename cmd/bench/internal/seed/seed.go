// Package seed fills the databases of the benchmark's Satchel apps.
package seed

import (
	"context"
	"crypto/rand"
	"errors"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// OwnersEmail is the address of the user that [Database] adds.
const OwnersEmail = "owner@example.com"

const batch = 1000

// Open opens an app on the database at path, calls fill as the system, and closes the app.
func Open(ctx context.Context, config app.Config, setup func(*app.App) error, path string, fill Func) error {
	a, err := app.New(ctx, config, app.Settings{DB: path}, setup)
	if err != nil {
		return err
	}
	return errors.Join(fill(crud.AsSystem(ctx), a), a.Close())
}

// A Func writes to an app's database.
type Func func(context.Context, *app.App) error

// Database is [Open] that also gives the app an owner, and returns an API key of theirs.
func Database(ctx context.Context, config app.Config, setup func(*app.App) error, path string, fill Func) (key string, err error) {
	err = Open(ctx, config, setup, path, func(ctx context.Context, a *app.App) error {
		if key, err = Owner(ctx, a, OwnersEmail, ""); err != nil {
			return err
		}
		return fill(ctx, a)
	})
	return key, err
}

// Owner adds an owner to an organisation, or to the default one, and returns an API key of theirs.
func Owner(ctx context.Context, a *app.App, email, organization string) (key string, err error) {
	user := auth.NewUser{Email: email, Password: rand.Text(), Role: auth.Owner, Organization: organization}
	if _, err := a.Auth.AddUser(ctx, user); err != nil {
		return "", err
	}
	made, err := a.Auth.CreateKey(ctx, auth.NewKey{User: email})
	return made.Secret, err
}

// Fill creates records 0 to count-1. Only the system may set their times.
func Fill[T any](ctx context.Context, db *crud.DB, resource *crud.Resource[T], count int, record func(n int) *T) error {
	for first := 0; first < count; first += batch {
		err := db.InTx(ctx, func(ctx context.Context) error {
			for n := first; n < min(first+batch, count); n++ {
				if _, err := resource.Create(ctx, record(n)); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
