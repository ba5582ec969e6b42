package bridge

import (
	"context"
	"encoding/json"
	"net/http"
	"reflect"

	"github.com/satchel/satchel/internal/jsonroute"
)

// A Source is the part of a request that a field of a typed route's input comes from. It is also the key of the field's tag.
type Source string

// The sources.
const (
	FromPath   Source = "path"
	FromQuery  Source = "query"
	FromHeader Source = "header"
	FromJSON   Source = "json"
	// FromBody is the whole body, as it was sent.
	FromBody Source = "body"
)

// An InputField is a field of a typed route's input. Its Index leads to it from the input's struct.
type InputField struct {
	reflect.StructField
	Source Source
	// Key is its name in that source.
	Key string

	// The rest is set by [Pipeline.NewDecoder]. IsList is for a parameter that may be repeated, and Default is nil for none.
	IsList, Required bool
	Default          json.RawMessage
}

// A Decoder returns a pointer to a new input that has been validated, or a *crud.Error.
// It takes a JSON object, and the values of the other fields by their keys.
type Decoder func(object []byte, texts map[string][]string) (reflect.Value, error)

// A Resource is one that is declared with some struct.
type Resource struct {
	Name      string
	Presented bool
}

// A Pipeline is what typed routes need of a crud.DB, to treat requests and records as its resources do.
type Pipeline interface {
	// ReadBody holds a body to the limit, and to its sender's share of memory.
	ReadBody(w http.ResponseWriter, r *http.Request) ([]byte, error)
	// NewDecoder returns the decoder of some fields of a struct, or all that is wrong with their types and tags.
	NewDecoder(t reflect.Type, fields []*InputField) (Decoder, error)
	// ResourcesOf lists the ready resources that are declared with a struct.
	ResourcesOf(t reflect.Type) []Resource
}

// PipelineOf returns that of a *crud.DB. Package crud sets this variable.
var PipelineOf func(db any) Pipeline

// A TypedRoute describes a route of app.Route. Package apidocs takes a pointer to one as the Request of an Operation.
type TypedRoute struct {
	// Output is nil if the answer has no body.
	Input, Output reflect.Type
	Fields        []*InputField
	// OutsideAPI is set if the route's path does not follow the API's prefix.
	OutsideAPI bool
	// Rights returns those of the context's caller.
	Rights func(context.Context) (RouteRights, error)
	// Shows reports whether answers have a field of a struct for a caller who lacks some capabilities, and whether they have it for all.
	Shows func(t reflect.Type, f jsonroute.Field, lacks []string) (shown, toAll bool)
}

// RouteRights say what a caller may know of a typed route.
type RouteRights struct {
	Closed bool
	// Lacks lists the capabilities that fields of its answers need, and that the caller does not hold.
	Lacks []string
}
