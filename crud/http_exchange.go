package crud

import (
	"errors"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/fair"
	"github.com/satchel/satchel/internal/panics"
)

// An exchange is one request and its answer.
type exchange struct {
	db *DB
	w  http.ResponseWriter
	r  *http.Request
}

// register serves a prefix and all below it, and passes serve the prefix's number of segments.
func register(mux *http.ServeMux, prefix string, serve func(w http.ResponseWriter, r *http.Request, depth int)) {
	prefix = strings.TrimSuffix(prefix, "/")
	depth := strings.Count(prefix, "/")
	handler := func(w http.ResponseWriter, r *http.Request) { serve(w, r, depth) }
	mux.HandleFunc(prefix+"/", handler)
	if prefix != "" {
		mux.HandleFunc(prefix, handler)
	}
}

// serve passes dispatch the segments of the path after the first depth, still
// escaped, and answers with whatever goes wrong.
func (x exchange) serve(depth int, dispatch func(exchange, []string) error) {
	defer func() {
		if p := recover(); p == http.ErrAbortHandler { //nolint:errorlint // net/http compares it so
			panic(p)
		} else if p != nil {
			x.db.WriteError(x.w, x.r, &panics.Error{Value: p, Stack: debug.Stack()})
		}
	}()
	// Package app gives each request a budget. Under any other server, it has none yet.
	if budget.From(x.r.Context()) == nil {
		host, _, _ := net.SplitHostPort(x.r.RemoteAddr)
		request := &budget.Request{Party: fair.Visitor(host)}
		defer request.End()
		x.r = x.r.WithContext(budget.With(x.r.Context(), request))
	}
	segments := splitPath(x.r.URL.EscapedPath())
	if err := dispatch(x, segments[min(depth, len(segments)):]); err != nil {
		x.db.WriteError(x.w, x.r, err)
	}
}

func splitPath(path string) []string {
	return strings.FieldsFunc(path, func(c rune) bool { return c == '/' })
}

// method returns the request's method, and GET for HEAD.
func (x exchange) method() string {
	if x.r.Method == http.MethodHead {
		return http.MethodGet
	}
	return x.r.Method
}

func allowHeader(methods []string) string {
	return strings.Replace(strings.Join(methods, ", "), http.MethodGet, "GET, HEAD", 1)
}

func (x exchange) body() ([]byte, error) {
	limits := x.db.settings.limits
	if x.r.ContentLength > limits.BodyBytes {
		return nil, bodyTooLarge(limits)
	}
	if x.r.Body == nil {
		return nil, nil
	}
	// A body is in memory several times over: as its values, as the stored row, in the logs of changes and in a search index.
	const copies = 8
	if err := x.db.memory.Hold(x.r.Context(), copies*x.r.ContentLength); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(http.MaxBytesReader(x.w, x.r.Body, limits.BodyBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, bodyTooLarge(limits)
	}
	if explained, ok := errors.AsType[*Error](err); ok {
		return nil, explained
	}
	if err != nil {
		return nil, Errorf(CodeInvalidRequest, "the body did not arrive whole")
	}
	return body, x.db.memory.Hold(x.r.Context(), copies*int64(len(body))) // its length may not have been declared
}

// ownPath returns the path that the client asked for, before any prefix was stripped.
func (x exchange) ownPath() string {
	asked, err := url.ParseRequestURI(x.r.RequestURI)
	if err != nil {
		asked = x.r.URL
	}
	return strings.TrimSuffix(asked.EscapedPath(), "/")
}

// queryValues refuses a malformed pair, which [url.URL.Query] would drop.
func (x exchange) queryValues() (url.Values, error) {
	given, err := url.ParseQuery(x.r.URL.RawQuery)
	if err != nil {
		return nil, query.Errorf("the query string is malformed (%v)", err)
	}
	return given, nil
}

// params holds the parameters of a route that takes each of a few at most once.
type params map[string]string

func (x exchange) params(allowed ...string) (params, error) {
	given, err := x.queryValues()
	if err != nil {
		return nil, err
	}
	found := params{}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(allowed, name) || len(given[name]) > 1 {
			return nil, query.Errorf("%.80q is unknown or repeated; this route takes, once each: %s", name, strings.Join(allowed, ", "))
		}
		found[name] = given[name][0]
	}
	return found, nil
}

func (p params) number(name string, least, ifAbsent int) (int, error) {
	text, given := p[name]
	if !given {
		return ifAbsent, nil
	}
	n, err := strconv.ParseInt(text, 10, 32)
	if n < int64(least) || (err != nil && !errors.Is(err, strconv.ErrRange)) {
		return 0, query.Errorf("%s must be a whole number from %d up, not %.80q", name, least, text)
	}
	return int(n), nil
}

// sendUnder answers with an object that has one key, unless there is an error.
func (x exchange) sendUnder(key string, v any, err error) error {
	return x.sendJSON(map[string]any{key: v}, err)
}

func (x exchange) sendJSON(v any, err error) error {
	if err != nil {
		return err
	}
	encoded, err := values.AppendGo(nil, v)
	if err != nil {
		return err
	}
	writeJSON(x.w, http.StatusOK, encoded)
	return nil
}
