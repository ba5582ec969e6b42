package apidocs

import (
	"context"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/doccache"
)

// A source is all that one caller's document is built from, beside the fields of [Docs].
// It is read for each request, so it has the rights and the hooks of that moment.
type source struct {
	mounted []*mounted
	own     []ownRoute
	// rights has an entry for each of own.
	rights  []bridge.RouteRights
	visitor bool
}

// A mounted is a collection with the paths that lead to it.
type mounted struct {
	collection *crud.Collection
	mountedAt  []string
	// meta is nil if the caller can do nothing with it.
	meta *crud.Meta
}

func (d *Docs) readSource(ctx context.Context) (*source, error) {
	s := &source{visitor: !d.api.PublishMeta && d.api.DB().IsVisitor(ctx)}
	d.mu.RLock()
	s.own = d.own
	d.mu.RUnlock()
	var err error
	if s.rights, err = d.rightsTo(ctx, s.own); err != nil {
		return nil, err
	}
	byCollection := map[*crud.Collection]*mounted{}
	for _, mount := range d.api.Mounts(ctx) {
		m := byCollection[mount.Collection]
		if m == nil {
			m = &mounted{collection: mount.Collection}
			byCollection[mount.Collection] = m
			s.mounted = append(s.mounted, m)
		}
		m.mountedAt = append(m.mountedAt, mount.Path)
	}
	for _, m := range s.mounted {
		meta, err := d.api.Meta(ctx, m.collection)
		switch crud.CodeOf(err) {
		case "":
			m.meta = meta
		case crud.CodeUnauthenticated, crud.CodeForbidden, crud.CodeMethodNotAllowed:
		default:
			return nil, err
		}
	}
	return s, nil
}

// keyOf returns a key that two sources share only if they give the same document.
func (d *Docs) keyOf(s *source) (doccache.Key, error) {
	digest := doccache.NewDigest()
	// Routes of the app's own are only ever added, so the number of rights says which there are.
	digest.Add(d.Title, d.Version, d.Description, d.Schemes, d.Security, d.SignInURL, s.rights, s.visitor)
	for _, m := range s.mounted {
		digest.Add(doccache.Identity(m.collection), m.mountedAt)
		digest.AddMeta(m.meta)
	}
	return digest.Key()
}

// cached returns what build makes of the caller's source, unless the cache has that already.
func cached[V any](ctx context.Context, d *Docs, cache *doccache.Cache[V], build func(*source) (V, int, error)) (none V, err error) {
	s, err := d.readSource(ctx)
	if err != nil {
		return none, err
	}
	key, err := d.keyOf(s)
	if err != nil {
		return none, err
	}
	return cache.Get(ctx, key, func() (V, int, error) { return build(s) })
}
