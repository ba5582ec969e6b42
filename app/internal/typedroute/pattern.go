package typedroute

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web"
)

// A pattern is where a route is served.
type pattern struct {
	method string
	// path is without the API's prefix if inAPI is set.
	path      string
	inAPI     bool
	wildcards []string
}

var (
	patternSyntax  = regexp.MustCompile(`^(GET|POST|PUT|PATCH|DELETE) +((?:/(?:[^/{}?#\s]+|\{\w+(?:\.\.\.)?\}))+)$`)
	wildcardSyntax = regexp.MustCompile(`\{(\w+)(?:\.\.\.)?\}`)
)

func parsePattern(text, prefix string) (pattern, error) {
	parts := patternSyntax.FindStringSubmatch(text)
	if parts == nil {
		return pattern{}, errors.New(`write a method and a path with no query and no slash at its end, as in "POST /api/orders/{id}/pay"`)
	}
	p := pattern{method: parts[1], path: parts[2]}
	for _, wildcard := range wildcardSyntax.FindAllStringSubmatch(p.path, -1) {
		p.wildcards = append(p.wildcards, wildcard[1])
	}
	if _, inAdmin := below(p.path, web.Prefix); inAdmin {
		return p, errors.New("its path is the admin's; choose another, or use AddPage")
	}
	rest, inAPI := below(p.path, prefix)
	if !inAPI {
		return p, nil
	}
	if rest == "" || strings.HasPrefix(rest, "/_") || strings.HasPrefix(rest, "/{") {
		return p, fmt.Errorf(`it would take the place of Satchel's own routes; follow %s/ with a name that does not start with "_"`, prefix)
	}
	p.path, p.inAPI = rest, true
	return p, nil
}

// below returns what follows a prefix in a path, if that is the prefix or lies below it.
func below(path, prefix string) (rest string, ok bool) {
	rest, ok = strings.CutPrefix(path, prefix)
	return rest, ok && (rest == "" || rest[0] == '/')
}

func (p pattern) takesBody() bool { return p.method != http.MethodGet && p.method != http.MethodDelete }

// standardActions holds those of a resource by their methods and the shapes of their paths below its own.
var standardActions = map[string]crud.Action{
	"GET ": crud.ActionList, "POST ": crud.ActionCreate, "PATCH ": crud.ActionUpdate, "DELETE ": crud.ActionDelete,
	"GET /{}": crud.ActionGet, "PUT /{}": crud.ActionReplace, "PATCH /{}": crud.ActionUpdate, "DELETE /{}": crud.ActionDelete,
}

// checkMounts refuses a pattern that a resource serves too. The router cannot, as it has one pattern for all resources.
func (p pattern) checkMounts(ctx context.Context, api *crud.API) error {
	ctx = crud.AsSystem(ctx)
	for _, mount := range api.Mounts(ctx) {
		rest, isBelow := below(p.path, mount.Path)
		if !p.inAPI || !isBelow {
			continue
		}
		meta, err := mount.Collection.Meta(ctx)
		if err != nil {
			continue // it offers nothing
		}
		route := p.method + " " + wildcardSyntax.ReplaceAllString(rest, "{}")
		custom := meta.Action(crud.Action(strings.TrimPrefix(route, "POST /{}/")))
		switch action := standardActions[route]; {
		case meta.Action(action) != nil:
			return fmt.Errorf("the resource at %s serves that too; choose another path, or declare it with crud.Except(%q)",
				mount.Path, action)
		case custom != nil && custom.Custom:
			return fmt.Errorf("the resource at %s has the action %q there; choose another path", mount.Path, custom.Name)
		case strings.Contains(route, " /_") || strings.Contains(route, " /{}/_"):
			return fmt.Errorf(`below the resource at %s, the names that start with "_" are Satchel's; choose another path`, mount.Path)
		}
	}
	return nil
}
