package addon

import (
	"context"
	"encoding/json"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/background"
)

const relayTopic = "satchel addon events"

// A relayed is an event on its way to the other processes.
type relayed struct {
	Event Event
	// From names the process that has published it, and has had it already.
	From  string
	Depth int
}

// relay passes an event on once the context's transaction is committed.
func (m *Manager) relay(ctx context.Context, e Event, depth int) error {
	if m.readOnly {
		return nil
	}
	data, err := json.Marshal(relayed{Event: e, From: m.process, Depth: depth})
	if err != nil {
		return err
	}
	return m.db.Broadcast(ctx, relayTopic, data)
}

// Listen delivers what other processes publish from now on, until stop is called,
// which waits for the event that is being delivered. Package app calls it when it starts to serve.
func (m *Manager) Listen() (stop func(), err error) {
	if m.readOnly {
		return func() {}, nil
	}
	work := background.NewGroup(m.logger, nil)
	broadcasts, err := m.db.Receive(work.Context(), relayTopic)
	if err != nil {
		work.Stop()
		return nil, err
	}
	work.Go("relay events", func(ctx context.Context) {
		for data := range broadcasts {
			m.deliverRelayed(ctx, data)
		}
	})
	return work.Stop, nil
}

func (m *Manager) deliverRelayed(ctx context.Context, data json.RawMessage) {
	var r relayed
	if err := json.Unmarshal(data, &r); err != nil {
		m.logger.ErrorContext(ctx, "cannot read another process's event", "error", err)
		return
	}
	if r.From != m.process {
		r.Event.Remote = true
		m.deliverLocally(crud.AsSystemIn(ctx, r.Event.OrganizationID), r.Event, r.Depth)
	}
}
