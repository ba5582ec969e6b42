package apidocs

import (
	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

var operators = []string{
	"eq", "neq", "gt", "gte", "lt", "lte", "like", "ilike", "in", "not_in",
	"between", "is_null", "not_null", "contains", "starts_with",
}

func trash() *schema { return enum(query.OnlyDeleted, query.WithDeleted) }

// query is the body of a structured query, which names fields by any path.
func (r *resource) query(*crud.ActionMeta) *openapi3.RequestBodyRef {
	body := jsonBody(r.shared("Query", r.queryBody), true)
	// A viewer would make one up from every key, and no query can have them all.
	body.Value.Content.Get("application/json").Example = map[string]any{"aggregate": map[string]any{"records": "count"}}
	return body
}

func (b *builder) queryBody() *schema {
	periods := enum(query.Year, query.Quarter, query.Month, query.Week, query.Day, query.Hour)
	return object(properties{
		"where":   about(array(b.condition()), "Conditions that must all hold."),
		"q":       about(text(), "Words that must all be found."),
		"sort":    about(array(text()), "The order, each as `field:asc` or `field:desc`."),
		"select":  array(anyOf(text(), object(properties{"field": text(), "as": text()}, "field"))),
		"include": array(text()),

		"group_by": array(anyOf(text(), object(properties{"field": text(), "by": periods, "as": text()}, "field"))),
		"aggregate": about(mapOf(text()), "By its name in the answer, `count` or `function:field`. "+
			"The functions are `count`, `count_distinct`, `sum`, `avg`, `min` and `max`."),
		"having": about(array(b.condition()), "Conditions that each group must meet."),
		"time_zone": about(text(), "The zone, such as `Asia/Tokyo`, whose clocks divide times into the periods of `group_by`. "+
			"The default is UTC. It has no effect on dates, nor on `where`."),

		"page": integerFrom(1), "limit": integerFrom(1), "offset": integerFrom(0), "cursor": text(),
		"count": boolean(), "deleted": trash(), "highlight": boolean(),
	})
}

func (b *builder) condition() *schema {
	return b.shared("Condition", func() *schema {
		return about(object(properties{
			"field": text(), "op": enum(operators...),
			"value": about(b.anyValue(), "A list for `in`, `not_in` and `between`, and absent for `is_null` and `not_null`."),
			"all":   array(b.condition()), "any": array(b.condition()), "not": b.condition(),
		}), "Either `field` and `op`, mostly with a `value`, or just one of `all`, `any` and `not`.")
	})
}
