package apidocs

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/internal/jsonroute"
)

// An Operation describes a route of your own.
//
// Query, Request and Response are values of which only the types matter. Those
// are described as encoding/json has them, with the constraints of their validate
// tags and the prose of their doc tags.
type Operation struct {
	// ID names the function in a generated client. The default is made of the pattern.
	ID string
	// Summary is one line, and Description is Markdown.
	Summary, Description string
	// Tag names the section. The default is that of the resource whose path the
	// route is below, or else "Other".
	Tag string
	// Public says that the route needs no sign-in. Visitors are told of no others.
	Public bool

	// Query is a struct with a field for each parameter of the URL, or nil.
	Query any
	// Request and Response are the JSON bodies, or nil for none.
	Request, Response any
	// MediaType is that of an answer which is not JSON, such as "text/csv".
	MediaType string
	// Status is that of success. The default is 200, or 204 for an answer without
	// a body. Failures are described as [crud.DB.WriteError] writes them.
	Status int
}

type ownRoute struct {
	method, path string
	Operation
}

var routePattern = regexp.MustCompile(`^(GET|POST|PUT|PATCH|DELETE) +((?:/(?:[^/{}?#\s]+|\{\w+(?:\.\.\.)?\}))+)$`)

// Describe adds a route of your own to the document, in place of any that a
// resource has there. The pattern is as for [http.ServeMux], with a method and
// without the API's prefix: "POST /notes/{id}/publish". It serves nothing.
func (d *Docs) Describe(pattern string, op Operation) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	route, err := d.parseRoute(pattern, op)
	if err != nil {
		return fmt.Errorf("cannot describe %q: %w", pattern, err)
	}
	d.own = append(slices.Clip(d.own), route)
	return nil
}

func (d *Docs) parseRoute(pattern string, op Operation) (ownRoute, error) {
	parts := routePattern.FindStringSubmatch(pattern)
	if parts == nil {
		return ownRoute{}, errors.New(`write a method and a path, as in "POST /notes/{id}/publish"`)
	}
	route := ownRoute{method: parts[1], path: strings.ReplaceAll(parts[2], "...}", "}"), Operation: op}
	same := func(other ownRoute) bool {
		return other.method == route.method && shapeOf(other.path) == shapeOf(route.path) && other.isOutsideAPI() == route.isOutsideAPI()
	}
	switch {
	case d.prefix != "" && strings.HasPrefix(route.path, d.prefix+"/"):
		return route, fmt.Errorf("leave %s out of the path", d.prefix)
	case slices.ContainsFunc(d.own, same):
		return route, errors.New("it has been described already")
	case op.Status != 0 && (op.Status < http.StatusContinue || op.Status >= http.StatusBadRequest):
		return route, fmt.Errorf("%d is no status of success", op.Status)
	case op.Query != nil && reflect.TypeOf(op.Query).Kind() != reflect.Struct:
		return route, fmt.Errorf("its Query must be a struct, not a %T", op.Query)
	case op.Response != nil && op.MediaType != "":
		return route, errors.New("set Response for JSON or MediaType for anything else, not both")
	}
	trial := newBuilder(&Docs{api: d.api})
	trial.addOwnRoute(route, nil)
	return route, errors.Join(trial.faults...)
}

// addOwnRoute adds a route for a caller who lacks some capabilities of its fields.
func (b *builder) addOwnRoute(route ownRoute, lacks []string) {
	o := operation{
		method: route.method, path: route.path, public: route.Public, tag: route.Tag,
		id:      cmp.Or(route.ID, strings.ToLower(route.method)+pascal(route.path)),
		summary: cmp.Or(route.Summary, route.method+" "+route.path), description: route.Description,
		answers: b.ownAnswers(route.Operation), fails: []int{http.StatusBadRequest},
	}
	if r := b.resourceAbove(route.path); r != nil && !route.isOutsideAPI() {
		o.tag = cmp.Or(o.tag, r.tag())
		o.wildcards = map[string]*schema{"id": r.key()}
	}
	o.tag = cmp.Or(o.tag, "Other")
	if typed := route.typed(); typed != nil {
		b.addTypedRoute(o, route.Status, typed, lacks)
		return
	}
	if route.Request != nil {
		o.body = jsonBody(b.sentType(reflect.TypeOf(route.Request)), true)
	}
	if route.Query != nil {
		for _, f := range jsonroute.Fields(reflect.TypeOf(route.Query)) {
			s, required := reflector{builder: b, sent: true}.field(f)
			o.parameters = append(o.parameters, inQuery(f.Key, s, f.Tag.Get("doc")).WithRequired(required))
		}
	}
	b.add(o)
}

// resourceAbove returns the resource with the longest path that a path lies below, or nil.
func (b *builder) resourceAbove(path string) (found *resource) {
	longest := 0
	for _, r := range b.resources {
		for _, own := range r.mountedAt {
			if len(own) > longest && strings.HasPrefix(path+"/", own+"/") {
				found, longest = r, len(own)
			}
		}
	}
	return found
}

func (b *builder) ownAnswers(op Operation) answers {
	status := cmp.Or(op.Status, http.StatusOK)
	var content openapi3.Content
	switch {
	case op.Response != nil:
		// A nil slice or map is sent as null, while a pointer is only a way to name a type.
		t := reflect.TypeOf(op.Response)
		content = openapi3.NewContentWithJSONSchemaRef(reflector{builder: b}.value(t, "", t.Kind() == reflect.Pointer))
	case op.MediaType != "":
		content = binary(op.MediaType)
	default:
		status = cmp.Or(op.Status, http.StatusNoContent)
	}
	return answers{status: answerWith(http.StatusText(status), content)}
}
