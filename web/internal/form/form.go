// Package form carries a record's fields to a browser and back.
//
// A browser does not return what it was given: it rewrites line breaks, and its
// time inputs hold no microseconds. Nor need the record stay as it was while
// someone types. So each control travels with a baseline, which says what the
// control showed and what was stored. Only a control that no longer shows the
// same is saved, and it conflicts only if the stored value has changed as well.
// The server keeps nothing in between.
package form

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/web/internal/display"
)

// A Form is the controls for one write, and what was wrong with it.
type Form struct {
	Controls []*Control
	// Locale says how the form's numbers and times are written. It travels with the form,
	// which must be read in the locale and the zone that it was written in.
	Locale display.Locale
	// Message says why the write failed, and Details lists the faults that
	// belong to no control.
	Message string
	Details []string
}

// The names of the inputs that hold a form's time zone and its locale.
const (
	ZoneName   = "zone"
	LocaleName = "locale"
)

// A Plan says what a form has.
type Plan struct {
	// Meta describes the resource, and Inputs lists what the form sets.
	Meta   *crud.Meta
	Inputs []Input
	Locale display.Locale
}

// build makes a form, of the controls for which prepare reports true.
func (p Plan) build(prepare func(*Control) bool) *Form {
	f := &Form{Locale: p.Locale}
	for _, in := range p.Inputs {
		c := &Control{Input: in, locale: p.Locale, nullable: in.Nullable && !in.Required, main: in.Name == p.Meta.Label}
		if prepare(c) {
			f.Controls = append(f.Controls, c)
		}
	}
	for _, c := range f.Controls {
		if by := f.Control(c.NarrowBy); by != c {
			c.narrower = by
		}
	}
	return f
}

// New returns the form for a new record or an action's input, filled with the
// fields' defaults.
func (p Plan) New() *Form {
	return p.build(func(c *Control) bool {
		value := c.Field.Default
		if c.Field.Auto || c.Field.SQLDefault != "" || (c.Field.WriteOnly && value != nil) {
			c.blank, value = leftToServer, nil
		}
		c.show(value)
		// An unticked box is an answer, though nobody has touched it.
		if c.Widget() == Checkbox {
			c.untouched = new(c.Text)
		}
		return true
	})
}

// Copy returns the form for a new record, filled with the values of another.
func (p Plan) Copy(record crud.Record) *Form {
	f := p.New()
	for _, c := range f.Controls {
		if value, shown := record.Value(c.Name); c.Many {
			c.keys, c.Linked = c.Linked, nil
		} else if shown && !c.Field.Auto {
			c.fill(value)
		}
	}
	return f
}

// Edit returns the form that changes a record.
func (p Plan) Edit(record crud.Record) *Form {
	return p.build(func(c *Control) bool {
		value, shown := record.Value(c.Name)
		if own := p.Meta.Field(c.Name); !shown && !c.Many {
			c.blank = leftAsStored
		} else if own != nil && own.Field != c.Field {
			// A write model's pointer means "may be left out" rather than "may be NULL".
			// If it is required, the stored value is sent again, unless a presenter may have changed what is shown.
			c.nullable = c.nullable && own.Nullable
			if c.Nullable && c.Required && value != nil && !p.Meta.Presented {
				c.untouched = new(own.Field.Format(value))
			}
		}
		if within, _ := record.Value(c.NarrowBy); within != nil && c.NarrowBy != c.Name {
			c.within = new(model.Field).Format(within)
		}
		c.show(value)
		c.Stored = p.Locale.Full(&c.FieldMeta, value)
		c.editing = true
		return true
	})
}

// Bulk returns the form that gives many records the same values. What is left
// empty in it stays as each record has it.
func (p Plan) Bulk() *Form {
	return p.build(func(c *Control) bool {
		c.blank, c.bulk = leftAsStored, true
		if own := p.Meta.Field(c.Name); own != nil {
			c.nullable = c.nullable && own.Nullable
		}
		c.show(nil)
		return !c.Many && !c.Field.Key && !c.takesFile()
	})
}

// Changes returns a form with only the controls that the user changed, for when
// the record is not at hand. They keep their baselines.
func (p Plan) Changes(s Submission) *Form {
	return p.build(func(c *Control) (changed bool) {
		c.Typed = c.typedIn(s)
		if c.Many {
			c.Linked, _ = c.sentLinks(s)
			c.readLinks(s)
			return c.touched || c.Typed.Words != ""
		}
		c.State, c.baseline, changed = c.sent(s)
		return changed || c.Typed.Words != ""
	})
}

// Suggest fills in the control for a field, if there is one, as if the user had.
func (f *Form) Suggest(name, text string) {
	c := f.Control(name)
	if c == nil {
		return
	}
	if c.Many {
		c.keys = append(c.keys, text)
		return
	}
	if value, err := c.Field.Parse(text); err == nil {
		c.fill(value)
	}
}

// Read takes over what the user changed. The other controls stay as they are, so
// a form that is shown again has other people's changes in it. It fails if words
// that were typed into a picker do not name one record, if a file was not taken,
// or if a write would misread what was typed.
func (f *Form) Read(s Submission, find Finder) error {
	problems := map[string]string{}
	var failure error
	// Every control is read even after a failure, so that the form comes back with all that was typed.
	for _, c := range f.narrowersFirst() {
		problem, err := c.resolve(s, find)
		failure = cmp.Or(failure, err)
		if problem == "" {
			problem = c.uploadProblem(s)
		}
		c.read(s)
		if problem == "" {
			problem = c.problem().In(f.Locale.Language)
		}
		if problem != "" {
			problems[c.Name] = problem
		}
	}
	if failure == nil && len(problems) > 0 {
		return &crud.Error{Code: crud.CodeValidationFailed, Message: f.Locale.T("editor.not_saved_yet"), Fields: problems}
	}
	if failure == nil && s.Review {
		return &crud.Error{Code: crud.CodeValidationFailed, Message: f.Locale.T("held.review")}
	}
	return failure
}

// Touched reports whether the user has changed any control.
func (f *Form) Touched() bool {
	return slices.ContainsFunc(f.Controls, func(c *Control) bool { return c.touched })
}

// Input returns what is to be written.
func (f *Form) Input() crud.Input {
	texts := map[string]*string{}
	for _, c := range f.Controls {
		if text, ok := c.input(); ok {
			texts[c.Field.Name] = text
		}
	}
	return crud.TextInput(texts)
}

// Conflicts reports whether someone else has changed a field that the user has.
// If the form is shown and sent again, the user's values win.
func (f *Form) Conflicts() bool {
	return slices.ContainsFunc(f.Controls, func(c *Control) bool { return c.Conflict })
}

// SetError notes why the write failed, each fault beside its control.
func (f *Form) SetError(err *crud.Error) {
	f.Message = f.Locale.Sentence(err.Message)
	for _, path := range slices.Sorted(maps.Keys(err.Fields)) {
		c, rest := f.controlAt(path)
		if c == nil {
			f.Details = append(f.Details, f.Locale.FieldProblem(display.Label(path), err.Fields[path]))
			continue
		}
		c.Errors = append(c.Errors, f.Locale.FieldProblem(c.Label+rest, err.Fields[path]))
	}
}

// controlAt returns the control for a path such as "title" or "address.city",
// and the rest of the path.
func (f *Form) controlAt(path string) (*Control, string) {
	if c := f.Control(path); c != nil {
		return c, ""
	}
	if i := strings.IndexAny(path, ".["); i > 0 {
		return f.Control(path[:i]), path[i:]
	}
	return nil, ""
}

// Control returns the control of the field with the given name, or nil.
func (f *Form) Control(name string) *Control {
	for _, c := range f.Controls {
		if c.Field.Name == name {
			return c
		}
	}
	return nil
}

// Encoding returns the media type in which the browser must send the form.
func (f *Form) Encoding() string {
	if slices.ContainsFunc(f.Controls, (*Control).takesFile) {
		return "multipart/form-data"
	}
	return "application/x-www-form-urlencoded"
}
