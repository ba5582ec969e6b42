package form

import (
	"encoding/base64"
	"encoding/json"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/web/internal/display"
)

// An Input is something that a form sets: a field, or a many-to-many relation.
type Input struct {
	crud.FieldMeta
	// PickerURL is where to search for related records, if the input is for those.
	PickerURL string
	// Many is set for a relation. Linked lists the keys of the first records that it
	// has now, and MoreLinked counts the others.
	Many       bool
	Linked     []string
	MoreLinked int64
}

// A Control is the part of a page for one [Input].
type Control struct {
	Input
	State
	picking
	// Stored is the value that the record has now, in a form that edits one.
	Stored display.Value
	// Conflict is set when the user and someone else have both changed the field.
	Conflict bool
	Errors   []string

	locale   display.Locale
	baseline baseline
	blank    blank
	nullable bool
	// editing is set when the control is for a stored record.
	editing bool
	// bulk is set when it is for many records, whose values it does not show.
	bulk bool
	// main is set for the field that names the record.
	main bool
	// touched is set when the user has changed the control.
	touched bool
	// untouched is what to write if the user has not. It is nil, for nothing, in most controls.
	untouched *string
}

// A State is what a control's inputs hold.
type State struct {
	// Text is what is typed or chosen. For a File it is the content, in base64, and for an Upload its description.
	Text string
	// Null says that an empty Text is NULL, or that a file is to be removed.
	Null bool
	// Uploaded is set when Text is an upload, which may be empty.
	Uploaded bool
	// Offset, as in "-05:00", says which one is meant of a time that the clocks repeat. It is empty for any other.
	Offset string
}

// A blank says what an empty control means.
type blank int

const (
	// noValue is NULL or empty text.
	noValue blank = iota
	// leftToServer lets a key be assigned, or a default be computed.
	leftToServer
	// leftAsStored keeps a value that the caller cannot see.
	leftAsStored
)

// A Part is one of a control's inputs.
type Part string

// The parts.
const (
	ValuePart    Part = "value"
	NullPart     Part = "null"
	FilePart     Part = "file"
	FindPart     Part = "find"
	OffsetPart   Part = "offset"
	BaselinePart Part = "was"
)

// PartName returns the name of one of the control's inputs, which also serves as its
// id. A column can be called anything, and browsers mangle some of that.
func (c *Control) PartName(part Part) string { return partName(part, c.Field.Name) }

func partName(part Part, field string) string { return string(part) + "-" + url.QueryEscape(field) }

// Baseline returns the value of the control's [BaselinePart].
func (c *Control) Baseline() string {
	if c.Many {
		return listOf(c.Linked)
	}
	return c.baseline.String()
}

// show puts a value in the control, and makes it the baseline.
func (c *Control) show(v model.Value) {
	c.fill(v)
	c.keys = c.Linked
	c.baseline = baseline{shown: c.digest(), stored: digestValue(c.Field, v)}
}

func (c *Control) fill(v model.Value) {
	switch raw, isJSON := v.(json.RawMessage); {
	case c.takesFile():
	case isJSON:
		c.Text = display.IndentJSON(raw)
	case v == nil && c.Widget() == Checkbox:
		c.Text = "false"
	default:
		c.Text = c.clean(c.toInput(v))
		c.Offset = c.offsetAmong(c.Text, c.offsetOf(v))
	}
	c.Null = c.OffersNull() && v != ""
}

// toInput writes a value as its input holds it.
func (c *Control) toInput(v model.Value) string {
	switch v := c.Field.Meaning(v).(type) {
	case time.Time:
		return v.In(c.locale.Zone).Format(timeInput)
	case float64, decimal.Decimal:
		if c.takesNumbers() {
			return c.locale.Formats().Number(c.Field.Format(v))
		}
	}
	return c.Field.Format(c.Field.Meaning(v))
}

// fromInput returns the control's text as [model.Field.Parse] reads it.
func (c *Control) fromInput() string {
	if t, ok := c.instant(); ok {
		return t.UTC().Format(time.RFC3339)
	}
	if plain, ok := c.locale.Formats().ReadNumber(c.Text); ok && c.takesNumbers() {
		return plain
	}
	return c.Text
}

// sent returns the control's state in a submission, the baseline that came with
// it, and whether the two differ. A control that was not on the page is unchanged.
func (c *Control) sent(s Submission) (state State, was baseline, changed bool) {
	state = State{Text: c.clean(s.Get(c.PartName(ValuePart))), Null: s.values.Has(c.PartName(NullPart))}
	state.Offset = c.offsetAmong(state.Text, s.Get(c.PartName(OffsetPart)))
	if c.takesFile() {
		state.Uploaded = s.values.Has(c.PartName(ValuePart))
		if file := s.uploads[c.Field.Name].file; !file.IsZero() {
			state.Text, state.Uploaded = c.Field.Format(file), true
		} else if content, ok := s.files[c.PartName(FilePart)]; ok {
			state.Text, state.Uploaded = base64.StdEncoding.EncodeToString(content), true
		}
	}
	was, ok := parseBaseline(s.Get(c.PartName(BaselinePart)))
	// A password that was lost on the way has not been emptied.
	if s.Review && !c.takesFile() && !s.values.Has(c.PartName(ValuePart)) {
		return state, was, false
	}
	return state, was, ok && state.digest() != was.shown
}

// read takes the control's state from a submission, if the user changed it.
func (c *Control) read(s Submission) {
	if c.Many {
		c.readLinks(s)
		return
	}
	state, was, changed := c.sent(s)
	// If someone else has made the same change, there is nothing to write.
	if !changed || state.digest() == c.baseline.shown {
		return
	}
	c.State = state
	c.touched = true
	c.Conflict = c.editing && was.stored != c.baseline.stored
}

// input returns the text to write, or nil for NULL. It reports false if the field
// is to be left out.
func (c *Control) input() (*string, bool) {
	switch {
	case !c.touched:
		return c.untouched, c.untouched != nil
	case c.Text != "" || c.Uploaded:
		return new(c.fromInput()), true
	case c.blank != noValue && !c.bulk:
		return nil, false
	case c.OffersNull() && !c.Null, c.canBeEmpty() && !c.nullable:
		return new(""), true
	}
	return nil, true
}

// canBeEmpty reports whether the field's kind has an empty value besides NULL.
func (c *Control) canBeEmpty() bool {
	if c.Field.Holds() == model.KindBool || c.takesTimes() {
		return false
	}
	return c.Field.Kind == model.KindText || c.Field.Kind == model.KindAny || c.Field.Kind == model.KindBytes
}

// OffersNull reports whether the control needs a box to tell NULL from empty text.
func (c *Control) OffersNull() bool {
	return c.nullable && c.blank == noValue && c.canBeEmpty() && !slices.Contains([]Widget{Select, Picker, File}, c.Widget())
}

// OffersClear reports whether the control needs a box that empties the field, as
// leaving the control empty keeps what is stored.
func (c *Control) OffersClear() bool {
	return c.bulk && (c.nullable || c.canBeEmpty() && !c.Required && c.Widget() != Select && c.Widget() != Picker)
}

var lineBreaks = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// clean gives text the one spelling that it has before and after its trip
// through a browser.
func (c *Control) clean(text string) string {
	text = lineBreaks.Replace(display.Printable(text))
	if c.canBeEmpty() {
		return text
	}
	text = strings.TrimSpace(text)
	if t, ok := parseTimeInput(text); ok && c.takesTimes() {
		return t.Format(timeInput)
	}
	return text
}
