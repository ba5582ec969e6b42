// Package archive is the Satchel app whose large writes the benchmark watches. Its tickets
// have search, history, a feed and a hook, and its letters are an existing table that it does not declare.
package archive

import (
	"context"
	"strings"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/cmd/bench/internal/seed"
	"github.com/satchel/satchel/crud"
)

// RowBytes is the size of the body of a ticket or a letter.
const RowBytes = 50_000

type ticket struct {
	ID      int64  `json:"id" bun:",pk,autoincrement"`
	Subject string `json:"subject" crud:"search"`
	Body    string `json:"body" crud:"search"`
}

var config = app.Config{Name: "archive", Existing: true}

// Main runs the app's command line.
func Main() { app.Main(config, new(archive).setup) }

type archive struct{ tickets *crud.Resource[ticket] }

func (r *archive) setup(a *app.App) error {
	r.tickets = crud.NewResource[ticket](a.DB, crud.WithHistory(), crud.WithLive(),
		crud.WithHooks(crud.Hooks[ticket]{AfterCommit: func(context.Context, crud.Change[ticket]) {}}))
	a.Mount("/tickets", r.tickets)
	return nil
}

// Seed makes the app's database at path, with as many tickets as letters, and returns an API key of its owner.
func Seed(ctx context.Context, path string, rows int) (key string, err error) {
	var r archive
	return seed.Database(ctx, config, r.setup, path, func(ctx context.Context, a *app.App) error {
		const word = "unsurprising "
		body := strings.Repeat(word, RowBytes/len(word))
		for range rows {
			if _, err := r.tickets.Create(ctx, &ticket{Body: body}); err != nil {
				return err
			}
		}
		_, err := a.DB.Bun(ctx).ExecContext(ctx, `CREATE TABLE letters (id INTEGER PRIMARY KEY, spare TEXT, pages TEXT, body TEXT);
			INSERT INTO letters SELECT id, 'spare', id, id || body FROM tickets`)
		return err
	})
}
