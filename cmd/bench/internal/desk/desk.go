// Package desk is the Satchel app of the benchmark's two neighbours. It has all that
// makes a request costly: relations, search, history, a feed and files. It changes no limit.
package desk

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"strings"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/auth"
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

// Key returns the nth key, and goes round.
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
	random, text := mathrand.New(mathrand.NewPCG(uint64(seed), 0)), make([]byte, bytes)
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
	app       *app.App
	customers *crud.Resource[customer]
	tickets   *crud.Resource[ticket]
	comments  *crud.Resource[comment]
	tags      *crud.Resource[tag]
}

func (d *desk) setup(a *app.App) error {
	d.app, d.customers, d.tags = a, crud.NewResource[customer](a.DB), crud.NewResource[tag](a.DB)
	d.tickets = crud.NewResource[ticket](a.DB, crud.WithExpandable[ticket]("comments"), crud.WithHistory(), crud.WithLive())
	d.comments = crud.NewResource[comment](a.DB, crud.WithExpandable[comment]("ticket"))
	a.Mount("/customers", d.customers)
	a.Mount("/tickets", d.tickets)
	a.Mount("/comments", d.comments)
	a.Mount("/tags", d.tags)
	return nil
}

// Keys are the API keys of the organisations' owners. The noisy one has several, as it gets more that way.
type Keys struct {
	Quiet string
	Noisy []string
}

const noisyUsers = 4

// Seed makes the app's database at path.
func Seed(ctx context.Context, path string, data Data) (keys Keys, err error) {
	var d desk
	a, err := app.New(ctx, config, app.Settings{DB: path}, d.setup)
	if err != nil {
		return keys, err
	}
	defer func() { err = errors.Join(err, a.Close()) }()
	ctx = crud.AsSystem(ctx)

	quiet, quietKeys, err := d.addOrganization(ctx, "quiet", 1)
	if err != nil {
		return keys, err
	}
	err = seed.Fill(ctx, a.DB, d.tickets, data.Quiet.Count, func(n int) *ticket {
		return &ticket{Tenant: quiet, Subject: fmt.Sprint("ticket ", data.Quiet.Key(n)), Body: Text(n, 500)}
	})
	if err != nil {
		return keys, err
	}
	noisy, noisyKeys, err := d.addOrganization(ctx, "noisy", noisyUsers)
	if err != nil {
		return keys, err
	}
	return Keys{Quiet: quietKeys[0], Noisy: noisyKeys}, d.fillNoisy(ctx, noisy, data)
}

func (d *desk) addOrganization(ctx context.Context, name string, users int) (tenant crud.Tenant, keys []string, err error) {
	organization, err := d.app.Auth.AddOrganization(ctx, name)
	if err != nil {
		return tenant, nil, err
	}
	for n := range users {
		email := fmt.Sprintf("%s%d@example.com", name, n)
		if _, err := d.app.Auth.AddUser(ctx, auth.NewUser{Email: email, Password: rand.Text(), Role: auth.Owner, Organization: name}); err != nil {
			return tenant, nil, err
		}
		key, err := d.app.Auth.CreateKey(ctx, auth.NewKey{User: email})
		if err != nil {
			return tenant, nil, err
		}
		keys = append(keys, key.Secret)
	}
	return crud.Tenant{OrganizationID: organization.ID}, keys, nil
}

func (d *desk) fillNoisy(ctx context.Context, noisy crud.Tenant, data Data) error {
	db, names := d.app.DB, []string{"common", "rare"}
	if err := seed.Fill(ctx, db, d.customers, len(names), func(n int) *customer { return &customer{Tenant: noisy, Name: names[n]} }); err != nil {
		return err
	}
	if err := seed.Fill(ctx, db, d.tags, len(names), func(n int) *tag { return &tag{Tenant: noisy, Name: names[n]} }); err != nil {
		return err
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
