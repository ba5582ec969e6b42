package auth

import (
	"context"
	"net/http"
	"strings"

	"github.com/satchel/satchel/internal/jsonroute"
)

// maxBody is small, as some routes are open to anyone.
const maxBody = 64 << 10

// A Route is one of the routes through which clients manage accounts.
type Route struct {
	// Method and Path are as in a pattern of [http.ServeMux]. Path is like "/login".
	Method, Path string
	// Handler expects the context that [Service.Identify] returns.
	Handler http.Handler

	// The rest describes it. Request and Response are zero values of the types of its
	// bodies, or nil. Public is set if it needs no caller, and TakesOrg if those who
	// run the installation can name another organisation with the parameter "org".
	Summary           string
	Status            int
	Request, Response any
	Public, TakesOrg  bool
}

type (
	call    = jsonroute.Call
	nothing = jsonroute.None
)

// A list is an answer with several of something.
type list[T any] struct {
	Items []T `json:"items"`
}

func listOf[T any](items []T, err error) (list[T], error) {
	return list[T]{Items: append([]T{}, items...)}, err
}

// orgOf returns the organisation that a request's URL names, or "".
func orgOf(c call) string { return c.URL.Query().Get("org") }

// route makes a route of a function from its body to its answer.
func route[In, Out any](s *Service, pattern, summary string, serve func(call, In) (Out, error)) Route {
	method, path, _ := strings.Cut(pattern, " ")
	r := jsonroute.New(jsonroute.Options{MaxBody: maxBody, AllowEmpty: true, WriteError: s.db.WriteError}, serve)
	return Route{Method: method, Path: path, Handler: r, Summary: summary, Status: r.Status, Request: r.Request, Response: r.Response}
}

// action is [route] for a function that has no answer.
func action[In any](s *Service, pattern, summary string, serve func(call, In) error) Route {
	return route(s, pattern, summary, func(c call, in In) (nothing, error) { return nothing{}, serve(c, in) })
}

// listing is [route] for a function that lists something for the caller.
func listing[T any](s *Service, pattern, summary string, items func(context.Context) ([]T, error)) Route {
	return route(s, pattern, summary, func(c call, _ nothing) (list[T], error) { return listOf(items(c.Context())) })
}

// orgListing is [listing] for the organisation that the URL names.
func orgListing[T any](s *Service, pattern, summary string, items func(context.Context, string) ([]T, error)) Route {
	return route(s, pattern, summary, func(c call, _ nothing) (list[T], error) { return listOf(items(c.Context(), orgOf(c))) }).takingOrg()
}

func (r Route) public() Route {
	r.Public = true
	return r
}

func (r Route) takingOrg() Route {
	r.TakesOrg = true
	return r
}
