package web

import (
	"context"
	"net/http"
	"net/url"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web/internal/view"
)

func (a *Admin) showDelete(w http.ResponseWriter, r *http.Request, res resource) error {
	return res.askToDelete(w, r, nil)
}

func (a *Admin) delete(w http.ResponseWriter, r *http.Request, res resource) error {
	id := res.idOf(r)
	err := res.Delete(r.Context(), id, crud.Version(r.URL.Query().Get("version")))
	switch {
	case crud.CodeOf(err) == crud.CodePreconditionFailed:
		return res.askToDelete(w, r, pagekit.Error(r.Context(), crud.CodeConflict, "deletion.changed_since"))
	case err != nil:
		return res.askToDelete(w, r, err)
	case res.meta.Trash:
		notice := view.Notice{Text: res.visit.T("record.trashed", res.noun()), UndoURL: res.recordURL(id) + "/_restore"}
		return redirectWith(w, r, res.startURL(), notice)
	}
	return notify(w, r, res.startURL(), "record.deleted", res.noun())
}

// askToDelete asks about the record as it is now. The form carries that version as the expected one.
func (res resource) askToDelete(w http.ResponseWriter, r *http.Request, refusal error) error {
	if _, err := res.action(r.Context(), crud.ActionDelete); err != nil {
		return err
	}
	record, err := res.Get(r.Context(), res.idOf(r), query.Query{})
	if err != nil {
		return err
	}
	question := view.Deletion{
		Title: res.visit.T("deletion.title", res.noun()), Trail: res.trail(record), Subject: res.titleOf(r.Context(), record), Count: 1,
		Action: withParams(r.URL.Path, url.Values{"version": {string(record.Version())}}), CancelURL: res.recordURL(record.ID()),
	}
	return res.renderDeletion(w, r, question, query.Query{Where: []query.Condition{res.HasID(record.ID())}}, refusal)
}

// renderDeletion asks whether to delete the records that match a query, and says what that would do.
func (res resource) renderDeletion(w http.ResponseWriter, r *http.Request, d view.Deletion, q query.Query, refusal error) error {
	dependents, err := res.PreviewDelete(r.Context(), q)
	if err != nil {
		return err
	}
	for _, dependent := range dependents {
		if messages, ok := effectMessages[dependent.Rule]; ok {
			d.Effects = append(d.Effects, res.visit.describeDependents(r.Context(), dependent, messages))
		} else {
			d.Obstacles = append(d.Obstacles, res.visit.describeDependents(r.Context(), dependent, obstacleMessages))
		}
	}
	why, status := res.visit.admin.formErrors(w, r, refusal)
	d.ToTrash = res.meta.Trash
	d.Failure = why.Message
	return res.visit.admin.render(w, r, status, d.Title, view.DeletePage(d))
}

// dependentMessages says one thing about the records that refer to a deleted one: if the
// admin serves their resource, if it does not, and if the caller may not see them.
type dependentMessages struct{ named, unnamed, hidden string }

var (
	obstacleMessages = dependentMessages{"record.count", "deletion.others", "deletion.hidden"}
	effectMessages   = map[model.OnDelete]dependentMessages{
		model.Cascade: {"deletion.cascades", "deletion.cascades_to_others", "deletion.cascades_to_hidden"},
		model.SetNull: {"deletion.unlinks", "deletion.unlinks_others", "deletion.unlinks_hidden"},
	}
)

func (v *visit) describeDependents(ctx context.Context, d crud.Dependent, messages dependentMessages) string {
	if d.Collection == nil {
		return v.T(messages.hidden)
	}
	res, err := v.resource(ctx, d.Collection.Name())
	if err != nil {
		return v.T(messages.unnamed, i18n.Count(d.Count))
	}
	return res.counted(messages.named, d.Count)
}

func (a *Admin) restore(w http.ResponseWriter, r *http.Request, res resource) error {
	record, err := res.Restore(r.Context(), res.idOf(r), crud.AnyVersion)
	if err != nil {
		return a.showButtonFailure(w, r, res, err)
	}
	return notify(w, r, res.urlAfterWrite(r.Context(), record.ID()), "record.restored", res.noun())
}
