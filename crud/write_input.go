package crud

import (
	"errors"
	"slices"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// An Input is the fields that a client sent. The zero Input has none.
type Input struct {
	json   []byte
	isJSON bool
	texts  map[string]*string
	// decoded holds entries that have been read already.
	decoded []draft.Entry
}

// JSONInput returns the input that a JSON object holds. It is checked when used.
func JSONInput(object []byte) Input { return Input{json: object, isJSON: true} }

// TextInput returns the input with fields as a form has them, each to be read
// by [model.Field.Parse]. A nil text is NULL. The text for a many-to-many
// relation is the JSON of its list of keys, or {"add": […], "remove": […]} to
// keep its other links, however many they are.
func TextInput(fields map[string]*string) Input { return Input{texts: fields} }

func (in Input) entries(limits Limits) ([]draft.Entry, error) {
	entries := slices.Clone(in.decoded)
	for name, text := range in.texts {
		entries = append(entries, draft.Entry{Name: name, Text: text})
	}
	if !in.isJSON {
		return entries, nil
	}
	if int64(len(in.json)) > limits.BodyBytes {
		return nil, bodyTooLarge(limits)
	}
	members, err := values.ParseRecord(in.json, limits.BodyDepth)
	if errors.Is(err, values.ErrTooDeep) {
		return nil, Errorf(CodeInvalidRequest, "the body %v; the limit is %d levels", err, limits.BodyDepth)
	}
	if err != nil {
		return nil, Errorf(CodeInvalidRequest, "the body %v", err)
	}
	for _, member := range members {
		entries = append(entries, draft.Entry{Name: member.Name, JSON: member.Raw, Fault: member.Fault})
	}
	return entries, nil
}

func bodyTooLarge(limits Limits) error {
	return Errorf(CodeTooLarge, "the body is larger than the limit of %d bytes", limits.BodyBytes)
}

// serverOwned returns a test of whether an entry can be from a record that was read, though
// it cannot be written. Such entries are ignored, so that the record can be sent back.
// Related records are noted in the draft, for [Collection.checkNested].
func (c *Collection) serverOwned(d *draft.Draft) func(draft.Entry) bool {
	return func(e draft.Entry) bool {
		if r := c.model.Relation(e.Name); r != nil && !r.Hidden && holdsRecords(e.JSON) {
			d.NestJSON(r, e.JSON)
			return true
		}
		f := c.model.Field(e.Name)
		return (f != nil && f.Visible() && (f.ReadOnly || f.Key)) || e.Name == "_etag" || e.Name == "_match" || e.Name == truncatedKey
	}
}

// holdsRecords tells what an include has added from a key that is meant to be set.
func holdsRecords(raw []byte) bool {
	if raw == nil {
		return false
	}
	if elements, _ := values.Elements(raw); len(elements) > 0 {
		raw = elements[0]
	}
	_, isKey := values.Scalar(raw)
	return !isKey
}

// InputFields returns the fields that a client may send for an action: those of
// its write model if it has one. They must not be changed.
func (c *Collection) InputFields(action Action) []*model.Field {
	if custom := c.customAction(action); custom != nil {
		return custom.input.Model.Where((*model.Field).Writable)
	}
	if action != ActionCreate && action != ActionUpdate && action != ActionReplace {
		return nil
	}
	w := c.writeModelFor(action)
	if w == nil {
		return c.model.Where(func(f *model.Field) bool { return f.Writable() && (action == ActionCreate || (!f.Key && !f.Fixed)) })
	}
	return w.form.Model.Where(func(f *model.Field) bool {
		return f.Writable() && (action != ActionUpdate || w == c.updater || c.counterpart(f) != nil)
	})
}
