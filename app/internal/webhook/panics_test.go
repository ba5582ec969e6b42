package webhook_test

import (
	"context"
	"testing"

	"github.com/satchel/satchel/app/internal/webhook"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

func TestAPanicInTheAppsCodeOnlyHoldsAWebhookUp(t *testing.T) {
	s, r := senderAt(t, dbtest.New(t), loopback), newReceiver(t)
	ann := s.owner("ann", "")
	hook := must(s.Add(ann, webhook.NewWebhook{URL: r.URL}))
	s.write("Tea")

	panicking := make(chan struct{}, 100)
	s.db.SetAuthorizer(func(context.Context, crud.Caller, crud.Capability) (bool, error) {
		panicking <- struct{}{}
		panic("a faulty authorizer")
	})
	s.run()
	testwait.Receive(t, "the authorizer to be called", panicking)
	s.db.SetAuthorizer(s.accounts.Authorize)
	check(t, s.SetPaused(ann, hook.ID, false)) // it spares the wait for the next try
	r.take(t, "Tea", 200)
}
