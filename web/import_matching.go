package web

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// partsOfferedFrom is the number of rows from which a file can be imported in parts without a preview's advice.
const partsOfferedFrom = 1000

// An importFailure is why a step has failed, if it has.
type importFailure struct {
	err error
	// imported counts the rows that an earlier import in parts has brought in.
	imported int64
}

// renderMatching asks what each column is for, and says why the last step failed, if it did.
func (res resource) renderMatching(w http.ResponseWriter, r *http.Request, sent *importForm, o crud.ImportOptions, f importFailure) error {
	// A corrected file keeps the choices that were made for the one before.
	o.Columns = sent.allMatches()
	layout, err := res.InspectImport(r.Context(), sent.content(), o)
	failure := cmp.Or(f.err, err)
	matching := res.importMatching(layout, o, sent.values)
	step := view.ImportStep{Matching: matching, Notes: res.importNotes(crud.ImportResult{ImportLayout: layout}, sent.values)}
	if failure == nil {
		return res.renderImport(w, r, http.StatusOK, step)
	}

	e := res.visit.admin.publicError(w, r, failure)
	step.Questions = res.questionsOf(e.Rows, sent.values)
	step.Faults = res.importFaults(e.Rows, func(fault crud.RowError) view.Link { return res.remedy(fault, layout, sent.values) })
	hasMistakes := slices.ContainsFunc(e.Rows, func(fault crud.RowError) bool { return !isOpenQuestion(fault.Option, sent.values) })
	switch {
	case len(e.Rows) == 0 || f.imported > 0:
		step.Failure = res.importFailureText(e)
	case hasMistakes:
		step.Failure = res.visit.T("import_page.has_faults")
	default:
		step.Failure, step.OnlyAsks = res.visit.T("import_page.has_questions"), true
	}
	matching.ReadingOpen = matching.ReadingOpen || slices.ContainsFunc(e.Rows, func(fault crud.RowError) bool {
		_, isReading := readingMessages[fault.Option]
		return isReading && !isOpenQuestion(fault.Option, sent.values)
	})
	return res.renderImport(w, r, e.Code.Status(), step)
}

func (res resource) importMatching(layout crud.ImportLayout, o crud.ImportOptions, sent url.Values) *view.ImportMatching {
	matching := &view.ImportMatching{
		Rows: layout.Rows, Reading: res.readingOptions(sent), ReadingOpen: o.Options != sheet.Options{},
		InParts: o.InParts, OfferParts: o.InParts || layout.Rows >= partsOfferedFrom, Kept: url.Values{},
	}
	if res.may(crud.ActionUpdate) {
		matching.Upsert = res.upsertChoice(layout, o.Upsert, sent)
	}
	absent := maps.Clone(o.Columns)
	for _, column := range layout.Columns {
		field, chosen := o.Columns[column.Name]
		matching.Columns = append(matching.Columns, res.importColumn(column, layout.Targets, chosen && field == "", sent))
		delete(absent, column.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(absent)) {
		matching.Kept.Add("earlier_column", url.QueryEscape(name))
		matching.Kept.Add("earlier_field", absent[name])
	}
	return matching
}

// importColumn returns a column's menu. It is told whether the user has chosen to leave the column out.
func (res resource) importColumn(column crud.ImportColumn, targets []crud.Choice, skipped bool, sent url.Values) view.ImportColumn {
	key, field := url.QueryEscape(column.Name), column.Field
	// An ID stays matched while there is no update, so that it is still there when the box is ticked.
	if !skipped {
		field = cmp.Or(field, column.Key)
	}
	menu := []view.Option{{Label: res.visit.T("import_page.skip_column")}}
	// What the import leaves out by itself it still looks at, to say so if it has been edited.
	if field == "" && !skipped && !column.Unknown {
		field = view.NoChoice
		menu = append(menu, view.Option{Value: field, Label: res.visit.T("import_page.unsettable")})
	}
	for _, target := range targets {
		menu = append(menu, view.Option{Value: fmt.Sprint(target.Value), Label: target.Label})
	}
	return view.ImportColumn{
		Key: key, Name: display.Printable(column.Name), Samples: res.firstValues(column), Fields: form.Choose(menu, field),
		Unknown: column.Unknown || (field == "" && slices.Contains(sent["unknown"], key)),
	}
}

// firstValues returns the start of the first few cells of a column that have something in them.
func (res resource) firstValues(column crud.ImportColumn) (shown []string) {
	const most, maxLength = 3, 40
	f := res.meta.Field(column.Field)
	for _, text := range column.Samples {
		if text != "" && f != nil && len(f.Options) > 0 {
			text = res.previewValue(f.Name, text).Text
		}
		if text != "" && len(shown) < most {
			shown = append(shown, display.Shorten(display.Printable(text), maxLength))
		}
	}
	return shown
}

func (res resource) upsertChoice(layout crud.ImportLayout, chosen bool, sent url.Values) *view.Upsert {
	upsert := &view.Upsert{Chosen: chosen, Suggested: layout.HasExisting}
	for _, key := range layout.Keys {
		upsert.Keys = append(upsert.Keys, view.Option{Value: keyText(key), Label: res.keyLabel(key)})
	}
	upsert.Keys = form.Choose(upsert.Keys, cmp.Or(keyText(layout.Match), sent.Get("match")))
	// The only key is no choice of the user's, and must not outrank an ID that the next file or match brings.
	if len(upsert.Keys) == 1 {
		upsert.Keys[0].Value = ""
	}
	if res.meta.Trash {
		menu := []view.Option{{Label: res.visit.T("import_page.trashed_ask")}}
		for _, answer := range trashedAnswers {
			menu = append(menu, view.Option{Value: answer.value, Label: res.visit.T(answer.label)})
		}
		upsert.Trashed = form.Choose(menu, sent.Get("trashed"))
	}
	return upsert
}

// keyLabel names the fields by which records are matched.
func (res resource) keyLabel(fields []string) string {
	labels := make([]string, len(fields))
	for i, name := range fields {
		labels[i] = res.labelFor(name)
	}
	return res.visit.Join("import_page.key_fields", labels)
}

// importFaults words a file's faults, each with the link that remedy gives it, unless that is nil.
func (res resource) importFaults(faults []crud.RowError, remedy func(crud.RowError) view.Link) (shown []view.ImportFault) {
	for _, fault := range faults {
		line := view.ImportFault{Text: res.visit.Sentence(display.Printable(fault.String()))}
		if remedy != nil {
			line.Remedy = remedy(fault)
		}
		shown = append(shown, line)
	}
	return shown
}

// remedy leads to the control for the option that a fault names, unless a question asks for that.
func (res resource) remedy(fault crud.RowError, layout crud.ImportLayout, sent url.Values) view.Link {
	goTo := func(id, label string) view.Link {
		return view.Link{URL: "#" + id, Label: res.visit.T("import_page.go_to_option", i18n.Text("option", label))}
	}
	column := slices.IndexFunc(layout.Columns, func(c crud.ImportColumn) bool { return c.Name == fault.Column })
	reading, isReading := readingMessages[fault.Option]
	switch {
	case isOpenQuestion(fault.Option, sent):
	case isReading:
		return goTo(fault.Option, res.visit.T(reading.label))
	case fault.Option == "match" && len(layout.Keys) > 0:
		return goTo("match", res.visit.T("import_page.upsert_by"))
	case fault.Option == "trashed":
		return goTo("trashed", res.visit.T("import_page.trashed"))
	case (fault.Option == "map" || fault.Option == "skip") && column >= 0:
		return goTo(view.ColumnID(column), display.Shorten(display.Printable(fault.Column), 40))
	}
	return view.Link{}
}
