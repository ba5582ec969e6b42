package addon

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/satchel/satchel/app/addon/internal/manifest"
	"github.com/satchel/satchel/crud"
)

// Code is the Go part of an addon, which the app compiles in and passes to
// [Manager.Register]. Any of it may be nil.
type Code struct {
	// OnInstall runs when an organisation first gets the addon, and OnEnable after
	// it and whenever the addon is enabled again. They and OnDisable run inside the
	// transaction that records the change, and an error undoes it.
	OnInstall, OnEnable, OnDisable func(ctx context.Context, h *Handle) error

	// Hooks is by the key of a model.
	Hooks map[string]Hooks
	// Actions is by the keys of a model and of one of its actions: "tickets.escalate".
	// A handler runs after the action's "set", and what it sets is saved with that.
	Actions map[string]func(ctx context.Context, h *Handle, record *crud.Draft) error
	// Subscriptions is by a pattern, as for [Manager.Subscribe]. Each gets the events
	// of the organisations that have the addon enabled, and needs event:subscribe.
	// It runs once, in the process that has published the event, so it may write.
	Subscriptions map[string]func(ctx context.Context, h *Handle, e Event) error
	// Listeners are like Subscriptions, but run in every replica: for what each keeps in memory.
	Listeners map[string]func(ctx context.Context, h *Handle, e Event) error
}

// Hooks run around every write of one of the addon's models, as [crud.DraftHooks] do.
type Hooks struct {
	Before, After func(ctx context.Context, h *Handle, record *crud.Draft) error
	AfterCommit   func(ctx context.Context, h *Handle, record *crud.Draft)
}

// check reports where code and a manifest do not fit. An addon is not served without
// its handlers, as the actions' buttons would then do nothing.
func (c Code) check(m *manifest.Manifest) error {
	var faults []error
	var declared []string
	for _, d := range m.Models {
		for _, a := range d.Actions {
			name := d.Key + "." + a.Key
			declared = append(declared, name)
			if len(a.Set) == 0 && c.Actions[name] == nil {
				faults = append(faults, fmt.Errorf(`the action %s does nothing; give it "set", or register a handler for it in the app`,
					name))
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.Actions)) {
		if !slices.Contains(declared, name) {
			faults = append(faults, fmt.Errorf("the app has a handler for %q, and the manifest has no such action; it has [%s]",
				name, strings.Join(declared, ", ")))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(c.Hooks)) {
		if m.Model(key) == nil {
			faults = append(faults, fmt.Errorf("the app has hooks for %q, and the manifest has no such model; it has [%s]",
				key, strings.Join(m.ModelKeys(), ", ")))
		}
	}
	return errors.Join(faults...)
}

// options returns what a model declares beside its fields.
func (s *tableSet) options(d *manifest.Model) []crud.Option {
	options := []crud.Option{crud.WithHints(d.Hints())}
	if d.History {
		options = append(options, crud.WithHistory())
	}
	if d.Live {
		options = append(options, crud.WithLive())
	}
	if hooks, ok := s.code.Hooks[d.Key]; ok {
		options = append(options, crud.WithDraftHooks(s.draftHooks(hooks)))
	}
	for _, a := range d.Actions {
		options = append(options, crud.WithDraftAction(crud.Action(a.Key), s.action(d, a)))
	}
	return options
}

func (s *tableSet) draftHooks(hooks Hooks) crud.DraftHooks {
	bound := crud.DraftHooks{Before: s.bind(hooks.Before), After: s.bind(hooks.After)}
	if hooks.AfterCommit != nil {
		bound.AfterCommit = func(ctx context.Context, record *crud.Draft) {
			hooks.AfterCommit(ctx, s.handleFor(ctx, record), record)
		}
	}
	return bound
}

func (s *tableSet) action(d *manifest.Model, a manifest.Action) func(context.Context, *crud.Draft) error {
	values := d.Values(a)
	handler := s.bind(s.code.Actions[d.Key+"."+a.Key])
	return func(ctx context.Context, record *crud.Draft) error {
		for name, value := range values {
			if err := record.Set(name, value); err != nil {
				return err
			}
		}
		if handler == nil {
			return nil
		}
		return handler(ctx, record)
	}
}

func (s *tableSet) bind(fn func(context.Context, *Handle, *crud.Draft) error) func(context.Context, *crud.Draft) error {
	if fn == nil {
		return nil
	}
	return func(ctx context.Context, record *crud.Draft) error { return fn(ctx, s.handleFor(ctx, record), record) }
}

// handleFor returns the handle for a record's organisation. The system may write any
// organisation's records, so the caller's counts only where the record has none.
func (s *tableSet) handleFor(ctx context.Context, record *crud.Draft) *Handle {
	if id, _ := record.Value("organization_id").(string); id != "" {
		return s.handle(id)
	}
	return s.handle(organizationOf(ctx))
}
