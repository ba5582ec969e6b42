package web

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// The form for a new record takes these parameters. Any other fills in the field of its name.
const (
	copyParam  = "_from"  // the record to duplicate
	nextParam  = "_next"  // the page to go back to
	wordsParam = "_words" // the label that the record is to have
)

// createdParam is filled in with the new record's ID, if the address of the page to go back to has it.
const createdParam = "_created"

func (a *Admin) showCreate(w http.ResponseWriter, r *http.Request, res resource) error {
	if _, err := res.action(r.Context(), crud.ActionCreate); err != nil {
		return err
	}
	params := r.URL.Query()
	f, err := res.newForm(r.Context(), params.Get(copyParam))
	if err != nil {
		return err
	}
	if words := strings.TrimSpace(params.Get(wordsParam)); words != "" {
		for name, text := range res.naming.Split(words) {
			f.Suggest(name, text)
		}
	}
	for name, texts := range params {
		for _, text := range texts {
			f.Suggest(name, text)
		}
	}
	return res.renderCreate(w, r, f, nil)
}

// newForm returns the form for a new record, which is a copy of the original if there is one.
func (res resource) newForm(ctx context.Context, original crud.ID) (*form.Form, error) {
	if original == "" {
		return res.plan(ctx, crud.ActionCreate).New(), nil
	}
	record, err := res.Get(ctx, original, query.Query{})
	if err != nil {
		return nil, err
	}
	// One write can list no more links than this.
	plan, err := res.planFrom(ctx, crud.ActionCreate, original, res.visit.admin.api.DB().Limits().ListValues)
	if err != nil {
		return nil, err
	}
	return plan.Copy(record), nil
}

func (a *Admin) create(w http.ResponseWriter, r *http.Request, res resource) error {
	ctx := r.Context()
	sent, err := res.receive(w, r, crud.ActionCreate)
	if err != nil {
		return err
	}
	f := res.plan(ctx, crud.ActionCreate).New()
	if err := f.Read(sent, res.finder(ctx)); err != nil {
		return res.renderCreate(w, r, f, err)
	}
	record, err := res.Create(ctx, f.Input())
	if err != nil {
		return res.renderCreate(w, r, f, err)
	}
	next := withCreated(insideAdmin(r.URL.Query().Get(nextParam), res.urlAfterWrite(ctx, record.ID())), record.ID())
	// A picker's dialog opens no page, so a notice would wait for some later one.
	if isHtmx(r) {
		return redirect(w, r, next)
	}
	return notify(w, r, next, "record.created", res.noun())
}

// withCreated fills in an address's [createdParam], if it has that.
func withCreated(address string, id crud.ID) string {
	path, rawQuery, _ := strings.Cut(address, "?")
	params, err := url.ParseQuery(rawQuery)
	if err != nil || !params.Has(createdParam) {
		return address
	}
	params.Set(createdParam, id)
	return withParams(path, params)
}

func (res resource) renderCreate(w http.ResponseWriter, r *http.Request, f *form.Form, refusal error) error {
	editor := view.Editor{Form: f, Action: res.newURL(), Verb: res.visit.T("record.create"), CancelURL: res.startURL()}
	if next := insideAdmin(r.URL.Query().Get(nextParam), ""); next != "" {
		editor.Action = withParams(res.newURL(), url.Values{nextParam: {next}})
		editor.CancelURL = next
	}
	return res.renderEditor(w, r, res.newLink().Label, res.trail(), editor, refusal)
}
