package web

import (
	"context"
	"net/http"
	"slices"
	"time"
	_ "time/tzdata" // a small container has no zones of its own

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/zones"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/naming"
	"github.com/satchel/satchel/web/internal/once"
	"github.com/satchel/satchel/web/internal/orgurl"
)

// zoneCookie is set by the script, to the name of the browser's time zone.
const zoneCookie = "satchel_zone"

// A visit is what the admin knows of one request.
type visit struct {
	admin *Admin
	// url is the path and query as they were sent.
	url string
	// mark is that of the form that has been sent, and ticket that of the secret to show.
	mark   once.Mark
	ticket string
	// organization is what the addresses in the answer are to name, or "".
	organization string
	// Locale has the language of the request's context, and says how numbers and times are shown and typed.
	display.Locale
	// mounted holds the caller's collections by name, once one has been asked for.
	mounted map[string]*crud.Collection
	// described holds the resources that have been asked for, by name.
	described map[string]resource
}

type visitKey struct{}

func (a *Admin) withVisit(r *http.Request) *http.Request {
	v := &visit{admin: a, url: r.URL.RequestURI(), described: map[string]resource{}}
	v.Locale = display.Locale{Language: i18n.LanguageOf(r.Context()), Zone: time.UTC}
	v.useLocale(r.Header.Get("Accept-Language"), cookieValue(r, zoneCookie))
	ctx := i18n.WithLanguage(r.Context(), v.Language)
	return r.WithContext(context.WithValue(ctx, visitKey{}, v))
}

// visitOf returns the visit of a request that an [Admin] is serving.
func visitOf(r *http.Request) *visit { return r.Context().Value(visitKey{}).(*visit) }

// withOrganization puts the visit's organisation into one of the admin's addresses.
func (v *visit) withOrganization(address string) string { return orgurl.Add(address, v.organization) }

// useLocale changes the locale, and the zone if there is one with that name.
func (v *visit) useLocale(name, zoneName string) {
	zone, known := zones.Named(zoneName)
	if !known {
		zone = v.Zone
	}
	v.Locale = display.NewLocale(v.Language, name, zone)
}

// useLocaleOf changes to the locale and the zone in which a form was written, if it names them.
func (v *visit) useLocaleOf(sent interface{ Get(name string) string }) {
	if zone := sent.Get(form.ZoneName); zone != "" {
		v.useLocale(sent.Get(form.LocaleName), zone)
	}
}

// resource returns a mounted resource as the caller may use it. It fails if they
// may do nothing with it.
func (v *visit) resource(ctx context.Context, name string) (resource, error) {
	if res, ok := v.described[name]; ok {
		return res, nil
	}
	c := v.collection(ctx, name)
	if c == nil {
		return resource{}, errNoSuchPage(ctx)
	}
	meta, err := c.Meta(ctx)
	if err != nil {
		return resource{}, err
	}
	v.described[name] = resource{Collection: c, meta: meta, naming: naming.RuleOf(meta, c.Model()), visit: v, url: resourceURL(name)}
	return v.described[name], nil
}

// collection is [crud.API.Collection] without its walk through all mounts for each name.
func (v *visit) collection(ctx context.Context, name string) *crud.Collection {
	if v.mounted == nil {
		v.mounted = map[string]*crud.Collection{}
		for _, m := range slices.Backward(v.admin.api.Mounts(ctx)) {
			v.mounted[m.Collection.Name()] = m.Collection
		}
	}
	return v.mounted[name]
}

// resources returns those that the caller may list or add to.
func (v *visit) resources(ctx context.Context) (all []resource) {
	for _, c := range v.admin.api.Collections(ctx) {
		if res, err := v.resource(ctx, c.Name()); err == nil && res.startURL() != Prefix {
			all = append(all, res)
		}
	}
	return all
}
