package addon_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

func TestEventsAndChangesReachEveryReplica(t *testing.T) {
	address := dbtest.New(t)
	replica := func() (*apptest.App, chan string) {
		heard := make(chan string, 100)
		hear := func(who string) func(context.Context, *addon.Handle, addon.Event) error {
			return func(_ context.Context, _ *addon.Handle, e addon.Event) error {
				heard <- fmt.Sprint(who, " ", string(e.Payload), " ", e.Remote)
				return nil
			}
		}
		type byPattern = map[string]func(context.Context, *addon.Handle, addon.Event) error
		return apptest.Start(t, app.Config{}, app.Settings{DB: address}, func(a *app.App) error {
			a.Addons.Register("desk", addon.Code{Subscriptions: byPattern{"shop.*": hear("once")}, Listeners: byPattern{"shop.*": hear("each")}})
			a.Addons.Subscribe("*", func(ctx context.Context, e addon.Event) error { return hear("app")(ctx, nil, e) })
			return nil
		}), heard
	}
	a, atA := replica()
	owner := a.As("owner")
	live := desk(`"capabilities": [`, `"capabilities": [{"kind": "event:subscribe", "target": "shop.*"},`, `"model_key": "requests"`, `"model_key": "requests", "live": true`)
	_, _, err := a.Addons.Install(crud.AsSystem(t.Context()), live, addon.InstallOptions{})
	check(t, err)
	b, atB := replica()

	_ = a.DB.InTx(t.Context(), func(ctx context.Context) error {
		return errors.Join(a.Addons.Publish(ctx, "shop.sold", 0), errors.New("undone"))
	})
	want := func(heard chan string, events ...string) {
		t.Helper()
		for _, event := range events {
			if got := testwait.Receive(t, "the event "+event, heard); got != event {
				t.Fatalf("got %q, want %q", got, event)
			}
		}
	}
	check(t, a.Addons.Publish(t.Context(), "shop.sold", 1))
	want(atB, "app 1 true", "each 1 true")
	check(t, b.Addons.Publish(t.Context(), "shop.sold", 2))
	want(atA, "app 1 false", "once 1 false", "each 1 false", "app 2 true", "each 2 true")

	feed, err := b.API.Feed(owner.Context(), crud.FeedOptions{Resources: []string{"requests"}})
	check(t, err)
	owner.Post("/api/requests", `{"title": "Lamp"}`).Want(201)
	var events []crud.Event
	testwait.Until(t, "the feed to tell of the record", func() bool {
		testwait.Receive(t, "the feed to wake", feed.More())
		events, err = feed.Read(owner.Context())
		check(t, err)
		return len(events) > 0
	})
	if !strings.Contains(string(events[0].Record), `"title":"Lamp"`) {
		t.Errorf("got %+v", events)
	}
}
