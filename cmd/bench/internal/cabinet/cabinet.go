// Package cabinet is the Satchel app whose limits the benchmark tries. It has one
// of each thing that a limit bounds, and changes none of the defaults.
package cabinet

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/cmd/bench/internal/seed"
	"github.com/satchel/satchel/crud"
)

type folder struct {
	ID       int64           `json:"id" bun:",pk,autoincrement"`
	Name     string          `json:"name" crud:"search"`
	Notes    string          `json:"notes"`
	Extra    json.RawMessage `json:"extra"`
	Scan     crud.File       `json:"scan"`
	ParentID *int64          `json:"parent_id"`

	Parent   *folder   `json:"parent" bun:"rel:belongs-to,join:parent_id=id"`
	Children []*folder `json:"children" bun:"rel:has-many,join:id=parent_id"`
}

var config = app.Config{Name: "cabinet"}

// Main runs the app's command line.
func Main() { app.Main(config, new(cabinet).setup) }

type cabinet struct{ folders *crud.Resource[folder] }

func (c *cabinet) setup(a *app.App) error {
	c.folders = crud.NewResource[folder](a.DB, crud.WithExpandable[folder]("parent", "children"))
	a.Mount("/folders", c.folders)
	return nil
}

// Seed makes the app's database at path, and returns an API key of its owner. The
// folders are numbered from 1. Folder 20 has 20 children, 200 has 200, and 1 has the rest.
func Seed(ctx context.Context, path string, folders int) (key string, err error) {
	var c cabinet
	return seed.Database(ctx, config, c.setup, path, func(ctx context.Context, a *app.App) error {
		return seed.Fill(ctx, a.DB, c.folders, folders, func(n int) *folder {
			parent := int64(1)
			switch {
			case n >= 200 && n < 220:
				parent = 20
			case n >= 220 && n < 420:
				parent = 200
			}
			return &folder{ID: int64(n + 1), Name: fmt.Sprint("folder ", n+1), ParentID: &parent}
		})
	})
}
