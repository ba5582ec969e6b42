package display

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
)

// A Locale is the language, the formats and the time zone of the person who reads a page.
type Locale struct {
	Language *i18n.Language
	Zone     *time.Location
}

// NewLocale returns the locale with a name, or of an Accept-Language header, in a language and a zone.
func NewLocale(language *i18n.Language, name string, zone *time.Location) Locale {
	formats := i18n.ParseLocale(name)
	formats.Zone = zone
	return Locale{Language: language.ForStaff(formats), Zone: zone}
}

// Formats says how numbers and dates are written.
func (l Locale) Formats() i18n.Locale { return l.Language.Locale() }

// T returns the text of a message of the catalogue, or "" if the ID is empty.
func (l Locale) T(id string, parts ...i18n.Part) string { return i18n.New(id, parts...).In(l.Language) }

// Join makes a list of some texts. The message joins two, its parts "first" and "second".
func (l Locale) Join(id string, texts []string) (list string) {
	for i, text := range texts {
		if i > 0 {
			text = l.T(id, i18n.Text("first", list), i18n.Text("second", text))
		}
		list = text
	}
	return list
}

// Sentence makes a sentence of a clause, such as an error's message.
func (l Locale) Sentence(clause string) string {
	return l.T("error.sentence", i18n.Text("clause", capitalize(strings.TrimSuffix(clause, "."))))
}

// FieldProblem makes a sentence of a field's label and what is wrong with its value.
func (l Locale) FieldProblem(label, problem string) string {
	return l.Sentence(l.T("error.field", i18n.Text("field", label), i18n.Text("problem", problem)))
}

// ErrorSentence makes one sentence of an error and the problems of its fields.
func (l Locale) ErrorSentence(e *crud.Error) string {
	if len(e.Fields) == 0 {
		return l.Sentence(e.Message)
	}
	var problems []string
	for _, name := range slices.Sorted(maps.Keys(e.Fields)) {
		problems = append(problems, l.T("error.field", i18n.Text("field", name), i18n.Text("problem", e.Fields[name])))
	}
	fields := i18n.Text("fields", l.Join("error.field_list", problems))
	return l.Sentence(l.T("error.with_fields", i18n.Text("problem", e.Message), fields))
}
