package typedroute

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/jsonroute"
)

// A protection is what the crud tags on a field, and on the structs round it, say of who may see it.
type protection struct {
	never bool
	// read is a capability or a bare verb, or "" for everyone.
	read string
}

func protectionOf(f jsonroute.Field) (p protection) {
	for _, sf := range append(slices.Clip(f.Embeds), f.StructField) {
		tag := crudTag(sf)
		p.never = p.never || tag.has("hidden") || tag.has("writeonly") || (tag.has("read") && tag["read"] == "")
		// The nearest counts, as in a resource.
		if tag["read"] != "" {
			p.read = tag["read"]
		}
	}
	return p
}

// resourcesAround returns those of the outermost struct that has a field of t and is a resource's.
func resourcesAround(pipeline bridge.Pipeline, t reflect.Type, f jsonroute.Field) []bridge.Resource {
	resources := pipeline.ResourcesOf(t)
	for _, embed := range f.Embeds {
		if len(resources) == 0 {
			resources = pipeline.ResourcesOf(jsonroute.Indirect(embed.Type))
		}
	}
	return resources
}

// capabilitiesFor returns those that a caller needs to see a field of t. If several
// resources share the struct, nothing tells which a value is from, so it takes those of all.
func capabilitiesFor(pipeline bridge.Pipeline, t reflect.Type, f jsonroute.Field) (capabilities []string, err error) {
	resources := resourcesAround(pipeline, t, f)
	for _, resource := range resources {
		if resource.Presented {
			return nil, fmt.Errorf("%s would be sent without the presenter of %s; "+
				"answer with what the presenter returns, or with a crud.Record", nameOf(t), resource.Name)
		}
	}
	switch p := protectionOf(f); {
	case p.never || p.read == "":
		return nil, nil
	case strings.Contains(p.read, "."):
		return []string{p.read}, nil
	case len(resources) == 0:
		return nil, fmt.Errorf("%s.%s: no resource is declared with this struct, so read=%s names no capability; "+
			"write all of it, as in read=workers.%[3]s", nameOf(t), f.Name, p.read)
	default:
		for _, resource := range resources {
			capabilities = append(capabilities, resource.Name+"."+p.read)
		}
		return capabilities, nil
	}
}

// checkOwnEncoding refuses a type that writes its own JSON and may hold what some callers may
// not see, even in a field that is not exported. Nothing could be taken out of what it writes.
func checkOwnEncoding(pipeline bridge.Pipeline, t reflect.Type) error {
	// A pointer only has the methods of what it points to, and a Record is as its caller may see it.
	if t.Kind() == reflect.Pointer || !encodesItself(reflect.PointerTo(t)) {
		return nil
	}
	seen := map[reflect.Type]bool{reflect.TypeFor[crud.Record](): true}
	for queue := []reflect.Type{t}; len(queue) > 0; queue = queue[1:] {
		inner := queue[0]
		if seen[inner] {
			continue
		}
		seen[inner] = true
		if hasElements(inner) {
			queue = append(queue, inner.Elem())
		}
		if inner.Kind() == reflect.Interface {
			return fmt.Errorf("%s writes its own JSON and has an interface, which could hold protected fields; "+
				"answer with a plain struct or map", nameOf(t))
		}
		if inner.Kind() != reflect.Struct {
			continue
		}
		if isProtected(pipeline, inner) {
			return fmt.Errorf("%s writes its own JSON, from which the protected fields of %s cannot be taken; "+
				"answer with a struct that has just the fields to show", nameOf(t), nameOf(inner))
		}
		for sf := range inner.Fields() {
			queue = append(queue, sf.Type)
		}
	}
	return nil
}

// isProtected reports whether a struct has fields that some callers may not see.
func isProtected(pipeline bridge.Pipeline, t reflect.Type) bool {
	return slices.ContainsFunc(pipeline.ResourcesOf(t), func(r bridge.Resource) bool { return r.Presented }) ||
		slices.ContainsFunc(jsonroute.Fields(t), func(f jsonroute.Field) bool { return protectionOf(f) != protection{} })
}
