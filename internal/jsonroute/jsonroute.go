// Package jsonroute makes an HTTP handler of a typed function.
//
//	route := jsonroute.New(options, func(c jsonroute.Call, in NewKey) (Key, error) { … })
//
// The request's body must be one JSON object of bounded size. Unlike with package
// json, a key that is unknown, repeated or in the wrong case is refused; the keys
// of nested objects are not checked. No error quotes a value, which may be a password.
//
// Routes with a grammar of their own use the parts: [ReadBody], [IsObject] and [Members].
package jsonroute

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"reflect"
)

// Options say how a route reads requests and answers them.
type Options struct {
	// Check, unless it is nil, can refuse a request before its body is read.
	Check func(context.Context) error
	// MaxBody is the limit on the body, in bytes.
	MaxBody int64
	// AllowEmpty takes an empty body for an object with no keys.
	AllowEmpty bool
	// Status is that of an answer with a body. The default is 200.
	Status int
	// WriteError answers with an [*Error], or with an error of Check or of the function.
	WriteError func(http.ResponseWriter, *http.Request, error)
}

type (
	// None is an input that takes no keys, or an output that is answered with 204.
	None struct{}
	// Unread is the input of a function that ignores the body, or reads it itself.
	Unread struct{}
)

// A Call is a request, with the writer of its answer for setting headers.
type Call struct {
	*http.Request
	Writer http.ResponseWriter
}

// A Route is a handler, with what describes it.
type Route struct {
	http.Handler
	// Status is that of success.
	Status int
	// Request and Response are zero values of the types of the bodies, or nil for none.
	Request, Response any
}

// New returns the route that decodes a request into In, calls serve, and encodes
// its result. Answers are marked not to be stored, as they are for one caller.
// New panics unless In is a struct whose exported fields all have names in json tags.
func New[In, Out any](options Options, serve func(Call, In) (Out, error)) Route {
	route := Route{Status: cmp.Or(options.Status, http.StatusOK), Request: bodyOf[In](), Response: bodyOf[Out]()}
	if route.Response == nil {
		route.Status = http.StatusNoContent
	}
	fields := fieldsOf(reflect.TypeFor[In]())
	run := func(c Call) (out Out, err error) {
		if options.Check != nil {
			if err := options.Check(c.Context()); err != nil {
				return out, err
			}
		}
		var in In
		if err := fields.decode(c, options, &in); err != nil {
			return out, err
		}
		return serve(c, in)
	}
	route.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		out, err := run(Call{Request: r, Writer: w})
		switch {
		case err != nil:
			options.WriteError(w, r, err)
		case route.Response == nil:
			w.WriteHeader(route.Status)
		default:
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(route.Status)
			_ = json.NewEncoder(w).Encode(out) // it fails only if the client has gone
		}
	})
	return route
}

func bodyOf[T any]() any {
	if t := reflect.TypeFor[T](); t == reflect.TypeFor[None]() || t == reflect.TypeFor[Unread]() {
		return nil
	}
	return *new(T)
}
