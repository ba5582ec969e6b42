// Helpdesk is Satchel's example app: customers, their tickets, and the comments
// on those. It fills an empty database with samples.
package main

import (
	"context"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web"
)

func main() { app.Main(config, setup) }

var config = app.Config{
	Name:  "helpdesk",
	Admin: web.Brand{Title: "Help desk", Color: "#0f766e"},
	Accounts: auth.Policy{Roles: []auth.Role{
		{Name: "agent", Capabilities: []string{
			"*.read", "tickets.create", "tickets.update", "tickets.delete", "tickets.escalate",
			"comments.create", "customers.create", "customers.update",
		}},
		{Name: "viewer", Capabilities: []string{"*.read"}},
	}},
}

// A desk is the app's resources, for its hooks and actions to use.
type desk struct {
	db        *crud.DB
	accounts  *auth.Service
	customers *crud.Resource[Customer]
	tickets   *crud.Resource[Ticket]
	comments  *crud.Resource[Comment]
	tags      *crud.Resource[Tag]
	remind    *jobs.Job[crud.ID]
	now       func() time.Time
}

func setup(a *app.App) error {
	d := &desk{db: a.DB, accounts: a.Auth, now: a.Now}
	d.customers = crud.NewResource[Customer](a.DB,
		crud.WithExpandable[Customer]("tickets"), crud.WithHints(customerHints), crud.WithHistory(),
	)
	d.tickets = crud.NewResource[Ticket](a.DB,
		crud.WithHints(ticketHints),
		crud.WithHistory(),
		crud.WithLive(),
		crud.WithExpandable[Ticket]("customer", "comments", "tags"),
		crud.WithSearch[Ticket]("customer.name"),
		crud.WithAction("escalate", d.escalate),
		crud.WithActionDoc[Ticket]("escalate", "Escalate a ticket", "Makes it urgent and due within four hours, and says so in a comment."),
		crud.WithHooks(crud.Hooks[Ticket]{
			BeforeCreate: func(_ context.Context, t *Ticket) error { return d.noteClosing(t) },
			BeforeUpdate: func(_ context.Context, _, t *Ticket) error { return d.noteClosing(t) },
			AfterCreate:  func(ctx context.Context, t *Ticket) error { return d.planReminder(ctx, &Ticket{}, t) },
			AfterUpdate:  d.planReminder,
		}),
	)
	d.comments = crud.NewResource[Comment](a.DB,
		crud.Except(crud.ActionReplace), crud.WithExpandable[Comment]("ticket"), crud.WithHints(commentHints),
	)
	d.tags = crud.NewResource[Tag](a.DB, crud.WithSort[Tag]("name", crud.Asc), crud.WithHints(crud.Hints{Icon: "tag"}))

	a.Mount("/tickets", d.tickets)
	a.Mount("/customers", d.customers)
	a.Mount("/comments", d.comments)
	a.Mount("/tags", d.tags)
	a.AddPage(d.workloadPage())
	d.addReminders(a)
	a.OnStart(d.addSamples)
	return nil
}
