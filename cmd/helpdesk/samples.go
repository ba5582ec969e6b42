package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/fts"
)

const day = 24 * time.Hour

// secondOrganization shares the help desk with the default one, and sees nothing of it.
const secondOrganization = "harbour"

// addSamples fills the database if it has no customers.
func (d *desk) addSamples(ctx context.Context) error {
	return d.db.InTx(ctx, func(ctx context.Context) error {
		page, err := d.customers.List(ctx, query.Query{Limit: 1, SkipCount: true})
		if err != nil || len(page.Items) > 0 {
			return err
		}
		const few = 6
		if err := d.fill(ctx, auth.DefaultOrganizationID, people[few:]); err != nil {
			return err
		}
		second, err := d.accounts.AddOrganization(ctx, secondOrganization)
		if crud.CodeOf(err) == crud.CodeConflict {
			return nil // a user has made an organisation of that name
		}
		if err != nil {
			return err
		}
		return d.fill(ctx, second.ID, people[:few])
	})
}

// fill gives an organisation tags, and customers with these names.
func (d *desk) fill(ctx context.Context, organizationID string, names []string) error {
	s := sampler{desk: d, random: rand.New(rand.NewPCG(1, uint64(len(names)))), tenant: crud.Tenant{OrganizationID: organizationID}}
	for _, topic := range topics {
		tag, err := d.tags.Create(ctx, &Tag{Tenant: s.tenant, Name: topic.tag})
		if crud.CodeOf(err) == crud.CodeConflict {
			return nil // the samples were there once, and have been deleted
		}
		if err != nil {
			return err
		}
		s.topics = append(s.topics, *tag)
	}
	for _, name := range names {
		if err := s.addCustomer(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

// A sampler makes up records for one organisation.
type sampler struct {
	*desk
	random *rand.Rand
	tenant crud.Tenant
	// topics holds the tag of each topic.
	topics []Tag
}

func pick[T any](s sampler, choices ...T) T { return choices[s.random.IntN(len(choices))] }

// within returns a random duration of up to limit, in whole minutes.
func (s sampler) within(limit time.Duration) time.Duration {
	return time.Duration(s.random.Int64N(int64(limit))).Truncate(time.Minute)
}

// dated returns the Base of a record made at some time. Only the system may backdate.
func dated(at time.Time) crud.Base { return crud.Base{CreatedAt: at, UpdatedAt: at} }

func (s sampler) addCustomer(ctx context.Context, name string) error {
	company, plan := pick(s, companies...), pick(s, "free", "team", "team", "business")
	customer := &Customer{
		Base: dated(time.Now().Add(-60*day - s.within(300*day))), Tenant: s.tenant,
		Name: name, Company: company, Plan: plan,
		Email: strings.ReplaceAll(fmt.Sprintf("%s@%s.example", handle(name), handle(company)), "'", ""),
	}
	if plan != "free" {
		customer.MonthlyFee = decimal.New(map[string]int64{"team": 1250, "business": 4990}[plan]*int64(1+s.random.IntN(8)), -2)
		customer.RenewsOn = new(crud.NewDate(time.Now().Add(s.within(365 * day)).Date()))
	}
	customer, err := s.customers.Create(ctx, customer)
	if err != nil {
		return err
	}
	for _, i := range s.random.Perm(len(troubles))[:2+s.random.IntN(5)] {
		if err := s.addTicket(ctx, customer, troubles[i]); err != nil {
			return err
		}
	}
	return nil
}

// handle returns the first word of a name, as it would be in an address.
func handle(name string) string { return strings.Fields(fts.Fold(name))[0] }

func (s sampler) addTicket(ctx context.Context, customer *Customer, t trouble) error {
	opened := time.Now().Add(-8*time.Hour - s.within(45*day))
	ticket := &Ticket{
		Base: dated(opened), Tenant: s.tenant, CustomerID: customer.ID,
		Subject: t.subject, Body: t.body + "\n\n" + pick(s, "Thanks,", "Best regards,", "Many thanks,") + "\n" + customer.Name,
		Status: pick(s, "open", "pending", "closed", "closed"), Priority: pick(s, "low", "normal", "normal", "normal", "high", "urgent"),
	}
	for i, topic := range topics {
		if matched, _ := regexp.MatchString("(?i)"+topic.words, t.subject); matched {
			ticket.Tags = append(ticket.Tags, s.topics[i])
		}
	}
	comments := []Comment{{Body: t.note, Internal: true}}
	switch ticket.Status {
	case "closed":
		ticket.ClosedAt = new(opened.Add(4*time.Hour + s.within(4*time.Hour)))
		comments = append(comments, Comment{Body: t.answer})
	case "pending":
		comments = append(comments, Comment{Body: pick(s, questions...)})
	default:
		ticket.DueAt = new(time.Now().Add(s.within(7 * day)).Truncate(time.Hour))
		comments = comments[:s.random.IntN(2)]
	}
	ticket, err := s.createTicket(ctx, ticket)
	if err != nil {
		return err
	}
	for _, c := range comments {
		opened = opened.Add(time.Minute + s.within(2*time.Hour))
		comment := &Comment{Base: dated(opened), Tenant: s.tenant, TicketID: ticket.ID, Body: c.Body, Internal: c.Internal}
		if _, err := s.comments.Create(ctx, comment); err != nil {
			return err
		}
	}
	return nil
}

// createTicket gives the urgent ones an attachment.
func (s sampler) createTicket(ctx context.Context, ticket *Ticket) (_ *Ticket, err error) {
	if ticket.Priority == "urgent" {
		log := fmt.Sprintf("%s ERROR %s\n", ticket.CreatedAt.UTC().Format(time.DateTime), ticket.Subject)
		if ticket.Attachment, err = s.tickets.Upload(ctx, "attachment", "client.log", strings.NewReader(log)); err != nil {
			return nil, err
		}
	}
	return s.tickets.Create(ctx, ticket)
}
