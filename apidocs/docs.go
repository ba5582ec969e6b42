// Package apidocs describes a [crud.API] as an OpenAPI 3.0 document, and serves
// that with a page for reading it and trying it out, which needs no other host.
//
// The document follows what [crud.API.Meta] says at each request, so it has only
// the routes and fields that the caller may use, and a resource is in it as soon
// as it is mounted. Callers who may use the same things share one document.
package apidocs

import (
	"strings"
	"sync"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/doccache"
)

// The bounds on the documents that are kept: as JSON, and for [Docs.SharedDocument].
const (
	encodedBytes = 32 << 20
	sharedBytes  = 256 << 20
)

// Docs describes an API. It is safe for concurrent use, once its fields have been set.
type Docs struct {
	// Title, Version and Description, which is Markdown, head the document.
	Title, Version, Description string
	// Schemes holds, by name, the ways in which callers say who they are, and
	// Security names those of which a route needs one. [crud.WithSecurity]
	// names others for a resource. Neither enforces anything.
	Schemes  map[string]Scheme
	Security []string
	// SignInURL, if set, is where a visitor is told to go to see more.
	SignInURL string

	routes
	api    *crud.API
	prefix string

	encoded *doccache.Cache[encodedDocument]
	shared  *doccache.Cache[*openapi3.T]

	mu  sync.RWMutex
	own []ownRoute
}

type routes = bridge.Routes

// New returns the description of an API that is served under a prefix such as "/api".
func New(api *crud.API, prefix string) *Docs {
	d := &Docs{
		Schemes: map[string]Scheme{}, api: api, prefix: strings.TrimSuffix(prefix, "/"),
		encoded: doccache.New[encodedDocument](encodedBytes), shared: doccache.New[*openapi3.T](sharedBytes),
	}
	d.routes = d.newRoutes()
	return d
}

// A Scheme is a way in which callers say who they are. [Bearer] and [APIKey]
// make the common ones.
type Scheme = openapi3.SecurityScheme

// Bearer is the scheme of a token that is sent as "Authorization: Bearer".
func Bearer(description string) Scheme {
	return Scheme{Type: "http", Scheme: "bearer", Description: description}
}

// APIKey is the scheme of a key that is sent in a header such as "X-API-Key".
func APIKey(header, description string) Scheme {
	return Scheme{Type: "apiKey", In: openapi3.ParameterInHeader, Name: header, Description: description}
}
