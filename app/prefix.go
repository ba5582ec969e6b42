package app

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/web"
)

const (
	// apiPrefix is the one with which the API's routes are written, wherever they are served.
	apiPrefix = "/api"
	// asidePrefix is where the API goes by default when a dialect has its place.
	asidePrefix = "/native"
)

var prefixPattern = regexp.MustCompile(`^(/[A-Za-z0-9][\w.~-]*)+$`)

// within reports whether a path is a prefix, or lies below it.
func within(path, prefix string) bool {
	rest, ok := strings.CutPrefix(path, prefix)
	return ok && (rest == "" || rest[0] == '/')
}

// choosePrefix checks the dialects, and finds the app's own API a place among them.
func (a *App) choosePrefix() error {
	var faults []error
	owners := map[string]string{}
	claim := func(prefix, owner string) {
		switch {
		case !prefixPattern.MatchString(prefix):
			faults = append(faults,
				fmt.Errorf(`the prefix of %s must be a path such as "/v1", with no slash at its end, not %q`, owner, prefix))
		case within(prefix, web.Prefix) || slices.Contains([]string{"/healthz", "/readyz", "/metrics"}, prefix):
			faults = append(faults, fmt.Errorf("%s cannot be at %s, which the app itself uses; choose another prefix", owner, prefix))
		case owners[prefix] != "":
			faults = append(faults, fmt.Errorf("%s and %s are both at %s; give one another prefix", owners[prefix], owner, prefix))
		}
		owners[prefix] = owner
	}
	for i, d := range a.config.Dialects {
		if !slices.Contains(dialectNames, d.Name) {
			faults = append(faults, fmt.Errorf("there is no dialect %q; the dialects are %s", d.Name, strings.Join(dialectNames, ", ")))
		} else if slices.ContainsFunc(a.config.Dialects[:i], func(other Dialect) bool { return other.Name == d.Name }) {
			faults = append(faults, fmt.Errorf("the dialect %s is listed twice; remove one", d.Name))
		}
		claim(d.Prefix, "the dialect "+d.Name)
	}
	a.prefix = cmp.Or(a.config.APIPrefix, apiPrefix)
	if a.config.APIPrefix == "" && owners[apiPrefix] != "" {
		a.prefix = asidePrefix
	}
	claim(a.prefix, "the app's own API")
	return errors.Join(append(faults, a.config.Qornix.check())...)
}

// patternsFor returns the patterns at which a route is served. A route written below /api
// moves to the API's prefix. If a dialect has the original path, an app's own route is
// served there as well, since that dialect's clients may call it.
func (a *App) patternsFor(pattern string) []string {
	start := max(strings.Index(pattern, "/"), 0)
	path := pattern[start:]
	if a.prefix == apiPrefix || !within(path, apiPrefix) || within(path, a.prefix) {
		return []string{pattern}
	}
	patterns := []string{pattern[:start] + a.prefix + strings.TrimPrefix(path, apiPrefix)}
	inDialect := slices.ContainsFunc(a.config.Dialects, func(d Dialect) bool { return within(path, d.Prefix) })
	if inDialect && !strings.HasPrefix(path, apiPrefix+"/_") {
		patterns = append(patterns, pattern)
	}
	return patterns
}
