package webhook

import (
	"context"
	"database/sql"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
)

const (
	pageSize = 50
	// keepDeliveries is how long the log has those that are no longer pending.
	keepDeliveries = 30 * 24 * time.Hour
)

// A DeliveryQuery chooses a page of the log.
type DeliveryQuery struct {
	State  State  `json:"state,omitempty" validate:"omitempty,oneof=pending delivered failed"`
	Before string `json:"before,omitempty" doc:"The next_cursor of the previous page."`
}

// A DeliveryPage is some of a webhook's deliveries, newest first.
type DeliveryPage struct {
	Items []Delivery `json:"items"`
	Next  string     `json:"next_cursor,omitempty"`
}

// Deliveries returns a page of a webhook's log. Payloads have what the webhook's
// author could list, so only the author is shown them.
func (s *Service) Deliveries(ctx context.Context, id string, q DeliveryQuery) (DeliveryPage, error) {
	return s.deliveries(ctx, id, q, false)
}

// deliveries can count as failed those too that will be tried again, which are what makes a webhook "failing".
func (s *Service) deliveries(ctx context.Context, id string, q DeliveryQuery, withRetries bool) (DeliveryPage, error) {
	page := DeliveryPage{Items: []Delivery{}}
	hook, err := s.Get(ctx, id)
	if err != nil {
		return page, err
	}
	selection := s.db.Bun(ctx).NewSelect().Model(&page.Items).Where("webhook_id = ?", id).Order("id DESC").Limit(pageSize + 1)
	switch q.State {
	case Pending, Delivered, Failed:
		if q.State == Failed && withRetries {
			selection.Where("state = ? OR (state = ? AND tries > 0)", Failed, Pending)
		} else {
			selection.Where("state = ?", q.State)
		}
	case "":
	default:
		return page, crud.Errorf(crud.CodeInvalidQuery, "state must be pending, delivered or failed, not %.80q", q.State)
	}
	if isID(q.Before) {
		selection.Where("id < ?", q.Before)
	} else if q.Before != "" {
		return page, crud.Errorf(crud.CodeInvalidQuery, "before must be the id of a delivery, not %.80q", q.Before)
	}
	if err := selection.Scan(ctx); err != nil {
		return page, err
	}
	if len(page.Items) > pageSize {
		page.Items, page.Next = page.Items[:pageSize], page.Items[pageSize-1].ID
	}
	for i, d := range page.Items {
		if !s.mayRead(ctx, hook, d) {
			page.Items[i].Payload = ""
		}
	}
	return page, nil
}

// mayRead reports whether the caller is a webhook's author, and may still list what a delivery is about.
func (s *Service) mayRead(ctx context.Context, hook Webhook, d Delivery) bool {
	caller, _ := crud.CallerFrom(ctx)
	if caller.UserID != hook.UserID || (caller.KeyID != "" && caller.KeyID != hook.KeyID) {
		return false
	}
	c := s.api.Collection(ctx, resourceOf(d.Type))
	return c != nil && c.Check(ctx, crud.ActionList) == nil
}

// SendAgain makes a delivery due at once, with all its tries before it.
func (s *Service) SendAgain(ctx context.Context, id, deliveryID string) error {
	if _, err := s.Get(ctx, id); err != nil {
		return err
	}
	missing := crud.Errorf(crud.CodeNotFound, "the webhook has no such delivery")
	if !isID(deliveryID) {
		return missing
	}
	return s.change(ctx, id, func(ctx context.Context, db bun.IDB) error {
		found, err := affected(db.NewUpdate().Model(&Delivery{ID: deliveryID, State: Pending, DueAt: s.now()}).
			Column("state", "failures", "due_at").WherePK().Where("webhook_id = ?", id).Exec(ctx))
		if err == nil && !found {
			return missing
		}
		return err
	})
}

// Prune deletes the deliveries that are past their time.
func (s *Service) Prune(ctx context.Context) error {
	const old = "state <> ? AND created_at < ?"
	return bridge.Background(s.db).DeleteRows(ctx, "satchel_webhook_deliveries", "id", old, Pending, s.now().Add(-keepDeliveries))
}

func affected(result sql.Result, err error) (bool, error) {
	if err != nil {
		return false, err
	}
	n, err := result.RowsAffected()
	return n > 0, err
}
