package web

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/view"
)

const pageSize = 50

func (a *Admin) list(w http.ResponseWriter, r *http.Request, res resource) error {
	v, err := res.parseView(r.Context(), r.URL.RawQuery)
	if isInvalidQuery(err) && !isHtmx(r) {
		return a.showWholeList(w, r, res, "", err)
	}
	if err != nil {
		return err
	}
	err = a.showList(w, r, res, v, nil)
	if isInvalidQuery(err) && !isHtmx(r) {
		return a.showRefusedList(w, r, res, v, err)
	}
	return err
}

func (a *Admin) showList(w http.ResponseWriter, r *http.Request, res resource, v listView, faults *listFaults) (err error) {
	ctx := r.Context()
	list := view.List{Title: res.meta.Title, New: res.newLink(), Import: res.importLink(), ClearURL: v.url("filter", "any")}
	if list.Watch, err = a.watchList(ctx, res, v); err != nil {
		return err
	}
	fill := res.fillRecords
	if v.group != "" {
		fill = res.fillGroups
	}
	page, err := fill(ctx, &list, v)
	switch {
	case err != nil:
		return orShorten(w, r, v.path, err)
	case len(page.Items) == 0 && v.page > 1:
		return redirect(w, r, v.pageURL(lastPage(page.Pagination)))
	case len(page.Items) == 0:
		list.Empty = res.emptyList(v)
	}
	list.Pager, list.Unsearched = v.pager(page), res.unsearched(v.labels)
	if err := res.addTools(ctx, &list, v); err != nil {
		return err
	}
	if isHtmx(r) {
		w.Header().Set("HX-Replace-Url", res.visit.withOrganization(v.url()))
	}
	status := faults.addTo(&list)
	return a.render(w, r, status, res.meta.Title, view.ListPage(list))
}

// fillRecords gives a list its table. Counting the matches takes as long as they
// are many, so that is left to a request of its own.
func (res resource) fillRecords(ctx context.Context, list *view.List, v listView) (crud.Page[crud.Record], error) {
	columns := res.columnsOf(v)
	q := res.selecting(v.matches(), columns)
	q.Sort, q.Page, q.Limit = v.sort, v.page, sizeOfPage(pageSize, v.short)
	q.SkipCount, q.EmptyLast = !v.counted, true
	q.Highlight = v.search != "" && !res.meta.Presented
	page, err := res.List(ctx, q)
	if err == nil && len(page.Items) == 0 && v.page > 1 {
		q.SkipCount = false
		page, err = res.List(ctx, q)
	}
	if err != nil {
		return page, err
	}
	if list.Table, err = res.table(ctx, page.Items, columns, &v); err != nil {
		return page, err
	}
	list.Selection, list.Purge = res.selectionFor(v, page.Pagination), res.purgeLink(v)
	list.Table.Selectable = list.Selection != nil
	list.Table.Restorable = list.Table.Selectable && v.deleted == query.OnlyDeleted
	return page, nil
}

// count answers with the number of a view's records.
func (a *Admin) count(w http.ResponseWriter, r *http.Request, res resource) error {
	v, err := res.parseView(r.Context(), r.URL.RawQuery)
	if err != nil {
		return err
	}
	// A whole page of keys is read, so that a small total is known even if the resource skips counting.
	q := res.selecting(v.matches(), nil)
	q.Page, q.Limit = 1, pageSize
	page, err := res.List(r.Context(), q)
	if err != nil {
		return err
	}
	text := res.visit.T("pager.many")
	if total, known := totalOf(page); known {
		text = display.Count(r.Context(), total)
	}
	return send(w, r, http.StatusOK, templ.Raw(templ.EscapeString(text)))
}

// totalOf returns the number of records on all pages, if a page tells it. Asking for
// it is not enough, as a hook of [crud.WithQuery] may skip the count.
func totalOf[T any](page crud.Page[T]) (total int64, known bool) {
	p := page.Pagination
	if p.TotalCount != nil {
		return *p.TotalCount, true
	}
	return rowsBefore(p) + int64(len(page.Items)), !p.HasMore
}

func rowsBefore(p crud.Pagination) int64 { return int64(max(p.Page-1, 0)) * int64(p.Limit) }

// lastPage returns where to go from a page past the end: to the last, or to the first if they are not counted.
func lastPage(p crud.Pagination) int {
	if p.TotalPages == nil {
		return 1
	}
	return int(*p.TotalPages)
}

func (v listView) pager(page crud.Page[crud.Record]) view.Pager {
	pager := pagerOf(page, v.pageURL)
	if !pager.Counted {
		pager.CountURL = withParams(v.path+"/_count", v.params("sort"))
		v.counted = true
		pager.CountedURL = v.pageURL(v.page)
	}
	return pager
}

func pagerOf[T any](page crud.Page[T], pageURL func(int) string) view.Pager {
	p := page.Pagination
	before := rowsBefore(p)
	pager := view.Pager{First: before + 1, Last: before + int64(len(page.Items))}
	pager.Total, pager.Counted = totalOf(page)
	if p.Page > 1 {
		pager.PreviousURL = pageURL(p.Page - 1)
	}
	if p.HasMore {
		pager.NextURL = pageURL(p.Page + 1)
	}
	return pager
}

func (res resource) emptyList(v listView) *view.Empty {
	switch {
	case v.narrowed():
		text := res.visit.T("list.try_fewer_filters")
		if v.search != "" {
			text = res.visit.T("list.try_other_words", i18n.Text("words", display.Shorten(display.Printable(v.search), 80)))
		}
		all := view.Link{Label: res.visit.T("list.show_all"), URL: v.url("q", "filter", "any")}
		return &view.Empty{Icon: "search-x", Title: res.visit.T("list.no_match", res.nouns()), Text: text, Next: all}
	case v.deleted == query.OnlyDeleted:
		return &view.Empty{Icon: "trash-2", Title: res.visit.T("list.trash_empty"), Text: res.visit.T("list.trash_hint", res.nouns())}
	}
	empty := &view.Empty{Icon: res.link().Icon, Title: res.visit.T("list.empty", res.nouns()), Text: res.visit.T("list.empty_hint")}
	empty.Next = res.newLink()
	if empty.Next.URL != "" {
		empty.Next.Label = res.visit.T("list.create_first")
	}
	return empty
}

// addTools gives a list its search, menus, filters and tabs.
func (res resource) addTools(ctx context.Context, list *view.List, v listView) (err error) {
	if res.searchable(v.labels) {
		list.Search = &view.Search{
			ViewForm: view.ViewForm{Action: res.url, Kept: v.params("q")},
			Words:    display.Printable(v.search), Placeholder: res.visit.T("list.search", res.nouns()),
		}
	}
	list.Tools.Grouping = res.groupingMenu(v)
	list.Tools.Exports = res.exportLinks(v)
	if v.group == "" && !res.meta.Presented {
		list.Tools.Columns = res.columnsMenu(v)
	}
	if list.Tools.Filters, list.Chips, err = res.filterTools(ctx, v); err != nil {
		return err
	}
	list.Tabs, list.Tools.Saving, err = res.viewTabs(ctx, v)
	return err
}

func (res resource) columnsMenu(v listView) *view.Columns {
	menu := &view.Columns{ViewForm: view.ViewForm{Action: res.url, Kept: v.params("column")}}
	if len(v.columns) > 0 {
		menu.ResetURL = v.url("column")
	}
	shown := res.columnsOf(v)
	for _, name := range res.possibleColumns() {
		menu.Options = append(menu.Options, view.Option{Value: name, Label: res.labelFor(name), Chosen: slices.Contains(shown, name)})
	}
	return menu
}

// watchList returns what lets a list notice that it is out of date, or nil if it
// cannot. It is called before the records are read, so that no change slips between.
func (a *Admin) watchList(ctx context.Context, res resource, v listView) (*view.Watch, error) {
	// A comma would split the name in the feed's URL.
	if !res.meta.Live || a.changesPath == "" || strings.Contains(res.Name(), ",") {
		return nil, nil
	}
	feed, err := a.api.Feed(ctx, crud.FeedOptions{Resources: []string{res.Name()}})
	if err != nil {
		return nil, err
	}
	params := url.Values{"resources": {res.Name()}}
	if res.visit.organization != "" {
		params.Set(feedParam, res.visit.organization)
	}
	return &view.Watch{
		FeedURL: withParams(a.changesPath, params), After: feed.ID(),
		Notice: res.visit.T("list.outdated", res.nouns()), RefreshURL: v.pageURL(v.page),
	}, nil
}
