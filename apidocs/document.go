package apidocs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/crud"
)

// Document describes the API as the context's caller may use it. It is whole
// for [crud.AsSystem], and for everyone if the API has PublishMeta set.
// Each is made anew, so it can be changed.
func (d *Docs) Document(ctx context.Context) (*openapi3.T, error) {
	s, err := d.readSource(ctx)
	if err != nil {
		return nil, err
	}
	return d.build(s)
}

// SharedDocument is [Docs.Document] for those who ask often, as tests do for [Check]. It is
// built once for all callers who may use the same, and so must not be changed.
func (d *Docs) SharedDocument(ctx context.Context) (*openapi3.T, error) {
	// pathBytes is about what a path holds in memory, with its operations and their schemas.
	const pathBytes = 32 << 10
	return cached(ctx, d, d.shared, func(s *source) (*openapi3.T, int, error) {
		doc, err := d.build(s)
		if err != nil {
			return nil, 0, err
		}
		return doc, (doc.Paths.Len() + 1) * pathBytes, nil
	})
}

func (d *Docs) build(s *source) (*openapi3.T, error) {
	b := newBuilder(d)
	resources := b.addResources(s.mounted)
	for _, r := range resources {
		r.addRoutes()
	}
	b.addOwnRoutes(s, false)
	if len(resources) > 0 {
		b.addSpanningRoutes(resources)
	}
	b.addOwnRoutes(s, true)
	if s.visitor && d.SignInURL != "" {
		const notice = "You are not signed in, so this shows only what is public. Sign in at [%s](%[1]s) to see the rest."
		b.doc.Info.Description = strings.TrimSpace(fmt.Sprintf(notice, d.SignInURL) + "\n\n" + d.Description)
	}
	if len(b.faults) > 0 {
		return nil, errors.Join(b.faults...)
	}
	return b.doc, nil
}

// addOwnRoutes adds those that are open to the caller, within the API or outside it.
func (b *builder) addOwnRoutes(s *source, outsideAPI bool) {
	for i, route := range s.own {
		if route.isOutsideAPI() == outsideAPI && (route.Public || !s.visitor) && !s.rights[i].Closed {
			b.addOwnRoute(route, s.rights[i].Lacks)
		}
	}
}

// A builder makes one document.
type builder struct {
	docs   *Docs
	doc    *openapi3.T
	limits crud.Limits

	typeNames, operationIDs names
	// defined holds the references to the named schemas, by what each stands for.
	defined map[any]*schema
	// resources is by name. paths holds the first path that had each shape (see [shapeOf]).
	resources map[string]*resource
	paths     map[string]string
	tags      map[string]*openapi3.Tag
	faults    []error
}

func newBuilder(d *Docs) *builder {
	b := &builder{
		docs: d, limits: d.api.DB().Limits(), typeNames: names{}, operationIDs: names{},
		defined: map[any]*schema{}, resources: map[string]*resource{}, paths: map[string]string{},
		tags: map[string]*openapi3.Tag{},
	}
	b.doc = &openapi3.T{
		OpenAPI: "3.0.3",
		Info:    &openapi3.Info{Title: cmp.Or(d.Title, "API"), Version: cmp.Or(d.Version, "0"), Description: d.Description},
		Servers: openapi3.Servers{{URL: cmp.Or(d.prefix, "/")}},
		Paths:   openapi3.NewPaths(),
		Components: &openapi3.Components{
			Schemas: openapi3.Schemas{}, RequestBodies: openapi3.RequestBodies{},
			Responses: openapi3.ResponseBodies{}, SecuritySchemes: openapi3.SecuritySchemes{},
		},
		Security: b.requirements("Docs.Security", d.Security),
	}
	for name, scheme := range d.Schemes {
		b.doc.Components.SecuritySchemes[name] = &openapi3.SecuritySchemeRef{Value: &scheme}
	}
	return b
}

// define returns a reference to the named schema that a key stands for, and
// builds that the first time. The schema may refer to itself.
func (b *builder) define(key any, name string, build func() *schema) *schema {
	if b.defined[key] == nil {
		b.defineAs(key, b.typeNames.claim(name), build)
	}
	return b.defined[key]
}

// defineAs is the part of define for a name that has been claimed.
func (b *builder) defineAs(key any, name string, build func() *schema) {
	value := new(openapi3.Schema)
	b.defined[key] = &schema{Ref: "#/components/schemas/" + name, Value: value}
	b.doc.Components.Schemas[name] = value.NewRef()
	*value = *build().Value
}

// shared is define for the schemas that are the same in every document.
func (b *builder) shared(name string, build func() *schema) *schema {
	return b.define(name, name, build)
}

// An operation is one method on one path, with all that the document says of it.
type operation struct {
	method, path                  string
	id, tag, summary, description string
	// servers and security are nil for the document's own.
	servers  *openapi3.Servers
	security []string
	public   bool
	// wildcards has the schemas of the path's wildcards. Those that it lacks take any string.
	wildcards  map[string]*schema
	parameters parameters
	body       *openapi3.RequestBodyRef
	answers    answers
	// fails lists the statuses of the failures to describe, beside 401, 403 and the default.
	fails []int
}

var wildcardPattern = regexp.MustCompile(`\{([^{}]*)\}`)

// shapeOf drops the names of a path's wildcards, by which OpenAPI does not tell paths apart.
func shapeOf(path string) string { return wildcardPattern.ReplaceAllString(path, "{}") }

// add adds an operation, in place of any that has its method and path.
func (b *builder) add(o operation) {
	shape := shapeOf(o.path)
	b.paths[shape] = cmp.Or(b.paths[shape], o.path)

	described := &openapi3.Operation{
		OperationID: b.operationIDs.claim(o.id), Summary: o.summary, Description: o.description, Tags: []string{o.tag},
		Servers: o.servers, RequestBody: o.body, Security: b.security(o), Responses: openapi3.NewResponsesWithCapacity(len(o.answers)),
	}
	// The path may be in the document already, with other names for its wildcards.
	ownNames := wildcardPattern.FindAllStringSubmatch(o.path, -1)
	for i, wildcard := range wildcardPattern.FindAllStringSubmatch(b.paths[shape], -1) {
		s := cmp.Or(o.wildcards[ownNames[i][1]], o.wildcards[wildcard[1]], text())
		described.AddParameter(parameter(openapi3.ParameterInPath, wildcard[1], s, s.Value.Description).WithRequired(true))
	}
	for _, p := range o.parameters {
		described.AddParameter(p)
	}
	if !o.public && (o.security == nil || len(o.security) > 0) {
		o.fails = slices.Concat(o.fails, []int{http.StatusUnauthorized, http.StatusForbidden})
	}
	for status, response := range o.answers {
		described.Responses.Set(fmt.Sprint(status), response)
	}
	for _, status := range o.fails {
		described.Responses.Set(fmt.Sprint(status), b.failure(status))
	}
	described.Responses.Set("default", b.failure(anyOtherStatus))
	b.addTag(o.tag, "")
	b.doc.AddOperation(b.paths[shape], o.method, described)
}

func (b *builder) addTag(name, description string) {
	tag := b.tags[name]
	if tag == nil {
		tag = &openapi3.Tag{Name: name}
		b.tags[name] = tag
		b.doc.Tags = append(b.doc.Tags, tag)
	}
	tag.Description = cmp.Or(tag.Description, description)
}

// security returns an operation's requirements, or nil if they are the document's.
func (b *builder) security(o operation) *openapi3.SecurityRequirements {
	if o.security == nil && !o.public && len(b.doc.Security) > 0 {
		return nil
	}
	required := append(openapi3.SecurityRequirements{}, b.doc.Security...)
	if o.security != nil {
		required = b.requirements(o.method+" "+o.path, o.security)
	}
	// Whoever signs in for a public route may be shown more, so the schemes stay on offer.
	if o.public && len(required) > 0 {
		required = append(openapi3.SecurityRequirements{{}}, required...)
	}
	return &required
}

func (b *builder) requirements(where string, schemes []string) openapi3.SecurityRequirements {
	required := openapi3.SecurityRequirements{}
	for _, name := range schemes {
		if _, known := b.docs.Schemes[name]; !known {
			b.faults = append(b.faults, fmt.Errorf("%s: there is no security scheme %q; add it to Docs.Schemes", where, name))
		}
		required = append(required, openapi3.SecurityRequirement{name: {}})
	}
	return required
}
