package web

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/view"
)

const (
	historyPath      = "/_history"
	revisionsPerPage = 20
)

var errChangedSinceShown = crud.Errorf(crud.CodeConflict, "someone has changed the record in the meantime, so it was not reverted; their change is shown below")

func (a *Admin) showHistory(w http.ResponseWriter, r *http.Request, res resource) error {
	return res.renderHistory(w, r, nil)
}

func (a *Admin) revert(w http.ResponseWriter, r *http.Request, res resource) error {
	if _, err := res.action(r.Context(), crud.ActionUpdate); err != nil {
		return err
	}
	params := r.URL.Query()
	revision, _ := strconv.ParseInt(params.Get("revision"), 10, 64) // any other text names no revision
	record, err := res.Revert(r.Context(), res.idOf(r), revision, crud.Version(params.Get("version")))
	if crud.CodeOf(err) == crud.CodePreconditionFailed {
		err = errChangedSinceShown
	}
	if err != nil {
		return res.renderHistory(w, r, err)
	}
	notice := "The " + res.noun() + " was reverted."
	if slices.ContainsFunc(res.meta.Fields, func(f crud.FieldMeta) bool { return f.Type == model.KindFile }) {
		notice += " Files stay as they are."
	}
	return redirect(w, r, res.recordURL(record.ID())+historyPath, notice)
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
	history := view.History{
		Head:  res.head(record, trashed, historyPath),
		Pager: pagerOf(page, pageURL),
	}
	changedSince := number > 1
	for _, revision := range page.Items {
		shown, err := res.revision(ctx, revision)
		if err != nil {
			return err
		}
		if changedSince && len(revision.Changes) > 0 && !trashed && res.may(crud.ActionUpdate) {
			shown.RevertURL = withParams(self+"/_revert", url.Values{"revision": {strconv.FormatInt(revision.ID, 10)}, "version": {string(record.Version())}})
		}
		history.Revisions, changedSince = append(history.Revisions, shown), changedSince || slices.ContainsFunc(revision.Changes, res.canUndo)
	}
	why, status := res.visit.admin.refusal(w, r, refusal)
	history.Failure = why.Message
	return res.visit.admin.render(w, r, status, "History of "+history.Title, view.HistoryPage(history))
}

// canUndo reports whether a revert would take a change back. An earlier file's content is gone.
func (res resource) canUndo(change crud.FieldChange) bool {
	f := res.meta.Field(change.Field)
	return f == nil || f.Type != model.KindFile
}

var deeds = map[crud.Action]string{
	crud.ActionCreate: "created", crud.ActionUpdate: "edited", crud.ActionDelete: "deleted",
	crud.ActionRestore: "restored", crud.ActionRevert: "reverted",
}

func (res resource) authorOf(revision crud.Revision) view.Author {
	label := display.Label(string(revision.Action))
	if action := res.meta.Action(revision.Action); action != nil {
		label = action.Label
	}
	return view.Author{
		Email: revision.Email, Deed: cmp.Or(deeds[revision.Action], "ran “"+label+"” on"),
		When: display.Ago(revision.At, time.Now(), res.visit.zone),
	}
}

func (res resource) revision(ctx context.Context, revision crud.Revision) (view.Revision, error) {
	shown := view.Revision{Author: res.authorOf(revision)}
	for _, change := range revision.Changes {
		differ := res.fieldDifference
		if res.meta.Relation(change.Field) != nil {
			differ = res.linkDifference
		}
		d, err := differ(ctx, change)
		if err != nil {
			return shown, err
		}
		if d.Label = res.labelFor(change.Field); revision.Action == crud.ActionCreate {
			d.Before = nil
		}
		shown.Differences = append(shown.Differences, d)
	}
	return shown, nil
}

func (res resource) fieldDifference(ctx context.Context, change crud.FieldChange) (view.Difference, error) {
	old, current := change.Values()
	shown, err := res.show(ctx, change.Field, display.Full, old, current)
	if err != nil {
		return view.Difference{}, err
	}
	before, after, f := shown[0], shown[1], res.meta.Field(change.Field)
	if isText := before.Style == display.Plain || before.Style == display.Code; isText && after.Style == before.Style && (f == nil || f.Relation == "") {
		return view.Difference{Spans: display.Difference(before.Text, after.Text)}, nil
	}
	// A change of seconds would not show otherwise.
	if before.Text == after.Text && before.Detail != "" {
		before.Text, after.Text = before.Detail, after.Detail
	}
	return view.Difference{Before: &before, After: &after}, nil
}

// linkDifference lists the records that a many-to-many relation lost and gained.
func (res resource) linkDifference(ctx context.Context, change crud.FieldChange) (d view.Difference, err error) {
	var old, current []string
	if err := cmp.Or(json.Unmarshal(change.Old, &old), json.Unmarshal(change.New, &current)); err != nil {
		return d, err
	}
	for _, side := range []struct {
		keys, others []string
		edit         display.Edit
	}{{old, current, display.Removed}, {current, old, display.Added}} {
		others := slices.Sorted(slices.Values(side.others))
		keys := slices.DeleteFunc(slices.Clone(side.keys), func(key string) bool {
			_, shared := slices.BinarySearch(others, key)
			return shared
		})
		named := keys[:min(len(keys), pageSize)]
		links, err := res.references(ctx, change.Field, named)
		if err != nil {
			return d, err
		}
		for _, key := range named {
			d.Spans = append(d.Spans, display.Span{Text: cmp.Or(links[key].Label, key), Edit: side.edit}, display.Span{Text: " "})
		}
		if more := len(keys) - len(named); more > 0 {
			d.Spans = append(d.Spans, display.Span{Text: "and " + display.Count(int64(more)) + " more", Edit: side.edit}, display.Span{Text: " "})
		}
	}
	return d, nil
}
