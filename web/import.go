package web

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/view"
)

// An import takes several requests, each of which brings the file again. So nothing
// is kept between them, and any replica can take the next.

func (res resource) importLink() view.Link {
	if !res.may(crud.ActionCreate) {
		return view.Link{}
	}
	return view.Link{Label: res.visit.T("import_page.open"), URL: res.url + "/_import", Icon: "upload"}
}

func (a *Admin) showImport(w http.ResponseWriter, r *http.Request, res resource) error {
	if _, err := res.action(r.Context(), crud.ActionCreate); err != nil {
		return err
	}
	var step view.ImportStep
	if result, done := importResultIn(r.URL.Query()); done {
		step.Done = &view.Empty{
			Icon: "circle-check", Title: res.visit.T("import_page.done"), Text: res.visit.Sentence(res.importOutcome(result)),
			Next: view.Link{Label: res.visit.T("import_page.go_to_list", res.nouns()), URL: res.startURL()},
		}
	}
	return res.renderImport(w, r, http.StatusOK, step)
}

func (res resource) renderImport(w http.ResponseWriter, r *http.Request, status int, step view.ImportStep) error {
	a := res.visit.admin
	if isHtmx(r) {
		return send(w, r, status, view.ImportPart(step))
	}
	page := view.Import{
		Title: res.visit.T("import_page.title", res.nouns()), Trail: res.trail(), Action: res.importLink().URL,
		MaxBytes: a.api.DB().Limits().ImportBytes, Step: step,
	}
	return a.render(w, r, status, page.Title, view.ImportPage(page))
}

func (a *Admin) importFile(w http.ResponseWriter, r *http.Request, res resource) error {
	// Leaving the page is the way to stop an import.
	r = withoutGrace(r)
	if _, err := res.action(r.Context(), crud.ActionCreate); err != nil {
		return err
	}
	sent, err := receiveImport(w, r, a.api.DB().Limits().ImportBytes)
	if err != nil {
		e := a.publicError(w, r, err)
		return res.renderImport(w, r, e.Code.Status(), view.ImportStep{Failure: res.visit.Sentence(e.Message)})
	}
	defer sent.close()
	sent.takeAnswer()
	options, err := sent.options()
	step := sent.values.Get("step")
	if err != nil || (step != view.StepPreview && step != view.StepImport) {
		return res.renderMatching(w, r, sent, options, importFailure{err: err})
	}
	options.DryRun = step == view.StepPreview
	answer := &streamedAnswer{ResponseWriter: w}
	result, err := res.importAsPreviewed(answer, r, sent, options)
	switch {
	case err != nil && answer.begun && r.Context().Err() != nil:
		return nil // the page has been left
	case err != nil && result.Imported > 0 && !options.DryRun:
		e := a.publicError(answer, r, err)
		return res.renderImport(answer, r, e.Code.Status(), res.stoppedImport(result, e, sent.values))
	case err != nil:
		return res.renderMatching(answer, r, sent, options, importFailure{err: err, imported: result.Imported})
	case result.DryRun:
		return res.renderImport(answer, r, http.StatusOK, res.importPreview(result, options, sent))
	}
	return answer.redirect(r, withParams(res.importLink().URL, importResultParams(result)))
}

// importAsPreviewed runs an import or its dry run. If an import would no longer do what its
// preview has said, it writes nothing and returns the result of a new dry run.
func (res resource) importAsPreviewed(
	w *streamedAnswer, r *http.Request, sent *importForm, o crud.ImportOptions,
) (crud.ImportResult, error) {
	previewed := sent.values.Get("previewed")
	if !o.DryRun && previewed != "" && previewed != sent.digest {
		trial := o
		trial.DryRun = true
		result, err := res.importWithProgress(w, r, sent.content(), trial)
		if err != nil || fingerprint(sent, result) != previewed {
			return result, err
		}
	}
	return res.importWithProgress(w, r, sent.content(), o)
}

// fingerprint stands for what a preview says. New records follow from the file alone. An update also
// depends on the stored ones, and is known by its counts, as a hook may give other values each time.
func fingerprint(sent *importForm, result crud.ImportResult) string {
	if len(result.Match) == 0 {
		return sent.digest
	}
	counts := []int64{result.Created, result.Updated, result.Unchanged, result.Restored, result.Skipped}
	for _, column := range result.Columns {
		counts = append(counts, column.Changed)
	}
	return fmt.Sprint(sent.digest, counts)
}

// stoppedImport says how far an import in parts has come, and offers to go on.
func (res resource) stoppedImport(result crud.ImportResult, e *crud.Error, sent url.Values) view.ImportStep {
	// Going on must not start anew.
	kept := keptChoices(sent, "restart")
	step := view.ImportStep{
		Failure: res.importFailureText(e), Questions: res.questionsOf(e.Rows, kept),
		Stopped: &view.StoppedImport{Imported: result.Imported, Kept: kept},
	}
	// The message has the first fault.
	if len(e.Rows) > 1 {
		step.Faults = res.importFaults(e.Rows, nil)
	}
	return step
}

// importFailureText is an error's message without the API's name for the option that may mend it, as the page has a control for that.
func (res resource) importFailureText(e *crud.Error) string {
	if len(e.Rows) == 0 {
		return res.visit.Sentence(e.Message)
	}
	first := e.Rows[0]
	withOption := res.visit.T("importer.with_option", i18n.Text("fault", first.String()), i18n.Text("option", first.Option))
	return res.visit.Sentence(strings.Replace(e.Message, withOption, first.String(), 1))
}

// keptChoices returns what a step passes on to the next, without some values.
func keptChoices(sent url.Values, without ...string) url.Values {
	kept := maps.Clone(sent)
	for _, name := range append(without, "step", "file", "previewed") {
		kept.Del(name)
	}
	return kept
}

// importOutcome counts what an import has done, or what it will do after its dry run.
func (res resource) importOutcome(result crud.ImportResult) string {
	counts := []struct {
		count      int64
		done, todo string
	}{
		{result.Created, "import_page.created", "import_page.will_create"},
		{result.Updated - result.Unchanged - result.Restored, "import_page.updated", "import_page.will_update"},
		{result.Restored, "import_page.restored", "import_page.will_restore"},
		{result.Unchanged, "import_page.unchanged", "import_page.will_leave"},
		{result.Skipped, "import_page.left_in_trash", "import_page.will_leave_in_trash"},
		{result.Resumed, "import_page.resumed", "import_page.resumed"},
	}
	var clauses []string
	for _, c := range counts {
		id := c.done
		if result.DryRun {
			id = c.todo
		}
		if c.count > 0 {
			clauses = append(clauses, res.counted(id, c.count))
		}
	}
	if clauses == nil {
		return res.visit.T("import_page.no_rows")
	}
	if last := len(clauses) - 1; last > 1 {
		clauses = []string{res.visit.Join("import_page.list", clauses[:last]), clauses[last]}
	}
	return res.visit.Join("import_page.both", clauses)
}

// importNotes also warns that times are read as UTC, as all other pages use the viewer's zone.
// An import cannot default to that zone, since an exported workbook is in UTC and does not say so.
func (res resource) importNotes(result crud.ImportResult, sent url.Values) (shown []string) {
	layout, elsewhere := result.ImportLayout, res.notesWithControls(result)
	for _, note := range layout.Notes {
		if !slices.Contains(elsewhere, note) {
			shown = append(shown, res.visit.Sentence(display.Printable(note)))
		}
	}
	if res.hasLocalTimes(layout) && sent.Get("time_zone") == "" {
		shown = append(shown, res.visit.T("import_page.times_in_utc", i18n.Text("zone", res.visit.Zone.String())))
	}
	return shown
}

// hasLocalTimes reports whether a file has times that the viewer is shown in another zone than UTC.
// Times in a column of text are shown as they are stored.
func (res resource) hasLocalTimes(layout crud.ImportLayout) bool {
	return res.visit.Zone.String() != "UTC" && slices.ContainsFunc(layout.Columns, func(c crud.ImportColumn) bool {
		f := res.Model().Field(c.Field)
		return f != nil && f.Holds() == model.KindTime && f.Kind != model.KindText
	})
}

// notesWithControls returns the notes that the page has its own words for, beside the controls that they concern.
func (res resource) notesWithControls(result crud.ImportResult) []string {
	notes := []string{res.visit.T("importer.long", i18n.Count(result.WaitSeconds))}
	for _, column := range result.Columns {
		name := i18n.Text("column", strconv.Quote(column.Name))
		notes = append(notes, res.visit.T("importer.unsettable_column", name))
		if res.may(crud.ActionUpdate) {
			notes = append(notes, res.visit.T("importer.has_existing", name))
		}
	}
	return notes
}
