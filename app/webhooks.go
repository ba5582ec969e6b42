package app

import (
	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/app/internal/webhook"
)

// mountWebhooks adds the routes and the page of webhooks. It returns nil for a
// read-only database, which has no changes to send.
func (a *App) mountWebhooks() (*webhook.Service, error) {
	allowed, err := guard.ParseNetworks("the webhook network", a.settings.WebhookNetworks)
	if err != nil || a.settings.ReadOnly {
		return nil, err
	}
	hooks := webhook.New(webhook.Config{API: a.API, Auth: a.Auth, Allowed: allowed, Logger: a.Logger})
	for _, route := range hooks.Routes() {
		a.Handle(route.Method+" "+apiPrefix+route.Path, route.Handler)
		if err := a.Docs.Describe(route.Method+" "+route.Path, route.Operation); err != nil {
			return nil, err
		}
	}
	a.AddPage(hooks.Page())
	return hooks, nil
}
