package blog

import (
	"context"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/cmd/bench/internal/dataset"
	"github.com/satchel/satchel/cmd/bench/internal/seed"
	"github.com/satchel/satchel/crud"
)

// A teamPost is a post that belongs to an organisation.
type teamPost struct {
	crud.Base
	crud.Tenant
	AuthorID string `json:"author_id" validate:"required" crud:"filter"`
	Status   string `json:"status" validate:"oneof=draft published" crud:"filter"`
	Title    string `json:"title" validate:"required,max=200" crud:"search"`
	Body     string `json:"body" validate:"required" crud:"search"`
}

type teamBlog struct {
	blog
	teamPosts *crud.Resource[teamPost]
}

// MainWithTeams is [Main] with a second table of posts, which two organisations share.
func MainWithTeams() { app.Main(config, new(teamBlog).setup) }

func (b *teamBlog) setup(a *app.App) error {
	b.teamPosts = crud.NewResource[teamPost](a.DB)
	a.Mount("/team_posts", b.teamPosts)
	return b.blog.setup(a)
}

// IsOwn reports whether a numbered post is of the owner's organisation, as half of each status are.
func IsOwn(n int) bool { return n%4 < 2 }

// SeedWithTeams is [Seed] for [MainWithTeams].
func SeedWithTeams(ctx context.Context, path string, set dataset.Set) (key string, err error) {
	if key, err = Seed(ctx, path, set); err != nil {
		return "", err
	}
	var b teamBlog
	return key, seed.Open(ctx, config, b.setup, path, func(ctx context.Context, a *app.App) error {
		return seed.Fill(ctx, a.DB, b.teamPosts, set.Rows, func(n int) *teamPost {
			from := set.Post(n)
			p := &teamPost{Base: crud.Base(from.Base), AuthorID: from.AuthorID, Status: from.Status, Title: from.Title, Body: from.Body}
			p.OrganizationID = "another"
			if IsOwn(n) {
				p.OrganizationID = auth.DefaultOrganizationID
			}
			return p
		})
	})
}
