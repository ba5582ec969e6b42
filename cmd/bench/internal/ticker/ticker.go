// Package ticker is the Satchel app whose feed the benchmark measures.
package ticker

import (
	"context"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/cmd/bench/internal/seed"
	"github.com/satchel/satchel/crud"
)

type tick struct {
	crud.Base
	crud.Tenant
	Number int    `json:"number"`
	Text   string `json:"text"`
}

var config = app.Config{Name: "ticker"}

// Main runs the app's command line.
func Main() { app.Main(config, setup) }

func setup(a *app.App) error {
	a.Mount("/ticks", crud.NewResource[tick](a.DB, crud.WithLive()))
	return nil
}

// Seed makes the app's database at path, and returns some API keys of its owner.
func Seed(ctx context.Context, path string, count int) (keys []string, err error) {
	_, err = seed.Database(ctx, config, setup, path, func(ctx context.Context, a *app.App) error {
		return a.DB.InTx(ctx, func(ctx context.Context) error {
			for range count {
				key, err := a.Auth.CreateKey(ctx, auth.NewKey{User: seed.OwnersEmail})
				if err != nil {
					return err
				}
				keys = append(keys, key.Secret)
			}
			return nil
		})
	})
	return keys, err
}
