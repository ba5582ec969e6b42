package app

import (
	"context"

	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/app/internal/webhook"
)

// mountWebhooks adds the routes and the page of webhooks, and returns the function
// that starts to send them. A read-only database has no changes to send.
func (a *App) mountWebhooks(ctx context.Context) (send func(), err error) {
	allowed, err := guard.ParseNetworks("the webhook network", a.settings.WebhookNetworks)
	if err != nil || a.settings.ReadOnly {
		return func() {}, err
	}
	hooks, err := webhook.Open(ctx, webhook.Config{API: a.API, Auth: a.Auth, Allowed: allowed, Logger: a.Logger})
	if err != nil {
		return nil, err
	}
	for _, route := range hooks.Routes() {
		a.Handle(route.Method+" "+apiPrefix+route.Path, route.Handler)
		if err := a.Docs.Describe(route.Method+" "+route.Path, route.Operation); err != nil {
			return nil, err
		}
	}
	a.AddPage(hooks.Page())
	return func() { a.inBackground(hooks.Run) }, nil
}
