package apidocs

import (
	"net/http"
	"reflect"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/crud"
)

// answers holds an operation's responses by status.
type answers = map[int]*openapi3.ResponseRef

var headerMeanings = map[string]string{
	"ETag":     "The version, for `If-Match` and `If-None-Match`.",
	"Location": "The path of the new record.",
}

// answer describes a response that always has these headers. The body may be nil.
func answer(description string, body *schema, headers ...string) *openapi3.ResponseRef {
	if body == nil {
		return answerWith(description, nil, headers...)
	}
	return answerWith(description, openapi3.NewContentWithJSONSchemaRef(body), headers...)
}

// answerWith is [answer] for content of any media type.
func answerWith(description string, content openapi3.Content, headers ...string) *openapi3.ResponseRef {
	response := &openapi3.Response{Description: &description, Content: content, Headers: openapi3.Headers{}}
	for _, name := range headers {
		header := openapi3.Parameter{Description: headerMeanings[name], Required: true, Schema: text()}
		response.Headers[name] = &openapi3.HeaderRef{Value: &openapi3.Header{Parameter: header}}
	}
	return &openapi3.ResponseRef{Value: response}
}

func jsonBody(s *schema, required bool) *openapi3.RequestBodyRef {
	return &openapi3.RequestBodyRef{Value: openapi3.NewRequestBody().WithJSONSchemaRef(s).WithRequired(required)}
}

// versioned returns the responses of a read that honours If-None-Match.
func versioned(description string, body *schema) answers {
	return answers{
		http.StatusOK:          answer(description, body, "ETag"),
		http.StatusNotModified: answer("The caller's copy is still right.", nil, "ETag"),
	}
}

func readRecord(r *resource) answers { return versioned("The record.", r.selection()) }

func createdRecord(r *resource) answers {
	return answers{http.StatusCreated: answer("The new record.", r.record(), "ETag", "Location")}
}

func changedRecord(r *resource) answers {
	if !r.may(crud.ActionGet) && !r.may(crud.ActionList) {
		return answers{http.StatusOK: answer("The record, of which a caller who may not read gets only the key.", r.selection(), "ETag")}
	}
	return answers{http.StatusOK: answer("The record as it is now.", r.record(), "ETag")}
}

func deletedRecord(r *resource) answers {
	if r.meta.Trash {
		return answers{http.StatusNoContent: answer("The record is in the trash.", nil)}
	}
	return purgedRecord(r)
}

func purgedRecord(*resource) answers {
	return answers{http.StatusNoContent: answer("The record is gone.", nil)}
}

func matchCount(r *resource) answers {
	count := r.shared("MatchCount", func() *schema { return wrapped("count", integer()) })
	return answers{http.StatusOK: answer("How many records matched.", count)}
}

func choices(r *resource) answers {
	list := r.shared("Choices", func() *schema { return wrapped("items", array(r.shownType(reflect.TypeFor[crud.Choice]()))) })
	return answers{http.StatusOK: answer("The values, with their labels.", list)}
}

func recordPage(r *resource) answers {
	page := r.derived("Page", func() *schema {
		page := r.page(r.selection())
		page.Value.Properties["ignored"] = about(array(text()), "The shorthand parameters that were skipped as unknown.")
		return page
	})
	return answers{http.StatusOK: answer("A page of records.", page)}
}

func revisionPage(r *resource) answers {
	page := r.shared("RevisionPage", func() *schema { return r.page(r.shownType(reflect.TypeFor[crud.Revision]())) })
	return answers{http.StatusOK: answer("A page of revisions.", page)}
}

func queryPage(r *resource) answers {
	page := r.derived("QueryPage", func() *schema {
		row := r.shared("QueryRow", func() *schema {
			return about(anyObject(), "A group or a record, with the names that the query gave.")
		})
		return r.page(anyOf(r.selection(), row))
	})
	return answers{http.StatusOK: answer("A page of records, or of groups.", page)}
}

func (b *builder) page(item *schema) *schema {
	return object(properties{"items": array(item), "pagination": b.shownType(reflect.TypeFor[crud.Pagination]())}, "items", "pagination")
}

const anyOtherStatus = 0

var failureMeanings = map[int]string{
	http.StatusBadRequest:           "`validation_failed`, `invalid_request`, `invalid_query` or `filter_required`.",
	http.StatusUnauthorized:         "`unauthenticated`: the credentials are missing or wrong.",
	http.StatusForbidden:            "`forbidden`: the caller lacks a capability.",
	http.StatusNotFound:             "`not_found`: there is no such thing for this caller.",
	http.StatusConflict:             "`conflict`: a duplicate, a record that others refer to, or a reused `Idempotency-Key`.",
	http.StatusPreconditionFailed:   "`precondition_failed`: the record has changed since it was read.",
	http.StatusPreconditionRequired: "`precondition_required`: `If-Match` is missing.",
	anyOtherStatus:                  "Another failure, such as `too_large`, `rate_limited`, `internal` or `unavailable`.",
}

func (b *builder) failure(status int) *openapi3.ResponseRef {
	name, all := "Failure", b.doc.Components.Responses
	if status != anyOtherStatus {
		name = strings.ReplaceAll(http.StatusText(status), " ", "")
	}
	if all[name] == nil {
		all[name] = answer(failureMeanings[status], b.shared("Error", errorEnvelope))
	}
	return &openapi3.ResponseRef{Ref: "#/components/responses/" + name, Value: all[name].Value}
}

// errorEnvelope does not list the codes as the only ones, since hooks can add to them.
func errorEnvelope() *schema {
	return wrapped("error", object(properties{
		"code":    about(text(), "The kind of failure, for programs."),
		"message": about(text(), "What went wrong, for people."),
		"fields":  about(mapOf(text()), "What is wrong with each faulty field, in the `Accept-Language`."),
		"index":   about(integer(), "In a batch, the operation that failed."),
		"rows":    rowErrors(),
	}, "code", "message"))
}
