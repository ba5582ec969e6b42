package crud

import (
	"context"
	"errors"
	"reflect"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/structs"
	"github.com/satchel/satchel/crud/model"
)

// A writeModel is a struct that bodies are decoded into, with the user's
// function that carries it over to a record.
type writeModel struct {
	form  draft.Form
	apply func(ctx context.Context, in, record reflect.Value) error
}

func newWriteModel[T, In any](apply func(context.Context, In, *T) error) (*writeModel, error) {
	m, binding, err := structs.Input(reflect.TypeFor[In]())
	return &writeModel{
		form: draft.Form{Model: m, Binding: binding},
		apply: func(ctx context.Context, in, record reflect.Value) error {
			return apply(ctx, *in.Interface().(*In), record.Interface().(*T))
		},
	}, err
}

// WithCreate makes outsiders create and replace records through a write model:
// only In's fields are accepted, they are validated by In's tags, and build
// makes the record. Without [WithUpdate], updates too are limited to In's fields.
func WithCreate[T, In any](build func(ctx context.Context, in In) (*T, error)) Option {
	return optionFor[T]("WithCreate", func(c *Collection) (err error) {
		c.creator, err = newWriteModel(func(ctx context.Context, in In, record *T) error {
			defer c.running(ctx, "the function given to WithCreate", build)()
			built, err := build(ctx, in)
			if err != nil {
				return err
			}
			if built == nil {
				return errors.New("the function given to WithCreate returned no record and no error")
			}
			*record = *built
			return nil
		})
		return err
	}).calling(build)
}

// WithUpdate makes outsiders update records through a write model: only In's
// fields are accepted, and apply changes the record. A pointer field of In is nil
// when absent; any other field then has the value of the record's field of the
// same name. Without [WithCreate], replacing too is limited to In's fields.
func WithUpdate[T, In any](apply func(ctx context.Context, in In, record *T) error) Option {
	return optionFor[T]("WithUpdate", func(c *Collection) (err error) {
		c.updater, err = newWriteModel(func(ctx context.Context, in In, record *T) error {
			defer c.running(ctx, "the function given to WithUpdate", apply)()
			return apply(ctx, in, record)
		})
		return err
	}).calling(apply)
}

// writeModelFor returns the write model that an action decodes through, or nil.
// If only one is declared, all changes to a stored record go through it, so that none bypasses it.
func (c *Collection) writeModelFor(action Action) *writeModel {
	if action == ActionCreate || c.updater == nil || (action == ActionReplace && c.creator != nil) {
		return c.creator
	}
	return c.updater
}

// counterpart returns the record's field with the name of a write model's, or nil.
func (c *Collection) counterpart(in *model.Field) *model.Field {
	if f := c.model.Field(in.Name); f != nil && !f.Hidden && !f.Key && f.Role == "" {
		return f
	}
	return nil
}

// validateInput returns the error for what is wrong with the draft of a write model.
func validateInput(in *draft.Draft) error {
	in.Validate()
	if len(in.Problems) > 0 {
		return problemsError(CodeValidationFailed, invalidFields, in.Problems)
	}
	return nil
}

// decodeNew is the decoder for creating.
func (c *Collection) decodeNew(ctx context.Context, a access, d *draft.Draft, entries []draft.Entry) error {
	if err := c.refuseMalformed(d, entries); err != nil {
		return err
	}
	if c.creator == nil {
		c.decodeRecord(d, entries)
		return nil
	}
	return c.build(ctx, a, d, entries, func(*model.Field) bool { return true })
}

// build runs the creator, and takes over the values it gives to some fields.
func (c *Collection) build(ctx context.Context, a access, d *draft.Draft, entries []draft.Entry, wanted func(*model.Field) bool) error {
	in := c.creator.form.New()
	in.Decode(entries, c.serverOwned(d))
	in.Fill()
	if err := validateInput(in); err != nil {
		return err
	}
	record := c.form.Binding.New()
	if err := c.creator.apply(ctx, in.Struct(), record); err != nil {
		return err
	}
	d.Adopt(record, func(f *model.Field, isBlank, isZero bool) bool {
		// If the write model has the field too, a zero counts as given only if it was sent, or has a default.
		given := !isBlank
		if same := in.Model.Field(f.Name); same != nil && isZero {
			given = in.Sent(same) || same.Default != nil
		}
		return given && wanted(f) && a.settable(f) && (!isZero || d.IsNew() || (f.Visible() && !f.ReadOnly))
	})
	return nil
}

// decodeReplacement is the decoder for replacing.
func (c *Collection) decodeReplacement(ctx context.Context, a access, d *draft.Draft, entries []draft.Entry) error {
	if err := c.refuseMalformed(d, entries); err != nil {
		return err
	}
	replaced := func(f *model.Field) bool { return f.Writable() && f.Visible() && !f.Key && !f.Fixed && a.sends(f) }
	var err error
	switch w := c.writeModelFor(ActionReplace); w {
	case nil:
		c.decodeRecord(d, entries)
	case c.creator:
		err = c.build(ctx, a, d, entries, func(f *model.Field) bool { return !f.Key && ((a.sends(f) && !f.Fixed) || sentIn(entries)(f)) })
		d.KeepEchoes(entries)
	default:
		for _, f := range c.model.Where(replaced) {
			if w.form.Model.Field(f.Name) != nil && !sentIn(entries)(f) {
				d.Reset(f)
			}
		}
		return c.decodeChange(ctx, a, d, entries)
	}
	for _, f := range c.model.Where(replaced) {
		if !d.Given(f) {
			d.Reset(f)
		}
	}
	return err
}

// decodeChange is the decoder for updating.
func (c *Collection) decodeChange(ctx context.Context, a access, d *draft.Draft, entries []draft.Entry) error {
	if err := c.refuseMalformed(d, entries); err != nil {
		return err
	}
	w := c.writeModelFor(ActionUpdate)
	if w == nil {
		c.decodeRecord(d, entries)
		return nil
	}
	in, err := c.decodePatch(w, d, entries)
	if err != nil {
		return err
	}
	sent := func(f *model.Field) bool {
		same := in.Model.Field(f.Name)
		return same != nil && in.Sent(same)
	}
	// A creator builds a whole record, of which only what was sent is wanted.
	accept := func(f *model.Field) bool { return a.settable(f) && (w == c.updater || sent(f)) }
	err = d.Change(nil, accept, func(record reflect.Value) error { return w.apply(ctx, in.Struct(), record) })
	d.KeepEchoes(entries)
	// To the user's function a null looks like an absent field.
	for _, f := range in.Model.Fields {
		if own := c.counterpart(f); own != nil && in.Sent(f) && in.Value(f) == nil && !d.Given(own) {
			d.Set(own, nil)
		}
	}
	return err
}

// decodePatch decodes part of a write model. What is absent comes from the record.
func (c *Collection) decodePatch(w *writeModel, d *draft.Draft, entries []draft.Entry) (*draft.Draft, error) {
	in := w.form.New()
	in.Decode(entries, c.serverOwned(d))
	for _, f := range in.Model.Fields {
		switch own := c.counterpart(f); {
		case in.Sent(f) && own == nil && w == c.creator:
			in.Note(f.Name, model.Problem{Rule: "fixed"})
		case in.Sent(f):
		case own != nil && (!f.Nullable || w == c.creator || (isFile(f) && !w.form.Binding.IsPointer(f))):
			if v, err := f.Convert(d.Value(own)); err == nil {
				in.Assume(f, v)
			}
		case f.Required && w == c.updater:
			in.Note(f.Name, model.Problem{Rule: "required"})
		}
	}
	return in, validateInput(in)
}
