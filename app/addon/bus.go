package addon

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"sync"

	"github.com/satchel/satchel/app/addon/internal/manifest"
	"github.com/satchel/satchel/internal/panics"
)

// An Event is a message from an addon or from the app, to whoever subscribes to it.
// It is delivered once its transaction has been committed: in the same process before
// that write is answered, and soon after in the others that are serving the database.
type Event struct {
	// Name is words with dots between them, such as "tickets.closed".
	Name string
	// Addon is the key of the addon that published it, or "" for the app.
	Addon          string
	OrganizationID string
	Payload        json.RawMessage
	// Remote is set if another process has published it. The subscriber's context is
	// then the system's in the event's organisation, and not the publisher's.
	Remote bool
}

// maxEventDepth ends a circle of subscribers that publish to each other.
const maxEventDepth = 8

var eventName = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`)

type eventDepthKey struct{}

type subscriber struct {
	pattern string
	handle  func(context.Context, Event) error
}

// subscribers holds the app's own.
type subscribers struct {
	mu sync.Mutex
	// all is replaced and never changed, so a delivery needs no lock.
	all []*subscriber
}

func (s *subscribers) list() []*subscriber {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.all
}

// Subscribe passes the app the events of every organisation whose names match a
// pattern: a name, "tickets.*" or "*". An error or a panic in fn is logged, and
// does not affect the other subscribers. The result ends the subscription.
//
// Each replica that subscribes gets each event. For what must be done once, skip
// those that are [Event.Remote].
func (m *Manager) Subscribe(pattern string, fn func(ctx context.Context, e Event) error) (cancel func()) {
	s := &m.subscribers
	added := &subscriber{pattern: pattern, handle: fn}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all = append(slices.Clip(s.all), added)
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.all = slices.DeleteFunc(slices.Clone(s.all), func(other *subscriber) bool { return other == added })
	}
}

// Publish sends an event from the app, in the organisation of the context's
// caller or else the default one. The payload is encoded as JSON.
func (m *Manager) Publish(ctx context.Context, name string, payload any) error {
	return m.publish(ctx, Event{Name: name, OrganizationID: organizationOf(ctx)}, payload)
}

func (m *Manager) publish(ctx context.Context, e Event, payload any) (err error) {
	depth, _ := ctx.Value(eventDepthKey{}).(int)
	switch {
	case !eventName.MatchString(e.Name):
		return fmt.Errorf("%q cannot be an event's name; write it like %q", e.Name, "tickets.closed")
	case depth >= maxEventDepth:
		return fmt.Errorf("the event %s follows from %d others; stop its subscribers from publishing in a circle", e.Name, depth)
	}
	if e.Payload, err = json.Marshal(payload); err != nil {
		return fmt.Errorf("the payload of %s: %w", e.Name, err)
	}
	if err := m.relay(ctx, e, depth); err != nil {
		return err
	}
	// An event that has been committed is delivered, even if the client has gone.
	return m.db.AfterCommit(ctx, func(ctx context.Context) { m.deliverLocally(context.WithoutCancel(ctx), e, depth) })
}

// deliverLocally passes an event to this process's subscribers.
func (m *Manager) deliverLocally(ctx context.Context, e Event, depth int) {
	ctx = context.WithValue(ctx, eventDepthKey{}, depth+1)
	for _, s := range slices.Concat(m.subscribers.list(), m.addonSubscribers(e)) {
		if matches(s.pattern, e.Name) {
			m.deliver(ctx, s, e)
		}
	}
}

func (m *Manager) deliver(ctx context.Context, s *subscriber, e Event) {
	e.Payload = slices.Clone(e.Payload)
	panics.Log(ctx, m.logger.With("event", e.Name), "a subscriber", func() {
		if err := s.handle(ctx, e); err != nil {
			m.logger.ErrorContext(ctx, "a subscriber failed", "event", e.Name, "error", err)
		}
	})
}

// addonSubscribers lists those of the addons that an event's organisation has enabled.
func (m *Manager) addonSubscribers(e Event) (all []*subscriber) {
	for _, a := range m.served().addons {
		s := a.enabled[e.OrganizationID]
		if s == nil {
			continue
		}
		if !e.Remote {
			all = append(all, s.subscribers(s.code.Subscriptions)...)
		}
		all = append(all, s.subscribers(s.code.Listeners)...)
	}
	return all
}

func (s *tableSet) subscribers(byPattern map[string]func(context.Context, *Handle, Event) error) (all []*subscriber) {
	for _, pattern := range slices.Sorted(maps.Keys(byPattern)) {
		all = append(all, &subscriber{pattern: pattern, handle: func(ctx context.Context, e Event) error {
			h := s.handle(e.OrganizationID)
			if err := h.check(ctx, manifest.EventSubscribe, e.Name); err != nil {
				return err
			}
			return byPattern[pattern](ctx, h, e)
		}})
	}
	return all
}
