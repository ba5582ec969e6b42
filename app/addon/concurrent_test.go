package addon_test

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/internal/testwait"
)

// The default organisation keeps the addon throughout, while acme's comes and goes.
func TestConcurrentChangesOfAnAddonLoseNoRecordAndNoEvent(t *testing.T) {
	const rounds = 8
	var heard, acmeCreated atomic.Int64
	h := newHost(t, addon.Code{Subscriptions: map[string]func(context.Context, *addon.Handle, addon.Event) error{
		"shop.*": func(context.Context, *addon.Handle, addon.Event) error {
			heard.Add(1)
			return nil
		},
	}})
	subscriber := asking("event:subscribe shop.*")
	h.install(subscriber, "")
	// The document that answers are checked against may change between a request and its check.
	owner, acme := h.owner.Unchecked(), h.acme.Unchecked()

	var busy sync.WaitGroup
	repeat := func(what string, step func() error) {
		busy.Go(func() {
			for range rounds {
				if err := step(); err != nil {
					t.Errorf("%s: %v", what, err)
				}
			}
		})
	}
	repeat("installing and disabling", func() error {
		if err := h.try(subscriber, "acme"); err != nil {
			return err
		}
		return h.Addons.Disable(h.system(), "desk", "acme")
	})
	repeat("reloading", func() error { return h.Addons.Reload(h.system()) })
	repeat("publishing", func() error { return h.Addons.Publish(t.Context(), "shop.sold", nil) })
	repeat("subscribing", func() error {
		cancel := h.Addons.Subscribe("*", func(context.Context, addon.Event) error { return nil })
		defer cancel()
		_, err := h.Addons.List(h.system())
		return err
	})
	repeat("the owner's create", func() error {
		if got := owner.Post("/api/requests", titled("ours")); got.Status != http.StatusCreated {
			return fmt.Errorf("got %d %s", got.Status, got.Body)
		}
		return nil
	})
	repeat("acme's create", func() error {
		got := acme.Post("/api/requests", titled("theirs"))
		if got.Status == http.StatusCreated {
			acmeCreated.Add(1)
		} else if got.Status != http.StatusNotFound {
			return fmt.Errorf("got %d %s", got.Status, got.Body)
		}
		return nil
	})
	testwait.Call(t, "the changes, the events and the requests", busy.Wait)

	if heard.Load() != rounds {
		t.Errorf("the addon heard %d events, want %d", heard.Load(), rounds)
	}
	owner.Get("/api/requests").Want(200).WantText("pagination.total_count", fmt.Sprint(rounds))
	acme.Get("/api/requests").Want(404)
	check(t, h.Addons.Enable(h.system(), "desk", "acme"))
	acme.Get("/api/requests").Want(200).WantText("pagination.total_count", fmt.Sprint(acmeCreated.Load()))
}
