package web

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/web/internal/view"
)

// readingMessages has the label and the help for each of [sheet.AllOptions].
var readingMessages = map[string]struct{ label, help string }{
	"date_order":   {"reading.date_order", "reading.date_order_help"},
	"decimal_mark": {"reading.decimal_mark", "reading.decimal_mark_help"},
	"round":        {"reading.round", "reading.round_help"},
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
	"true": "reading.rounded", "false": "reading.not_rounded",
}

func (res resource) readingOptions(sent url.Values) (all []view.ReadingOption) {
	for _, option := range sheet.AllOptions() {
		ids := readingMessages[option.Name]
		shown := view.ReadingOption{Name: option.Name, Label: res.visit.T(ids.label), Help: res.visit.T(ids.help)}
		shown.Text = sent.Get(option.Name)
		// Nothing in a file tells whether to round.
		if option.Name == "round" {
			option.Values, shown.Text = []string{"false", "true"}, cmp.Or(shown.Text, "false")
		} else if option.Values != nil {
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

// trashedAnswers has the values of the option for records in the trash, each with its label.
var trashedAnswers = []importAnswer{
	{"restore", "import_page.trashed_restore"}, {"skip", "import_page.trashed_skip"}, {"create", "import_page.trashed_create"},
}

// An importAnswer is a value of an option, with the ID of its label.
type importAnswer struct{ value, label string }

// importQuestions has, by an option's name, the question to ask when a fault names it.
var importQuestions = map[string]struct {
	text    string
	answers []importAnswer
}{
	"date_order":   {"question.date_order", []importAnswer{{"dmy", "question.dmy"}, {"mdy", "question.mdy"}, {"ymd", "question.ymd"}}},
	"decimal_mark": {"question.decimal_mark", []importAnswer{{"point", "question.point"}, {"comma", "question.comma"}}},
	"round":        {"question.round", []importAnswer{{"true", "question.round_them"}}},
	"trashed":      {"question.trashed", trashedAnswers},
	"parts":        {"question.parts", []importAnswer{{"true", "question.go_on"}}},
	"restart":      {"question.restart", []importAnswer{{"true", "question.start_again"}}},
}

// isOpenQuestion reports whether an option can be asked for, and has not been answered.
func isOpenQuestion(option string, sent url.Values) bool {
	_, known := importQuestions[option]
	return known && (sent.Get(option) == "" || sent.Get(option) == "false")
}

// questionsOf returns one question for each option that some faults name.
func (res resource) questionsOf(faults []crud.RowError, sent url.Values) (questions []view.Question) {
	for _, fault := range faults {
		asked := slices.ContainsFunc(questions, func(q view.Question) bool { return q.Option == fault.Option })
		if asked || !isOpenQuestion(fault.Option, sent) {
			continue
		}
		wording := importQuestions[fault.Option]
		question := view.Question{Option: fault.Option, Text: res.visit.T(wording.text)}
		for _, answer := range wording.answers {
			question.Answers = append(question.Answers, view.Option{Value: answer.value, Label: res.visit.T(answer.label)})
		}
		questions = append(questions, question)
	}
	return questions
}
