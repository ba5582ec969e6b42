package main

import (
	"context"
	"time"

	"github.com/satchel/satchel/crud"
)

// urgentWithin is how soon an escalated ticket is due.
const urgentWithin = 4 * time.Hour

// escalate makes a ticket urgent, and says so in a comment. Satchel saves the
// ticket afterwards, in the same transaction as the comment.
func (d *desk) escalate(ctx context.Context, t *Ticket) error {
	switch {
	case t.Status == "closed":
		return crud.Errorf(crud.CodeConflict, "a closed ticket cannot be escalated; reopen it first")
	case t.Priority == "urgent":
		return crud.Errorf(crud.CodeConflict, "the ticket is already urgent")
	}
	comment := &Comment{Tenant: t.Tenant, TicketID: t.ID, Body: "Escalated from " + t.Priority + " to urgent.", Internal: true}
	t.Priority = "urgent"
	if due := d.now().Add(urgentWithin); t.DueAt == nil || t.DueAt.After(due) {
		t.DueAt = &due
	}
	// Whoever may escalate leaves this note, even without the right to comment.
	_, err := d.comments.Create(crud.AsSystem(ctx), comment)
	return err
}

// noteClosing keeps ClosedAt in step with the status.
func (d *desk) noteClosing(t *Ticket) error {
	switch {
	case t.Status != "closed":
		t.ClosedAt = nil
	case t.ClosedAt == nil:
		t.ClosedAt = new(d.now())
	}
	return nil
}
