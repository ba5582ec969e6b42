package crud_test

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
)

func batch(t testingT, api http.Handler, operations ...string) answer {
	return call(t, api, "POST /_batch", batchOf(operations...))
}

func batchOf(operations ...string) string {
	return `{"operations":[` + strings.Join(operations, ",") + `]}`
}

const newGenre = `{"method":"POST","resource":"genres","body":{"name":"noir"},"ref":"g"}`

func TestBatchRunsEveryKindOfOperationWithReferences(t *testing.T) {
	c := newCinema(t, extras{"films": {crud.WithAction("show", func(_ context.Context, f *Film) error { f.Status = "shown"; return nil })}})
	got := batch(t, c, newGenre,
		`{"method":"GET","resource":"studios","id":2,"ref":"s"}`,
		`{"method":"POST","resource":"films","body":{"title":{"$ref":"s.name"},"studio_id":{"$ref":"s"},"genres":[1,{"$ref":"g"}]},"ref":"f"}`,
		`{"method":"PATCH","resource":"films","id":{"$ref":"f"},"if_match":"*","body":{"minutes":7}}`,
		`{"method":"POST","resource":"films","id":{"$ref":"f"},"action":"show"}`,
		`{"method":"PUT","resource":"reviews","id":"1","body":{"film_id":{"$ref":"f"}}}`,
		`{"method":"DELETE","resource":"genres","id":1}`,
		`{"method":"POST","resource":"genres","id":1,"action":"_restore"}`,
	).yields("results.status", "201 200 201 200 200 200 204 200")

	film := call(t, c.films, "GET /5?include=genres,reviews", "").has(`{"title":"Aurora","studio_id":2,"minutes":7,"status":"shown"}`)
	film.yields("genres.name", "drama noir").yields("reviews.id", "1")
	equal(t, "the version in the result", got.pluck("results.etag")[4], film.etag())
}

func TestFailedBatchNamesItsOperationAndLeavesNothing(t *testing.T) {
	c := newCinema(t, extras{"posters": {crud.Except(crud.ActionDelete)}})
	deny(c.db, "reviews.delete")
	for operation, code := range map[string]string{
		`{"method":"POST","resource":"films","body":{}}`:                       "validation_failed",
		`{"method":"PATCH","resource":"films","id":9,"body":{}}`:               "not_found",
		`{"method":"POST","resource":"film_genres","body":{}}`:                 "not_found",
		`{"method":"DELETE","resource":"films","id":4,"if_match":"\"0\""}`:     "precondition_failed",
		`{"method":"DELETE","resource":"films","id":1}`:                        "conflict",
		`{"method":"DELETE","resource":"reviews","id":1}`:                      "forbidden",
		`{"method":"DELETE","resource":"posters","id":1}`:                      "method_not_allowed",
		`{"method":"DELETE","resource":"films"}`:                               "invalid_request",
		`{"method":"POST","resource":"films","action":"_query"}`:               "invalid_request",
		`{"method":"GET","resource":"films","id":{"$ref":"later"}}`:            "invalid_request",
		`{"method":"GET","resource":"films","id":{"$ref":"g.nope"}}`:           "invalid_request",
		`{"method":"GET","resource":"films","id":1,"ref":"g"}`:                 "invalid_request",
		`{"method":"GET","resource":"films","id":1,"ifmatch":"*"}`:             "invalid_request",
		`{"method":"PATCH","resource":"films","id":1,"body":[]}`:               "invalid_request",
		`{"method":"PATCH","resource":"films","id":1,"if_match":"","body":{}}`: "invalid_request",
		`7`: "invalid_request",
	} {
		batch(t, as(ann, c), newGenre, operation).yields("error.code", code).yields("error.index", "1")
	}
	list(t, as(ann, c.genres), "name=noir").yields("items.id", "")
	batch(t, as(ann, c)).fails(400, "invalid_request")
	batch(t, c, newGenre).fails(401, "unauthenticated")
}

func TestReferenceCannotCopyAHiddenField(t *testing.T) {
	batch(t, newCinema(t, nil),
		`{"method":"GET","resource":"studios","id":1,"ref":"s"}`,
		`{"method":"POST","resource":"genres","body":{"name":{"$ref":"s.secret"}}}`).fails(400, "invalid_request")
}

const someKey = "Idempotency-Key: 7f3a"

func TestRepeatedRequestTakesEffectOnce(t *testing.T) {
	c := newCinema(t, extras{"films": {crud.WithAction("extend", func(_ context.Context, f *Film) error { *f.Minutes++; return nil })}})
	for request, body := range map[string]string{"POST /genres": `{"name":"noir"}`, "POST /_batch": batchOf(newGenre), "POST /films/1/extend": ""} {
		first, again := call(t, c, request, body, someKey+request), call(t, c, request, body, someKey+request)
		equal(t, "the body", again.is(first.status).body, first.body)
		equal(t, "the headers", again.etag()+again.header.Get("Location"), first.etag()+first.header.Get("Location"))
		equal(t, "the mark of a replay", first.header.Get("Idempotent-Replayed")+again.header.Get("Idempotent-Replayed"), "true")
	}
	list(t, c.genres, "name=noir").yields("items.id", "4 5")
	call(t, c.films, "GET /1", "").has(`{"minutes":91}`)
}

func TestIdempotencyKeyBelongsToOneRequestOfOneCaller(t *testing.T) {
	c := newCinema(t, nil)
	const noir = `{"name":"noir"}`
	call(t, as(ann, c), "POST /genres", `{"name":7}`, someKey).fails(400, "validation_failed", "name")
	call(t, as(ann, c), "POST /genres", noir, someKey).has(`{"id":4}`)
	call(t, as(ann, c), "POST /genres", `{"name":"epic"}`, someKey).fails(409, "conflict")
	call(t, as(ann, c), "POST /studios", noir, someKey).fails(409, "conflict")
	call(t, as(bob, c), "POST /genres", noir, someKey).has(`{"id":5}`)
	for _, header := range []string{"Idempotency-Key:", "Idempotency-Key: " + strings.Repeat("k", 256)} {
		call(t, c, "POST /genres", noir, header).fails(400, "invalid_request")
	}

	_, err := c.db.Bun(t.Context()).ExecContext(t.Context(), "UPDATE satchel_idempotency SET expires = expires - 24*60*60")
	check(t, err)
	call(t, as(ann, c), "POST /genres", noir, someKey).has(`{"id":6}`)
	deny(c.db, "genres.create")
	call(t, as(ann, c), "POST /genres", noir, someKey).fails(403, "forbidden")
}

func TestConcurrentRequestsWithOneIdempotencyKeyCreateOneRecord(t *testing.T) {
	programs := twoPrograms[Counter](t)
	statuses := together(t, 24, func(i int) answer { return call(t, programs[i%2], "POST /", `{}`, someKey).has(`{"id":1}`) })
	equal(t, "all are told of the creation", slices.Equal(statuses, slices.Repeat([]int{201}, 24)), true)
	list(t, programs[0]).yields("items.id", "1")
}
