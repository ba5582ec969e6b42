package crud

import (
	"maps"
	"net/http"
	"slices"
	"strings"
)

// ServeHTTP serves the resource at the root of the request's path, so mount it
// behind [http.StripPrefix].
func (c *Collection) ServeHTTP(w http.ResponseWriter, r *http.Request) { c.serve(w, r, 0) }

// Routes registers the resource on mux under a prefix such as "/api/notes".
// Its patterns are the most general ones, so routes of your own below the prefix
// take precedence, and can replace an action. The prefix may have wildcards.
func (c *Collection) Routes(mux *http.ServeMux, prefix string) { register(mux, prefix, c.serve) }

func (c *Collection) serve(w http.ResponseWriter, r *http.Request, depth int) {
	exchange{db: c.db, w: w, r: r}.serve(depth, c.dispatch)
}

// A call is one request to a collection.
type call struct {
	exchange
	c  *Collection
	id ID
	// action is that of the endpoint which serves the call.
	action Action
}

// An endpoint is one method on one route.
type endpoint struct {
	// action is empty if the endpoint itself checks the caller.
	action Action
	serve  func(call) error
}

// A route is the endpoints of a path, by method.
type route map[string]endpoint

const restoreSegment, purgeSegment = "_restore", "_purge"

var (
	collectionRoute = route{
		http.MethodGet:    {ActionList, call.list},
		http.MethodPost:   {ActionCreate, call.create},
		http.MethodPatch:  {ActionUpdate, call.updateAll},
		http.MethodDelete: {ActionDelete, call.deleteAll},
	}
	recordRoute = route{
		http.MethodGet:    {ActionGet, call.get},
		http.MethodPatch:  {ActionUpdate, call.update},
		http.MethodPut:    {ActionReplace, call.replace},
		http.MethodDelete: {ActionDelete, call.delete},
	}
	restoreRoute = route{http.MethodPost: {ActionDelete, call.restore}}
	// ownRoutes holds Satchel's routes at the level of the records. A key's leading _ is escaped, so none clashes.
	ownRoutes = map[string]route{
		"_query":   {http.MethodPost: {ActionList, call.query}},
		"_export":  {http.MethodGet: {ActionList, call.export}, http.MethodPost: {ActionList, call.export}},
		"_import":  {http.MethodPost: {ActionCreate, call.importFile}},
		"_lookup":  {http.MethodGet: {ActionList, call.lookup}},
		"_options": {http.MethodGet: {"", call.options}},
	}

	errNoRoute = Errorf(CodeNotFound, "there is no such route")
)

func (c *Collection) dispatch(x exchange, segments []string) error {
	if !c.ready.Load() {
		return errNotMigrated
	}
	route := c.route(segments)
	if route == nil {
		return errNoRoute
	}
	e, ok := route[x.method()]
	if !ok || !c.serves(e, segments) {
		unserved := func(method string) bool { return !c.serves(route[method], segments) }
		x.w.Header().Set("Allow", allowHeader(slices.DeleteFunc(slices.Sorted(maps.Keys(route)), unserved)))
		if obstacle := c.explainObstacle(x.r.Context(), e.action); obstacle != nil {
			return obstacle
		}
		return c.notAllowed(x.r.Method, ok)
	}
	// Someone who will be refused must not get to send a body, or learn the fields.
	if e.action != "" {
		if err := c.Check(x.r.Context(), e.action); err != nil {
			return err
		}
	}
	call := call{exchange: x, c: c, action: e.action}
	if len(segments) > 0 {
		call.id = c.ParsePathSegment(segments[0])
	}
	return e.serve(call)
}

// route returns the route of a path, or nil.
func (c *Collection) route(segments []string) route {
	switch {
	case len(segments) == 0:
		return collectionRoute
	case len(segments) == 1 && strings.HasPrefix(segments[0], "_") && ownRoutes[segments[0]] != nil:
		return ownRoutes[segments[0]]
	case len(segments) == 1 && segments[0] == purgeSegment && c.canPurge():
		return route{http.MethodDelete: {ActionPurge, call.purgeAll}}
	case len(segments) == 1:
		return recordRoute
	case len(segments) > 2 || segments[0] == filesSegment:
		return fileRoute(segments)
	case segments[1] == restoreSegment && c.trash != nil:
		return restoreRoute
	case segments[1] == purgeSegment && c.canPurge():
		return route{http.MethodDelete: {ActionPurge, call.purge}}
	case segments[1] == "_history" && c.hasHistory():
		return route{http.MethodGet: {ActionGet, call.history}}
	case segments[1] == "_revert" && c.hasHistory():
		return route{http.MethodPost: {ActionUpdate, call.revert}}
	case c.customAction(Action(segments[1])) != nil:
		return route{http.MethodPost: {Action(segments[1]), call.do}}
	}
	return nil
}

// serves reports whether the resource offers an endpoint. A bulk write also needs
// listing to be offered, as its filter reveals what a list would.
func (c *Collection) serves(e endpoint, segments []string) bool {
	bulk := (len(segments) == 0 && e.action != ActionCreate) || (len(segments) == 1 && e.action == ActionPurge)
	return e.action == "" || (c.offers(e.action, outside) && (!bulk || c.offers(ActionList, outside)))
}

func (c *Collection) notAllowed(method string, known bool) error {
	reason := ""
	if known && len(c.model.Key) == 0 {
		reason = ": a view can only be listed"
	} else if known && c.db.settings.readOnly && method != http.MethodGet {
		reason = ": the database is read-only"
	}
	return Errorf(CodeMethodNotAllowed, "%.20s is not allowed here%s", method, reason)
}
