package jobs_test

import (
	"context"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/crud"
)

type Quote struct {
	crud.Base
	Expired bool `json:"expired" crud:"readonly"`
}

// Each quote expires after thirty days.
func ExampleDefine() {
	app.Main(app.Config{Name: "quotes"}, func(a *app.App) error {
		var quotes *crud.Resource[Quote]
		expire := jobs.Define(a.Jobs, "expire", func(ctx context.Context, id crud.ID) error {
			_, err := quotes.Update(ctx, id, func(_ context.Context, q *Quote) error {
				q.Expired = true
				return nil
			})
			return err
		})
		quotes = crud.NewResource[Quote](a.DB, crud.WithHooks(crud.Hooks[Quote]{
			AfterCreate: func(ctx context.Context, q *Quote) error {
				return expire.Enqueue(ctx, q.ID, jobs.After(30*24*time.Hour), jobs.Key(q.ID))
			},
			AfterDelete: func(ctx context.Context, q *Quote) error { return expire.Cancel(ctx, jobs.Key(q.ID)) },
		}))
		a.Mount("/quotes", quotes)
		return nil
	})
}

func ExampleQueue_Schedule() {
	app.Main(app.Config{Name: "quotes"}, func(a *app.App) error {
		a.Jobs.Schedule("greet", "0 7 * * 1-5", func(ctx context.Context) error {
			a.Logger.InfoContext(ctx, "good morning", "due", jobs.Current(ctx).Period)
			return nil
		}, jobs.In("Europe/Berlin"))
		return nil
	})
}
