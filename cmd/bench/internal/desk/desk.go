// Package desk is the Satchel app of the benchmark's two neighbours. It has all that
// makes a request costly: relations, search, history, a feed and files. It changes no limit.
package desk

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/cmd/bench/internal/seed"
	"github.com/satchel/satchel/crud"
)

type customer struct {
	ID int64 `json:"id" bun:",pk,autoincrement"`
	crud.Tenant
	Name    string    `json:"name" crud:"filter"`
	Tickets []*ticket `json:"tickets" bun:"rel:has-many,join:id=customer_id"`
}

type ticket struct {
	ID int64 `json:"id" bun:",pk,autoincrement"`
	crud.Tenant
	Subject    string     `json:"subject" crud:"search,filter"`
	Body       string     `json:"body" crud:"search"`
	Scan       crud.File  `json:"scan"`
	CustomerID *int64     `json:"customer_id"`
	Customer   *customer  `json:"customer" bun:"rel:belongs-to,join:customer_id=id"`
	Comments   []*comment `json:"comments" bun:"rel:has-many,join:id=ticket_id"`
	Tags       []*tag     `json:"tags" bun:"m2m:ticket_tags,join:Ticket=Tag"`
}

type comment struct {
	ID int64 `json:"id" bun:",pk,autoincrement"`
	crud.Tenant
	TicketID int64   `json:"ticket_id"`
	Ticket   *ticket `json:"ticket" bun:"rel:belongs-to,join:ticket_id=id"`
}

type tag struct {
	ID int64 `json:"id" bun:",pk,autoincrement"`
	crud.Tenant
	Name    string    `json:"name" crud:"filter"`
	Tickets []*ticket `json:"tickets" bun:"m2m:ticket_tags,join:Tag=Ticket"`
}

// A Range is the tickets with some keys.
type Range struct{ First, Count int }

// Last returns the highest key.
func (r Range) Last() int { return r.First + r.Count - 1 }

// Key returns the nth key, counting modulo their number.
func (r Range) Key(n int) int { return r.First + n%r.Count }

// Data says which tickets there are. All but Quiet are the noisy organisation's.
type Data struct {
	// Small tickets have one customer and one tag, but for the last, which has others.
	// Large ones have 100 kB, and the first of them 200 comments. Huge ones have 4 MB.
	Quiet, Small, Large, Huge Range
}

// The sizes of tickets' bodies.
const (
	LargeBytes = 100_000
	HugeBytes  = 4_000_000
)

// NewData returns the data with as many tickets of each size.
func NewData(small, large, huge int) Data {
	var d Data
	d.Quiet = Range{First: 1, Count: 200}
	d.Small = Range{First: d.Quiet.Last() + 1, Count: small}
	d.Large = Range{First: d.Small.Last() + 1, Count: large}
	d.Huge = Range{First: d.Large.Last() + 1, Count: huge}
	return d
}

// Text returns made-up words of a length in all. Few are alike, which is the most work for a search index.
func Text(seed, bytes int) string {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	text := make([]byte, bytes)
	for i := range text {
		text[i] = 'a' + byte(random.IntN(26))
		if i%8 == 7 {
			text[i] = ' '
		}
	}
	return string(text)
}

var config = app.Config{Name: "desk"}

// Main runs the app's command line.
func Main() { app.Main(config, new(desk).setup) }

type desk struct {
	customers *crud.Resource[customer]
	tickets   *crud.Resource[ticket]
	comments  *crud.Resource[comment]
	tags      *crud.Resource[tag]
}

func (d *desk) setup(a *app.App) error {
	d.customers = crud.NewResource[customer](a.DB)
	d.tags = crud.NewResource[tag](a.DB)
	d.tickets = crud.NewResource[ticket](a.DB, crud.WithExpandable[ticket]("comments"), crud.WithHistory(), crud.WithLive())
	d.comments = crud.NewResource[comment](a.DB, crud.WithExpandable[comment]("ticket"))
	a.Mount("/customers", d.customers)
	a.Mount("/tickets", d.tickets)
	a.Mount("/comments", d.comments)
	a.Mount("/tags", d.tags)
	return nil
}

// noisyUsers is more than one, as each user gets a share of the server.
const noisyUsers = 4

// Seed makes the app's database at path. It returns the API key of the quiet
// organisation's owner, and then those of the noisy one's owners.
func Seed(ctx context.Context, path string, data Data) (keys []string, err error) {
	var d desk
	err = seed.Open(ctx, config, d.setup, path, func(ctx context.Context, a *app.App) error {
		quiet, quietKeys, err := addOrganization(ctx, a, "quiet", 1)
		if err != nil {
			return err
		}
		err = seed.Fill(ctx, a.DB, d.tickets, data.Quiet.Count, func(n int) *ticket {
			return &ticket{Tenant: quiet, Subject: fmt.Sprint("ticket ", data.Quiet.Key(n)), Body: Text(n, 500)}
		})
		if err != nil {
			return err
		}
		noisy, noisyKeys, err := addOrganization(ctx, a, "noisy", noisyUsers)
		if err != nil {
			return err
		}
		keys = slices.Concat(quietKeys, noisyKeys)
		return d.fillNoisy(ctx, a.DB, noisy, data)
	})
	return keys, err
}

func addOrganization(ctx context.Context, a *app.App, name string, users int) (tenant crud.Tenant, keys []string, err error) {
	organization, err := a.Auth.AddOrganization(ctx, name)
	if err != nil {
		return tenant, nil, err
	}
	for n := range users {
		key, err := seed.Owner(ctx, a, fmt.Sprintf("%s%d@example.com", name, n), name)
		if err != nil {
			return tenant, nil, err
		}
		keys = append(keys, key)
	}
	return crud.Tenant{OrganizationID: organization.ID}, keys, nil
}

func (d *desk) fillNoisy(ctx context.Context, db *crud.DB, noisy crud.Tenant, data Data) error {
	for _, name := range []string{"common", "rare"} {
		if _, err := d.customers.Create(ctx, &customer{Tenant: noisy, Name: name}); err != nil {
			return err
		}
		if _, err := d.tags.Create(ctx, &tag{Tenant: noisy, Name: name}); err != nil {
			return err
		}
	}
	err := seed.Fill(ctx, db, d.tickets, data.Small.Count, func(n int) *ticket {
		key := int64(1 + n/(data.Small.Count-1))
		return &ticket{Tenant: noisy, Subject: Text(n, 40), CustomerID: &key, Tags: []*tag{{ID: key}}}
	})
	if err != nil {
		return err
	}
	// Each is committed on its own, and so indexed before the next.
	for n := range data.Large.Count + data.Huge.Count {
		body := Text(n%10, LargeBytes)
		if n >= data.Large.Count {
			body = strings.Repeat(body, HugeBytes/LargeBytes)
		}
		if _, err := d.tickets.Create(ctx, &ticket{Tenant: noisy, Subject: "long", Body: body}); err != nil {
			return err
		}
	}
	return seed.Fill(ctx, db, d.comments, 200, func(int) *comment { return &comment{Tenant: noisy, TicketID: int64(data.Large.First)} })
}
