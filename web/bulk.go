package web

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// The operations on rows in the trash. No custom action can have their names.
const restoreAll, purgeAll crud.Action = "_restore", "_purge"

// selectionFor returns what can be done with the rows of a view, or nil.
func (res resource) selectionFor(v listView, p crud.Pagination) *view.Selection {
	s := &view.Selection{ViewForm: view.ViewForm{Action: res.url + "/_bulk", Kept: url.Values{"view": {v.params().Encode()}}}}
	offer := func(action crud.Action, label, icon string) {
		s.Operations = append(s.Operations, view.Link{Label: label, URL: string(action), Icon: icon})
	}
	switch v.deleted {
	case query.OnlyDeleted:
		offer(restoreAll, res.visit.T("bulk.restore"), "undo-2")
		if res.meta.Purge {
			offer(purgeAll, res.visit.T("purge.button"), "trash-2")
		}
	case query.WithoutDeleted:
		s.OffersAll = p.HasMore || p.Page > 1
		if res.may(crud.ActionUpdate) {
			offer(crud.ActionUpdate, res.visit.T("bulk.edit"), "pencil")
		}
		for _, action := range res.meta.Actions {
			if action.Custom {
				offer(action.Name, res.visit.T("button.asks", i18n.Text("action", action.Label)), action.Icon)
			}
		}
		if res.may(crud.ActionDelete) {
			offer(crud.ActionDelete, res.visit.T("record.delete"), "trash-2")
		}
	}
	if len(s.Operations) == 0 {
		return nil
	}
	return s
}

// A selection is some of a list's records, and what to do with them. All of it is
// in the address of the page that asks, and of the form that answers.
type selection struct {
	resource
	do   crud.Action
	view listView
	// ids is empty if all of the view's matches are selected.
	ids []crud.ID
	// count is how many records the user was told of.
	count int64
}

func (res resource) selectionOf(r *http.Request) (s selection, err error) {
	ctx, params := r.Context(), r.URL.Query()
	s = selection{resource: res, do: crud.Action(params.Get("do")), ids: params["id"]}
	s.count, _ = strconv.ParseInt(params.Get("count"), 10, 64) // a malformed count is 0, which no write matches
	switch s.do {
	case crud.ActionUpdate, crud.ActionDelete:
		_, err = res.action(ctx, s.do)
	case restoreAll:
		_, err = res.action(ctx, crud.ActionDelete)
	case purgeAll:
		err = res.checkDeleting(r, query.OnlyDeleted)
	default:
		_, err = res.customAction(ctx, string(s.do))
	}
	if err != nil {
		return s, err
	}
	if s.view, err = res.parseView(ctx, params.Get("view")); err != nil {
		return s, err
	}
	if params.Has("all") && s.do != restoreAll {
		s.ids = nil
	} else if len(s.ids) == 0 {
		return s, pagekit.Error(ctx, crud.CodeInvalidRequest, "bulk.nothing_selected")
	}
	return s, nil
}

func (s selection) url() string {
	params := url.Values{"do": {string(s.do)}, "view": {s.view.params().Encode()}, "id": s.ids, "count": {strconv.FormatInt(s.count, 10)}}
	if len(s.ids) == 0 {
		params.Set("all", "true")
	}
	return withParams(s.resource.url+"/_bulk", params)
}

func (s selection) query() query.Query {
	q := query.Query{Where: []query.Condition{s.HasID(s.ids...)}}
	if len(s.ids) == 0 {
		q = s.view.filteredBy(query.All()).matches()
	}
	q.Deleted = query.WithoutDeleted
	if s.do == restoreAll || s.do == purgeAll {
		q.Deleted = query.OnlyDeleted
	}
	return q
}

func (s selection) form(ctx context.Context) *form.Form {
	switch s.do {
	case crud.ActionDelete, restoreAll, purgeAll:
		return &form.Form{Locale: s.visit.Locale}
	case crud.ActionUpdate:
		return s.plan(ctx, s.do).Bulk()
	}
	return s.plan(ctx, s.do).New()
}

func (a *Admin) showBulk(w http.ResponseWriter, r *http.Request, res resource) error {
	s, err := res.selectionOf(r)
	if err != nil {
		return err
	}
	return s.ask(w, r, s.form(r.Context()), nil)
}

// records returns the first page of the selected records, in the list's order, and the number of them all.
func (s selection) records(ctx context.Context) (first []crud.Record, count int64, err error) {
	q := s.selecting(s.query(), nil)
	q.Sort, q.Page, q.Limit = s.view.sort, 1, pageSize
	q.EmptyLast = true
	page, err := s.List(ctx, q)
	if err != nil {
		return nil, 0, err
	}
	if count, known := totalOf(page); known {
		return page.Items, count, nil
	}
	if s.do == restoreAll {
		return page.Items, int64(len(s.ids)), nil
	}
	count, err = s.apply(ctx, crud.Bulk{Query: s.query(), Want: crud.AnyVersion, DryRun: true}, crud.Input{})
	return page.Items, count, err
}

// ask shows the page that comes before the write, with the records as they are now.
func (s selection) ask(w http.ResponseWriter, r *http.Request, f *form.Form, refusal error) error {
	first, count, err := s.records(r.Context())
	if err != nil {
		return err
	}
	if count == 0 {
		return pagekit.Error(r.Context(), crud.CodeInvalidRequest, "bulk.nothing_selected")
	}
	s.count = count
	trail := []view.Link{{Label: s.meta.Title, URL: s.view.url()}}
	editor := view.Editor{Form: f, Action: s.url(), CancelURL: s.view.url()}
	if editor.Subjects.Labels, err = s.titlesOf(r.Context(), first...); err != nil {
		return err
	}
	editor.Subjects.More = count - int64(len(first))
	var title string
	switch s.do {
	case crud.ActionDelete, purgeAll:
		title = s.counted("bulk.delete_title", count)
		if s.do == purgeAll {
			title = s.counted("purge.many_title", count)
		}
		question := view.Deletion{
			Title: title, Subject: s.counted("record.count", count), Count: count,
			Trail: trail, Subjects: editor.Subjects, Action: editor.Action, CancelURL: editor.CancelURL,
		}
		if s.purgesInParts() {
			question.Hint = s.counted("purge.in_parts", s.mostAtOnce())
		}
		return s.renderDeletion(w, r, question, s.query(), s.ids, refusal)
	case restoreAll:
		title = s.counted("bulk.restore_title", count)
		editor.Verb = s.visit.T("record.restore")
		editor.Intro = s.counted("bulk.restore_intro", count)
	case crud.ActionUpdate:
		title = s.counted("bulk.edit_title", count)
		editor.Verb = s.counted("bulk.edit_confirm", count)
		editor.Intro = s.visit.T("bulk.edit_intro", s.noun())
	default:
		action := s.meta.Action(s.do)
		title = s.counted("bulk.action_title", count, i18n.Text("action", action.Label))
		editor.Verb = action.Label
		editor.Intro = cmp.Or(action.Description, action.Confirm) + " " + s.visit.T("bulk.all_or_none", s.noun())
	}
	return s.renderEditor(w, r, title, trail, editor, refusal)
}

func (a *Admin) bulk(w http.ResponseWriter, r *http.Request, res resource) error {
	ctx := r.Context()
	s, err := res.selectionOf(r)
	if err != nil {
		return err
	}
	sent, err := res.readForm(w, r, s.do)
	if err != nil {
		return err
	}
	f := s.form(ctx)
	if err := f.Read(sent, res.finder(ctx)); err != nil {
		return s.ask(w, r, f, err)
	}
	if s.do == crud.ActionUpdate && !f.Touched() {
		return s.ask(w, r, f, pagekit.Error(ctx, crud.CodeValidationFailed, "bulk.nothing_to_change"))
	}
	if s.purgesInParts() {
		purged, err := s.purgePart(ctx)
		if err != nil {
			return s.ask(w, r, f, s.nameRefused(ctx, err))
		}
		return redirectWith(w, r, s.urlAfterPart(ctx), view.Notice{Text: s.counted("purge.many_done", purged)})
	}
	if err := s.write(ctx, f.Input()); err != nil {
		return s.ask(w, r, f, s.nameRefused(ctx, err))
	}
	return redirectWith(w, r, s.view.url(), s.notice())
}

// nameRefused returns an error that names by its label the record at which a write has stopped.
func (s selection) nameRefused(ctx context.Context, err error) error {
	refused, ok := errors.AsType[*bridge.RefusedRecord](err)
	if !ok || !isClientError(err) {
		return err
	}
	links, readErr := s.linksTo(ctx, []crud.ID{refused.ID})
	if readErr != nil || len(links) == 0 {
		return err
	}
	named := *crud.ErrorOf(err)
	named.Message = s.visit.T("bulk.refused", i18n.Text("record", links[0].Label), i18n.Text("problem", crud.ErrorOf(refused.Err).Message))
	return &named
}

// write changes all of the records or none, and only if they are as many as the user was told.
func (s selection) write(ctx context.Context, in crud.Input) error {
	// Counting outside the transaction first lets a slow search time out before it holds up other writers.
	if _, count, err := s.records(ctx); err != nil || count != s.count {
		return cmp.Or(err, errOtherMatches(ctx))
	}
	return s.visit.admin.api.DB().InTx(ctx, func(ctx context.Context) error {
		count, err := s.apply(ctx, crud.Bulk{Query: s.query(), Want: crud.AnyVersion}, in)
		if err == nil && count != s.count {
			return errOtherMatches(ctx)
		}
		return err
	})
}

func errOtherMatches(ctx context.Context) error {
	return pagekit.Error(ctx, crud.CodeConflict, "bulk.count_changed")
}

// apply carries the operation out, and returns the number of records. Restoring has no dry run.
func (s selection) apply(ctx context.Context, which crud.Bulk, in crud.Input) (int64, error) {
	switch s.do {
	case crud.ActionUpdate:
		return s.UpdateAll(ctx, which, in)
	case crud.ActionDelete:
		return s.DeleteAll(ctx, which)
	case purgeAll:
		return s.PurgeAll(ctx, which)
	case restoreAll:
		return s.restore(ctx)
	}
	return s.DoAll(ctx, which, s.do, in)
}

// restore skips the records that are not in the trash.
func (s selection) restore(ctx context.Context) (count int64, err error) {
	for _, id := range s.ids {
		_, err := s.Restore(ctx, id, crud.AnyVersion)
		if err == nil {
			count++
		} else if crud.CodeOf(err) != crud.CodeNotFound {
			return 0, &bridge.RefusedRecord{ID: id, Err: err}
		}
	}
	return count, nil
}

func (s selection) notice() view.Notice {
	switch {
	case s.do == crud.ActionUpdate:
		return view.Notice{Text: s.counted("bulk.changed", s.count)}
	case s.do == restoreAll:
		return view.Notice{Text: s.counted("bulk.restored", s.count)}
	case s.do == purgeAll:
		return view.Notice{Text: s.counted("purge.many_done", s.count)}
	case s.do != crud.ActionDelete:
		return view.Notice{Text: s.counted("bulk.action_done", s.count, i18n.Text("action", s.meta.Action(s.do).Label))}
	case !s.meta.Trash:
		return view.Notice{Text: s.counted("bulk.deleted", s.count)}
	}
	n := view.Notice{Text: s.counted("bulk.trashed", s.count)}
	if int64(len(s.ids)) == s.count {
		s.do = restoreAll
		n.UndoURL = s.url()
	}
	return n
}
