package web

import (
	"net/http"
	"net/url"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web/internal/view"
)

const (
	deletePath, purgePath = "/_delete", "/_purge"
	// viewParam has the query string of the list to which a deletion returns.
	viewParam = "view"
)

func (a *Admin) showDelete(w http.ResponseWriter, r *http.Request, res resource) error {
	return res.askToDelete(w, r, query.WithoutDeleted, nil)
}

func (a *Admin) showPurge(w http.ResponseWriter, r *http.Request, res resource) error {
	return res.askToDelete(w, r, query.OnlyDeleted, nil)
}

func (a *Admin) delete(w http.ResponseWriter, r *http.Request, res resource) error {
	id := res.idOf(r)
	if err := res.Delete(r.Context(), id, crud.Version(r.URL.Query().Get("version"))); err != nil {
		return res.askToDelete(w, r, query.WithoutDeleted, err)
	}
	list := res.listAfterDeleting(r, query.WithoutDeleted)
	if !res.meta.Trash {
		return notify(w, r, list, "record.deleted", res.noun())
	}
	return redirectWith(w, r, list, view.Notice{Text: res.visit.T("record.trashed", res.noun()), UndoURL: res.recordURL(id) + "/_restore"})
}

func (a *Admin) purge(w http.ResponseWriter, r *http.Request, res resource) error {
	if err := res.Purge(r.Context(), res.idOf(r), crud.Version(r.URL.Query().Get("version"))); err != nil {
		return res.askToDelete(w, r, query.OnlyDeleted, err)
	}
	return notify(w, r, res.listAfterDeleting(r, query.OnlyDeleted), "purge.done", res.noun())
}

// checkDeleting returns why the caller may not delete records on one side of the trash, or nil.
func (res resource) checkDeleting(r *http.Request, from query.Trash) error {
	if _, err := res.action(r.Context(), crud.ActionDelete); err != nil || from == query.WithoutDeleted {
		return err
	}
	if err := res.Check(r.Context(), crud.ActionPurge); err != nil {
		return err
	}
	if !res.meta.Purge {
		return errNoSuchPage(r.Context())
	}
	return nil
}

// askToDelete asks about the record as it is now. The form carries that version as the expected one.
func (res resource) askToDelete(w http.ResponseWriter, r *http.Request, from query.Trash, refusal error) error {
	if err := res.checkDeleting(r, from); err != nil {
		return err
	}
	record, err := res.Get(r.Context(), res.idOf(r), query.Query{Deleted: from})
	if err != nil {
		return err
	}
	if crud.CodeOf(refusal) == crud.CodePreconditionFailed {
		refusal = pagekit.Error(r.Context(), crud.CodeConflict, "deletion.changed_since")
	}
	title, params := "deletion.title", viewIn(r.URL.Query().Get(viewParam))
	if from == query.OnlyDeleted {
		title = "purge.title"
	}
	params.Set("version", string(record.Version()))
	question := view.Deletion{
		Title: res.visit.T(title, res.noun()), Trail: res.trailTo(r.Context(), record),
		Subject: res.titleOf(r.Context(), record), Count: 1,
		Action: withParams(r.URL.Path, params), CancelURL: res.recordURL(record.ID()),
	}
	q := query.Query{Where: []query.Condition{res.HasID(record.ID())}, Deleted: from}
	return res.renderDeletion(w, r, question, q, []crud.ID{record.ID()}, refusal)
}

// renderDeletion asks whether to delete the records that match a query, and says what that would do.
// ids has their keys, unless they are all of a view's matches.
func (res resource) renderDeletion(
	w http.ResponseWriter, r *http.Request, d view.Deletion, q query.Query, ids []crud.ID, refusal error,
) error {
	if err := res.addConsequences(r.Context(), &d, q, ids); err != nil {
		return err
	}
	why, status := res.visit.admin.formErrors(w, r, refusal)
	d.FromTrash = q.Deleted == query.OnlyDeleted
	d.ToTrash = res.meta.Trash && !d.FromTrash
	d.Failure = why.Message
	return res.visit.admin.render(w, r, status, d.Title, view.DeletePage(d))
}

func viewIn(rawQuery string) url.Values {
	if rawQuery == "" {
		return url.Values{}
	}
	return url.Values{viewParam: {rawQuery}}
}

// keepView makes a record's buttons for deleting return to the list that the request came from, if it came from one.
func (res resource) keepView(r *http.Request, head *view.Head) {
	from, err := url.Parse(r.Referer())
	if err != nil || from.EscapedPath() != res.visit.withOrganization(res.url) {
		return
	}
	for _, address := range []*string{&head.DeleteURL, &head.PurgeURL} {
		if *address != "" {
			*address = withParams(*address, viewIn(from.RawQuery))
		}
	}
}

// listAfterDeleting returns the view that a request names, if that is one of the side of the trash that the record was on.
func (res resource) listAfterDeleting(r *http.Request, from query.Trash) string {
	if !res.may(crud.ActionList) {
		return res.startURL()
	}
	v, err := res.parseView(r.Context(), r.URL.Query().Get(viewParam))
	if err != nil || (v.deleted != from && v.deleted != query.WithDeleted) {
		v = listView{path: res.url, deleted: from}
	}
	return v.pageURL(v.page)
}

// purgeLink leads to the question whether to delete all of a view of the trash for good, if the caller may.
func (res resource) purgeLink(v listView) view.Link {
	if !res.meta.Purge || v.deleted != query.OnlyDeleted {
		return view.Link{}
	}
	label := "purge.empty"
	if v.narrowed() {
		label = "purge.matches"
	}
	return view.Link{Label: res.visit.T(label), URL: selection{resource: res, do: purgeAll, view: v}.url(), Icon: "trash-2"}
}

func (a *Admin) restore(w http.ResponseWriter, r *http.Request, res resource) error {
	record, err := res.Restore(r.Context(), res.idOf(r), crud.AnyVersion)
	if err != nil {
		return a.showButtonFailure(w, r, res, err)
	}
	return notify(w, r, res.urlAfterWrite(r.Context(), record.ID()), "record.restored", res.noun())
}
