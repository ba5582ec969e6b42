package crud

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/satchel/satchel/crud/query"
)

// An API is the resources that one server offers, with the routes that span
// them: /_batch, /_search, /_meta and /_changes. Those reach only what is mounted.
//
// It is safe for concurrent use, once its fields have been set.
type API struct {
	// NotFound answers the requests for which the API has no route.
	// The default is the error envelope.
	NotFound http.Handler
	// PublishMeta describes every resource whole to everyone. Otherwise
	// callers are told only of what they may use.
	PublishMeta bool
	// Identify returns a request's context with its caller. If it is set, an open feed
	// calls it regularly, and ends when the caller is no longer the same.
	Identify func(*http.Request) (context.Context, error)
	// SocketOrigins lists the other sites that may open a feed as a WebSocket, as in
	// "https://app.example.com", or has "*". Browsers send cookies with such a request.
	SocketOrigins []string

	db    *DB
	feeds openFeeds

	mu sync.RWMutex
	// mounts is only appended to or replaced, so a reader can use its copy of the slice without the lock.
	mounts []mount
	byPath map[string]resolver
}

// A Mount is a resource at a path of an API.
type Mount struct {
	// Path is as it is written in a URL, such as "/notes".
	Path       string
	Collection *Collection
}

// A resolver returns the collection that a path has for a caller, or nil.
type resolver = func(context.Context) *Collection

type mount struct {
	path    string
	resolve resolver
}

// A Mountable is a [Resource] or a [Collection].
type Mountable interface {
	Collection() *Collection
}

// NewAPI returns an API that has none of a database's resources yet.
func NewAPI(db *DB) *API { return &API{db: db, byPath: map[string]resolver{}} }

// DB returns the database whose resources the API serves.
func (api *API) DB() *DB { return api.db }

// Mount serves a resource at a path such as "/notes", from now on.
func (api *API) Mount(path string, resource Mountable) error {
	c := resource.Collection()
	if c.db != api.db {
		return fmt.Errorf("cannot mount at %q: the resource is of another database", path)
	}
	return api.MountFunc(path, func(context.Context) *Collection { return c })
}

// MountFunc is [API.Mount] for a resource that differs between callers, or over
// time. For a caller to whom resolve gives nil, there is none. It must be quick.
func (api *API) MountFunc(path string, resolve func(ctx context.Context) *Collection) error {
	api.mu.Lock()
	defer api.mu.Unlock()
	key := pathKey(splitPath(path))
	switch {
	case !strings.HasPrefix(path, "/") || key == "" || strings.HasPrefix(path, "/_") || strings.ContainsAny(path, "{}?#"):
		return fmt.Errorf(`cannot mount at %q: write the path as in "/notes"; those that start with "/_" are reserved`, path)
	case api.byPath[key] != nil:
		return fmt.Errorf("cannot mount at %q: another resource is there", path)
	}
	api.byPath[key] = resolve
	api.mounts = append(api.mounts, mount{path: strings.TrimSuffix(path, "/"), resolve: resolve})
	return nil
}

// Unmount stops serving what is at a path, if anything is.
func (api *API) Unmount(path string) {
	api.mu.Lock()
	defer api.mu.Unlock()
	key := pathKey(splitPath(path))
	delete(api.byPath, key)
	api.mounts = slices.DeleteFunc(slices.Clone(api.mounts), func(m mount) bool { return pathKey(splitPath(m.path)) == key })
}

// Mounts lists what is mounted and ready for a caller, in the order of mounting.
func (api *API) Mounts(ctx context.Context) (all []Mount) {
	api.mu.RLock()
	mounts := api.mounts
	api.mu.RUnlock()
	for _, m := range mounts {
		if c := m.resolve(ctx); c != nil && c.ready.Load() {
			all = append(all, Mount{Path: m.path, Collection: c})
		}
	}
	return all
}

// Collections lists the mounted collections, each once.
func (api *API) Collections(ctx context.Context) (all []*Collection) {
	for _, m := range api.Mounts(ctx) {
		all = append(all, m.Collection)
	}
	return distinct(all)
}

// Collection returns the mounted collection with a name, or nil.
func (api *API) Collection(ctx context.Context, name string) *Collection {
	for _, m := range api.Mounts(ctx) {
		if m.Collection.Name() == name {
			return m.Collection
		}
	}
	return nil
}

func errNoResource(name string) error {
	return Errorf(CodeNotFound, "there is no resource %.80q", name)
}

// A Hit is a record that a search of all resources has found.
type Hit struct {
	Resource string `json:"resource"`
	ID       ID     `json:"id"`
	Label    string `json:"label"`
	// Match is as [Record.Match] gives it. A presenter leaves it empty.
	Match string `json:"_match"`
}

// Search returns the best matches, up to each of them, in every resource that
// the caller can search. All of it counts as one read.
func (api *API) Search(ctx context.Context, words string, each int) (hits []Hit, err error) {
	err = api.db.store.WithinReadTimeout(ctx, func(ctx context.Context) error {
		hits, err = api.search(ctx, words, each)
		return err
	})
	return hits, err
}

func (api *API) search(ctx context.Context, words string, each int) ([]Hit, error) {
	hits := []Hit{}
	if strings.TrimSpace(words) == "" {
		return hits, nil
	}
	for _, c := range api.Collections(ctx) {
		if c.Check(ctx, ActionList) != nil || len(c.model.Key) == 0 || !c.vocabulary(ctx).CanSearch() {
			continue
		}
		page, err := c.List(ctx, query.Query{Search: words, Highlight: !c.isPresented(), Limit: each, Page: 1, SkipCount: true})
		// A caller who holds the capability may still be in no organisation.
		if code := CodeOf(err); err != nil && code != CodeForbidden && code != CodeUnauthenticated {
			return nil, err
		}
		for _, record := range page.Items {
			hits = append(hits, Hit{Resource: c.Name(), ID: record.ID(), Label: record.Label(), Match: record.Match()})
		}
	}
	return hits, nil
}

// Meta describes a mounted collection as [Collection.Meta] does, or whole if the
// API publishes it.
func (api *API) Meta(ctx context.Context, c *Collection) (*Meta, error) {
	if api.PublishMeta {
		ctx = AsSystem(ctx)
	}
	return c.Meta(ctx)
}

// metas describes the mounted collections with which the caller can do anything.
func (api *API) metas(ctx context.Context) ([]*Meta, error) {
	all := []*Meta{}
	for _, c := range api.Collections(ctx) {
		meta, err := api.Meta(ctx, c)
		if isDenial(err) {
			continue
		}
		if err != nil {
			return nil, err
		}
		all = append(all, meta)
	}
	return all, nil
}
