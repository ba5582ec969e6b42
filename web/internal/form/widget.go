package form

import (
	"encoding/base64"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/words"
	"github.com/satchel/satchel/web/internal/display"
)

// A Widget is a kind of input. Those for one line are named by their HTML type.
//
// Numbers and addresses get a plain Line. The types number, email and url would
// round, trim or discard values that the user never touched.
type Widget string

// The widgets.
const (
	Line     Widget = "text"
	Secret   Widget = "password"
	Date     Widget = "date"
	Time     Widget = "datetime-local"
	Lines    Widget = "textarea"
	Checkbox Widget = "checkbox"
	Select   Widget = "select"
	File     Widget = "file"
	Upload   Widget = "upload"
	Picker   Widget = "picker"
)

// Widget returns the input that suits the field and can hold the control's text,
// which in an existing table need not be of the field's kind.
func (c *Control) Widget() Widget {
	f, holds := c.Field, c.Field.Holds()
	_, isTime := parseTimeInput(c.Text)
	_, isDate := parseInput(c.Text, time.DateOnly)
	switch {
	case c.PickerURL != "":
		return Picker
	case f.Kind == model.KindBytes:
		return File
	case f.Kind == model.KindFile:
		return Upload
	case holds == model.KindBool && !c.nullable && c.blank == noValue && slices.Contains([]string{"", "true", "false"}, c.Text):
		return Checkbox
	case holds == model.KindBool, len(c.Options) > 0 && f.Kind != model.KindJSON:
		return Select
	case f.Kind == model.KindJSON, strings.Contains(c.Text, "\n"), c.FieldMeta.Widget == "textarea":
		return Lines
	case holds == model.KindDate && (isDate || c.Text == ""):
		return Date
	case c.takesTimes() && (isTime || c.Text == ""):
		return Time
	case c.FieldMeta.Widget == "text":
		return Line
	case f.Kind == model.KindText && (f.WriteOnly || c.named("password") || c.FieldMeta.Widget == "password"):
		return Secret
	case f.Kind == model.KindText && (len(c.Text) > maxLine || c.named(prose...)):
		return Lines
	}
	return Line
}

// maxLine is about as much text as can be edited on one line.
const maxLine = 100

// prose lists the names of fields that are likely to hold paragraphs.
var prose = strings.Fields("bio body comment comments content description details message note notes reason summary text")

// named reports whether the field's name ends in one of these words.
func (c *Control) named(endings ...string) bool {
	own := words.Split(c.Field.Name)
	return len(own) > 0 && slices.Contains(endings, strings.ToLower(own[len(own)-1]))
}

func (c *Control) hasRule(rules ...string) bool {
	return slices.ContainsFunc(strings.Split(c.Field.Rules, ","), func(rule string) bool { return slices.Contains(rules, rule) })
}

// InputMode returns the keyboard that a phone should offer.
func (c *Control) InputMode() string {
	// The keyboards for numbers have no minus sign.
	unsigned := c.hasRule("gt=0", "gte=0", "gte=1", "min=0", "min=1")
	switch kind := c.Field.Kind; {
	case kind == model.KindInt && unsigned:
		return "numeric"
	case (kind == model.KindFloat || kind == model.KindDecimal) && unsigned:
		return "decimal"
	case c.hasRule("email"), c.FieldMeta.Widget == "email":
		return "email"
	case c.hasRule("url", "http_url"), c.FieldMeta.Widget == "url":
		return "url"
	}
	return "text"
}

// An Option is one entry of a menu, or one box of a group.
type Option struct {
	Value  string `json:"value"`
	Label  string `json:"label"`
	Chosen bool   `json:"-"`
}

// Choose marks the option with a value, and returns the options.
func Choose(options []Option, value string) []Option {
	for i, option := range options {
		options[i].Chosen = option.Value == value
	}
	return options
}

// Entries returns the entries of a [Select]. The control's text is always among
// them, as a browser would otherwise choose another.
func (c *Control) Entries() []Option {
	var options []Option
	if c.nullable || c.blank != noValue || c.Text == "" {
		options = append(options, Option{Label: "—"})
	}
	if c.Field.Holds() == model.KindBool && len(c.Options) == 0 {
		yes, no := c.locale.T("value.yes"), c.locale.T("value.no")
		options = append(options, Option{Value: "true", Label: yes}, Option{Value: "false", Label: no})
	}
	for _, choice := range c.Options {
		options = append(options, Option{Value: c.Field.Format(choice.Value), Label: choice.Label})
	}
	if !slices.ContainsFunc(options, func(o Option) bool { return o.Value == c.Text }) {
		options = append(options, Option{Value: c.Text, Label: c.Text})
	}
	return Choose(options, c.Text)
}

// MustBeFilled reports whether the control must be filled in.
func (c *Control) MustBeFilled() bool {
	return c.Field.Required && c.blank == noValue && c.Widget() != Checkbox
}

// takesFile reports whether the control is a [File], for bytes in the row, or an [Upload].
func (c *Control) takesFile() bool { return c.Widget() == File || c.Widget() == Upload }

// HasFile reports whether a [File] or an [Upload] has stored content, which can be removed.
func (c *Control) HasFile() bool { return c.editing && c.Stored.Style != display.Absent }

// Wide reports whether the control needs a row of the form to itself.
func (c *Control) Wide() bool {
	return c.Many || c.main || slices.Contains([]Widget{Lines, File, Upload, Checkbox}, c.Widget())
}

// Hint returns what a user needs to know to fill the control in, or "".
func (c *Control) Hint() string {
	switch {
	case c.Uploaded && c.Widget() == File:
		size := base64.RawStdEncoding.DecodedLen(len(strings.TrimRight(c.Text, "=")))
		return c.locale.T("upload.kept", i18n.Nested("size", display.Size(size)))
	case c.MoreLinked > 0 && c.editing:
		return c.locale.T("editor.more_linked", i18n.Count(c.MoreLinked))
	case c.MoreLinked > 0:
		return c.locale.T("editor.more_than_copied", i18n.Count(c.MoreLinked))
	case c.bulk:
		return ""
	case c.blank == leftAsStored:
		return c.locale.T("editor.value_hidden")
	case c.blank == leftToServer:
		return c.locale.T("editor.value_assigned")
	}
	return ""
}
