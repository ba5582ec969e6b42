package app_test

import (
	"context"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/a-h/templ"
	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/uptrace/bun"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/app/mail"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/schema"
)

// This file is the app that wrote the frozen databases. Add to it, but change nothing.

type Kiln struct {
	bun.BaseModel `bun:"table:kilns"`
	ID            int64  `json:"id" bun:",pk,autoincrement"`
	Name          string `json:"name" bun:",unique" crud:"label,filter"`
}

type Glaze struct {
	crud.Base
	Name string `json:"name"`
}

type Pot struct {
	crud.Base
	crud.Tenant
	crud.Authored
	crud.SoftDelete
	Name    string          `json:"name" bun:",unique" crud:"label,search=2,sort"`
	Story   *string         `json:"story" crud:"search"`
	Serial  int64           `json:"serial" crud:"filter"`
	Litres  float64         `json:"litres"`
	Price   decimal.Decimal `json:"price" bun:"type:decimal(8,2)" crud:"filter,sort"`
	Sold    bool            `json:"sold"`
	FiredAt *time.Time      `json:"fired_at" crud:"filter"`
	Due     *crud.Date      `json:"due"`
	Batch   *uuid.UUID      `json:"batch"`
	Stamp   []byte          `json:"stamp"`
	Sizes   json.RawMessage `json:"sizes"`
	Photo   crud.File       `json:"photo"`
	Letter  crud.File       `json:"letter"`
	KilnID  *int64          `json:"kiln_id"`

	Kiln   *Kiln   `json:"kiln,omitempty" bun:"rel:belongs-to,join:kiln_id=id"`
	Glazes []Glaze `json:"glazes,omitempty" bun:"m2m:pot_glazes"`
}

type Firing struct {
	Kiln    string    `json:"kiln"`
	Degrees int       `json:"degrees"`
	At      time.Time `json:"at"`
}

// startPottery serves the app, with a change log that outlasts the frozen databases.
func startPottery(t *testing.T, settings app.Settings) *apptest.App {
	config := app.Config{Name: "pottery", Existing: true, Limits: crud.Limits{ChangeRetention: 200 * 365 * 24 * time.Hour}}
	return apptest.Start(t, config, settings, func(a *app.App) error {
		a.Mount("/kilns", crud.NewResource[Kiln](a.DB))
		a.Mount("/glazes", crud.NewResource[Glaze](a.DB))
		a.Mount("/pots", crud.NewResource[Pot](a.DB, crud.WithHistory(), crud.WithLive(),
			crud.WithExpandable[Pot]("kiln", "glazes"), crud.WithSearch[Pot]("kiln.name")))
		a.DB.AddMigrations(
			schema.Migration{ID: "1_kiln", SQL: "INSERT INTO kilns (name) VALUES ('Anagama')"},
			schema.Migration{ID: "2_ledger", Go: func(ctx context.Context) error {
				_, err := a.DB.Bun(ctx).ExecContext(ctx, "CREATE TABLE ledger (id INTEGER PRIMARY KEY, entry TEXT)")
				return err
			}})
		announce := jobs.Define(a.Jobs, "announce", func(ctx context.Context, firing Firing) error {
			return a.Mail.Send(ctx, mail.Message{
				To: []string{"potter@example.com"}, Subject: fmt.Sprint(firing.Kiln, " at ", firing.Degrees), HTML: templ.Raw("<p>Come and see</p>"),
				Attachments: []mail.Attachment{{Name: "curve.csv", Content: []byte("0,20\n")}},
			})
		})
		a.Jobs.Schedule("sweep", "0 0 29 2 *", func(context.Context) error { return nil }, jobs.In("Asia/Tokyo"))
		app.Route(a, "POST /api/firings", func(ctx context.Context, firing Firing) (struct{}, error) {
			return struct{}{}, announce.Enqueue(ctx, firing, jobs.At(firing.At), jobs.Key(firing.Kiln))
		})
		return nil
	})
}
