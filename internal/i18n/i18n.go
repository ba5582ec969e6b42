// Package i18n is the catalogue of the text that Satchel shows to people: the
// admin, mail, and what is wrong with a field or a row.
//
// A message is a whole sentence or label. It has an ID, and names the parts that
// vary, so that a language can put them in its own order:
//
//	"trash.emptied": {"one": "{user} deleted {count} record.", "other": "{user} deleted {count} records."}
//
//	i18n.T(ctx, "trash.emptied", i18n.Text("user", name), i18n.Count(n))
//
// Each language is a folder of JSON files in catalogue. A message that a language
// lacks is shown in English.
package i18n

import (
	"cmp"
	"context"
	"slices"
	"strings"
)

// A Message is an entry of the catalogue with the values of its parts, before a
// language is chosen. The zero value is no text in every language.
type Message struct {
	id    string
	parts []Part
	// verbatim is the text of a message that has no ID.
	verbatim string
	// choose, if it is set, returns the message that this one stands for.
	choose func(Locale) Message
}

// New returns the message that has an ID in the catalogue.
func New(id string, parts ...Part) Message { return Message{id: id, parts: parts} }

// Verbatim returns a message that is the same in every language, for text that
// comes from an app or its users.
func Verbatim(text string) Message { return Message{verbatim: text} }

// FieldProblem returns the message for a value that breaks a rule, to follow the
// field's name. The arguments are those of a model.Problem.
func FieldProblem(rule, param string) Message {
	value := Text("value", param)
	if slices.Contains([]string{"gt", "gte", "lt", "lte"}, rule) {
		value = Decimal("value", param)
	}
	if id := "field." + rule; English.Has(id) {
		return New(id, value, exampleNumber)
	}
	return New("validation.other", Text("rule", strings.TrimSuffix(rule+"="+param, "=")))
}

var exampleNumber = Nested("example", ByLocale(func(l Locale) Message { return Verbatim(l.Amount("1234.50")) }))

// T returns the text of a message in the context's language.
func T(ctx context.Context, id string, parts ...Part) string {
	return New(id, parts...).In(LanguageOf(ctx))
}

// String returns the text in English.
func (m Message) String() string { return m.In(English) }

// Error is [Message.String], so that a message can be returned as an error.
func (m Message) Error() string { return m.String() }

// In returns the text in a language.
func (m Message) In(l *Language) string {
	var text strings.Builder
	for _, segment := range m.Segments(l) {
		text.WriteString(segment.Text)
	}
	return text.String()
}

// A Segment is a stretch of a message's text.
type Segment struct {
	// Part is the name of the part whose value Text is, or "" for the message's own words.
	Part, Text string
}

// Segments returns the text in a language piece by piece, for a page that puts
// markup around some parts. The text of an unknown message is its ID.
func (m Message) Segments(l *Language) []Segment {
	if m.choose != nil {
		return m.choose(l.Locale()).Segments(l)
	}
	pattern, found := l.pattern(m.id, m.part(countPart).number)
	if !found {
		return []Segment{{Text: cmp.Or(m.id, m.verbatim)}}
	}
	segments := slices.Clone(pattern)
	for i, segment := range segments {
		if segment.Part != "" {
			segments[i].Text = m.part(segment.Part).in(l)
		}
	}
	return segments
}

func (m Message) part(name string) Part {
	for _, part := range m.parts {
		if part.name == name {
			return part
		}
	}
	return Part{}
}

// A Part is the value of one {name} in a message.
type Part struct {
	name     string
	text     string
	number   int64
	isNumber bool
	nested   *Message
}

// countPart is the part that chooses among a message's plural forms.
const countPart = "count"

// Text returns a part that is shown as it is.
func Text(name, value string) Part { return Part{name: name, text: value} }

// Number returns a part that is written with the reader's separator of thousands.
func Number[N ~int | ~int64](name string, value N) Part {
	return Part{name: name, number: int64(value), isNumber: true}
}

// Count returns the [Number] named "count", which also chooses the plural form.
func Count[N ~int | ~int64](value N) Part { return Number(countPart, value) }

// Nested returns a part that is another message, in the same language.
func Nested(name string, value Message) Part { return Part{name: name, nested: &value} }

func (p Part) in(l *Language) string {
	switch {
	case p.nested != nil:
		return p.nested.In(l)
	case p.isNumber:
		return l.Number(p.number)
	}
	return p.text
}
