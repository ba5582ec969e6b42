package web

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/view"
)

// importPreview shows the outcome of a dry run. If the options asked for none, it is in place of an outdated preview.
func (res resource) importPreview(result crud.ImportResult, o crud.ImportOptions, sent *importForm) view.ImportStep {
	preview := &view.ImportPreview{
		Rows: result.Rows, Left: result.Rows - int(result.Resumed), Outcome: res.importOutcome(result),
		WaitSeconds: result.WaitSeconds, InParts: o.InParts, Restarts: o.Restart,
		Idle: result.Created == 0 && result.Updated == result.Unchanged, Kept: keptChoices(sent.values),
	}
	preview.Kept.Set("previewed", fingerprint(sent, result))
	preview.Created.Count, preview.Changed.Count = result.Created, result.Updated-result.Unchanged
	preview.Unchanged.Count = result.Unchanged + result.Skipped
	if res.hasLocalTimes(result.ImportLayout) {
		preview.Zone = res.visit.ZoneName()
	}
	if len(result.Match) > 0 {
		preview.MatchedBy = res.keyLabel(result.Match)
	}
	for _, column := range result.Columns {
		if column.Field == "" {
			preview.Skipped = append(preview.Skipped, display.Printable(column.Name))
			continue
		}
		preview.Columns = append(preview.Columns, view.ReadColumn{
			Name: display.Printable(column.Name), Target: res.targetLabel(result.Targets, column.Field),
			Reading: res.visit.Sentence(display.Printable(column.Reading)), Samples: res.firstValues(column), Changed: column.Changed,
		})
	}
	for _, change := range result.Changes {
		row := res.previewRow(change, result.Targets)
		switch change.Outcome {
		case crud.ImportCreated:
			preview.Created.First = append(preview.Created.First, row)
		case crud.ImportUnchanged, crud.ImportSkipped:
			preview.Unchanged.First = append(preview.Unchanged.First, row)
		default:
			preview.Changed.First = append(preview.Changed.First, row)
		}
	}
	step := view.ImportStep{Preview: preview, Questions: res.previewQuestions(result), Notes: res.importNotes(result, sent.values)}
	if !o.DryRun {
		step.Failure = res.visit.T("import_page.outdated")
	}
	return step
}

// previewQuestions offers what the user may have meant in place of a preview's outcome.
func (res resource) previewQuestions(result crud.ImportResult) []view.Question {
	ask := func(option, text, answerID string) []view.Question {
		return []view.Question{{Option: option, Text: text, Answers: []view.Option{{Value: "true", Label: res.visit.T(answerID)}}}}
	}
	switch {
	case result.Resumed > 0 && result.Resumed == int64(result.Rows):
		return ask("restart", res.visit.T("question.again"), "question.start_again")
	case result.Resumed > 0:
		return ask("restart", res.visit.T("question.deleted_since"), "question.start_again")
	case result.HasExisting && res.may(crud.ActionUpdate):
		return ask("upsert", res.visit.T("question.upsert", res.nouns()), "question.update_them")
	}
	return nil
}

// targetLabel returns the label of what a column is for, or of another field.
func (res resource) targetLabel(targets []crud.Choice, name string) string {
	if at := slices.IndexFunc(targets, func(target crud.Choice) bool { return target.Value == name }); at >= 0 {
		return targets[at].Label
	}
	return res.labelFor(name)
}

// outcomeRemarks has a message for each outcome that its part of the preview does not imply.
var outcomeRemarks = map[crud.ImportOutcome]string{
	crud.ImportRestored: "import_page.row_restored",
	crud.ImportSkipped:  "import_page.row_in_trash",
	crud.ImportUpdated:  "import_page.row_unread",
}

func (res resource) previewRow(change crud.ImportChange, targets []crud.Choice) view.PreviewRow {
	row := view.PreviewRow{Number: change.Row, Remark: res.visit.T(outcomeRemarks[change.Outcome])}
	if change.Label != "" || change.ID != "" {
		row.Label = res.label(change.ID, cmp.Or(change.Label, change.ID))
	}
	for _, field := range change.Fields {
		label := res.targetLabel(targets, field.Field)
		if field.Kept {
			stored, cell := i18n.Text("stored", display.Printable(field.Old)), i18n.Text("cell", display.Printable(field.New))
			row.Kept = append(row.Kept, res.visit.T("import_page.kept_field", i18n.Text("field", label), stored, cell))
			continue
		}
		difference := res.previewDifference(field, change.Outcome)
		difference.Label = label
		row.Differences = append(row.Differences, difference)
	}
	return row
}

// previewValue shows a value of a preview as the record's page will.
func (res resource) previewValue(name, text string) display.Value {
	f := res.meta.Field(name)
	if f == nil || f.Relation != "" || text == "" {
		return res.visit.Full(nil, text)
	}
	value, err := f.Field.Parse(text)
	if err != nil {
		return res.visit.Full(nil, text)
	}
	return res.visit.Full(f, value)
}

// previewDifference marks the words that differ in long texts, and shows other values whole.
func (res resource) previewDifference(field crud.ImportField, outcome crud.ImportOutcome) view.Difference {
	const longText = 80
	before, after := res.previewValue(field.Field, field.Old), res.previewValue(field.Field, field.New)
	if outcome == crud.ImportCreated || field.Hidden {
		return view.Difference{After: &after}
	}
	if field.Old != field.New && slices.Equal(strings.Fields(field.Old), strings.Fields(field.New)) {
		return view.Difference{Spans: spacingDifference(field.Old, field.New)}
	}
	if len(before.Text) > longText && len(after.Text) > longText {
		return view.Difference{Spans: display.Difference(before.Text, after.Text)}
	}
	// A change of seconds would not show otherwise.
	if before.Text == after.Text && before.Detail != "" {
		before.Text, after.Text = before.Detail, after.Detail
	}
	return view.Difference{Before: &before, After: &after}
}

var anySpace = regexp.MustCompile(`[\s\pZ]`)

// spacingDifference shows the spaces in which two texts differ, as they would look the same.
func spacingDifference(before, after string) []display.Span {
	spans := display.Difference(display.Printable(before), display.Printable(after))
	for i, span := range spans {
		if span.Edit != display.Kept {
			spans[i].Text = anySpace.ReplaceAllString(strings.ReplaceAll(span.Text, "\n", "↵"), "␣")
		}
	}
	return spans
}
