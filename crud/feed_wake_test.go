package crud_test

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

type Keg struct {
	crud.Base
	crud.Tenant
	Name string `json:"name"`
}

// A depot has live kegs, which belong to organisations, and live flares, which only some may list.
type depot struct {
	beacon
	kegs *crud.Resource[Keg]
	// flaresOpen lets everyone list the flares.
	flaresOpen atomic.Bool
}

func newDepot(t *testing.T) *depot {
	d := &depot{beacon: beaconAt(t, newDatabase(t))}
	d.kegs = declare[Keg](t, d.db, crud.WithLive())
	check(t, d.api.Mount("/kegs", d.kegs))
	d.db.SetAuthorizer(func(_ context.Context, caller crud.Caller, c crud.Capability) (bool, error) {
		return c.Tenant || caller.Role == "keeper" || d.flaresOpen.Load(), nil
	})
	return d
}

func (d *depot) addKegs(organization string, n int) {
	d.t.Helper()
	check(d.t, d.db.InTx(crud.AsSystemIn(d.t.Context(), organization), func(ctx context.Context) error {
		for range n {
			if _, err := d.kegs.Create(ctx, &Keg{Name: organization}); err != nil {
				return err
			}
		}
		return nil
	}))
}

func (d *depot) addFlare() {
	d.t.Helper()
	_, err := d.flares.Create(crud.AsSystem(d.t.Context()), &Flare{})
	check(d.t, err)
}

// A sleeper is a feed that has reached the present, and waits for more.
type sleeper struct {
	*crud.Feed
	ctx  context.Context
	more <-chan struct{}
}

func (d *depot) sleeper(ctx context.Context, resources ...string) *sleeper {
	d.t.Helper()
	feed, err := d.api.Feed(ctx, crud.FeedOptions{Resources: resources})
	check(d.t, err)
	s := &sleeper{Feed: feed, ctx: ctx}
	s.catchUp(d.t)
	return s
}

// catchUp returns the number of events up to the present, and waits again.
func (s *sleeper) catchUp(t *testing.T) (told int) {
	t.Helper()
	testwait.Until(t, "the feed to reach the present", func() bool {
		events, err := s.Read(s.ctx)
		check(t, err)
		told += len(events)
		return len(events) == 0
	})
	s.more = s.More()
	return told
}

func (s *sleeper) woken() bool {
	select {
	case <-s.more:
		return true
	default:
		return false
	}
}

// settle returns once the process knows of all that has been committed, as opening a feed makes it.
func (d *depot) settle() {
	d.t.Helper()
	_, err := d.api.Feed(crud.AsSystem(d.t.Context()), crud.FeedOptions{})
	check(d.t, err)
}

func memberOf(t *testing.T, user, organization, role string) context.Context {
	return crud.WithCaller(t.Context(), crud.Caller{UserID: user, OrganizationID: organization, Role: role})
}

func TestAWriteWakesOnlyTheFeedsThatItConcerns(t *testing.T) {
	d, system := newDepot(t), crud.AsSystem(t.Context())
	feeds := map[string]*sleeper{
		"ann":           d.sleeper(memberOf(t, "ann", "acme", "")),
		"bob":           d.sleeper(memberOf(t, "bob", "bolt", "")),
		"keeper":        d.sleeper(memberOf(t, "keeper", "acme", "keeper")),
		"flares only":   d.sleeper(memberOf(t, "keeper", "acme", "keeper"), "flares"),
		"system":        d.sleeper(system),
		"system in cog": d.sleeper(crud.AsSystemIn(system, "cog"), "kegs"),
	}
	wakes := func(what string, want ...string) {
		t.Helper()
		d.settle()
		var got []string
		for name, s := range feeds {
			if s.woken() {
				got = append(got, fmt.Sprint(name, ": ", s.catchUp(t)))
			}
		}
		slices.Sort(got)
		sameList(t, "those woken by "+what+", with their events", got, want...)
	}

	d.addKegs("acme", 1)
	wakes("a keg", "ann: 1", "keeper: 1", "system: 1")
	d.addFlare()
	wakes("a flare", "flares only: 1", "keeper: 1", "system: 1")
	check(t, d.db.Send(system, crud.Message{To: []string{"bob"}, Name: "hello"}))
	wakes("a message", "bob: 1")
	check(t, d.db.Broadcast(system, "news", nil))
	wakes("a broadcast")
	d.addKegs("cog", 2600)
	wakes("more kegs than are kept in memory", "system in cog: 2600", "system: 2600")
	d.addKegs("bolt", 1)
	wakes("a keg after those", "bob: 1", "system: 1")
}

func TestAWaitingFeedMissesNothingOfAResourceThatItGains(t *testing.T) {
	d := newDepot(t)
	ann := d.sleeper(memberOf(t, "ann", "acme", ""))
	d.flaresOpen.Store(true)
	d.addFlare()
	d.settle()
	equal(t, "the events after the grant", ann.catchUp(t), 1)
	d.addFlare()
	testwait.Receive(t, "the next flare to wake the feed", ann.more)
}

func TestAWaitingFeedKeepsItsPlaceWhileTheChangesOfOthersArePruned(t *testing.T) {
	d := newDepot(t)
	ann := d.sleeper(memberOf(t, "ann", "acme", ""))
	d.addKegs("bolt", 2600)
	d.settle()
	_, err := d.db.Bun(t.Context()).ExecContext(t.Context(), "DELETE FROM satchel_changes WHERE seq < 2600")
	check(t, err)
	equal(t, "the events, a reload included", ann.catchUp(t), 0)
}
