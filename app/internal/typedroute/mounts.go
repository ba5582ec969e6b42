package typedroute

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
)

// standardActions holds those of a resource by their methods and the shapes of their paths below its own.
var standardActions = map[string]crud.Action{
	"GET ": crud.ActionList, "POST ": crud.ActionCreate, "PATCH ": crud.ActionUpdate, "DELETE ": crud.ActionDelete,
	"GET /{}": crud.ActionGet, "PUT /{}": crud.ActionReplace, "PATCH /{}": crud.ActionUpdate, "DELETE /{}": crud.ActionDelete,
}

// checkMounts refuses a pattern that a resource serves too. The router cannot, as it has one pattern for all resources.
// It also notes the resources below which the route lies.
func (rt *Route) checkMounts(ctx context.Context) error {
	ctx, p := crud.AsSystem(ctx), rt.pattern
	for _, mount := range rt.host.API.Mounts(ctx) {
		rest, isBelow := below(p.path, mount.Path)
		if !p.inAPI || !isBelow {
			continue
		}
		rt.mounts = append(rt.mounts, rt.host.Prefix+mount.Path)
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

// BesideResources wraps the route's handler, so that a wildcard does not take a resource's own routes, such as /notes/_export.
func (rt *Route) BesideResources(handler http.Handler) http.Handler {
	api := http.NewServeMux()
	rt.host.API.Routes(api, rt.host.Prefix)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if slices.ContainsFunc(rt.mounts, func(mount string) bool { return isReserved(r.URL.EscapedPath(), mount) }) {
			api.ServeHTTP(w, r)
			return
		}
		handler.ServeHTTP(w, r)
	})
}

// isReserved reports whether one of the first two segments below a resource starts with "_".
func isReserved(path, mount string) bool {
	rest, isBelow := strings.CutPrefix(path, mount+"/")
	first, second, _ := strings.Cut(rest, "/")
	return isBelow && (strings.HasPrefix(first, "_") || strings.HasPrefix(second, "_"))
}
