package typedroute

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/jsonroute"
)

// An output is a function's result, as it is sent.
//
// A typed read gives the fields that its caller may not see as zero, which would pass for their values,
// and a read as the system gives them as they are. So they are taken out of the JSON, wherever a record lies in it.
type output struct {
	typ      reflect.Type
	pipeline bridge.Pipeline
	accounts *auth.Service
	// capabilities lists those that fields of typ need.
	capabilities []string
	// plans holds a *plan for each type that has been met. Those within interfaces are first met in an answer.
	plans sync.Map
}

// A plan says what is taken out of the JSON of a type.
type plan struct {
	// plain is set if nothing ever is, at any depth.
	plain bool
	// members holds the fields of a struct by their keys.
	members map[string]member
	// capabilities lists those that fields need, at any depth.
	capabilities []string
}

type member struct {
	index        []int
	never        bool
	capabilities []string
}

func newOutput(t reflect.Type, pipeline bridge.Pipeline, accounts *auth.Service) (*output, error) {
	return &output{typ: t, pipeline: pipeline, accounts: accounts}, walk(t, checkJSON)
}

// prepare needs the resources to be ready, as do all methods but shows.
func (o *output) prepare() error {
	p, err := o.planFor(o.typ)
	if err != nil {
		return err
	}
	o.capabilities = p.capabilities
	return nil
}

func (o *output) planFor(t reflect.Type) (*plan, error) {
	if known, found := o.plans.Load(t); found {
		return known.(*plan), nil
	}
	p := &plan{plain: true, members: map[string]member{}}
	err := walk(t, func(inner reflect.Type) error {
		p.plain = p.plain && inner.Kind() != reflect.Interface
		for _, f := range jsonFields(inner) {
			capabilities, err := capabilitiesFor(o.pipeline, inner, f)
			if err != nil {
				return err
			}
			m := member{index: f.Index, never: protectionOf(f).never, capabilities: capabilities}
			p.plain = p.plain && !m.never && len(capabilities) == 0
			p.capabilities = append(p.capabilities, capabilities...)
			if inner == t {
				p.members[f.Key] = m
			}
		}
		return checkOwnEncoding(o.pipeline, inner)
	})
	if err != nil {
		return nil, err
	}
	o.plans.Store(t, p)
	return p, nil
}

// shows is [bridge.TypedRoute.Shows].
func (o *output) shows(t reflect.Type, f jsonroute.Field, lacks []string) (shown, toAll bool) {
	capabilities, _ := capabilitiesFor(o.pipeline, t, f) // prepare reports what is wrong
	withheld := slices.ContainsFunc(capabilities, func(capability string) bool { return slices.Contains(lacks, capability) })
	p := protectionOf(f)
	return !p.never && !withheld, p == protection{}
}

// encode returns the JSON of a result for the context's caller.
func (o *output) encode(ctx context.Context, out reflect.Value) ([]byte, error) {
	if out.Kind() == reflect.Pointer && out.IsNil() {
		return nil, errors.New("the route's function returned a nil pointer and no error")
	}
	var whole bytes.Buffer
	encoder := json.NewEncoder(&whole)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(out.Addr().Interface()); err != nil {
		return nil, fmt.Errorf("cannot encode the route's answer: %w", err)
	}
	r := redactor{output: o, ctx: ctx, held: map[string]bool{}}
	if err := r.value(bytes.TrimSpace(whole.Bytes()), out); err != nil {
		return nil, fmt.Errorf("cannot send the route's answer: %w", err)
	}
	return append(r.sent, '\n'), nil
}
