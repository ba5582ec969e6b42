package crud

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/model"
)

// An Action is something that can be done with a resource: one of the six
// below, [ActionPurge], or the name of a custom one.
type Action string

// The standard actions. Restoring from the trash goes with ActionDelete.
const (
	ActionList    Action = "list"
	ActionGet     Action = "get"
	ActionCreate  Action = "create"
	ActionUpdate  Action = "update"
	ActionReplace Action = "replace"
	ActionDelete  Action = "delete"
)

// ActionPurge deletes a record in the trash for good. It is offered only with ActionDelete, as [WithPurge] says,
// and is never [Public].
// A resource that has an action or a field's capability of that name keeps those, and has no such action.
const ActionPurge Action = "purge"

var standardActions = []Action{ActionList, ActionGet, ActionCreate, ActionUpdate, ActionReplace, ActionDelete}

// verb returns the second half of the capability that the action needs.
func (a Action) verb() string {
	switch a {
	case ActionList, ActionGet:
		return "read"
	case ActionReplace:
		return "update"
	default:
		return string(a)
	}
}

type customAction struct {
	name Action
	// declared is the app's function, which run calls.
	declared any
	input    draft.Form
	run      func(ctx context.Context, in *draft.Draft, record *Draft) error
}

// WithAction adds the action POST /{id}/{name}, which needs the capability
// <resource>.<name>. In one transaction the record is read and passed to run,
// and what run changes in it is validated and saved as an update.
func WithAction[T any](name Action, run func(ctx context.Context, record *T) error) Option {
	option := actionOption(name, run, func(ctx context.Context, _ struct{}, record *T) error { return run(ctx, record) })
	option.name = "WithAction"
	return option.calling(run)
}

var actionPattern = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)

// WithActionInput is [WithAction] for an action with a body, which is decoded
// into In and validated like a write model.
func WithActionInput[T, In any](name Action, run func(ctx context.Context, in In, record *T) error) Option {
	return actionOption(name, run, run)
}

func actionOption[T, In any](name Action, declared any, run func(ctx context.Context, in In, record *T) error) Option {
	return optionFor[T]("WithActionInput", func(c *Collection) error {
		input, err := newWriteModel(run)
		return errors.Join(err, c.addAction(&customAction{
			name: name, declared: declared, input: input.form,
			run: func(ctx context.Context, in *draft.Draft, d *Draft) error {
				apply := func(record reflect.Value) error { return input.apply(ctx, in.Struct(), record) }
				return d.edit.Change(nil, d.access.settable, apply)
			},
		}))
	}).calling(run)
}

func (c *Collection) addAction(action *customAction) error {
	switch name := action.name; {
	case !actionPattern.MatchString(string(name)):
		return fmt.Errorf("%q cannot be an action's name; use lower-case letters, digits, - and _", name)
	case name == "read" || name == ActionRestore || name == ActionRevert || slices.Contains(c.declaredActions(), name):
		return fmt.Errorf("the name %q is taken; choose another", name)
	}
	c.custom = append(c.custom, action)
	return nil
}

// canPurge reports whether the resource has [ActionPurge].
func (c *Collection) canPurge() bool {
	guards := func(f *model.Field) bool {
		return slices.ContainsFunc([]string{f.ReadWith, f.WriteWith}, func(name string) bool {
			return name == string(ActionPurge) || name == c.Name()+"."+string(ActionPurge)
		})
	}
	taken := c.customAction(ActionPurge) != nil || slices.ContainsFunc(c.model.Fields, guards)
	return c.model.WithRole(model.RoleDeletedAt) != nil && !taken
}

// isPurge tells [ActionPurge] from a custom action of that name.
func (c *Collection) isPurge(action Action) bool { return action == ActionPurge && c.canPurge() }

func (c *Collection) customAction(name Action) *customAction {
	for _, action := range c.custom {
		if action.name == name {
			return action
		}
	}
	return nil
}

// actionDecoder returns the decoder that runs a custom action.
func (c *Collection) actionDecoder(name Action) (decoder, error) {
	action := c.customAction(name)
	if action == nil {
		return nil, Errorf(CodeNotFound, "there is no action %.100q", name)
	}
	return func(ctx context.Context, a access, d *draft.Draft, entries []draft.Entry) error {
		in := action.input.New()
		if err := c.refuseMalformed(in, entries); err != nil {
			return err
		}
		in.Decode(entries, func(draft.Entry) bool { return false })
		in.Fill()
		if err := validateInput(in); err != nil {
			return err
		}
		defer c.running(ctx, "the action "+string(name), action.declared)()
		return action.run(ctx, in, &Draft{Action: ActionUpdate, c: c, old: d.Old(), edit: d, access: a})
	}, nil
}
