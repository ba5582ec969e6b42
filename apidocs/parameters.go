package apidocs

import (
	"fmt"
	"slices"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
)

type parameters = []*openapi3.Parameter

func parameter(in, name string, s *schema, description string) *openapi3.Parameter {
	return &openapi3.Parameter{In: in, Name: name, Schema: s, Description: description}
}

func inQuery(name string, s *schema, description string) *openapi3.Parameter {
	return parameter(openapi3.ParameterInQuery, name, s, description)
}

func inHeader(name, description string) *openapi3.Parameter {
	return parameter(openapi3.ParameterInHeader, name, text(), description)
}

// reserved lists the parameters that are never the shorthand for a field.
var reserved = []string{
	"filter", "any", "sort", "ordering", "select", "include", "expand", "q", "search",
	"page", "limit", "offset", "count", "cursor", "after", "deleted", "highlight", "dry_run",
}

func filtering(r *resource) (all parameters) {
	fields := r.fields(func(can crud.FieldPermissions) bool { return can.Filter })
	all = parameters{
		inQuery("filter", array(text()), "Conditions that must all hold, each as `field:op:value`. The operators are "+
			codes(operators)+"."+r.fieldsSentence(fields)),
		inQuery("any", array(text()), "Conditions as in `filter`, of which one must hold."),
	}
	for _, name := range fields {
		if !slices.Contains(reserved, name) && r.meta.Field(name).Type != model.KindFile {
			all = append(all, inQuery(name, array(r.filterValue(r.meta.Field(name))), "The field must have one of these values."))
		}
	}
	if r.meta.Search {
		all = append(all, inQuery("q", text(), "Words that must all be found."), inQuery("search", text(), "The same as `q`."))
	}
	return all
}

// filterValue describes the value with which a filter compares a field.
func (r *resource) filterValue(f *crud.FieldMeta) *schema {
	s := r.kind(f.Type)
	// A time can also be compared with a date.
	if f.Type == model.KindTime || s.Ref != "" {
		return text()
	}
	parseRules(f.Rules, f.Nullable).enumerate(s.Value)
	return s
}

// fieldsSentence says which fields a parameter takes.
func (r *resource) fieldsSentence(fields []string) (sentence string) {
	if len(fields) > 0 {
		sentence = " The fields are " + codes(fields) + "."
	}
	if len(r.meta.Relations) > 0 {
		sentence += " A name such as `" + r.meta.Relations[0].Name + ".field` follows a relation."
	}
	return sentence
}

func sorting(r *resource) parameters {
	fields := r.fields(func(can crud.FieldPermissions) bool { return can.Sort })
	return parameters{
		inQuery("sort", array(text()), "The order, each as `field:asc` or `field:desc`."+r.fieldsSentence(fields)),
		inQuery("ordering", text(), "The order, as in `-a,b`. Unlike `sort`, it skips what it does not know."),
	}
}

func paging(r *resource) parameters {
	size := fmt.Sprintf("The page's size: %d by default, and cut to %d.", r.limits.PageSize, r.limits.MaxPageSize)
	return parameters{
		inQuery("page", integerFrom(1), "The page's number."),
		inQuery("limit", integerFrom(1), size),
		inQuery("offset", integerFrom(0), "How many records to skip."),
		inQuery("count", boolean(), "`false` leaves out the totals, which is faster."),
		inQuery("cursor", text(), "Pages by cursor: empty for the first page, and then the last one's `next_cursor`."),
		inQuery("after", text(), "The same as `cursor`."),
	}
}

func shaping(r *resource) parameters {
	all := parameters{inQuery("select", array(text()), "The only fields to show. `*` is all of them, and `_etag` adds the record's ETag.")}
	if r.meta.Presented {
		all[0] = inQuery("select", array(enum("*", "_etag")), "`_etag` adds the record's ETag.")
	}
	var relations []string
	for _, relation := range r.meta.Relations {
		if relation.Include {
			relations = append(relations, relation.Name)
		}
	}
	if relations != nil {
		all = append(all,
			inQuery("include", array(text()), "The related records to add: "+codes(relations)+". A name such as `a.b` adds theirs too."),
			inQuery("expand", array(text()), "The same as `include`, but it skips what it does not know."))
	}
	if r.meta.Trash && r.may(crud.ActionDelete) {
		all = append(all, inQuery("deleted", trash(), "Looks `only` in the trash, or at the other records `with` it."))
	}
	return all
}

func highlighting(r *resource) parameters {
	if !r.meta.Search || r.meta.Presented {
		return nil
	}
	return parameters{inQuery("highlight", boolean(), "Adds `_match`, the text that `q` has found.")}
}

func picking(*resource) parameters {
	return parameters{
		inQuery("q", text(), "What has been typed."),
		inQuery("limit", integerFrom(1), "How many to list."),
		inQuery("offset", integerFrom(0), "How many to skip."),
	}
}

func numberedPaging(*resource) parameters {
	return parameters{inQuery("page", integerFrom(1), "The page, from 1."), inQuery("limit", integerFrom(1), "The size of a page.")}
}

func wantedRevision(*resource) parameters {
	return parameters{
		inQuery("revision", integer(), "The id of the revision to go back to.").WithRequired(true),
		inQuery("before", boolean(), "Undoes that revision too."),
	}
}

func pickedField(r *resource) parameters {
	return parameters{
		inQuery("field", enum(r.pickable()...), "The field or relation.").WithRequired(true),
		inQuery("filter_value", text(), "Keeps the related records that have this value in the field's `narrow_by`."),
	}
}

// pickable names the fields and relations that have options.
func (r *resource) pickable() (names []string) {
	for _, f := range r.meta.Fields {
		if len(f.Options) > 0 || f.Relation != "" {
			names = append(names, f.Name)
		}
	}
	for _, relation := range r.meta.Relations {
		if relation.Kind == model.ManyToMany {
			names = append(names, relation.Name)
		}
	}
	return names
}

const ifMatch = "If-Match"

func bulk(r *resource) parameters {
	all := parameters{inQuery("dry_run", boolean(), "Only counts the matches.")}
	if r.meta.RequiresVersion {
		all = append(all, parameter(openapi3.ParameterInHeader, ifMatch, enum("*"), "Needed unless it is a dry run."))
	}
	return all
}

func optionalVersion(*resource) parameters {
	return parameters{inHeader(ifMatch, "The ETag that the record must still have, or `*`.")}
}

func neededVersion(r *resource) parameters {
	return parameters{optionalVersion(r)[0].WithRequired(r.meta.RequiresVersion)}
}

func revalidation(*resource) parameters {
	return parameters{inHeader("If-None-Match", "The ETag of the copy that the caller has.")}
}

func idempotency(*resource) parameters {
	return parameters{inHeader("Idempotency-Key", "With it the request takes effect once in 24 hours, and a repeat gets the first answer.")}
}
