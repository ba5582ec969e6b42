// Package blog is the Satchel app that the benchmark measures. It is declared as
// a user would declare it, and changes none of Satchel's defaults.
package blog

import (
	"context"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/cmd/bench/internal/dataset"
	"github.com/satchel/satchel/cmd/bench/internal/seed"
	"github.com/satchel/satchel/crud"
)

type author struct {
	crud.Base
	Name string `json:"name" validate:"required,max=100"`
}

type post struct {
	crud.Base
	AuthorID string `json:"author_id" validate:"required" crud:"filter"`
	Status   string `json:"status" validate:"oneof=draft published" crud:"filter"`
	Title    string `json:"title" validate:"required,max=200" crud:"search"`
	Body     string `json:"body" validate:"required" crud:"search"`

	Author *author `json:"author,omitempty" bun:"rel:belongs-to,join:author_id=id"`
}

var config = app.Config{Name: "blog"}

// Main runs the app's command line.
func Main() { app.Main(config, new(blog).setup) }

type blog struct {
	authors *crud.Resource[author]
	posts   *crud.Resource[post]
}

func (b *blog) setup(a *app.App) error {
	b.authors = crud.NewResource[author](a.DB)
	b.posts = crud.NewResource[post](a.DB, crud.WithOptimisticConcurrency[post](), crud.WithExpandable[post]("author"))
	a.Mount("/authors", b.authors)
	a.Mount("/posts", b.posts)
	return nil
}

// Seed makes the app's database at path, and returns an API key of its owner.
func Seed(ctx context.Context, path string, set dataset.Set) (key string, err error) {
	var b blog
	return seed.Database(ctx, config, b.setup, path, func(ctx context.Context, a *app.App) error {
		err := seed.Fill(ctx, a.DB, b.authors, dataset.Authors, func(n int) *author {
			from := set.Author(n)
			return &author{Base: crud.Base(from.Base), Name: from.Name}
		})
		if err != nil {
			return err
		}
		return seed.Fill(ctx, a.DB, b.posts, set.Rows, func(n int) *post {
			from := set.Post(n)
			return &post{Base: crud.Base(from.Base), AuthorID: from.AuthorID, Status: from.Status, Title: from.Title, Body: from.Body}
		})
	})
}
