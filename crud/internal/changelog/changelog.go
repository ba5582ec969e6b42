// Package changelog keeps what has been committed in one order, on which every
// process agrees. It knows nothing of who may see an entry.
//
// An entry is written in the transaction that it describes. Its position in the order is
// its [Place]. Where transactions run side by side it gets that only after the commit,
// as numbers that are drawn earlier do not become visible in order. Places are ordinary
// columns, so they mean the same in a copy or a backup.
//
// Readers pull, each from a place of its own. Those that keep up share the latest
// entries in memory and the others read the table, so nothing waits or piles up
// for a slow one. Those that have reached the present are woken only by the entries
// that concern them: see [Log.Await].
package changelog

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/background"
)

// A Place is an entry's position. The zero place lies before the first entry.
type Place struct {
	// Seq counts from 1 without gaps. After a restore the same numbers are given
	// out again, and the random Mark tells them apart.
	Seq, Mark int64
}

// ErrGone says that the log cannot tell what followed a place: it has been pruned,
// or the database has been put back to an earlier state.
var ErrGone = errors.New("the place is no longer in the change log")

const (
	wakeTopic = "satchel changes"
	// pollEvery is how soon entries are noticed of which no signal has come.
	pollEvery = 400 * time.Millisecond
	// batchFor lets the commits of a busy database be passed on together.
	batchFor   = 5 * time.Millisecond
	pruneEvery = time.Minute
	// queriesAtOnce leaves the other connections to requests, however many readers there are.
	queriesAtOnce = 2
)

// A Log is one database's entries. It is safe for concurrent use.
type Log struct {
	store *store.Store
	// work's context has no caller's transaction, so the reads that use it see only what is committed.
	work   *background.Group
	keep   time.Duration
	opened atomic.Bool

	queries chan struct{}
	syncing sync.Mutex
	tail    tail
}

// New returns a log that keeps entries for a time. It touches the database only
// once it is used, and then follows and prunes it until work is stopped.
func New(s *store.Store, work *background.Group, keep time.Duration) *Log {
	return &Log{store: s, work: work, keep: keep, queries: make(chan struct{}, queriesAtOnce), tail: tail{grown: make(chan struct{})}}
}

// Open starts the log's background work, unless that is running.
func (l *Log) Open(ctx context.Context) error {
	if l.opened.Load() {
		return nil
	}
	exists, err := l.store.HasTable(ctx, table)
	if err != nil {
		return err
	}
	if !exists {
		return store.ErrReadOnly
	}
	return l.store.AfterCommit(ctx, func(context.Context) {
		if !l.opened.CompareAndSwap(false, true) {
			return
		}
		signals := l.store.Watch(l.work.Context(), wakeTopic)
		// A copy may bring entries without places, which must come before any new ones.
		_, _, _ = l.sync() // follow tries again, and its failure is logged
		l.work.Repeat(background.Task{Name: "follow the change log", Every: pollEvery, Wake: signals, Run: l.follow})
		// Pruning begins with a pause, in which readers can catch up after a long stop.
		every := min(pruneEvery, max(l.keep, batchFor))
		l.work.Repeat(background.Task{Name: "prune the change log", First: every, Every: every, Run: l.prune})
	})
}

// Append adds an entry for each body, in the context's transaction.
func (l *Log) Append(ctx context.Context, kind Kind, topic string, bodies ...[]byte) error {
	if err := l.Open(ctx); err != nil {
		return err
	}
	tx := l.store.Tx(ctx)
	if err := tx.SignalHere(wakeTopic); err != nil {
		return err
	}
	for part := range store.InsertParts(bodies) {
		if err := insert(ctx, l.store, tx, kind, topic, part); err != nil {
			return err
		}
	}
	return nil
}

// Head returns the place of the latest entry that has been committed.
func (l *Log) Head(ctx context.Context) (Place, error) {
	if err := l.Open(ctx); err != nil {
		return Place{}, err
	}
	head, _, err := l.sync()
	return head, err
}

// Find returns the place that has a number, or the zero place.
func (l *Log) Find(seq int64) (Place, error) {
	return readPlace(l.work.Context(), l.store, l.store.SQL("SELECT seq, mark FROM satchel_changes WHERE seq = ").Bind(seq))
}

// Ready is a closed channel, for a reader who need not wait.
var Ready = func() <-chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

// After returns some of the entries that follow a place, without waiting for any,
// and a channel that is closed when it is worth asking for further ones.
func (l *Log) After(ctx context.Context, from Place) (entries []*Entry, more <-chan struct{}, err error) {
	entries, more, known := l.tail.after(from)
	if !known {
		err = l.Throttled(ctx, func() error {
			entries, err = readAfter(l.work.Context(), l.store, from)
			return err
		})
	}
	if len(entries) > 0 || err != nil {
		more = Ready
	}
	return entries, more, err
}

// Throttled runs a reader's query, once fewer than queriesAtOnce others are running.
func (l *Log) Throttled(ctx context.Context, query func() error) error {
	select {
	case l.queries <- struct{}{}:
		defer func() { <-l.queries }()
		return query()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// sync brings the tail up to date, and reports whether entries still wait for a place.
func (l *Log) sync() (head Place, more bool, err error) {
	// Beyond this many reads, most entries would drop out of the tail again, so it skips to the
	// head. It does not while there are waits, as each waiter would then read them all by itself.
	const reads = 4
	l.syncing.Lock()
	defer l.syncing.Unlock()
	if more, err = assignPlaces(l.work.Context(), l.store); err != nil {
		return head, false, err
	}
	if head, err = readHead(l.work.Context(), l.store); err != nil {
		return head, false, err
	}
	for i := 0; l.tail.head() != head; i++ {
		entries, err := readAfter(l.work.Context(), l.store, l.tail.head())
		enough := i >= reads && !l.tail.hasWaits()
		switch {
		case errors.Is(err, ErrGone) || (err == nil && (len(entries) == 0 || enough)):
			l.tail.jump(head)
		case err != nil:
			return head, false, err
		default:
			l.tail.add(entries)
			if l.tail.head().Seq > head.Seq {
				head = l.tail.head()
			}
		}
	}
	return head, more, nil
}

// follow brings the tail up to date with all that has been committed.
func (l *Log) follow(ctx context.Context) error {
	for background.Sleep(ctx, batchFor) {
		if _, more, err := l.sync(); err != nil || !more {
			return err
		}
	}
	return nil
}

func (l *Log) prune(ctx context.Context) error {
	for {
		if more, err := pruneSome(ctx, l.store, time.Now().Add(-l.keep)); err != nil || !more {
			return err
		}
	}
}
