package web

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

const (
	historyPath      = "/_history"
	revisionsPerPage = 20
)

func (a *Admin) showHistory(w http.ResponseWriter, r *http.Request, res resource) error {
	return res.renderHistory(w, r, nil)
}

func (res resource) renderHistory(w http.ResponseWriter, r *http.Request, refusal error) error {
	ctx, number := r.Context(), pageNumber(r)
	record, trashed, err := res.find(ctx, res.idOf(r))
	if err != nil {
		return err
	}
	// The values are in memory as they are stored, decoded, compared and shown.
	const copies = 4
	self, params := res.recordURL(record.ID()), url.Values{}
	page, err := res.History(budget.WithCopies(ctx, copies), record.ID(), number, sizeOfPage(revisionsPerPage, isShort(r)))
	if err != nil {
		return orShorten(w, r, self+historyPath, cmp.Or(refusal, err))
	}
	if isShort(r) {
		params.Set(shortParam, "true")
	}
	pageURL := func(page int) string {
		params.Set("page", strconv.Itoa(page))
		return withParams(self+historyPath, params)
	}
	history := view.History{Head: res.head(ctx, record, trashed, historyPath), Pager: pagerOf(page, pageURL)}
	history.Unreverted = res.unreverted(r.URL.Query())
	changedSince, mayRevert, lost := number > 1, !trashed && res.may(crud.ActionUpdate), losses{}
	for _, revision := range page.Items {
		shown, err := res.revision(ctx, revision, lost)
		if err != nil {
			return err
		}
		if changedSince && len(revision.Changes) > 0 && mayRevert {
			shown.RevertURL = res.revertURL(record, crud.Moment{Revision: revision.ID})
		}
		history.Revisions = append(history.Revisions, shown)
		changedSince = changedSince || slices.ContainsFunc(revision.Changes, res.canUndo)
	}
	if n := len(page.Items); n > 0 && !page.Pagination.HasMore && page.Items[n-1].Action != crud.ActionCreate && changedSince && mayRevert {
		history.BeforeHint = res.visit.T("history.before_hint", res.noun())
		history.BeforeURL = res.revertURL(record, crud.Moment{Revision: page.Items[n-1].ID, Before: true})
	}
	why, status := res.visit.admin.formErrors(w, r, refusal)
	history.Failure = why.Message
	title := res.visit.T("history.title", i18n.Text("record", history.Title))
	return res.visit.admin.render(w, r, status, title, view.HistoryPage(history))
}

// canUndo reports whether a revert would take a change back. An earlier file's content is gone, and so is a deleted record.
func (res resource) canUndo(change crud.FieldChange) bool {
	f := res.meta.Field(change.Field)
	return !change.Deleted && (f == nil || f.Type != model.KindFile)
}

// revisionMessages says who made a revision, by its action. The key "" is for custom actions.
var revisionMessages = map[crud.Action]string{
	crud.ActionCreate: "history.created", crud.ActionUpdate: "history.edited", crud.ActionDelete: "history.deleted",
	crud.ActionRestore: "history.restored", crud.ActionRevert: "history.reverted", "": "history.ran",
}

// losses has the words for the records that the newer revisions on a page have lost to
// a deletion, by field and key. The key may be another record's by now.
type losses map[[2]string]string

func (l losses) note(v *visit, change crud.FieldChange, key string) {
	if !change.Deleted {
		return
	}
	l[[2]string{change.Field, key}] = v.T("stand_in.deleted_unnamed")
	if change.Label != "" {
		l[[2]string{change.Field, key}] = v.T("stand_in.deleted", i18n.Text("label", display.Printable(change.Label)))
	}
}

// authorOf says who made a revision and when, in the one of messages that suits its action.
func (res resource) authorOf(revision crud.Revision, messages map[crud.Action]string, parts ...i18n.Part) view.Author {
	label := display.Label(string(revision.Action))
	if action := res.meta.Action(revision.Action); action != nil {
		label = action.Label
	}
	parts = append(parts, i18n.Text("author", cmp.Or(revision.Email, res.visit.T("history.system"))), i18n.Text("action", label))
	summary := i18n.New(cmp.Or(messages[revision.Action], messages[""]), parts...)
	return view.Author{Email: revision.Email, Summary: summary, When: res.visit.Ago(revision.At, time.Now())}
}

// isLoss reports whether the deletion of another record has made a revision.
func isLoss(revision crud.Revision) bool {
	return slices.ContainsFunc(revision.Changes, func(change crud.FieldChange) bool { return change.Deleted })
}

func (res resource) revision(ctx context.Context, revision crud.Revision, lost losses) (view.Revision, error) {
	messages := revisionMessages
	if isLoss(revision) {
		messages = map[crud.Action]string{"": "history.lost"}
	}
	shown := view.Revision{Author: res.authorOf(revision, messages)}
	for _, change := range revision.Changes {
		differ := res.fieldDifference
		if res.meta.Relation(change.Field) != nil {
			differ = res.linkDifference
		}
		d, err := differ(ctx, change, lost)
		if err != nil {
			return shown, err
		}
		d.Label = res.labelFor(change.Field)
		if revision.Action == crud.ActionCreate {
			d.Before = nil
		}
		shown.Differences = append(shown.Differences, d)
	}
	return shown, nil
}

func (res resource) fieldDifference(ctx context.Context, change crud.FieldChange, lost losses) (view.Difference, error) {
	old, current := change.Values()
	shown, err := res.show(ctx, change.Field, res.visit.Full, old, current)
	if err != nil {
		return view.Difference{}, err
	}
	lost.note(res.visit, change, string(change.Old))
	for i, raw := range []json.RawMessage{change.Old, change.New} {
		if words, ok := lost[[2]string{change.Field, string(raw)}]; ok {
			shown[i] = display.Value{Text: words, Style: display.Absent}
		}
	}
	before, after, f := shown[0], shown[1], res.meta.Field(change.Field)
	isText := before.Style == display.Plain || before.Style == display.Code
	if isText && after.Style == before.Style && (f == nil || f.Relation == "") {
		return view.Difference{Spans: display.Difference(before.Text, after.Text)}, nil
	}
	// A change of seconds would not show otherwise.
	if before.Text == after.Text && before.Detail != "" {
		before.Text, after.Text = before.Detail, after.Detail
	}
	return view.Difference{Before: &before, After: &after}, nil
}

// linkDifference lists the records that a many-to-many relation lost and gained.
func (res resource) linkDifference(ctx context.Context, change crud.FieldChange, lost losses) (d view.Difference, err error) {
	var old, current []string
	if err := errors.Join(json.Unmarshal(change.Old, &old), json.Unmarshal(change.New, &current)); err != nil {
		return d, err
	}
	changed := map[display.Edit][]string{display.Removed: form.Without(old, current), display.Added: form.Without(current, old)}
	for _, edit := range []display.Edit{display.Removed, display.Added} {
		named := changed[edit][:min(len(changed[edit]), pageSize)]
		links, err := res.references(ctx, change.Field, named)
		if err != nil {
			return d, err
		}
		res.visit.addUnavailable(links, named)
		space := display.Span{Text: " "}
		for _, key := range named {
			lost.note(res.visit, change, key)
			label := cmp.Or(lost[[2]string{change.Field, key}], links[key].Label, key)
			d.Spans = append(d.Spans, display.Span{Text: label, Edit: edit}, space)
		}
		if more := len(changed[edit]) - len(named); more > 0 {
			d.Spans = append(d.Spans, display.Span{Text: res.visit.T("list.and_more", i18n.Count(more)), Edit: edit}, space)
		}
	}
	return d, nil
}
