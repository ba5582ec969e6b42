package apidocs

import (
	"context"
	"net/http"
	"reflect"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/jsonroute"
)

// typed returns the description of a route that app.Route has added, and nil for any other.
func (route ownRoute) typed() *bridge.TypedRoute {
	typed, _ := route.Request.(*bridge.TypedRoute)
	return typed
}

func (route ownRoute) isOutsideAPI() bool { return route.typed() != nil && route.typed().OutsideAPI }

// rightsTo returns what the context's caller may know of each of some routes.
func (d *Docs) rightsTo(ctx context.Context, routes []ownRoute) (rights []bridge.RouteRights, err error) {
	if d.api.PublishMeta {
		ctx = crud.AsSystem(ctx)
	}
	rights = make([]bridge.RouteRights, len(routes))
	for i, route := range routes {
		if route.typed() == nil {
			continue
		}
		if rights[i], err = route.typed().Rights(ctx); err != nil {
			return nil, err
		}
	}
	return rights, nil
}

// addTypedRoute completes the operation of a typed route with its input and its output, and adds it.
func (b *builder) addTypedRoute(o operation, status int, typed *bridge.TypedRoute, lacks []string) {
	if typed.OutsideAPI {
		// The document has a path only once, whichever server it is on.
		if item := b.doc.Paths.Value(b.paths[shapeOf(o.path)]); item != nil && item.GetOperation(o.method) != nil {
			return
		}
		o.servers = &openapi3.Servers{{URL: "/"}}
	}
	b.describeInput(&o, typed)
	var content openapi3.Content
	if t := typed.Output; t != nil {
		shows := func(t reflect.Type, f jsonroute.Field) (shown, toAll bool) { return typed.Shows(t, f, lacks) }
		content = openapi3.NewContentWithJSONSchemaRef(reflector{builder: b, shows: shows}.value(t, "", t.Kind() == reflect.Pointer))
	}
	o.answers = answers{status: answerWith(http.StatusText(status), content)}
	b.add(o)
}

func (b *builder) describeInput(o *operation, typed *bridge.TypedRoute) {
	body := object(properties{})
	o.wildcards = map[string]*schema{}
	for _, f := range typed.Fields {
		switch doc := f.Tag.Get("doc"); f.Source {
		case bridge.FromBody:
			o.body = &openapi3.RequestBodyRef{Value: openapi3.NewRequestBody().WithDescription(doc).WithContent(binary("*/*"))}
		case bridge.FromJSON:
			body.Value.Properties[f.Key] = about(b.inputField(f), doc)
			if f.Required {
				body.Value.Required = append(body.Value.Required, f.Key)
			}
		case bridge.FromPath:
			o.wildcards[f.Key] = about(b.inputField(f), doc)
		case bridge.FromQuery, bridge.FromHeader:
			o.parameters = append(o.parameters, parameter(string(f.Source), f.Key, b.inputField(f), doc).WithRequired(f.Required))
		}
	}
	// The schema is written out, since in a named one generators take a field with a default to be always there.
	if len(body.Value.Properties) > 0 {
		body.Value.Title = typeNameOf(typed.Input)
		o.body = jsonBody(body, len(body.Value.Required) > 0)
	}
}

func (b *builder) inputField(f *bridge.InputField) *schema {
	s := reflector{builder: b, sent: true}.value(f.Type, f.Tag.Get("validate"), f.Required || f.Source != bridge.FromJSON)
	if f.Default != nil && s.Ref == "" {
		s.Value.Default = fitting(f.Default, s.Value)
	}
	return s
}
