package crud

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/suggest"
)

// An Option is part of a resource's declaration. Options name fields by their
// JSON names. A wrong one is reported by [DB.Migrate].
type Option struct {
	name string
	// forType is the type that the option was written for, or nil for any.
	forType reflect.Type
	apply   func(*Collection) error
	// late options name actions or inputs, and wait for those that add them.
	late bool
}

func optionFor[T any](name string, apply func(*Collection) error) Option {
	return Option{name: name, forType: reflect.TypeFor[T](), apply: apply}
}

// calling returns the option, or if its function fn is nil, one that reports that.
func (o Option) calling(fn any) Option {
	if reflect.ValueOf(fn).IsNil() {
		o.apply = func(*Collection) error { return errors.New("its function is nil; pass one") }
	}
	return o
}

// Named sets the resource's name, which is otherwise its table's.
func Named(name string) Option {
	return Option{name: "Named", apply: func(c *Collection) error {
		if name == "" || strings.HasPrefix(name, "_") || strings.ContainsAny(name, "./* ") {
			return fmt.Errorf("%q cannot be a name; use letters, digits, - and _, and do not start with _", name)
		}
		c.model.Name = name
		return nil
	}}
}

// RenamedFrom says what the resource's table was called before, so that it is
// renamed rather than made anew.
func RenamedFrom(table string) Option {
	return Option{name: "RenamedFrom", apply: func(c *Collection) error {
		c.model.RenamedFrom = table
		return nil
	}}
}

// Only offers outsiders just these of the six standard actions and [ActionPurge].
// Of several Only and Except options, the last one counts.
func Only(actions ...Action) Option {
	return Option{name: "Only", late: true, apply: func(c *Collection) error {
		c.excluded = slices.DeleteFunc(slices.Clone(standardActions), func(a Action) bool { return slices.Contains(actions, a) })
		if slices.Contains(actions, ActionPurge) {
			c.asksPurge = true
		} else if c.canPurge() {
			c.excluded = append(c.excluded, ActionPurge)
		}
		return c.checkActions(actions)
	}}
}

// Except withholds these actions from outsiders.
func Except(actions ...Action) Option {
	return Option{name: "Except", late: true, apply: func(c *Collection) error {
		c.excluded = actions
		return c.checkActions(actions)
	}}
}

// WithPurge offers outsiders [ActionPurge]. A program needs it if it has no authorizer, or one
// of its own. In package app, whose roles say who may purge, it is offered without.
func WithPurge() Option {
	return Option{name: "WithPurge", late: true, apply: func(c *Collection) error {
		if !c.canPurge() {
			return errors.New(`needs a model with crud.SoftDelete, and no action or field's capability named "purge"`)
		}
		c.asksPurge = true
		return nil
	}}
}

// Public opens these actions to everyone, signed in or not. On a [Tenant] model
// it needs a scope that names the organisation.
func Public(actions ...Action) Option {
	return Option{name: "Public", late: true, apply: func(c *Collection) error {
		if len(actions) == 0 {
			return fmt.Errorf("opens nothing; name the actions, as in Public(crud.ActionList, crud.ActionGet)")
		}
		if slices.ContainsFunc(actions, c.isPurge) {
			return errors.New("purging cannot be public; grant its capability to a role")
		}
		c.public = append(c.public, actions...)
		return c.checkActions(actions)
	}}
}

func (c *Collection) checkActions(actions []Action) error {
	var known []string
	for _, action := range c.declaredActions() {
		known = append(known, string(action))
	}
	for _, action := range actions {
		if !slices.Contains(known, string(action)) && !c.isPurge(action) {
			return fmt.Errorf("there is no action %q; %s", action, suggest.Fix(string(action), known))
		}
	}
	return nil
}

// WithScope narrows every action to the records that meet the conditions, which
// may use any field. Other records are not found, and a write that would put a
// record outside the scope is refused. Return query.Any() to match nothing.
func WithScope[T any](scope func(ctx context.Context) []query.Condition) Option {
	return optionFor[T]("WithScope", func(c *Collection) error {
		c.scopes = append(c.scopes, scope)
		return nil
	}).calling(scope)
}

// WithPresenter makes every record that outsiders see be what present returns,
// encoded by encoding/json. Hidden and write-only fields are zero in its argument.
func WithPresenter[T, Out any](present func(ctx context.Context, record *T) Out) Option {
	return optionFor[T]("WithPresenter", func(c *Collection) error {
		c.presenter = func(ctx context.Context, record reflect.Value) any { return present(ctx, record.Interface().(*T)) }
		return nil
	}).calling(present)
}

// WithOptimisticConcurrency makes outsiders say which version of a record they
// are updating, replacing or deleting.
func WithOptimisticConcurrency[T any]() Option {
	return optionFor[T]("WithOptimisticConcurrency", func(c *Collection) error {
		c.requireVersion = true
		return nil
	})
}
