package web

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/labels"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/naming"
	"github.com/satchel/satchel/web/internal/view"
)

const relatedPath = "/_related"

// How many of a relation's records and columns fit below a record.
const (
	shownChildren = 10
	childColumns  = 5
)

// maxChildLists bounds the relations that a record's page reads, however many tables refer to it.
const maxChildLists = 12

// children returns the first records of each relation that the form does not show
// whole. Beyond maxChildLists, it returns only links to the relations' own pages.
func (res resource) children(ctx context.Context, record crud.Record, f *form.Form) ([]view.Children, []view.Link, error) {
	var shown []view.Children
	var more []view.Link
	for _, r := range res.listedRelations(ctx, f) {
		if len(shown) == maxChildLists {
			more = append(more, view.Link{Label: r.Label, URL: res.relatedURL(record.ID(), r.Name, "", 1)})
			continue
		}
		children, err := res.firstChildren(ctx, record, r.Name)
		if isClientError(err) {
			continue
		}
		if err != nil {
			return nil, nil, err
		}
		res.offerUnlinking(ctx, &children.Table, r.Name, res.recordURL(record.ID()))
		shown = append(shown, children)
	}
	return shown, more, nil
}

// childOfParam names the relation to which the record of [createdParam] has been added.
const childOfParam = "_child_of"

// firstChildren returns a relation's first records. One that has just been added from this page is among them, wherever it sorts.
func (res resource) firstChildren(ctx context.Context, record crud.Record, relation string) (view.Children, error) {
	children, _, err := res.related(ctx, record, relation, query.Query{Page: 1, Limit: shownChildren})
	_, rawQuery, _ := strings.Cut(res.visit.url, "?")
	params, _ := url.ParseQuery(rawQuery) // what is malformed names no record
	id, rows := params.Get(createdParam), children.Table.Rows
	isShown := slices.ContainsFunc(rows, func(row view.Row) bool { return row.ID == id })
	if err != nil || params.Get(childOfParam) != relation || id == "" || isShown || len(rows) == 0 {
		return children, err
	}
	peer, _, _ := res.peer(ctx, relation)
	added, _, err := res.related(ctx, record, relation, query.Query{Where: []query.Condition{peer.HasID(id)}, Page: 1, Limit: 1})
	if len(added.Table.Rows) == 1 && len(added.Table.Columns) == len(children.Table.Columns) {
		children.Table.Rows = slices.Concat(added.Table.Rows, rows[:len(rows)-1])
	}
	return children, ignoreClientError(err)
}

// listedRelations returns those whose records belong below a form, if the caller may list them.
func (res resource) listedRelations(ctx context.Context, f *form.Form) (listed []crud.RelationMeta) {
	linked := slices.DeleteFunc(slices.Clone(res.meta.Relations), func(r crud.RelationMeta) bool { return r.Kind != model.ManyToMany })
	for _, r := range res.meta.Relations {
		if c := f.Control(r.Name); r.Kind == model.BelongsTo || (c != nil && c.ShowsAllLinks()) {
			continue
		}
		peer, err := res.visit.resource(ctx, r.Resource)
		if err != nil || !peer.may(crud.ActionList) {
			continue
		}
		if r.Kind != model.HasMany || !peer.repeatsLinks(linked, f) {
			listed = append(listed, r)
		}
	}
	return listed
}

// repeatsLinks reports whether the resource is the join table of one of a form's many-to-many
// relations, so that its list would repeat that relation. The list is kept if it is the only
// way to add links: the form has no control for them, and the caller may create rows.
func (res resource) repeatsLinks(relations []crud.RelationMeta, f *form.Form) bool {
	return len(res.meta.Fields) == 2 && slices.ContainsFunc(relations, func(linked crud.RelationMeta) bool {
		pairs := slices.ContainsFunc(res.meta.Relations, func(far crud.RelationMeta) bool {
			return far.Kind == model.BelongsTo && far.Resource == linked.Resource
		})
		return pairs && (f.Control(linked.Name) != nil || !res.may(crud.ActionCreate))
	})
}

// related returns a page of the records that a relation connects to one.
func (res resource) related(
	ctx context.Context, record crud.Record, name string, q query.Query,
) (c view.Children, page crud.Page[crud.Record], err error) {
	peer, relation, ok := res.peer(ctx, name)
	if !ok {
		return c, page, errNoSuchPage(ctx)
	}
	var own []string
	if relation.Kind != model.ManyToMany {
		own = relation.TargetFields
	}
	q.EmptyLast = true
	columns := naming.Columns(peer.meta, peer.naming, childColumns, own...)
	labels.Set(&q, peer.searchedLabels(ctx, columns))
	if page, err = res.Related(ctx, record.ID(), relation.Name, peer.selecting(q, columns)); err != nil {
		return c, page, err
	}
	c.Table, err = peer.table(ctx, page.Items, columns, nil)
	c.Table.Label = relation.Label
	c.Total = *page.Pagination.TotalCount

	if page.Pagination.HasMore {
		c.All = view.Link{Label: res.visit.T("list.show_all"), URL: res.relatedURL(record.ID(), name, "", 1)}
	}
	if keys := res.keysFor(record, relation); keys != nil {
		back := res.recordURL(record.ID())
		if page.Pagination.HasMore || c.Total >= shownChildren {
			back = withParams(back, url.Values{childOfParam: {relation.Name}, createdParam: {""}})
		}
		peer.linkChildren(&c, keys, back)
	}
	if relation.Kind == model.HasOne && c.Total > 0 {
		c.Add = view.Link{}
	}
	return c, page, err
}

// offerUnlinking gives each row of a relation's table a button that posts to a
// record's form, if the caller may change the relation there.
func (res resource) offerUnlinking(ctx context.Context, t *view.Table, relation, formURL string) {
	if !res.may(crud.ActionUpdate) {
		return
	}
	for _, in := range res.plan(ctx, crud.ActionUpdate).Inputs {
		if in.Many && in.Name == relation {
			t.Unlink = &view.Unlink{URL: formURL, Input: in}
		}
	}
}

// keysFor returns the foreign keys that a record's children have, by field, or nil.
func (res resource) keysFor(parent crud.Record, relation *crud.RelationMeta) map[string]string {
	keys := map[string]string{}
	for i, name := range relation.Fields {
		value, _ := parent.Value(name)
		if value == nil || relation.Kind == model.ManyToMany {
			return nil
		}
		keys[relation.TargetFields[i]] = new(model.Field).Format(value)
	}
	return keys
}

// linkChildren links to the children's form and list, with their foreign keys filled in.
func (res resource) linkChildren(c *view.Children, keys map[string]string, parentURL string) {
	settable, filterable := true, true
	filled, list := url.Values{nextParam: {parentURL}}, listView{path: res.url}
	for name, key := range keys {
		f := res.meta.Field(name)
		settable = settable && f != nil && f.Can.Create
		filterable = filterable && f != nil && f.Can.Filter
		filled.Set(name, key)
		list = list.filteredBy(query.Field(name).Eq(key))
	}
	if settable {
		c.Add = view.Link{Label: res.visit.T("related.add", res.noun()), URL: withParams(res.newURL(), filled), Icon: "plus"}
	}
	if filterable && c.All.URL != "" {
		c.All.URL = list.url()
	}
}

func (res resource) relatedURL(id crud.ID, relation, words string, page int) string {
	params := url.Values{"relation": {relation}, "page": {strconv.Itoa(page)}}
	if words != "" {
		params.Set("q", words)
	}
	return withParams(res.recordURL(id)+relatedPath, params)
}

func (a *Admin) showRelated(w http.ResponseWriter, r *http.Request, res resource) error {
	ctx := r.Context()
	record, err := res.Get(ctx, res.idOf(r), query.Query{})
	if err != nil {
		return err
	}
	self := res.recordURL(record.ID())
	related := view.Related{Trail: res.trailTo(r.Context(), record), Relation: r.URL.Query().Get("relation")}
	if peer, _, ok := res.peer(ctx, related.Relation); ok && peer.searchable(peer.searchedLabels(ctx, nil)) {
		related.SearchURL = self + relatedPath
		related.Words = r.URL.Query().Get("q")
	}
	q := query.Query{Search: related.Words, Page: pageNumber(r), Limit: pageSize}
	children, page, err := res.related(ctx, record, related.Relation, q)
	if err != nil {
		return err
	}
	pageURL := func(page int) string { return res.relatedURL(record.ID(), related.Relation, related.Words, page) }
	// Unlinking a page's last record leaves no such page to come back to.
	back := pageNumber(r)
	if len(page.Items) == 1 {
		back = max(back-1, 1)
	}
	res.offerUnlinking(ctx, &children.Table, related.Relation, withParams(self, url.Values{nextParam: {pageURL(back)}}))
	related.Children = children
	related.Pager = pagerOf(page, pageURL)
	return a.render(w, r, http.StatusOK, children.Table.Label, view.RelatedPage(related))
}

// pageNumber returns the page that a request asks for, or else the first.
func pageNumber(r *http.Request) int {
	page, _ := strconv.Atoi(r.URL.Query().Get("page"))
	return max(page, 1)
}
