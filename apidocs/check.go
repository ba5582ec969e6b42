package apidocs

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
)

// ErrNotDescribed is the error of [Check] for a request of which a document says nothing.
var ErrNotDescribed = errors.New("the document has no such route")

// Check returns an error unless the answer to a request is as a document
// describes it: in its status, its headers and its body. It is for tests.
func Check(doc *openapi3.T, r *http.Request, status int, header http.Header, body []byte) error {
	op := findOperation(doc, r)
	if op == nil {
		return ErrNotDescribed
	}
	described := op.Responses.Status(status)
	if described == nil && status >= http.StatusBadRequest {
		described = op.Responses.Default()
	}
	if described == nil {
		return fmt.Errorf("%s has no status %d", op.OperationID, status)
	}
	for name, h := range described.Value.Headers {
		if h.Value.Required && header.Get(name) == "" {
			return fmt.Errorf("the answer of %s lacks the header %s", op.OperationID, name)
		}
	}
	if r.Method == http.MethodHead || len(described.Value.Content) == 0 {
		return nil
	}
	if err := checkBody(described.Value.Content, header.Get("Content-Type"), body); err != nil {
		return fmt.Errorf("the answer of %s: %w", op.OperationID, err)
	}
	return nil
}

func checkBody(content openapi3.Content, contentType string, body []byte) error {
	described := content.Get(contentType)
	if described == nil {
		return fmt.Errorf("its Content-Type is %q", contentType)
	}
	if mediaType, _, _ := mime.ParseMediaType(contentType); mediaType != "application/json" || described.Schema.Value.Format == "binary" {
		return nil
	}
	var value any
	if err := json.Unmarshal(body, &value); err != nil {
		return err
	}
	return described.Schema.Value.VisitJSON(value, openapi3.VisitAsResponse(), openapi3.SetSchemaErrorMessageCustomizer(briefly),
		// The validator has numbers as floats, in which the largest integers round out of range.
		openapi3.WithIntegerFormatValidator("int64", openapi3.NewCallbackValidator(func(int64) error { return nil })))
}

// briefly leaves out the schema and the value, which can be pages long.
func briefly(err *openapi3.SchemaError) string {
	if err.Reason == "" && err.Origin != nil {
		return err.Origin.Error()
	}
	return fmt.Sprintf("at /%s: %s", strings.Join(err.JSONPointer(), "/"), err.Reason)
}

// findOperation prefers the path whose wildcards come latest, as routers do.
func findOperation(doc *openapi3.T, r *http.Request) (found *openapi3.Operation) {
	method, asked := r.Method, segments(r.URL.EscapedPath())
	if method == http.MethodHead {
		method = http.MethodGet
	}
	var best []int
	for path, item := range doc.Paths.Map() {
		op := item.GetOperation(method)
		if op == nil {
			continue
		}
		prefix, _ := cmp.Or(op.Servers, &doc.Servers).BasePath() // a faulty server matches nothing
		if wild, ok := match(segments(prefix+path), asked); ok && (found == nil || slices.Compare(wild, best) < 0) {
			found, best = op, wild
		}
	}
	return found
}

// match returns 1 for each segment that a wildcard matches, and 0 for the others.
func match(template, asked []string) (wild []int, ok bool) {
	if len(template) != len(asked) {
		return nil, false
	}
	wild = make([]int, len(asked))
	for i, segment := range template {
		if strings.HasPrefix(segment, "{") {
			wild[i] = 1
		} else if !sameSegment(segment, asked[i]) {
			return nil, false
		}
	}
	return wild, true
}

func segments(path string) []string {
	return strings.FieldsFunc(path, func(c rune) bool { return c == '/' })
}

// sameSegment disregards escapes, but for that of a leading _, which tells a
// name or a key from the API's own routes.
func sameSegment(a, b string) bool {
	plainA, errA := url.PathUnescape(a)
	plainB, errB := url.PathUnescape(b)
	return a == b || (errA == nil && errB == nil && plainA == plainB && strings.HasPrefix(a, "_") == strings.HasPrefix(b, "_"))
}
