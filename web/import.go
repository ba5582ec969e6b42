package web

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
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
	return res.renderImport(w, r, http.StatusOK, view.ImportStep{})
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
	if _, err := res.action(r.Context(), crud.ActionCreate); err != nil {
		return err
	}
	sent, err := receiveImport(w, r, a.api.DB().Limits().ImportBytes)
	if err != nil {
		e := a.publicError(w, r, err)
		return res.renderImport(w, r, e.Code.Status(), view.ImportStep{Failure: res.visit.Sentence(e.Message)})
	}
	defer sent.close()
	options, err := sent.options()
	step := sent.values.Get("step")
	if err != nil || (step != view.StepPreview && step != view.StepImport) {
		return res.renderMatching(w, r, sent, options, err)
	}
	options.DryRun = step == view.StepPreview
	answer := &streamedAnswer{ResponseWriter: w}
	result, err := res.importWithProgress(answer, r, sent.content(), options)
	if err != nil {
		return res.renderMatching(answer, r, sent, options, err)
	}
	return res.renderImport(answer, r, http.StatusOK, res.importOutcome(result, sent.values))
}

// renderMatching asks what each column is for, and says why the last step failed, if it did.
func (res resource) renderMatching(w http.ResponseWriter, r *http.Request, sent *importForm, o crud.ImportOptions, failure error) error {
	step := view.ImportStep{Matching: true, Reading: res.readingOptions(sent.values)}
	if res.may(crud.ActionUpdate) {
		step.Upsert = &view.Upsert{Chosen: o.Upsert, Match: sent.values.Get("match")}
	}
	layout, err := res.InspectImport(r.Context(), sent.content(), o)
	failure = cmp.Or(failure, err)
	step.Rows = layout.Rows
	step.Notes = res.importNotes(layout, sent.values)
	matches := sent.matches()
	for _, column := range layout.Columns {
		// A corrected file keeps the choices that were made for the one before.
		if field, chosen := matches[column.Name]; chosen && (field != "" || !column.Unknown) {
			column.Field, column.Unknown = field, false
		}
		column.Samples = slices.DeleteFunc(column.Samples, func(text string) bool { return text == "" })
		menu := []view.Option{{Label: res.visit.T("import_page.skip_column")}}
		for _, target := range layout.Targets {
			menu = append(menu, view.Option{Value: fmt.Sprint(target.Value), Label: target.Label})
		}
		step.Columns = append(step.Columns, view.ImportColumn{
			Key: url.QueryEscape(column.Name), Name: display.Printable(column.Name), Unknown: column.Unknown,
			Samples: printable(column.Samples[:min(len(column.Samples), 3)]), Fields: form.Choose(menu, column.Field),
		})
	}
	if failure == nil {
		return res.renderImport(w, r, http.StatusOK, step)
	}
	e := res.visit.admin.publicError(w, r, failure)
	step.Failure = res.visit.Sentence(e.Message)
	if len(e.Rows) > 0 {
		step.Failure = res.visit.T("import_page.has_faults")
	}
	for _, fault := range e.Rows {
		step.Faults = append(step.Faults, res.visit.Sentence(display.Printable(fault.String())))
		_, hasOption := readingMessages[fault.Option]
		step.ReadingOpen = step.ReadingOpen || hasOption
	}
	return res.renderImport(w, r, e.Code.Status(), step)
}

// readingMessages has the label and the help for each of [sheet.AllOptions].
var readingMessages = map[string]struct{ label, help string }{
	"date_order":   {"reading.date_order", "reading.date_order_help"},
	"decimal_mark": {"reading.decimal_mark", "reading.decimal_mark_help"},
	"time_zone":    {"reading.time_zone", "reading.time_zone_help"},
	"encoding":     {"reading.encoding", "reading.encoding_help"},
	"delimiter":    {"reading.delimiter", "reading.delimiter_help"},
	"header_row":   {"reading.header_row", "reading.header_row_help"},
	"sheet":        {"reading.sheet", "reading.sheet_help"},
	"format":       {"reading.format", "reading.format_help"},
}

// readingValues labels the values of those options. The others are the names of formats.
var readingValues = map[string]string{
	"dmy": "reading.dmy", "mdy": "reading.mdy", "ymd": "reading.ymd", "point": "reading.point", "comma": "reading.comma",
}

func (res resource) readingOptions(sent url.Values) (all []view.ReadingOption) {
	for _, option := range sheet.AllOptions() {
		ids := readingMessages[option.Name]
		shown := view.ReadingOption{Name: option.Name, Label: res.visit.T(ids.label), Help: res.visit.T(ids.help)}
		shown.Text = sent.Get(option.Name)
		if option.Values != nil {
			shown.Menu = []view.Option{{Label: res.visit.T("reading.detect")}}
		}
		for _, value := range option.Values {
			label := cmp.Or(res.visit.T(readingValues[value]), strings.ToUpper(value))
			shown.Menu = append(shown.Menu, view.Option{Value: value, Label: label, Chosen: value == shown.Text})
		}
		all = append(all, shown)
	}
	return all
}

// importOutcome returns the preview after a dry run, and the last step after a real one.
func (res resource) importOutcome(result crud.ImportResult, sent url.Values) view.ImportStep {
	created, updated := "import_page.created", "import_page.updated"
	if result.DryRun {
		created, updated = "import_page.will_create", "import_page.will_update"
	}
	var clauses []string
	if result.Created > 0 || result.Updated == 0 {
		clauses = append(clauses, res.counted(created, result.Created))
	}
	if result.Updated > 0 {
		clauses = append(clauses, res.counted(updated, result.Updated))
	}
	outcome := res.visit.Join("import_page.both", clauses)
	if !result.DryRun {
		return view.ImportStep{Done: &view.Empty{
			Icon: "circle-check", Title: res.visit.T("import_page.done"), Text: res.visit.Sentence(outcome),
			Next: view.Link{Label: res.visit.T("import_page.go_to_list", res.nouns()), URL: res.startURL()},
		}}
	}
	sent.Del("step")
	preview := &view.ImportPreview{Outcome: outcome, Kept: sent}
	for _, column := range result.Columns {
		at := slices.IndexFunc(result.Targets, func(target crud.Choice) bool { return target.Value == column.Field })
		if at < 0 {
			preview.Skipped = append(preview.Skipped, display.Printable(column.Name))
			continue
		}
		preview.Headings = append(preview.Headings, result.Targets[at].Label)
		if preview.Rows == nil {
			preview.Rows = make([][]string, len(column.Samples))
		}
		for i, text := range printable(column.Samples) {
			preview.Rows[i] = append(preview.Rows[i], text)
		}
	}
	return view.ImportStep{Preview: preview, Rows: result.Rows, Notes: res.importNotes(result.ImportLayout, sent)}
}

func printable(texts []string) (shown []string) {
	for _, text := range texts {
		shown = append(shown, display.Shorten(display.Printable(text), 40))
	}
	return shown
}

// importNotes also warns that times are read as UTC, as all other pages use the viewer's zone.
// An import cannot default to that zone, since an exported workbook is in UTC and does not say so.
func (res resource) importNotes(layout crud.ImportLayout, sent url.Values) (shown []string) {
	for _, note := range layout.Notes {
		shown = append(shown, res.visit.Sentence(note))
	}
	hasTimes := slices.ContainsFunc(layout.Columns, func(c crud.ImportColumn) bool {
		f := res.Model().Field(c.Field)
		return f != nil && f.Kind == model.KindTime
	})
	if zone := res.visit.Zone.String(); hasTimes && zone != "UTC" && sent.Get("time_zone") == "" {
		shown = append(shown, res.visit.T("import_page.times_in_utc", i18n.Text("zone", zone)))
	}
	return shown
}
