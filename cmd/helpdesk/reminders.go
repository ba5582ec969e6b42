package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/app/mail"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

// addReminders mails agents when a ticket becomes overdue, and the list of all that are on weekday mornings.
func (d *desk) addReminders(a *app.App) {
	d.remind = jobs.Define(a.Jobs, "remind", func(ctx context.Context, id crud.ID) error {
		return d.mailOverdue(ctx, a, "A ticket is overdue", query.Field("id").Eq(id))
	})
	digest := jobs.Define(a.Jobs, "digest", func(ctx context.Context, _ struct{}) error {
		return d.mailOverdue(ctx, a, "The tickets that are longest overdue")
	})
	a.Jobs.Schedule("morning", "0 7 * * 1-5", func(ctx context.Context) error {
		organizations, err := a.Auth.Organizations(ctx)
		for _, org := range organizations {
			err = errors.Join(err, digest.Enqueue(crud.AsSystemIn(ctx, org.ID), struct{}{}, jobs.Key(org.ID)))
		}
		return err
	}, jobs.In("Europe/London"))
}

// planReminder is a hook. A ticket that is closed or deleted by then is not overdue, so there is nothing to cancel.
func (d *desk) planReminder(ctx context.Context, old, t *Ticket) error {
	if t.DueAt == nil || (old.DueAt != nil && old.DueAt.Equal(*t.DueAt)) {
		return nil
	}
	return d.remind.Enqueue(ctx, t.ID, jobs.At(*t.DueAt), jobs.Key(t.ID))
}

// mailOverdue mails the overdue tickets that meet some conditions, if there are any, to their organisation's agents.
func (d *desk) mailOverdue(ctx context.Context, a *app.App, subject string, where ...query.Condition) error {
	where = append(where, query.Field("status").Neq("closed"), query.Field("due_at").Lte(a.Now()))
	page, err := d.tickets.List(ctx, query.Query{Where: where, Sort: []query.Sort{query.Asc("due_at")}, Limit: 50})
	if err != nil || len(page.Items) == 0 {
		return err
	}
	org, m := page.Items[0].OrganizationID, mail.Message{Subject: subject}
	for _, t := range page.Items {
		m.Text += fmt.Sprintf("%s\n%s/admin/_org/%s/tickets/%s\n\n", t.Subject, a.Origin(), org, t.ID)
	}
	members, err := a.Auth.Members(crud.AsSystem(ctx), org)
	for _, member := range members {
		if (member.Role == "agent" || member.Role == auth.Owner) && !member.Disabled && !member.Pending {
			m.To = append(m.To, member.Email)
		}
	}
	if err != nil || len(m.To) == 0 {
		return err
	}
	return a.Mail.Send(crud.AsSystemIn(ctx, org), m)
}
