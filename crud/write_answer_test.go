package crud_test

import (
	"context"
	"testing"

	"github.com/satchel/satchel/crud"
)

// A Tab has the number of its Drinks, which their hook keeps.
type (
	Tab struct {
		ID     int64  `json:"id" bun:",pk"`
		Name   string `json:"name"`
		Drinks int64  `json:"drinks"`
	}
	Drink struct {
		ID    int64 `json:"id" bun:",pk"`
		TabID int64 `json:"tab_id"`
	}
)

// A pour creates a drink on a tab.
type pour func(ctx context.Context, tab *Tab) error

func declareTabs(t *testing.T, options func(pour) []crud.Option) (*crud.Resource[Tab], pour) {
	var tabs *crud.Resource[Tab]
	db := open(t)
	drinks := crud.NewResource[Drink](db, crud.WithHooks(crud.Hooks[Drink]{
		AfterCreate: func(ctx context.Context, d *Drink) error {
			_, err := tabs.Update(ctx, crud.Key(d.TabID), func(_ context.Context, tab *Tab) error { tab.Drinks++; return nil })
			return err
		},
	}))
	one := func(ctx context.Context, tab *Tab) error {
		if ctx.Value(pouringKey{}) != nil {
			return nil
		}
		_, err := drinks.Create(context.WithValue(ctx, pouringKey{}, true), &Drink{TabID: tab.ID})
		return err
	}
	tabs = declare[Tab](t, db, options(one)...)
	return tabs, one
}

// pouringKey keeps a hook of tabs from pouring again for the update that a drink makes.
type pouringKey struct{}

func TestAWriteAnswersWithWhatItsCodeChangedIndirectly(t *testing.T) {
	type rename struct {
		Name string `json:"name"`
	}
	action := func(p pour) []crud.Option { return []crud.Option{crud.WithAction("pour", p)} }
	writeModel := func(p pour) []crud.Option {
		return []crud.Option{crud.WithUpdate(func(ctx context.Context, _ rename, tab *Tab) error { return p(ctx, tab) })}
	}
	before := func(p pour) []crud.Option {
		return []crud.Option{crud.WithHooks(crud.Hooks[Tab]{
			BeforeUpdate: func(ctx context.Context, _, tab *Tab) error { return p(ctx, tab) },
		})}
	}
	after := func(p pour) []crud.Option {
		return []crud.Option{crud.WithHooks(crud.Hooks[Tab]{
			AfterCreate: p,
			AfterUpdate: func(ctx context.Context, _, tab *Tab) error { return p(ctx, tab) },
		})}
	}
	for name, tt := range map[string]struct {
		options             func(pour) []crud.Option
		request, body, want string
	}{
		"an action":                     {action, "POST /1/pour", "", `{"drinks":1}`},
		"a write model":                 {writeModel, "PATCH /1", `{}`, `{"drinks":1}`},
		"a hook before an empty update": {before, "PATCH /1", `{}`, `{"drinks":1}`},
		"a hook before an update":       {before, "PATCH /1", `{"name":"b"}`, `{"name":"b","drinks":1}`},
		"a hook after an update":        {after, "PATCH /1", `{"name":"b"}`, `{"name":"b","drinks":2}`},
		"a hook after a creation":       {after, "POST /", `{}`, `{"id":2,"drinks":1}`},
	} {
		t.Run(name, func(t *testing.T) {
			tabs, _ := declareTabs(t, tt.options)
			create(t, tabs, `{"name":"a"}`)
			got := call(t, tabs, tt.request, tt.body).has(tt.want)
			equal(t, "the ETag", got.etag(), call(t, tabs, "GET "+got.path(), "").is(200).etag())
		})
	}
}

func TestATypedUpdateReturnsWhatItsFunctionChangedIndirectly(t *testing.T) {
	tabs, one := declareTabs(t, func(pour) []crud.Option { return nil })
	seed(t, tabs, Tab{Name: "a"})
	tab, err := tabs.Update(t.Context(), "1", one)
	check(t, err)
	equal(t, "the drinks", tab.Drinks, 1)
}
