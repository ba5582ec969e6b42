package webhook_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/app/internal/webhook"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

type Memo struct {
	crud.Base
	crud.Tenant
	Title string `json:"title"`
}

// A tally counts by key. It is safe for concurrent use.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (c *tally) add(key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.counts[key]++
}

// matching adds up the counts of the keys that contain all of some parts.
func (c *tally) matching(parts ...string) (n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for key, count := range c.counts {
		for _, part := range parts {
			if !strings.Contains(key, part) {
				count = 0
			}
		}
		n += count
	}
	return n
}

// BeforeQuery and AfterQuery make a tally count the statements that bun runs.
func (c *tally) BeforeQuery(ctx context.Context, _ *bun.QueryEvent) context.Context { return ctx }
func (c *tally) AfterQuery(_ context.Context, e *bun.QueryEvent)                    { c.add(e.Query) }

func TestAWebhookSleepsThroughTheWorkOfOtherOrganisations(t *testing.T) {
	s, r := senderAt(t, dbtest.New(t), loopback), newReceiver(t)
	memos := crud.NewResource[Memo](s.db, crud.WithLive())
	check(t, s.db.Migrate(t.Context()))
	check(t, s.api.Mount("/memos", memos))
	idle := must(s.accounts.AddOrganization(s.system, "idle"))
	ann, bob := s.owner("ann", ""), s.owner("bob", "idle")
	busyHook := must(s.Add(ann, webhook.NewWebhook{URL: r.URL}))
	idleHook := must(s.Add(bob, webhook.NewWebhook{URL: r.URL}))

	work := &tally{counts: map[string]int{}}
	s.db.Bun(t.Context()).(*bun.DB).AddQueryHook(work) //nolint:staticcheck // its successor would count only those of a copy
	s.db.SetAuthorizer(func(ctx context.Context, caller crud.Caller, c crud.Capability) (bool, error) {
		work.add("rights in " + caller.OrganizationID)
		return s.accounts.Authorize(ctx, caller, c)
	})
	looks := func() int { return work.matching("rights in "+idle.ID) + work.matching("SELECT", idleHook.ID) }
	s.run()
	testwait.Until(t, "the idle webhook to start", func() bool { return work.matching("SELECT", "due_at", idleHook.ID) > 0 })

	const rounds = 20
	before := looks()
	for i := range rounds {
		must(memos.Create(ann, &Memo{Title: fmt.Sprint(i)}))
		r.take(t, fmt.Sprint(i), 200)
		check(t, s.SetPaused(ann, busyHook.ID, false))
	}
	// A few are left of its start.
	if n := looks() - before; n >= rounds/2 {
		t.Errorf("the idle webhook looked at its rights or its deliveries %d times in %d rounds", n, rounds)
	}
	must(memos.Create(bob, &Memo{Title: "its own"}))
	r.take(t, "its own", 200)
}
