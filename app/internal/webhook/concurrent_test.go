package webhook_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"github.com/satchel/satchel/app/internal/webhook"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

// An inbox accepts every delivery of a note. It is safe for concurrent use.
type inbox struct {
	mu sync.Mutex
	// titles is by the ID of the delivery, so a repeat counts once.
	titles map[string]string
}

func (in *inbox) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var payload struct{ Data struct{ Record Note } }
	if err := json.NewDecoder(r.Body).Decode(&payload); err != nil { // the sender has been stopped in mid-request
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.titles[r.Header.Get("Webhook-Id")] = payload.Data.Record.Title
}

func (in *inbox) sorted() []string {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Sorted(maps.Values(in.titles))
}

func TestConcurrentWritesEditsAndAStopLeaveOneDeliveryOfEachChange(t *testing.T) {
	const writers, rounds = 3, 10
	in := &inbox{titles: map[string]string{}}
	receiver := httptest.NewServer(in)
	t.Cleanup(receiver.Close)
	s := senderAt(t, dbtest.New(t), loopback)
	ann := s.owner("ann", "")
	hook := must(s.Add(ann, webhook.NewWebhook{URL: receiver.URL}))
	stop := s.run()

	var want []string
	var busy sync.WaitGroup
	halfway := make(chan struct{}, writers)
	for writer := range writers {
		var titles []string
		for round := range rounds {
			titles = append(titles, fmt.Sprint(writer, "-", round))
		}
		want = append(want, titles...)
		busy.Go(func() {
			for round, title := range titles {
				s.write(title)
				if round == rounds/2 {
					halfway <- struct{}{}
				}
			}
		})
	}
	busy.Go(func() {
		for round := range rounds {
			if err := s.SetPaused(ann, hook.ID, round%2 == 0); err != nil { // the last round resumes it
				t.Errorf("pausing or resuming: %v", err)
			}
		}
	})
	other := newReceiver(t) // it never answers
	busy.Go(func() {
		for range rounds / 2 {
			if err := s.Remove(ann, must(s.Add(ann, webhook.NewWebhook{URL: other.URL})).ID); err != nil {
				t.Errorf("removing another webhook: %v", err)
			}
		}
	})
	testwait.Receive(t, "a writer to be halfway", halfway)
	stop()
	s.run()
	testwait.Call(t, "the writes and the edits", busy.Wait)

	// Deliveries go in order, so none can come after this one.
	s.write("last")
	want = append(want, "last")
	testwait.Until(t, "the last delivery", func() bool { return slices.Contains(in.sorted(), "last") })
	if got := in.sorted(); !slices.Equal(got, want) {
		t.Errorf("the deliveries are of\n%q, want\n%q", got, want)
	}
}
