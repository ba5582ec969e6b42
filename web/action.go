package web

import (
	"cmp"
	"context"
	"net/http"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// buttons returns the custom actions that the caller may take on a record.
func (res resource) buttons(recordURL string) (buttons []view.Action) {
	for _, action := range res.meta.Actions {
		if action.Custom {
			buttons = append(buttons, view.Action{
				Link: view.Link{Label: action.Label, URL: recordURL + "/" + string(action.Name), Icon: action.Icon},
				Asks: len(action.Input) > 0 || action.Confirm != "",
			})
		}
	}
	return buttons
}

// customAction is [resource.action] for a name that a client has sent.
func (res resource) customAction(ctx context.Context, name string) (*crud.ActionMeta, error) {
	action, err := res.action(ctx, crud.Action(name))
	if crud.CodeOf(err) == crud.CodeMethodNotAllowed || (err == nil && !action.Custom) {
		return nil, errNoSuchPage(ctx)
	}
	return action, err
}

func (a *Admin) showAction(w http.ResponseWriter, r *http.Request, res resource) error {
	action, err := res.customAction(r.Context(), r.PathValue("action"))
	if err != nil {
		return err
	}
	return res.renderAction(w, r, action, res.plan(r.Context(), action.Name).New(), nil)
}

func (a *Admin) act(w http.ResponseWriter, r *http.Request, res resource) error {
	ctx := r.Context()
	action, err := res.customAction(ctx, r.PathValue("action"))
	if err != nil {
		return err
	}
	sent, err := res.receive(w, r, action.Name)
	if err != nil {
		return err
	}
	f := res.plan(ctx, action.Name).New()
	if err := f.Read(sent, res.finder(ctx)); err != nil {
		return res.renderAction(w, r, action, f, err)
	}
	record, err := res.Do(ctx, res.idOf(r), action.Name, f.Input(), crud.AnyVersion)
	switch {
	case err == nil:
		return notify(w, r, res.urlAfterWrite(ctx, record.ID()), "record.action_done", i18n.Text("action", action.Label))
	case len(f.Controls) == 0:
		return a.showButtonFailure(w, r, res, err)
	}
	return res.renderAction(w, r, action, f, err)
}

func (res resource) renderAction(w http.ResponseWriter, r *http.Request, action *crud.ActionMeta, f *form.Form, refusal error) error {
	record, err := res.Get(r.Context(), res.idOf(r), query.Query{})
	if err != nil {
		return err
	}
	editor := view.Editor{
		Form: f, Action: r.URL.Path, Verb: action.Label, CancelURL: res.recordURL(record.ID()),
		Intro: cmp.Or(action.Confirm, action.Description),
	}
	return res.renderEditor(w, r, action.Label, res.trailTo(r.Context(), record), editor, refusal)
}
