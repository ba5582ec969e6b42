package store

import (
	"context"
	"slices"
	"sync"

	"github.com/satchel/satchel/internal/background"
)

// AnyTopic stands for all topics.
const AnyTopic = ""

// A signalHub passes signals on to this process's watchers.
type signalHub struct {
	work *background.Group

	mu sync.Mutex
	// watchers is by topic, and nil until the first has come.
	watchers map[string]map[chan struct{}]bool
}

// Signal wakes a topic's watchers, once the context's transaction is committed.
func (s *Store) Signal(ctx context.Context, topic string) error {
	tx := s.Tx(ctx)
	if tx == nil {
		return s.Write(ctx, func(ctx context.Context, _ *Tx) error { return s.Signal(ctx, topic) })
	}
	if err := tx.SignalHere(topic); err != nil {
		return err
	}
	return s.Peers().Notify(ctx, tx, topic)
}

// SignalHere is the part of [Store.Signal] that wakes this process. However often a transaction
// calls it, it costs no statement and no more memory. Undoing a savepoint does not undo it.
func (tx *Tx) SignalHere(topic string) error {
	tx.session.mu.Lock()
	defer tx.session.mu.Unlock()
	if err := tx.unusable(); err != nil || slices.Contains(tx.session.signalled, topic) {
		return err
	}
	root := tx
	for root.parent != nil {
		root = root.parent
	}
	tx.session.signalled = append(tx.session.signalled, topic)
	root.afterCommit = append(root.afterCommit, func() { root.store.signals.wake(topic) })
	return nil
}

// Watch returns a channel that has a value whenever a topic may have been
// signalled since it was last read, until ctx ends.
func (s *Store) Watch(ctx context.Context, topic string) <-chan struct{} {
	hub := &s.signals
	signals := make(chan struct{}, 1)
	hub.mu.Lock()
	defer hub.mu.Unlock()
	if hub.watchers == nil {
		hub.watchers = map[string]map[chan struct{}]bool{}
		peers := s.Peers()
		hub.work.Go("listen to other processes", func(ctx context.Context) { peers.Listen(ctx, hub.wake) })
	}
	if hub.watchers[topic] == nil {
		hub.watchers[topic] = map[chan struct{}]bool{}
	}
	hub.watchers[topic][signals] = true
	context.AfterFunc(ctx, func() {
		hub.mu.Lock()
		defer hub.mu.Unlock()
		delete(hub.watchers[topic], signals)
		if len(hub.watchers[topic]) == 0 {
			delete(hub.watchers, topic)
		}
	})
	return signals
}

func (hub *signalHub) wake(topic string) {
	hub.mu.Lock()
	defer hub.mu.Unlock()
	if topic != AnyTopic {
		wakeAll(hub.watchers[topic])
		return
	}
	for _, watchers := range hub.watchers {
		wakeAll(watchers)
	}
}

func wakeAll(watchers map[chan struct{}]bool) {
	for signals := range watchers {
		select {
		case signals <- struct{}{}:
		default:
		}
	}
}
