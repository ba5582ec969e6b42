package web

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/assets"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/naming"
	"github.com/satchel/satchel/web/internal/view"
)

// A resource is a collection as one request's caller may use it.
type resource struct {
	*crud.Collection
	// meta decides what is shown. It guards nothing: the collection does that.
	meta *crud.Meta
	// naming says how its records are labelled.
	naming naming.Rule
	visit  *visit
	// url is that of the list, and the start of all the resource's others.
	url string
}

func resourceURL(name string) string {
	segment := url.PathEscape(name)
	if rest, reserved := strings.CutPrefix(segment, "_"); reserved {
		segment = "%5F" + rest
	}
	return Prefix + "/" + segment
}

// onResource finds the resource that the path names, and hands it to h.
func (a *Admin) onResource(h func(http.ResponseWriter, *http.Request, resource) error) Handler {
	return private(func(w http.ResponseWriter, r *http.Request) error {
		name, err := url.PathUnescape(r.PathValue("resource"))
		if err != nil {
			return errNoSuchPage(r.Context())
		}
		res, err := visitOf(r).resource(r.Context(), name)
		if err != nil {
			return a.pointElsewhere(w, r, name, err)
		}
		if err := h(w, r, res); err != nil {
			return a.pointElsewhere(w, r, name, err)
		}
		return nil
	})
}

// idOf returns the key of the record that the path names.
func (res resource) idOf(r *http.Request) crud.ID { return res.ParsePathSegment(r.PathValue("id")) }

func (res resource) newURL() string { return res.url + "/_new" }

func (res resource) recordURL(id crud.ID) string { return res.url + "/" + res.PathSegment(id) }

func (res resource) may(action crud.Action) bool { return res.meta.Action(action) != nil }

func (res resource) mayRestore() bool { return res.meta.Trash && res.may(crud.ActionDelete) }

// action returns an action, or the reason why the caller may not take it. Ask before
// reading a form, which would reveal its fields if it was shown with the refusal.
func (res resource) action(ctx context.Context, name crud.Action) (*crud.ActionMeta, error) {
	if err := res.Check(ctx, name); err != nil {
		return nil, err
	}
	if !res.may(name) {
		return nil, errNoSuchPage(ctx)
	}
	return res.meta.Action(name), nil
}

// startURL returns the resource's list, or else its form for a new record. If the
// caller may open neither, it returns the admin's home.
func (res resource) startURL() string {
	switch {
	case res.may(crud.ActionList):
		return res.url
	case res.may(crud.ActionCreate):
		return res.newURL()
	}
	return Prefix
}

func (res resource) link() view.Link {
	return view.Link{Label: res.meta.Title, URL: res.startURL(), Icon: iconOr(res.meta.Icon, "table-2")}
}

// newLink leads to the form for a new record, if the caller may make one.
func (res resource) newLink() view.Link {
	if !res.may(crud.ActionCreate) {
		return view.Link{}
	}
	return view.Link{Label: res.visit.T("record.new", res.noun()), URL: res.newURL(), Icon: "plus"}
}

func iconOr(name, otherwise string) string {
	if _, embedded := assets.Icon(name); embedded {
		return name
	}
	return otherwise
}

// noun and nouns are the parts of a message that name one record and several, in the app's words.
func (res resource) noun() i18n.Part  { return i18n.Text("noun", display.Noun(res.meta.Singular)) }
func (res resource) nouns() i18n.Part { return i18n.Text("nouns", display.Plural(res.meta.Singular)) }

// counted returns a message about n records. It has both nouns, for its plural forms to choose from.
func (res resource) counted(id string, n int64, parts ...i18n.Part) string {
	return res.visit.T(id, append(parts, i18n.Count(n), res.noun(), res.nouns())...)
}

// urlAfterWrite returns the page to show after a write. The record's own will not do if
// the caller may not read it.
func (res resource) urlAfterWrite(ctx context.Context, id crud.ID) string {
	if _, err := res.Get(ctx, id, query.Query{}); err != nil {
		return res.startURL()
	}
	return res.recordURL(id)
}

// trail returns the links above a page's title.
func (res resource) trail() []view.Link { return []view.Link{res.link()} }

// trailTo is [resource.trail] for a page below a record.
func (res resource) trailTo(ctx context.Context, record crud.Record) []view.Link {
	return append(res.trail(), view.Link{Label: res.titleOf(ctx, record), URL: res.recordURL(record.ID())})
}
