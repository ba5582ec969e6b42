package store

import (
	"context"
	"slices"
	"sync"

	"github.com/satchel/satchel/internal/background"
)

// Peers reaches the other processes that use a database.
type Peers interface {
	// Notify tells those that listen of a topic, when the transaction commits.
	Notify(ctx context.Context, tx Conn, topic string) error
	// Listen passes on their topics until ctx ends, and [AnyTopic] when some may have been missed.
	Listen(ctx context.Context, heard func(topic string))
	// Lead runs work once no other process is running work of that name, and
	// returns when it is done or ctx ends. Work that is interrupted is run again.
	Lead(ctx context.Context, name string, work func(context.Context))
	// CommitInOrder reports whether writers take turns, so that none commits before
	// one who has written earlier.
	CommitInOrder() bool
}

// AnyTopic stands for all topics.
const AnyTopic = ""

// A switchboard passes signals on to this process's watchers.
type switchboard struct {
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
	board, signals := &s.signals, make(chan struct{}, 1)
	board.mu.Lock()
	defer board.mu.Unlock()
	if board.watchers == nil {
		board.watchers = map[string]map[chan struct{}]bool{}
		peers := s.Peers()
		board.work.Go("listen to other processes", func(ctx context.Context) { peers.Listen(ctx, board.wake) })
	}
	if board.watchers[topic] == nil {
		board.watchers[topic] = map[chan struct{}]bool{}
	}
	board.watchers[topic][signals] = true
	context.AfterFunc(ctx, func() {
		board.mu.Lock()
		defer board.mu.Unlock()
		delete(board.watchers[topic], signals)
		if len(board.watchers[topic]) == 0 {
			delete(board.watchers, topic)
		}
	})
	return signals
}

func (board *switchboard) wake(topic string) {
	board.mu.Lock()
	defer board.mu.Unlock()
	if topic != AnyTopic {
		wakeAll(board.watchers[topic])
		return
	}
	for _, watchers := range board.watchers {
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
