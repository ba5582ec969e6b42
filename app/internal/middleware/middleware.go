// Package middleware puts an app's middleware round its routes.
//
// Much middleware wraps the [http.ResponseWriter] in a type that cannot flush, hijack or set
// deadlines, which would break feeds, WebSockets and long downloads. So each layer is given
// a writer that can, and that goes round the layer above it where that one cannot.
package middleware

import (
	"context"
	"fmt"
	"net/http"
	"slices"
)

// A Chain lists middleware, from the outermost.
type Chain []func(http.Handler) http.Handler

// Around returns the handler that passes requests through the chain to routes.
func (c Chain) Around(routes http.Handler) (http.Handler, error) {
	if len(c) == 0 {
		return routes, nil
	}
	handler := routes
	for i, wrap := range slices.Backward(c) {
		if wrap == nil {
			return nil, fmt.Errorf("call %d of Use was given nil; pass a func(http.Handler) http.Handler", i+1)
		}
		handler = wrap(withWriter(handler))
		if handler == nil {
			return nil, fmt.Errorf("the middleware in call %d of Use returns nil; return a handler that calls the next", i+1)
		}
	}
	return withWriter(handler), nil
}

// writerKey is the context's key for the writer that the nearest layer was given.
type writerKey struct{}

// withWriter serves next with a [writer].
func withWriter(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, unwrapped := w.(*writer); unwrapped {
			next.ServeHTTP(w, r)
			return
		}
		above, _ := r.Context().Value(writerKey{}).(*writer)
		own := &writer{ResponseWriter: w, above: above}
		defer own.end()
		inner := r.WithContext(context.WithValue(r.Context(), writerKey{}, own))
		next.ServeHTTP(own, inner)
		// A ServeMux sets this on the request that it is given, and middleware that logs or traces reads it afterwards.
		r.Pattern = inner.Pattern
	})
}
