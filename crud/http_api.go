package crud

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/jsonstream"
	"github.com/satchel/satchel/internal/budget"
)

// ServeHTTP serves the API at the root of the request's path, so mount it
// behind [http.StripPrefix].
func (api *API) ServeHTTP(w http.ResponseWriter, r *http.Request) { api.serve(w, r, 0) }

// Routes registers the API on mux under a prefix such as "/api". Routes of your
// own below the prefix take precedence.
func (api *API) Routes(mux *http.ServeMux, prefix string) { register(mux, prefix, api.serve) }

func (api *API) serve(w http.ResponseWriter, r *http.Request, depth int) {
	exchange{db: api.db, w: w, r: r}.serve(depth, func(x exchange, segments []string) error {
		if resolve, rest := api.mounted(segments); resolve != nil {
			if c := resolve(r.Context()); c != nil {
				return c.dispatch(x, rest)
			}
		}
		method, serve := api.route(segments)
		switch {
		case serve == nil && api.NotFound != nil:
			api.NotFound.ServeHTTP(w, r)
			return nil
		case serve == nil:
			return errNoRoute
		case x.method() != method:
			w.Header().Set("Allow", allowHeader([]string{method}))
			return Errorf(CodeMethodNotAllowed, "%.20s is not allowed here", r.Method)
		}
		return serve(x)
	})
}

// mounted returns what is at the longest path that a request's begins with.
func (api *API) mounted(segments []string) (resolve resolver, rest []string) {
	// No resource lies this deep, and trying every length would cost their square.
	const maxDepth = 8
	// A resource with the name of one of these routes is reached by escaping its "_".
	if len(segments) > 0 && slices.Contains([]string{"_batch", "_changes", "_meta", "_search"}, segments[0]) {
		return nil, nil
	}
	api.mu.RLock()
	defer api.mu.RUnlock()
	for n := min(len(segments), maxDepth); n > 0; n-- {
		if resolve := api.byPath[pathKey(segments[:n])]; resolve != nil {
			return resolve, segments[n:]
		}
	}
	return nil, nil
}

// pathKey is the same for all the ways to escape a path.
func pathKey(segments []string) (key string) {
	for i, segment := range segments {
		if i > 0 {
			key += "\x00"
		}
		text, _ := url.PathUnescape(segment)
		key += cmp.Or(text, segment)
	}
	return key
}

func (api *API) route(segments []string) (method string, serve func(exchange) error) {
	switch path := strings.Join(segments, "/"); {
	case path == "_batch":
		return http.MethodPost, api.serveBatch
	case path == "_search":
		return http.MethodGet, api.serveSearch
	case path == "_changes":
		return http.MethodGet, api.serveChanges
	case path == "_meta":
		return http.MethodGet, api.serveMetas
	case len(segments) == 2 && segments[0] == "_meta":
		return http.MethodGet, func(x exchange) error { return api.serveMeta(x, pathKey(segments[1:])) }
	}
	return "", nil
}

// checkOpen refuses a visitor to whom nothing is open.
func (api *API) checkOpen(x exchange) error {
	if !api.db.IsVisitor(x.r.Context()) {
		return nil
	}
	for _, c := range api.Collections(x.r.Context()) {
		if len(c.public) > 0 {
			return nil
		}
	}
	return errUnauthenticated
}

func (api *API) serveBatch(x exchange) error {
	if err := api.checkOpen(x); err != nil {
		return err
	}
	body, err := x.body()
	if err != nil {
		return err
	}
	operations, err := parseBatch(body, api.db.settings.limits)
	if err != nil {
		return err
	}
	// An answer that was stored under an Idempotency-Key is replayed only to a caller who may still run the batch.
	if _, err := api.checkBatch(x.r.Context(), operations); err != nil {
		return err
	}
	serve := func(x exchange) error {
		results, err := api.Batch(x.r.Context(), operations)
		if err != nil {
			return err
		}
		jsonstream.Send(x.w, http.StatusOK, func(b []byte, out *jsonstream.Stream) []byte { return streamResults(b, out, results) })
		return nil
	}
	// Reads can be repeated as they are, so there is nothing to store for them.
	if onlyReads(operations) {
		return serve(x)
	}
	ctx := batchContext(x.r.Context(), operations)
	if x.r.Header["Idempotency-Key"] != nil {
		ctx = budget.WithCopies(ctx, storedCopies)
	}
	x.r = x.r.WithContext(ctx)
	return x.idempotently(body, serve)
}

func (api *API) serveSearch(x exchange) error {
	const defaultEach = 5
	if err := api.checkOpen(x); err != nil {
		return err
	}
	params, err := x.params("q", "limit")
	if err != nil {
		return err
	}
	each, err := params.number("limit", 1, defaultEach)
	if err != nil {
		return err
	}
	hits, err := api.Search(x.r.Context(), params["q"], each)
	return x.sendUnder("items", hits, err)
}

func (api *API) serveMetas(x exchange) error {
	if err := api.checkOpen(x); err != nil && !api.PublishMeta {
		return err
	}
	all, err := api.metas(x.r.Context())
	if err != nil {
		return err
	}
	return x.sendTagged(map[string][]*Meta{"items": all})
}

func (api *API) serveMeta(x exchange, name string) error {
	c := api.Collection(x.r.Context(), name)
	if c == nil {
		return errNoResource(name)
	}
	meta, err := api.Meta(x.r.Context(), c)
	if err != nil {
		return err
	}
	return x.sendTagged(meta)
}

// sendTagged sends a value with an ETag of its JSON, or 304 if the caller has it.
func (x exchange) sendTagged(v any) error {
	encoded, err := json.Marshal(v)
	if err != nil {
		return err
	}
	tag := Version(`"` + hex.EncodeToString(keyedHash(x.db.versionKey, encoded)[:versionBytes]) + `"`)
	x.w.Header().Set("Cache-Control", "private, no-cache")
	x.w.Header().Set("Etag", string(tag))
	if x.condition("If-None-Match").matches(tag) {
		x.w.WriteHeader(http.StatusNotModified)
		return nil
	}
	writeJSON(x.w, http.StatusOK, encoded)
	return nil
}
