package app

import (
	"context"
	"errors"

	"github.com/satchel/satchel/app/internal/typedroute"
)

// Route serves a typed function at a pattern such as "POST /api/orders/{id}/pay", and
// describes it in the OpenAPI document. Call it during setup; it panics later on.
//
// In is a struct whose tags say where each field comes from:
//
//	type Payment struct {
//		OrderID   string `path:"id"`
//		DryRun    bool   `query:"dry_run"`
//		Signature string `header:"X-Signature"`
//		Cents     int    `json:"cents" validate:"min=1"`
//	}
//
// In place of JSON fields, a []byte tagged body:"raw" takes the body as it was sent. The input
// is decoded and validated as a resource's is, and a key or a parameter that it lacks is refused.
//
// Out is sent as package json encodes it, without the fields of records that the caller may not
// see. For struct{} the answer is 204. A [*crud.Error] reaches the caller; any other error, or a
// panic, is logged and answered with 500. The function runs as its caller, in no transaction.
//
// The route is for every signed-in caller, unless it is given [Require] or [Public]. One below
// /api follows the API to another [Config.APIPrefix]. Whatever is wrong with it stops the start.
func Route[In, Out any](a *App, pattern string, serve func(context.Context, In) (Out, error), options ...RouteOption) {
	a.mustBeInSetup("Route")
	var chosen typedroute.Options
	for _, option := range options {
		option.apply(&chosen)
	}
	host := typedroute.Host{DB: a.DB, API: a.API, Auth: a.Auth, Prefix: a.prefix}
	route, err := typedroute.New(host, a.patternsFor(pattern)[0], serve, chosen)
	if err == nil {
		err = a.addTypedRoute(pattern, route)
	}
	a.noteRouteFault(pattern, err)
}

// A typedRoute is one that [Route] has added, with its pattern as that was written.
type typedRoute struct {
	*typedroute.Route
	pattern string
}

func (a *App) addTypedRoute(pattern string, route *typedroute.Route) error {
	handler := route.Handler
	if route.Public {
		a.publicPatterns = append(a.publicPatterns, a.patternsFor(pattern)...)
	} else {
		handler = a.signedInOnly(handler)
	}
	for _, pattern := range a.patternsFor(pattern) {
		if err := a.router.Handle(pattern, route.BesideResources(handler)); err != nil {
			return err
		}
	}
	a.typedRoutes = append(a.typedRoutes, typedRoute{Route: route, pattern: pattern})
	return route.Describe(a.Docs)
}

// prepareTypedRoutes checks them against the resources, once those are ready.
func (a *App) prepareTypedRoutes(ctx context.Context) error {
	var faults []error
	for _, route := range a.typedRoutes {
		if err := route.Prepare(ctx); err != nil {
			faults = append(faults, routeFault(route.pattern, err))
		}
	}
	return errors.Join(faults...)
}

// A RouteOption is an option of [Route].
type RouteOption struct{ set func(*typedroute.Options) }

func (o RouteOption) apply(options *typedroute.Options) {
	if o.set != nil {
		o.set(options)
	}
}

// Require opens a route only to the callers who hold all of some capabilities, such as
// "orders.pay". They can then be granted in the admin's grid of roles.
func Require(capability string, others ...string) RouteOption {
	return RouteOption{func(o *typedroute.Options) { o.Capabilities = append(append(o.Capabilities, capability), others...) }}
}

// Public opens a route to everyone, as [App.HandlePublic] does. Each address may
// send it 60 requests a minute, unless [RateLimit] says otherwise.
func Public() RouteOption {
	return RouteOption{func(o *typedroute.Options) { o.Public = true }}
}

// RateLimit sets how many requests a route takes in a minute: from each address if it is
// [Public], and otherwise from each user. Zero is any number. Each process counts for itself.
func RateLimit(perMinute int) RouteOption {
	return RouteOption{func(o *typedroute.Options) { o.RateLimit = &perMinute }}
}

// Status sets that of a route's successful answers, from 200 to 204, such as [http.StatusCreated].
func Status(status int) RouteOption {
	return RouteOption{func(o *typedroute.Options) { o.Status = &status }}
}

// Doc gives a route a summary of one line, and a description in Markdown, for the OpenAPI document.
func Doc(summary, description string) RouteOption {
	return RouteOption{func(o *typedroute.Options) { o.Summary, o.Description = summary, description }}
}
