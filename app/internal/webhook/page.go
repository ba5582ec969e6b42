package webhook

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web"
)

const pageName = "webhooks"

// Page returns the admin's page.
func (s *Service) Page() web.Page {
	return web.Page{
		Name: pageName, Title: "webhook_page.title", Icon: "webhook", Settings: true, Capability: auth.ManageWebhooks,
		Routes: map[string]web.Handler{
			"GET /":             func(w http.ResponseWriter, r *http.Request) error { return s.show(w, r, http.StatusOK, overview{}) },
			"POST /":            s.submit,
			"GET /{id}":         s.showLog,
			"POST /{id}/pause":  s.pausing(true, "webhook_page.paused"),
			"POST /{id}/resume": s.pausing(false, "webhook_page.resumed"),
			"POST /{id}/remove": func(w http.ResponseWriter, r *http.Request) error {
				return redirectAfter(w, r, s.Remove(r.Context(), r.PathValue("id")), pagePath(), "webhook_page.removed")
			},
			"POST /{id}/deliveries/{delivery}/send": func(w http.ResponseWriter, r *http.Request) error {
				id := r.PathValue("id")
				err := s.SendAgain(r.Context(), id, r.PathValue("delivery"))
				return redirectAfter(w, r, err, pagePath(id), "webhook_page.will_send_again")
			},
		},
	}
}

func pagePath(below ...string) string {
	return strings.Join(append([]string{web.PagePath(pageName)}, below...), "/")
}

// redirectAfter redirects after a change, unless that has failed.
func redirectAfter(w http.ResponseWriter, r *http.Request, err error, to, messageID string) error {
	if err != nil {
		return err
	}
	return web.Redirect(w, r, to, i18n.T(r.Context(), messageID))
}

// An overview is the webhooks, with the form that adds one.
type overview struct {
	hooks []Webhook
	// live describes the resources that the caller can follow.
	live []*crud.Meta

	// typed and refusal are those of a webhook that could not be added.
	typed   NewWebhook
	refusal refusal
}

// A refusal says why a webhook was not added: at one of the form's inputs, or else above it.
type refusal struct{ url, resources, other string }

func (s *Service) show(w http.ResponseWriter, r *http.Request, status int, v overview) (err error) {
	if v.hooks, err = s.List(r.Context()); err != nil {
		return err
	}
	for _, c := range s.api.Collections(r.Context()) {
		meta, err := c.Meta(r.Context())
		if err != nil && !isClientError(err) {
			return err
		}
		if err == nil && meta.Live {
			v.live = append(v.live, meta)
		}
	}
	return web.Render(w, r, status, i18n.T(r.Context(), "webhook_page.title"), overviewPage(v))
}

func (s *Service) submit(w http.ResponseWriter, r *http.Request) error {
	if err := r.ParseForm(); err != nil {
		return pagekit.Error(r.Context(), crud.CodeInvalidRequest, "webhook_page.form_incomplete")
	}
	in := NewWebhook{URL: strings.TrimSpace(r.PostForm.Get("url")), Resources: r.PostForm["resource"]}
	created, err := s.Add(r.Context(), in)
	switch {
	case err == nil:
		title, advice := i18n.T(r.Context(), "webhook_page.secret"), i18n.T(r.Context(), "webhook_page.secret_advice")
		return web.RedirectWithSecret(w, r, pagePath(), web.Secret{Title: title, Advice: advice, Text: created.Secret})
	case isClientError(err):
		return s.show(w, r, crud.CodeOf(err).Status(), overview{typed: in, refusal: describeRefusal(r.Context(), crud.ErrorOf(err))})
	}
	return err
}

func describeRefusal(ctx context.Context, e *crud.Error) refusal {
	problems := bridge.FieldMessages(e)
	if problem, ok := problems["url"]; ok {
		return refusal{url: i18n.T(ctx, "webhook_page.url_refused", i18n.Nested("problem", problem))}
	}
	if problem, ok := problems["resources"]; ok {
		return refusal{resources: i18n.T(ctx, "webhook_page.resources_refused", i18n.Nested("problem", problem))}
	}
	return refusal{other: i18n.T(ctx, "webhook_page.not_added", i18n.Text("reason", e.Message))}
}

func (s *Service) pausing(paused bool, messageID string) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		id := r.PathValue("id")
		return redirectAfter(w, r, s.SetPaused(r.Context(), id, paused), pagePath(id), messageID)
	}
}

func (s *Service) showLog(w http.ResponseWriter, r *http.Request) error {
	hook, err := s.Get(r.Context(), r.PathValue("id"))
	if err != nil {
		return err
	}
	chosen := State(r.URL.Query().Get("state"))
	page, err := s.deliveries(r.Context(), hook.ID, DeliveryQuery{State: chosen, Before: r.URL.Query().Get("before")}, true)
	if err != nil {
		return err
	}
	return web.Render(w, r, http.StatusOK, i18n.T(r.Context(), "webhook_page.title"), logPage(hook, page, chosen))
}

func logURL(hook Webhook, q DeliveryQuery) string {
	params := url.Values{}
	for name, value := range map[string]string{"state": string(q.State), "before": q.Before} {
		if value != "" {
			params.Set(name, value)
		}
	}
	return strings.TrimSuffix(pagePath(hook.ID)+"?"+params.Encode(), "?")
}

func describeResources(ctx context.Context, hook Webhook) string {
	return cmp.Or(strings.Join(hook.Resources, ", "), i18n.T(ctx, "webhook_page.all_resources"))
}

// stateLooks has, for each state, the IDs of its filter's label and of its badge, and the badge's colour.
var stateLooks = map[State]struct{ filter, badge, color string }{
	Pending:   {"webhook_page.show_pending", "webhook_page.is_pending", "amber"},
	Delivered: {"webhook_page.show_delivered", "webhook_page.is_delivered", "green"},
	Failed:    {"webhook_page.show_failed", "webhook_page.is_failed", "red"},
}
