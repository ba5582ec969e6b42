package main

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/satchel/satchel/cmd/bench/internal/desk"
)

// A noise is one kind of costly request, and a row of the report on neighbours.
type noise struct {
	name, title string
	// answer is the status that the request gets from an idle server.
	answer int
	// request returns the nth request.
	request func(n int) noisyRequest
}

type noisyRequest struct {
	// line is the method and the path.
	line string
	body io.Reader
	// keyed sends an Idempotency-Key, and unread leaves the answer in the connection.
	keyed, unread bool
}

func noises(d desk.Data) []noise {
	return slices.Concat(noisyReads(d), noisyWrites(d), noisyUploads(d))
}

func noisyReads(d desk.Data) []noise {
	get := func(format string, args ...any) func(int) noisyRequest {
		return func(int) noisyRequest { return noisyRequest{line: "GET /api/" + fmt.Sprintf(format, args...)} }
	}
	conditions := numbered(100, ",", `{"field": "tags.tickets.customer.name", "op": "contains", "value": "x%d"}`)
	gets := fullBatch(func(n int) string {
		return fmt.Sprintf(`{"method": "GET", "resource": "tickets", "id": %d}`, d.Large.Key(n))
	})
	return []noise{
		{"filter", "A filter through three relations", http.StatusOK, get("tickets?count=false&filter=customer.tickets.tags.name:eq:rare")},
		{"filters", "100 such filters, on parts of text", http.StatusOK, func(int) noisyRequest {
			return noisyRequest{line: "POST /api/tickets/_query", body: strings.NewReader(`{"where": {"any": [` + conditions + `]}}`)}
		}},
		{"page", "A page of 200 records of 100 kB", http.StatusOK, get("tickets?limit=200&%s", within(d.Large))},
		{"huge-page", "A page of 26 records of 4 MB", http.StatusOK, get("tickets?limit=26&%s", within(d.Huge))},
		{"unread", "That page, never read", http.StatusOK, func(int) noisyRequest {
			return noisyRequest{line: "GET /api/tickets?limit=26&" + within(d.Huge), unread: true}
		}},
		{"include", "An include of 2.4 GB", http.StatusBadRequest, get("comments?limit=120&include=ticket.comments.ticket")},
		{"search", "A search with highlights, in records of 4 MB", http.StatusOK, get("tickets?q=long&highlight=true&%s", within(d.Huge))},
		{"export", "A sorted export of everything", http.StatusOK, get("tickets/_export?sort=id:desc")},
		{"batch-gets", "A batch of 500 gets of 100 kB, with a key", http.StatusOK, func(int) noisyRequest {
			return noisyRequest{line: "POST /api/_batch", body: strings.NewReader(gets), keyed: true}
		}},
	}
}

func noisyWrites(d desk.Data) []noise {
	creates := sync.OnceValue(func() string {
		return fullBatch(func(n int) string {
			return `{"method": "POST", "resource": "tickets", "body": {"body": "` + desk.Text(n, 8000) + `"}}`
		})
	})
	huge := sync.OnceValue(func() string { return `{"body": "` + desk.Text(0, desk.HugeBytes) + `"}` })
	return []noise{
		{"batch-small", "A batch of 500 small creates", http.StatusOK, func(int) noisyRequest {
			body := fullBatch(func(int) string { return `{"method": "POST", "resource": "tickets", "body": {"subject": "more"}}` })
			return noisyRequest{line: "POST /api/_batch", body: strings.NewReader(body)}
		}},
		{"batch-creates", "A batch of 500 creates in 4 MB, with a key", http.StatusOK, func(int) noisyRequest {
			return noisyRequest{line: "POST /api/_batch", body: strings.NewReader(creates()), keyed: true}
		}},
		{"batch-updates", "A batch of 500 updates of 100 kB", http.StatusOK, func(round int) noisyRequest {
			body := fullBatch(func(n int) string {
				const update = `{"method": "PATCH", "resource": "tickets", "id": %d, "body": {"subject": "long %d"}}`
				return fmt.Sprintf(update, d.Large.Key(n), round)
			})
			return noisyRequest{line: "POST /api/_batch", body: strings.NewReader(body)}
		}},
		{"create", "A create of 4 MB of distinct words", http.StatusCreated, func(int) noisyRequest {
			return noisyRequest{line: "POST /api/tickets", body: strings.NewReader(huge())}
		}},
	}
}

func noisyUploads(d desk.Data) []noise {
	put := func(n int) string { return fmt.Sprintf("PUT /api/tickets/%d/_files/scan", d.Small.Key(n%connections)) }
	// A blank picture is small as a file, and takes 200 MB as pixels.
	picture := sync.OnceValue(func() []byte {
		var file bytes.Buffer
		_ = png.Encode(&file, image.NewNRGBA64(image.Rect(0, 0, 5000, 5000))) // writing to a buffer cannot fail
		return file.Bytes()
	})
	return []noise{
		{"upload", "An upload of 32 MiB, with a key", http.StatusOK, func(n int) noisyRequest {
			return noisyRequest{line: put(n), body: repeated("word ", 32<<20), keyed: true}
		}},
		{"image", "An image of 25 million pixels of 64 bits", http.StatusOK, func(n int) noisyRequest {
			return noisyRequest{line: put(n), body: bytes.NewReader(picture())}
		}},
	}
}

// within returns the parameters of a list of some tickets.
func within(r desk.Range) string { return fmt.Sprintf("filter=id:between:%d,%d", r.First, r.Last()) }

// fullBatch returns the body of a batch with as many operations as one may have.
func fullBatch(operation func(n int) string) string {
	all := make([]string, 500)
	for n := range all {
		all[n] = operation(n)
	}
	return `{"operations": [` + strings.Join(all, ",") + `]}`
}
