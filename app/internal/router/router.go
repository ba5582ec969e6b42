// Package router is an [http.ServeMux] that can list its patterns. The tests rely
// on that list to find a route whose access rules nobody has checked.
package router

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// A Router routes as a ServeMux does. The zero value is ready for use. Add all routes before serving.
type Router struct {
	mux      http.ServeMux
	patterns []string
}

// Handle adds a route. Where a ServeMux would panic, it returns an error.
func (rt *Router) Handle(pattern string, handler http.Handler) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = explain(fmt.Sprint(p))
		}
	}()
	rt.mux.Handle(pattern, handler)
	rt.patterns = append(rt.patterns, pattern)
	return nil
}

// registeredAt matches where a ServeMux says that a pattern comes from, which is always this file.
var registeredAt = regexp.MustCompile(` \(registered at [^)]*\)`)

// explain makes an error of what a ServeMux has panicked with.
func explain(refusal string) error {
	clash, _, found := strings.Cut(registeredAt.ReplaceAllString(refusal, ""), ":\n")
	if !found {
		return errors.New(refusal)
	}
	return fmt.Errorf("%s, as a request could be for either; change the method or the path of one", clash)
}

// Adopt adds the routes of a package that registers on a ServeMux. That cannot tell what it
// holds, so the caller names the patterns, which have no wildcards, and no others are served.
func (rt *Router) Adopt(register func(*http.ServeMux), patterns ...string) error {
	theirs := http.NewServeMux()
	register(theirs)
	for _, pattern := range patterns {
		method, path, found := strings.Cut(pattern, " ")
		if !found {
			method, path = "", pattern
		}
		handler, matched := theirs.Handler(&http.Request{Method: method, URL: &url.URL{Path: path}})
		if matched != pattern {
			return fmt.Errorf("its package has not registered %q", pattern)
		}
		if err := rt.Handle(pattern, handler); err != nil {
			return err
		}
	}
	return nil
}

// Patterns lists the patterns of all routes.
func (rt *Router) Patterns() []string { return slices.Clone(rt.patterns) }

// Match returns the pattern that fits a request best, or "".
func (rt *Router) Match(r *http.Request) string {
	_, pattern := rt.mux.Handler(r)
	return pattern
}

// Methods lists the methods that routes name for a request's URL.
func (rt *Router) Methods(r *http.Request) (methods []string) {
	for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		_, pattern := rt.mux.Handler(&http.Request{Method: method, Host: r.Host, URL: r.URL})
		if strings.Contains(pattern, " ") {
			methods = append(methods, method)
		}
	}
	return methods
}

// ServeHTTP passes a request to the route whose pattern fits it best.
func (rt *Router) ServeHTTP(w http.ResponseWriter, r *http.Request) { rt.mux.ServeHTTP(w, r) }
