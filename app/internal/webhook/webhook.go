// Package webhook posts the changes of live resources to other programs, signed
// as Standard Webhooks (standardwebhooks.com) says.
//
// A webhook follows a [crud.Feed] as the user who added it, so it posts no record that they
// could not list. Each event becomes a delivery in the transaction that advances the webhook's
// position in that feed. A job on the queue sends them, each until it is accepted or runs out of tries.
package webhook

import (
	"context"
	"database/sql"
	"encoding/base64"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
)

// maxHooks bounds the webhooks of one organisation.
const maxHooks = 20

// changeTopic is signalled when someone has changed any webhook or delivery.
const changeTopic = "satchel webhooks"

// topicOf is changeTopic for one webhook, so that the workers of the others are not woken.
func topicOf(hookID string) string { return "satchel webhook " + hookID }

// Config says which resources webhooks follow, and where they may go.
type Config struct {
	API   *crud.API
	Auth  *auth.Service
	Queue *queue.Queue
	// Allowed lists the networks that may be reached although they are not public.
	Allowed []netip.Prefix
	Logger  *slog.Logger
}

// A Service is the webhooks of one database. Its methods are for callers who hold
// [auth.ManageWebhooks], and reach those of their organisation. It is safe for concurrent use.
type Service struct {
	api    *crud.API
	db     *crud.DB
	auth   *auth.Service
	queue  *queue.Queue
	logger *slog.Logger

	guard  guard
	client *http.Client
	// pauses holds the time from each failed try to the next.
	pauses []time.Duration
}

// New returns the webhooks of a database. Nothing is sent until [Service.Run], and the start of the queue.
func New(config Config) *Service {
	s := &Service{
		api: config.API, db: config.API.DB(), auth: config.Auth, queue: config.Queue, logger: config.Logger,
		guard: config.Allowed, pauses: standardPauses,
	}
	s.client = s.guard.client()
	_ = s.queue.Define(s.kind()) // a fault stops the start of the queue
	return s
}

// A NewWebhook is what is needed to add one.
type NewWebhook struct {
	URL       string   `json:"url" validate:"required" doc:"Where each change is posted."`
	Resources []string `json:"resources,omitempty" doc:"Names of live resources. The default is all that the caller may list."`
}

// A CreatedWebhook has the secret, which is not shown again.
type CreatedWebhook struct {
	Webhook
	Secret string `json:"secret" doc:"The key of the signatures. It is not shown again."`
}

// Add adds a webhook that posts later changes to the records that the caller may list.
func (s *Service) Add(ctx context.Context, in NewWebhook) (CreatedWebhook, error) {
	caller, err := s.requireManager(ctx)
	if err != nil {
		return CreatedWebhook{}, err
	}
	if err := s.guard.checkURL(in.URL); err != nil {
		problem, _ := errors.AsType[i18n.Message](err)
		return CreatedWebhook{}, crud.FieldError("url", problem.In(i18n.LanguageOf(ctx)))
	}
	resources := append([]string{}, slices.Compact(slices.Sorted(slices.Values(in.Resources)))...)
	feed, err := s.api.Feed(ctx, crud.FeedOptions{Resources: resources})
	if isClientError(err) {
		return CreatedWebhook{}, crud.FieldError("resources", i18n.T(ctx, "webhook_field.resources", i18n.Text("reason", err.Error())))
	}
	if err != nil {
		return CreatedWebhook{}, err
	}
	hook := Webhook{
		ID: newID(), URL: in.URL, Resources: resources, CreatedAt: s.now(), After: feed.ID(),
		OrganizationID: caller.OrganizationID, UserID: caller.UserID, Email: caller.Email, KeyID: caller.KeyID,
	}
	err = s.change(ctx, hook.ID, func(ctx context.Context, db bun.IDB) error {
		n, err := hooksOf(db, caller).Count(ctx)
		if err != nil {
			return err
		}
		if n >= maxHooks {
			return crud.Errorf(crud.CodeConflict, "an organisation may have at most %d webhooks; remove one first", maxHooks)
		}
		_, err = db.NewInsert().Model(&hook).Exec(ctx)
		return err
	})
	return CreatedWebhook{Webhook: hook, Secret: "whsec_" + base64.StdEncoding.EncodeToString(s.keyOf(hook.ID))}, err
}

// List returns the webhooks, oldest first.
func (s *Service) List(ctx context.Context) ([]Webhook, error) {
	caller, err := s.requireManager(ctx)
	if err != nil {
		return nil, err
	}
	all := []Webhook{}
	err = hooksOf(s.db.Bun(ctx), caller).Order("id").Scan(ctx, &all)
	return all, err
}

var errNoWebhook = crud.Errorf(crud.CodeNotFound, "there is no such webhook")

// Get returns one webhook.
func (s *Service) Get(ctx context.Context, id string) (hook Webhook, err error) {
	caller, err := s.requireManager(ctx)
	if err != nil {
		return hook, err
	}
	if !isID(id) {
		return hook, errNoWebhook
	}
	err = hooksOf(s.db.Bun(ctx), caller).Where("id = ?", id).Scan(ctx, &hook)
	if errors.Is(err, sql.ErrNoRows) {
		return hook, errNoWebhook
	}
	return hook, err
}

// SetPaused stops a webhook, or lets it go on from where it stopped.
func (s *Service) SetPaused(ctx context.Context, id string, paused bool) error {
	if _, err := s.Get(ctx, id); err != nil {
		return err
	}
	return s.setPaused(ctx, id, paused, "")
}

func (s *Service) setPaused(ctx context.Context, id string, paused bool, problem string) error {
	return s.change(ctx, id, func(ctx context.Context, db bun.IDB) error {
		_, err := db.NewUpdate().Model(&Webhook{ID: id, Paused: paused, Problem: problem}).Column("paused", "problem").WherePK().Exec(ctx)
		if err != nil || !paused {
			return err
		}
		return s.queue.CancelKey(ctx, jobName, id)
	})
}

// Remove removes a webhook with its deliveries.
func (s *Service) Remove(ctx context.Context, id string) error {
	if _, err := s.Get(ctx, id); err != nil {
		return err
	}
	return s.change(ctx, id, func(ctx context.Context, db bun.IDB) error {
		// The webhook goes first, as its lock keeps further deliveries from being added.
		if _, err := db.NewDelete().Model(&Webhook{ID: id}).WherePK().Exec(ctx); err != nil {
			return err
		}
		if _, err := db.NewDelete().Model((*Delivery)(nil)).Where("webhook_id = ?", id).Exec(ctx); err != nil {
			return err
		}
		return s.queue.CancelKey(ctx, jobName, id)
	})
}

// requireManager returns the caller, and an error unless they may manage webhooks.
func (s *Service) requireManager(ctx context.Context) (crud.Caller, error) {
	caller, _ := crud.CallerFrom(ctx)
	return caller, s.auth.Check(ctx, auth.ManageWebhooks)
}

// hooksOf selects the webhooks of a caller's organisation. One is failing if the last delivery that it tried is not delivered.
func hooksOf(db bun.IDB, caller crud.Caller) *bun.SelectQuery {
	latest := db.NewSelect().Model((*Delivery)(nil)).Column("state").Where("webhook_id = webhook.id AND tries > 0").
		OrderExpr("delivery.id DESC").Limit(1)
	return db.NewSelect().Model((*Webhook)(nil)).ColumnExpr("?TableColumns").
		ColumnExpr("coalesce((?) <> ?, FALSE) AS failing", latest, Delivered).Where("organization_id = ?", caller.OrganizationID)
}

// change runs fn, which changes a webhook, in a transaction. It signals the replica that follows the feeds.
func (s *Service) change(ctx context.Context, id string, fn func(context.Context, bun.IDB) error) error {
	return s.db.InTx(ctx, func(ctx context.Context) error {
		if err := fn(ctx, s.db.Bun(ctx)); err != nil {
			return err
		}
		if err := s.db.Signal(ctx, changeTopic); err != nil {
			return err
		}
		return s.db.Signal(ctx, topicOf(id))
	})
}

// isClientError reports whether an error is about the caller or the request, rather than the server.
func isClientError(err error) bool {
	return err != nil && crud.CodeOf(err).Status() < http.StatusInternalServerError
}
