package webhook

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/satchel/satchel/apidocs"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/jsonroute"
)

// maxBody is ample for a URL and the names of resources.
const maxBody = 64 << 10

// A Route is one of the API's routes for webhooks.
type Route struct {
	// Method and Path are as in a pattern of [http.ServeMux], below the API's prefix.
	Method, Path string
	Handler      http.Handler
	apidocs.Operation
}

type (
	webhookList struct {
		Items []Webhook `json:"items"`
	}
	webhookChange struct {
		Paused *bool `json:"paused" validate:"required"`
	}

	call    = jsonroute.Call
	nothing = jsonroute.None
	// unread is the input of the routes that take no body, and ignore one that is sent.
	unread = jsonroute.Unread
)

// Routes returns the API's routes.
func (s *Service) Routes() []Route {
	type op = apidocs.Operation
	return []Route{
		route(s, "GET ", op{ID: "listWebhooks", Summary: "List webhooks"}, func(c call, _ unread) (webhookList, error) {
			all, err := s.List(c.Context())
			return webhookList{Items: all}, err
		}),
		route(s, "POST ", op{ID: "addWebhook", Summary: "Add a webhook", Status: http.StatusCreated},
			func(c call, in NewWebhook) (CreatedWebhook, error) { return s.Add(c.Context(), in) }),
		route(s, "PATCH /{id}", op{ID: "pauseWebhook", Summary: "Pause or resume a webhook"}, s.serveChange),
		route(s, "DELETE /{id}", op{ID: "removeWebhook", Summary: "Remove a webhook"}, func(c call, _ unread) (nothing, error) {
			return nothing{}, s.Remove(c.Context(), c.PathValue("id"))
		}),
		route(s, "GET /{id}/deliveries", op{ID: "listWebhookDeliveries", Summary: "List deliveries", Query: DeliveryQuery{}},
			func(c call, _ unread) (DeliveryPage, error) { return s.deliveriesFor(c.Request) }),
		route(s, "POST /{id}/deliveries/{delivery}/send", op{ID: "sendWebhookDelivery", Summary: "Send again"}, s.serveSendAgain),
	}
}

// route makes a route of a function. Its pattern is a method and a path below /_webhooks.
func route[In, Out any](s *Service, pattern string, op apidocs.Operation, serve func(call, In) (Out, error)) Route {
	method, path, _ := strings.Cut(pattern, " ")
	mayManage := func(ctx context.Context) error { return s.auth.Check(ctx, auth.ManageWebhooks) }
	r := jsonroute.New(jsonroute.Options{Check: mayManage, MaxBody: maxBody, Status: op.Status, WriteError: s.db.WriteError}, serve)
	op.Tag = "Webhooks"
	op.Status, op.Request, op.Response = r.Status, r.Request, r.Response
	return Route{Method: method, Path: "/_webhooks" + path, Handler: r.Handler, Operation: op}
}

func (s *Service) serveChange(c call, in webhookChange) (Webhook, error) {
	if in.Paused == nil {
		return Webhook{}, crud.FieldError("paused", i18n.T(c.Context(), "field.boolean"))
	}
	if err := s.SetPaused(c.Context(), c.PathValue("id"), *in.Paused); err != nil {
		return Webhook{}, err
	}
	return s.Get(c.Context(), c.PathValue("id"))
}

func (s *Service) serveSendAgain(c call, _ unread) (nothing, error) {
	return nothing{}, s.SendAgain(c.Context(), c.PathValue("id"), c.PathValue("delivery"))
}

// deliveriesFor returns the page of the log that a request asks for.
func (s *Service) deliveriesFor(r *http.Request) (DeliveryPage, error) {
	params, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return DeliveryPage{}, crud.Errorf(crud.CodeInvalidQuery, "the query string is malformed (%v)", err)
	}
	return s.Deliveries(r.Context(), r.PathValue("id"), DeliveryQuery{State: State(params.Get("state")), Before: params.Get("before")})
}
