package webhook_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/internal/webhook"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type Note struct {
	ID    int64  `json:"id" bun:"id,pk,autoincrement"`
	Title string `json:"title"`
}

// A sender is one process with live notes.
type sender struct {
	*webhook.Service
	t        *testing.T
	db       *crud.DB
	api      *crud.API
	accounts *auth.Service
	queue    *queue.Queue
	notes    *crud.Resource[Note]
	system   context.Context
}

var loopback = netip.MustParsePrefix("127.0.0.1/32")

func senderAt(t *testing.T, address string, allowed ...netip.Prefix) sender {
	t.Helper()
	ctx, logger := t.Context(), slog.New(slog.NewTextHandler(t.Output(), nil))
	s := sender{t: t, db: must(crud.Open(ctx, address, crud.WithLogger(logger))), system: crud.AsSystem(ctx)}
	s.accounts = must(auth.Open(ctx, s.db, auth.Config{}))
	t.Cleanup(func() { check(t, errors.Join(s.accounts.Close(), s.db.Close())) })
	s.db.SetAuthorizer(s.accounts.Authorize)
	s.api = crud.NewAPI(s.db)
	s.notes = crud.NewResource[Note](s.db, crud.WithLive())
	check(t, errors.Join(s.db.Migrate(ctx), s.api.Mount("/notes", s.notes)))
	s.queue = queue.New(s.db, logger)
	s.queue.Grace = time.Millisecond
	s.Service = webhook.New(webhook.Config{API: s.api, Auth: s.accounts, Queue: s.queue, Allowed: allowed, Logger: logger})
	s.SetPauses(time.Millisecond, time.Millisecond)
	return s
}

func (s sender) run() (stop func()) {
	ctx, cancel := context.WithCancel(s.t.Context())
	var running sync.WaitGroup
	running.Go(func() { s.Run(ctx) })
	check(s.t, s.queue.Start(ctx))
	stop = func() {
		cancel()
		testwait.Call(s.t, "the sender to stop", running.Wait)
		s.queue.Stop()
	}
	s.t.Cleanup(stop)
	return stop
}

func (s sender) owner(name, organization string) context.Context {
	user := auth.NewUser{Email: name + "@example.com", Password: "correct horse", Role: auth.Owner, Organization: organization}
	return crud.WithCaller(s.t.Context(), must(s.accounts.AddUser(s.system, user)))
}

func (s sender) write(title string) { must(s.notes.Create(s.system, &Note{Title: title})) }

// await returns a webhook's newest delivery, once that is as wanted.
func (s sender) await(ctx context.Context, id, want string) (newest webhook.Delivery) {
	s.t.Helper()
	got := ""
	defer func() {
		if !strings.HasPrefix(got, want) {
			s.t.Logf("the delivery is %q", got)
		}
	}()
	testwait.Until(s.t, "a delivery that is "+want, func() bool {
		if log := must(s.Deliveries(ctx, id, webhook.DeliveryQuery{})).Items; len(log) > 0 {
			newest = log[0]
			got = fmt.Sprintf("%s after %d: %s", newest.State, newest.Tries, newest.Outcome)
		}
		return strings.HasPrefix(got, want)
	})
	return newest
}

// A receiver hands each request to the test, which answers it.
type receiver struct {
	*httptest.Server
	requests chan request
}

type request struct {
	header http.Header
	body   string
	answer chan int
}

func newReceiver(t *testing.T) receiver {
	requests := make(chan request)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		got := request{header: r.Header, body: string(must(io.ReadAll(r.Body))), answer: make(chan int, 1)}
		select {
		case requests <- got:
		case <-r.Context().Done():
		}
		select {
		case status := <-got.answer:
			if w.Header().Set("Location", "/elsewhere"); status == http.StatusTooManyRequests {
				w.Header().Set("Retry-After", "3600")
			}
			w.WriteHeader(status)
		case <-r.Context().Done():
		}
	}))
	t.Cleanup(server.Close)
	return receiver{server, requests}
}

func (r receiver) next(t *testing.T) request {
	t.Helper()
	return testwait.Receive(t, "a request from the webhook", r.requests)
}

// take answers the next request, which must be about a title. With the status 0 it leaves it waiting.
func (r receiver) take(t *testing.T, title string, status int) request {
	t.Helper()
	got := r.next(t)
	if !strings.Contains(got.body, `"title":"`+title+`"`) {
		t.Fatalf("got %s, want the note %q", got.body, title)
	}
	if status != 0 {
		got.answer <- status
	}
	return got
}

func TestDeliveryIsSignedAndTriedUntilItIsTaken(t *testing.T) {
	s, r := senderAt(t, dbtest.New(t), loopback), newReceiver(t)
	ann := s.owner("ann", "")
	s.write("earlier")
	hook := must(s.Add(ann, webhook.NewWebhook{URL: r.URL}))
	must(s.Add(ann, webhook.NewWebhook{URL: newReceiver(t).URL})) // it never answers
	s.run()

	s.write("Tea <b> ☕")
	const title = `Tea \u003cb\u003e ☕`
	tries := []request{r.take(t, title, 500), r.take(t, title, http.StatusTemporaryRedirect), r.take(t, title, 404)}
	d := s.await(ann, hook.ID, "failed after 3: 404 Not Found")
	failing := must(s.List(ann))[0].Failing
	check(t, s.SendAgain(ann, hook.ID, d.ID))
	tries = append(tries, r.take(t, title, 500), r.take(t, title, 204))
	s.await(ann, hook.ID, "delivered after 5: 204")
	if still := must(s.Get(ann, hook.ID)).Failing; !failing || still {
		t.Errorf("it was failing: %t, and is: %t", failing, still)
	}
	for _, try := range tries {
		check(t, must(standardwebhooks.NewWebhook(hook.Secret)).Verify([]byte(try.body), try.header))
		if try.header.Get("Webhook-Id") != d.ID || try.body != d.Payload || !strings.HasPrefix(try.body, `{"type":"notes.created","timestamp":"20`) {
			t.Errorf("got %v %s, and the log has %+v", try.header, try.body, d)
		}
	}

	s.write("later")
	r.take(t, "later", http.StatusTooManyRequests)
	if d := s.await(ann, hook.ID, "pending after 1: 429"); d.DueAt.Sub(*d.TriedAt) < time.Hour {
		t.Errorf("tried at %v, and due at %v in spite of Retry-After", d.TriedAt, d.DueAt)
	}
	s.write("unwanted")
	r.take(t, "unwanted", http.StatusGone)
	testwait.Until(t, "the webhook to be paused", func() bool { return must(s.Get(ann, hook.ID)).Paused })
	s.write("meanwhile")
	check(t, s.SetPaused(ann, hook.ID, false))
	r.take(t, "unwanted", 200)
	r.take(t, "meanwhile", 200)
	s.await(ann, hook.ID, "delivered")

	must(s.db.Bun(ann).ExecContext(ann, "UPDATE satchel_webhook_deliveries SET created_at = ?", time.Now().AddDate(0, 0, -31)))
	check(t, s.Prune(ann))
	if log := must(s.Deliveries(ann, hook.ID, webhook.DeliveryQuery{})).Items; len(log) != 1 || log[0].State != webhook.Pending {
		t.Errorf("after a month the log has %+v, want the pending one", log)
	}
}

func TestDeliveryOutlivesItsProcessAndItsDatabase(t *testing.T) {
	s, r := senderAt(t, dbtest.New(t), loopback), newReceiver(t)
	ann := s.owner("ann", "")
	hook := must(s.Add(ann, webhook.NewWebhook{URL: r.URL, Resources: []string{"notes"}}))
	stop := s.run()
	s.write("in flight")
	cut := r.take(t, "in flight", 0)
	stop()
	s.write("while stopped")

	backup := filepath.Join(t.TempDir(), "backup.db")
	check(t, s.db.Backup(t.Context(), backup))
	next := senderAt(t, dbtest.From(t, backup), loopback)
	next.run()
	again := r.take(t, "in flight", 200)
	if again.header.Get("Webhook-Id") != cut.header.Get("Webhook-Id") {
		t.Errorf("the repeat has another id: %v, %v", again.header, cut.header)
	}
	check(t, must(standardwebhooks.NewWebhook(hook.Secret)).Verify([]byte(again.body), again.header))
	r.take(t, "while stopped", 200)
}

func TestPrivateAddressIsRefusedAsItIsDialled(t *testing.T) {
	address, r := dbtest.New(t), newReceiver(t)
	lenient, strict := senderAt(t, address, loopback), senderAt(t, address)
	ann := strict.owner("ann", "")
	if _, err := strict.Add(ann, webhook.NewWebhook{URL: r.URL}); crud.CodeOf(err) != crud.CodeValidationFailed {
		t.Errorf("adding a private address: got %v", err)
	}
	// As when a name has come to mean another address since it was checked.
	hook := must(lenient.Add(ann, webhook.NewWebhook{URL: r.URL}))
	strict.run()
	strict.write("private")
	strict.await(ann, hook.ID, "failed after 3: The URL leads to a private address")
}

func TestWebhookIsItsOrganisationsAndStopsWithItsAuthor(t *testing.T) {
	s, r := senderAt(t, dbtest.New(t), loopback), newReceiver(t)
	must(s.accounts.AddOrganization(s.system, "acme"))
	ann, bob, stranger := s.owner("ann", ""), s.owner("bob", ""), s.owner("cy", "acme")
	hook := must(s.Add(ann, webhook.NewWebhook{URL: r.URL}))
	s.run()
	s.write("one")
	r.take(t, "one", 200)
	d := s.await(bob, hook.ID, "delivered")
	if d.Payload != "" {
		t.Errorf("another manager is shown %s", d.Payload)
	}
	_, logErr := s.Deliveries(stranger, hook.ID, webhook.DeliveryQuery{})
	own := must(s.Add(stranger, webhook.NewWebhook{URL: r.URL}))
	for _, err := range []error{logErr, s.Remove(stranger, hook.ID), s.SetPaused(stranger, hook.ID, true), s.SendAgain(stranger, hook.ID, d.ID), s.SendAgain(stranger, own.ID, d.ID)} {
		if crud.CodeOf(err) != crud.CodeNotFound {
			t.Errorf("from another organisation: got %v", err)
		}
	}
	if all := must(s.List(stranger)); len(all) != 1 {
		t.Errorf("another organisation lists %+v", all)
	}

	check(t, s.accounts.SetDisabled(s.system, "ann@example.com", true))
	s.write("two")
	testwait.Until(t, "the webhook's problem", func() bool { return strings.Contains(must(s.Get(bob, hook.ID)).Problem, "disabled") })
	if log := must(s.Deliveries(bob, hook.ID, webhook.DeliveryQuery{})).Items; len(log) != 1 {
		t.Errorf("the log has %+v", log)
	}
	check(t, s.Remove(bob, hook.ID))
	if left := must(s.db.Bun(bob).NewSelect().Table("satchel_webhook_deliveries").Count(bob)); left != 0 {
		t.Errorf("%d deliveries are left", left)
	}
}

func TestDeliveriesWaitOnTheQueueAndASlowReceiverHoldsUpNoOther(t *testing.T) {
	s, slow, busy := senderAt(t, dbtest.New(t), loopback), newReceiver(t), newReceiver(t)
	ann := s.owner("ann", "")
	must(s.Add(ann, webhook.NewWebhook{URL: slow.URL}))
	hook := must(s.Add(ann, webhook.NewWebhook{URL: busy.URL}))
	s.run()
	s.write("first")
	slow.next(t)
	busy.take(t, "first", http.StatusTooManyRequests)
	retry := s.await(ann, hook.ID, "pending after 1")
	waiting := func() []queue.Info {
		return must(s.queue.List(s.system, queue.Filter{State: queue.Waiting, Limit: 10}))
	}
	testwait.Until(t, "a job for the next try", func() bool {
		jobs := waiting()
		return len(jobs) == 1 && jobs[0].Key == hook.ID && jobs[0].At.Time().Sub(retry.DueAt).Abs() < time.Second
	})

	s.write("second")
	busy.take(t, "second", http.StatusOK)
	s.await(ann, hook.ID, "delivered")
	check(t, s.queue.SetClock(s.system, retry.DueAt, false))
	busy.take(t, "first", http.StatusTooManyRequests)
	check(t, s.Remove(ann, hook.ID))
	for _, job := range waiting() {
		if job.Key == hook.ID {
			t.Errorf("the removed webhook still has the job %+v", job)
		}
	}
}

func TestWaitingDeliveriesAreHeldUpWhileTheAuthorMayNotListTheirResource(t *testing.T) {
	s, r := senderAt(t, dbtest.New(t), loopback), newReceiver(t)
	reading := auth.Grant{Role: "clerk", Capabilities: []string{"notes.read"}}
	check(t, s.accounts.Grant(s.system, reading))
	check(t, s.accounts.Grant(s.system, auth.Grant{Role: "clerk", Capabilities: []string{auth.ManageWebhooks}}))
	clerk := auth.NewUser{Email: "ann@example.com", Password: "correct horse", Role: "clerk"}
	ann := crud.WithCaller(t.Context(), must(s.accounts.AddUser(s.system, clerk)))
	hook := must(s.Add(ann, webhook.NewWebhook{URL: r.URL, Resources: []string{"notes"}}))
	s.run()
	s.write("private")
	r.take(t, "private", http.StatusTooManyRequests)
	retry := s.await(ann, hook.ID, "pending after 1")

	check(t, s.accounts.Revoke(s.system, reading))
	check(t, s.queue.SetClock(s.system, retry.DueAt.Add(time.Second), false))
	testwait.Until(t, "the webhook to be held up", func() bool {
		select {
		case got := <-r.requests:
			t.Fatalf("it has sent %s", got.body)
		default:
		}
		return strings.Contains(must(s.Get(ann, hook.ID)).Problem, "notes")
	})

	check(t, s.accounts.Grant(s.system, reading))
	check(t, s.SetPaused(ann, hook.ID, false)) // or it would take ten seconds to notice
	r.take(t, "private", http.StatusOK)
}
