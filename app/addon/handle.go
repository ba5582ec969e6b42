package addon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/app/addon/internal/manifest"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A Handle is how an addon's code reaches data, the network and other addons, on
// behalf of one organisation. The [Enforcer] checks each use.
//
// Its data calls name a resource of the addon, of another addon or of the app.
// They need no capability of the user's, see only the organisation's rows, and
// join their context's transaction.
type Handle struct {
	tableSet       *tableSet
	organizationID string
}

// OrganizationID returns the organisation for which the addon is acting.
func (h *Handle) OrganizationID() string { return h.organizationID }

func (h *Handle) check(ctx context.Context, kind, target string) error {
	return h.tableSet.manager.enforcer.check(ctx, h.tableSet.bundle.manifest, kind, target)
}

// Get returns a record. It needs db:read.
func (h *Handle) Get(ctx context.Context, resource string, id crud.ID) (crud.Record, error) {
	ctx, c, err := h.collection(ctx, resource, manifest.DBRead)
	if err != nil {
		return crud.Record{}, err
	}
	return c.Get(ctx, id, query.Query{})
}

// List returns a page of records. It needs db:read, also on the table of every
// relation that the query follows.
func (h *Handle) List(ctx context.Context, resource string, q query.Query) (page crud.Page[crud.Record], err error) {
	ctx, c, err := h.collection(ctx, resource, manifest.DBRead)
	if err != nil {
		return page, err
	}
	for _, table := range relatedTables(c.Model(), q) {
		if err := h.check(ctx, manifest.DBRead, targetOf(table, h.organizationID)); err != nil {
			return page, err
		}
	}
	return c.List(ctx, q)
}

// Create adds a record from fields that encode as a JSON object. It needs db:write.
func (h *Handle) Create(ctx context.Context, resource string, fields any) (crud.Record, error) {
	ctx, c, err := h.collection(ctx, resource, manifest.DBWrite)
	if err != nil {
		return crud.Record{}, err
	}
	body, err := json.Marshal(fields)
	if err != nil {
		return crud.Record{}, err
	}
	return c.Create(ctx, crud.JSONInput(body))
}

// Update changes some fields of a record, given as for [Handle.Create]. It needs db:write.
func (h *Handle) Update(ctx context.Context, resource string, id crud.ID, fields any) (crud.Record, error) {
	ctx, c, err := h.collection(ctx, resource, manifest.DBWrite)
	if err != nil {
		return crud.Record{}, err
	}
	body, err := json.Marshal(fields)
	if err != nil {
		return crud.Record{}, err
	}
	return c.Update(ctx, id, crud.JSONInput(body), crud.AnyVersion)
}

// Delete removes a record, or moves it to the trash. It needs db:write.
func (h *Handle) Delete(ctx context.Context, resource string, id crud.ID) error {
	ctx, c, err := h.collection(ctx, resource, manifest.DBWrite)
	if err != nil {
		return err
	}
	return c.Delete(ctx, id, crud.AnyVersion)
}

// collection returns a resource that the addon may use, and the context in which to use it.
func (h *Handle) collection(ctx context.Context, resource, kind string) (context.Context, *crud.Collection, error) {
	ctx = crud.AsSystemIn(ctx, h.organizationID)
	// While it is being installed, the addon's own are not served yet.
	c := h.tableSet.collections[resource]
	if c == nil {
		c = h.tableSet.manager.api.Collection(ctx, resource)
	}
	switch {
	case c != nil:
		return ctx, c, h.check(ctx, kind, targetOf(c.Model().Table, h.organizationID))
	case isInternalTable(kind, resource):
		return ctx, nil, h.check(ctx, kind, resource)
	}
	return ctx, nil, crud.Errorf(crud.CodeNotFound, "there is no resource %.100q", resource)
}

// relatedTables lists the tables that a query reaches through relations.
func relatedTables(from *model.Model, q query.Query) (tables []string) {
	for _, path := range pathsIn(q) {
		m := from
		for name := range strings.SplitSeq(path, ".") {
			r := m.Relation(name)
			if r == nil {
				break
			}
			m = r.Target
			if !slices.Contains(tables, m.Table) {
				tables = append(tables, m.Table)
			}
		}
	}
	return tables
}

func pathsIn(q query.Query) []string {
	paths := slices.Concat(q.Select, q.Include)
	for pending := slices.Concat(q.Where, q.Having); len(pending) > 0; {
		paths = append(paths, pending[0].Field)
		pending = append(pending[1:], pending[0].Of...)
	}
	for _, s := range q.Sort {
		paths = append(paths, s.Field)
	}
	for _, a := range q.Aliases {
		paths = append(paths, a.Field)
	}
	for _, g := range q.GroupBy {
		paths = append(paths, g.Field)
	}
	for _, a := range q.Aggregates {
		paths = append(paths, a.Field)
	}
	return paths
}

// Publish sends an [Event], with its payload encoded as JSON. It needs event:emit.
func (h *Handle) Publish(ctx context.Context, name string, payload any) error {
	if err := h.check(ctx, manifest.EventEmit, name); err != nil {
		return err
	}
	return h.tableSet.manager.publish(ctx, Event{Name: name, Addon: h.tableSet.bundle.Key(), OrganizationID: h.organizationID}, payload)
}

const fetchTimeout = 30 * time.Second

// Client returns an HTTP client that needs http:fetch for the host of each
// request, and of each redirect. Other writers wait while a transaction is
// open, so use it in [Hooks.AfterCommit] or in a subscription.
func (h *Handle) Client() *http.Client {
	return &http.Client{Transport: checkedTransport{h}, Timeout: fetchTimeout}
}

type checkedTransport struct{ handle *Handle }

func (t checkedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	err := t.handle.check(r.Context(), manifest.HTTPFetch, hostOf(r.URL))
	if err == nil {
		return http.DefaultTransport.RoundTrip(r)
	}
	if r.Body != nil {
		err = errors.Join(err, r.Body.Close())
	}
	return nil, err
}

// hostOf returns a URL's host, with its port unless that is the scheme's own.
func hostOf(u *url.URL) string {
	usual := map[string]int{"http": 80, "https": 443}[u.Scheme]
	return strings.TrimSuffix(u.Host, fmt.Sprint(":", usual))
}
