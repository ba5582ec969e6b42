package web

import (
	"context"
	"net/http"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// mergeAttempts is how often a save is tried while others keep writing to the record.
const mergeAttempts = 8

func (a *Admin) update(w http.ResponseWriter, r *http.Request, res resource) error {
	ctx, id := r.Context(), res.idOf(r)
	if err := res.Check(ctx, crud.ActionGet); err != nil {
		return err
	}
	sent, err := res.receive(w, r, crud.ActionUpdate)
	if err != nil {
		return err
	}
	record, f, refusal := res.merge(ctx, id, sent)
	switch {
	case refusal == nil:
		return notify(w, r, insideAdmin(r.URL.Query().Get(nextParam), res.urlAfterWrite(ctx, record.ID())), "record.saved")
	case f == nil:
		return res.returnChanges(w, r, sent, refusal)
	}
	page, err := res.page(ctx, record, f)
	if err != nil || page.Editor == nil {
		return res.returnChanges(w, r, sent, refusal)
	}
	status := res.noteFailure(w, r, page.Editor, refusal)
	return a.render(w, r, status, page.Title, view.RecordPage(page))
}

// merge saves what the user changed into the record as it now is. The write is
// tied to the version that was checked for conflicts, so none can slip in between.
//
// It returns the saved record, or else that version of it, with its form, which is nil if the record
// could not be read.
func (res resource) merge(ctx context.Context, id crud.ID, sent form.Submission) (record crud.Record, f *form.Form, err error) {
	for range mergeAttempts {
		if record, err = res.Get(ctx, id, query.Query{}); err != nil {
			return record, nil, err
		}
		if f, err = res.editForm(ctx, record); err != nil {
			return record, nil, err
		}
		if err = f.Read(sent, res.finder(ctx)); err != nil {
			return record, f, err
		}
		if f.Conflicts() {
			return record, f, pagekit.Error(ctx, crud.CodeConflict, "editor.same_fields_changed")
		}
		saved, err := res.Update(ctx, id, f.Input(), record.Version())
		if err == nil {
			return saved, f, nil
		}
		if crud.CodeOf(err) != crud.CodePreconditionFailed {
			return record, f, err
		}
	}
	return record, f, pagekit.Error(ctx, crud.CodeConflict, "editor.keeps_changing")
}

// editForm returns the form that changes a record. It has no controls unless the caller may.
func (res resource) editForm(ctx context.Context, record crud.Record) (*form.Form, error) {
	if !res.may(crud.ActionUpdate) {
		return new(form.Form), nil
	}
	plan, err := res.planFrom(ctx, crud.ActionUpdate, record.ID(), form.MaxShownLinks)
	if err != nil {
		return nil, err
	}
	plan.Inputs = append(res.missingKey(record), plan.Inputs...)
	return plan.Edit(record), nil
}

// missingKey returns inputs for the parts of a key that another program has left NULL. They need not be filled in.
func (res resource) missingKey(record crud.Record) (inputs []form.Input) {
	for _, name := range res.meta.Key {
		value, shown := record.Value(name)
		if f := res.meta.Field(name); shown && value == nil && f != nil && f.Can.Create {
			in := form.Input{FieldMeta: *f}
			in.Required = false
			inputs = append(inputs, in)
		}
	}
	return inputs
}

// returnChanges shows what the user changed in a record that cannot be read.
func (res resource) returnChanges(w http.ResponseWriter, r *http.Request, sent form.Submission, refusal error) error {
	if crud.CodeOf(refusal) == crud.CodeNotFound {
		refusal = pagekit.Error(r.Context(), crud.CodeNotFound, "editor.record_gone")
	}
	changes := res.plan(r.Context(), crud.ActionUpdate).Changes(sent)
	editor := view.Editor{Form: changes, Action: r.URL.Path, Verb: res.visit.T("editor.try_again"), CancelURL: res.startURL()}
	return res.renderEditor(w, r, res.visit.T("editor.not_saved"), res.trail(), editor, refusal)
}
