// Package ledger is the Satchel app into which the benchmark imports. It has the
// kinds of field that spreadsheets have, and no search index.
package ledger

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/cmd/bench/internal/seed"
	"github.com/satchel/satchel/crud"
)

type order struct {
	crud.Base
	Number   string          `json:"number" bun:",unique" validate:"required,max=20"`
	Customer string          `json:"customer" validate:"required,max=100"`
	Status   string          `json:"status" validate:"oneof=open sent"`
	Quantity int64           `json:"quantity" validate:"min=1"`
	Price    decimal.Decimal `json:"price" bun:"type:decimal(10,2)"`
	Paid     bool            `json:"paid"`
	Due      crud.Date       `json:"due"`
	Note     *string         `json:"note"`
}

var config = app.Config{Name: "ledger"}

// Main runs the app's command line.
func Main() { app.Main(config, setup) }

func setup(a *app.App) error {
	a.Mount("/orders", crud.NewResource[order](a.DB))
	return nil
}

// Seed makes the app's database at path, with no orders, and returns an API key of its owner.
func Seed(ctx context.Context, path string) (key string, err error) {
	return seed.Database(ctx, config, setup, path, func(context.Context, *app.App) error { return nil })
}

// WriteCSV writes some orders. Files of different editions differ in each quantity.
func WriteCSV(w io.Writer, rows, edition int) error {
	out := bufio.NewWriter(w)
	start := time.Date(2024, time.January, 1, 0, 0, 0, 0, time.UTC)
	fmt.Fprintln(out, "Number,Customer,Status,Quantity,Price,Paid,Due,Note")
	for n := range rows {
		fmt.Fprintf(out, "A-%08d,\"Customer %d, Ltd\",%s,%d,%d.%02d,%s,%s,%s\n",
			n, n*7919%50_000, [...]string{"open", "sent"}[n%2], 1+edition+n%40, n*31%900, n%100, [...]string{"yes", "no", "no"}[n%3],
			start.AddDate(0, 0, n%700).Format(time.DateOnly), [...]string{"", "Leave it with the neighbour at number 12"}[n/2%2])
	}
	return out.Flush()
}

// OrderJSON returns an order whose number is in no file of [WriteCSV].
func OrderJSON(n int) string {
	return fmt.Sprintf(`{"number": "B-%08d", "customer": "Ann", "status": "open", "quantity": 1, "due": "2024-01-01"}`, n)
}

// Backup copies a database that is being served.
func Backup(ctx context.Context, from, to string) error {
	db, err := crud.Open(ctx, from, crud.ReadOnly())
	if err != nil {
		return err
	}
	return errors.Join(db.Backup(ctx, to), db.Close())
}
