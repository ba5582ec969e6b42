package web

import (
	"context"
	"net/http"
	"net/url"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

func (a *Admin) showRecord(w http.ResponseWriter, r *http.Request, res resource) error {
	page, err := res.loadPage(r.Context(), res.idOf(r))
	if err != nil {
		return err
	}
	res.keepView(r, &page.Head)
	return a.render(w, r, http.StatusOK, page.Title, view.RecordPage(page))
}

// showButtonFailure shows a record's page with the reason why one of its buttons did nothing.
func (a *Admin) showButtonFailure(w http.ResponseWriter, r *http.Request, res resource, refusal error) error {
	page, err := res.loadPage(r.Context(), res.idOf(r))
	if err != nil {
		return refusal
	}
	e := a.publicError(w, r, refusal)
	page.Failure = res.visit.ErrorSentence(e)
	return a.render(w, r, e.Code.Status(), page.Title, view.RecordPage(page))
}

// find returns a record, looking in the trash too if the caller may.
func (res resource) find(ctx context.Context, id crud.ID) (record crud.Record, trashed bool, err error) {
	record, err = res.Get(ctx, id, query.Query{})
	if crud.CodeOf(err) != crud.CodeNotFound || !res.mayRestore() {
		return record, false, err
	}
	record, err = res.Get(ctx, id, query.Query{Deleted: query.OnlyDeleted})
	return record, true, err
}

// loadPage returns the page of a record as it is stored.
func (res resource) loadPage(ctx context.Context, id crud.ID) (page view.Record, err error) {
	record, trashed, err := res.find(ctx, id)
	if err != nil {
		return page, err
	}
	if trashed {
		page.Head = res.head(ctx, record, true, "")
		page.Facts, err = res.facts(ctx, record, new(form.Form))
		return page, err
	}
	f, err := res.editForm(ctx, record)
	if err != nil {
		return page, err
	}
	return res.page(ctx, record, f)
}

// page returns the page of a record outside the trash. It is read-only if the
// form has no controls.
func (res resource) page(ctx context.Context, record crud.Record, f *form.Form) (page view.Record, err error) {
	page.Head = res.head(ctx, record, false, "")
	if len(f.Controls) > 0 {
		page.Editor = &view.Editor{Form: f, Action: res.recordURL(record.ID()), Verb: res.visit.T("button.save"), CancelURL: res.startURL()}
		page.Editor.Downloads = res.downloads(record)
	}
	if page.Facts, err = res.facts(ctx, record, f); err != nil {
		return page, err
	}
	if page.Children, page.MoreChildren, err = res.children(ctx, record, f); err != nil {
		return page, err
	}
	return page, res.labelPickers(ctx, f)
}

// head returns the top of one of a record's pages. below is that page's path after the record's own.
func (res resource) head(ctx context.Context, record crud.Record, trashed bool, below string) view.Head {
	self := res.recordURL(record.ID())
	head := view.Head{Title: res.titleOf(ctx, record), Trail: res.trail()}
	if res.meta.History {
		head.Tabs = []view.Link{
			{Label: res.visit.T("record.details"), URL: self, Current: below == ""},
			{Label: res.visit.T("record.history"), URL: self + historyPath, Current: below == historyPath},
		}
	}
	if trashed {
		head.RestoreURL = self + "/_restore"
		if res.meta.Purge {
			head.PurgeURL = self + purgePath
		}
		return head
	}
	head.Actions = res.buttons(self)
	if res.may(crud.ActionCreate) {
		head.DuplicateURL = withParams(res.newURL(), url.Values{copyParam: {record.ID()}})
	}
	if res.may(crud.ActionDelete) {
		head.DeleteURL = self + deletePath
	}
	return head
}

// facts returns those of a record's fields that are not in the form. The ones
// that Satchel fills in come last, and are left out if they are NULL.
func (res resource) facts(ctx context.Context, record crud.Record, f *form.Form) ([]view.Fact, error) {
	var own, kept []view.Fact
	downloads := res.downloads(record)
	for _, name := range record.Names() {
		value, _ := record.Value(name)
		role, field := res.roleOf(name), res.meta.Field(name)
		if f.Control(name) != nil || role == model.RoleTenant || (role != "" && value == nil) {
			continue
		}
		shown, err := res.show(ctx, name, res.visit.Full, value)
		if err != nil {
			return nil, err
		}
		fact := view.Fact{Label: res.labelFor(name), Value: shown[0], DownloadURL: downloads[name]}
		if fact.Value.Style == display.File {
			fact.Value, fact.DownloadURL = fact.Value.At(fact.DownloadURL), ""
		}
		if role != "" || (field != nil && field.Field.Key && field.Type == model.KindUUID) {
			kept = append(kept, fact)
		} else {
			own = append(own, fact)
		}
	}
	return append(own, kept...), nil
}
