package apidocs

import (
	"net/http"
	"reflect"
	"slices"

	"github.com/satchel/satchel/crud"
)

const spanningTag = "All resources"

// addSpanningRoutes adds the routes of the API itself.
func (b *builder) addSpanningRoutes(resources []*resource) {
	var names []string
	seen := map[string]bool{}
	for _, r := range resources {
		if !seen[r.meta.Name] {
			seen[r.meta.Name] = true
			names = append(names, r.meta.Name)
		}
	}
	name := b.shared("ResourceName", func() *schema { return enum(names...) })
	open := slices.ContainsFunc(resources, func(r *resource) bool { return r.isPublic() })

	b.addTag(spanningTag, "Routes that span the resources.")
	for _, o := range []operation{b.batch(name), b.search(), b.allMetas(), b.oneMeta(name), b.changes()} {
		o.tag = spanningTag
		o.public = open
		b.add(o)
	}
}

func (b *builder) batch(resourceName *schema) operation {
	step := b.shared("BatchOperation", func() *schema {
		return object(properties{
			"method":   enum(http.MethodPost, http.MethodGet, http.MethodPatch, http.MethodPut, http.MethodDelete),
			"resource": resourceName,
			"id":       about(anyOf(text(), number(), anyObject()), "The record's key, or a reference. A creation has none."),
			"action":   about(text(), "A custom action or `_restore`, for a POST with an `id`; or `_purge`, for a DELETE."),
			"body":     anyObject(),
			"if_match": text(),
			"ref":      about(text(), "A name by which later operations refer to the record."),
		}, "method", "resource")
	})
	result := b.shared("BatchResult", func() *schema {
		return object(properties{"status": integer(), "body": nullable(anyObject()), "etag": text()}, "status", "body")
	})
	steps := array(step)
	steps.Value.WithMinItems(1).WithMaxItems(int64(b.limits.BatchOperations))
	return operation{
		method: http.MethodPost, path: "/_batch", id: "runBatch", summary: "Run a batch",
		description: "Runs all the operations in one transaction, or none. In an `id` or a `body`, " +
			"`{\"$ref\": \"a\"}` is the key of the record named `a`, and `{\"$ref\": \"a.field\"}` one of its fields.",
		parameters: idempotency(nil), body: jsonBody(wrapped("operations", steps), true),
		answers: answers{http.StatusOK: answer("The outcome of each operation.", wrapped("results", array(result)))},
		fails:   append([]int{http.StatusBadRequest}, changeFailures...),
	}
}

func (b *builder) search() operation {
	return operation{
		method: http.MethodGet, path: "/_search", id: "searchAll", summary: "Search all resources",
		parameters: parameters{
			inQuery("q", text(), "Words that must all be found."),
			inQuery("limit", integerFrom(1), "How many records to list of each resource."),
		},
		answers: answers{http.StatusOK: answer("The best matches.", wrapped("items", array(b.shownType(reflect.TypeFor[crud.Hit]()))))},
		fails:   []int{http.StatusBadRequest},
	}
}

func (b *builder) allMetas() operation {
	return operation{
		method: http.MethodGet, path: "/_meta", id: "describeAll", summary: "Describe all resources",
		description: "Gives the fields, relations and actions that the caller may use, with hints for tables and forms.",
		parameters:  revalidation(nil),
		answers:     versioned("The descriptions.", wrapped("items", array(b.shownType(reflect.TypeFor[crud.Meta]())))),
	}
}

func (b *builder) oneMeta(resourceName *schema) operation {
	return operation{
		method: http.MethodGet, path: "/_meta/{name}", id: "describeOne", summary: "Describe a resource",
		wildcards: map[string]*schema{"name": resourceName}, parameters: revalidation(nil),
		answers: versioned("The description.", b.shownType(reflect.TypeFor[crud.Meta]())), fails: []int{http.StatusNotFound},
	}
}
