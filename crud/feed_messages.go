package crud

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"time"

	"github.com/satchel/satchel/crud/internal/changelog"
)

// A Message is something of the app's own that the feeds of chosen users tell.
type Message struct {
	// To holds the users' IDs.
	To []string
	// Name says what kind of message it is, as in "ticket.assigned".
	Name string
	// Data is any JSON, or nil.
	Data json.RawMessage
}

var messageName = regexp.MustCompile(`^[\w.:-]{1,100}$`)

// Send sends a message once the context's transaction is committed, and never if
// it is undone. Users who have no feed to resume miss it, unless [DB.OnSend] stores it.
func (db *DB) Send(ctx context.Context, m Message) error {
	switch most := db.settings.limits.ListValues; {
	case len(m.To) == 0 || slices.Contains(m.To, ""):
		return fmt.Errorf("the message %.100q needs the IDs of the users that it is for", m.Name)
	case len(m.To) > most:
		return Errorf(CodeTooLarge, "a message may be for at most %d users", most)
	case !messageName.MatchString(m.Name):
		return fmt.Errorf("%.100q cannot be a message's name; write it like %q", m.Name, "ticket.assigned")
	}
	db.hooksMu.Lock()
	hooks := db.onSend
	db.hooksMu.Unlock()
	return db.InTx(ctx, func(ctx context.Context) error {
		if err := db.logMessage(ctx, changelog.KindMessage, m.Name, changelog.Message{To: m.To, Data: m.Data}); err != nil {
			return err
		}
		for _, hook := range hooks {
			if err := hook(ctx, m); err != nil {
				return err
			}
		}
		return nil
	})
}

// OnSend adds a function that gets each message in the transaction that sends it,
// for instance to store it in an inbox. If it fails, the message is not sent.
func (db *DB) OnSend(hook func(ctx context.Context, m Message) error) {
	db.hooksMu.Lock()
	defer db.hooksMu.Unlock()
	db.onSend = append(slices.Clip(db.onSend), hook)
}

func (db *DB) logMessage(ctx context.Context, kind changelog.Kind, topic string, m changelog.Message) error {
	if most := db.settings.limits.BodyBytes; int64(len(m.Data)) > most {
		return Errorf(CodeTooLarge, "the data of %s is larger than the limit of %d bytes", topic, most)
	}
	body, err := json.Marshal(m)
	if err != nil {
		return fmt.Errorf("the data of %s is not JSON: %w", topic, err)
	}
	return db.changes.Append(ctx, kind, topic, body)
}

// Broadcast is [DB.Signal] with content: it passes JSON to those who [DB.Receive]
// a topic in any process, once the context's transaction is committed. No feed tells of it.
func (db *DB) Broadcast(ctx context.Context, topic string, data json.RawMessage) error {
	return db.InTx(ctx, func(ctx context.Context) error {
		return db.logMessage(ctx, changelog.KindBroadcast, topic, changelog.Message{Data: data})
	})
}

// Receive returns what is broadcast on a topic from now until ctx ends, this
// process's own broadcasts included, each once and in order. It waits out a lost
// connection, and skips only what is older than [Limits.ChangeRetention].
func (db *DB) Receive(ctx context.Context, topic string) (iter.Seq[json.RawMessage], error) {
	place, err := db.changes.Head(ctx)
	if err != nil {
		return nil, err
	}
	return func(yield func(json.RawMessage) bool) {
		for ctx.Err() == nil {
			var entries []*changelog.Entry
			entries, place = db.awaitEntries(ctx, place)
			for _, entry := range entries {
				if entry.Kind != changelog.KindBroadcast || entry.Topic != topic {
					continue
				}
				m, err := entry.Message()
				if err != nil {
					db.settings.logger.ErrorContext(ctx, "cannot read a broadcast", "error", err)
					continue
				}
				if !yield(slices.Clone(m.Data)) {
					return
				}
			}
		}
	}, nil
}

// awaitEntries returns what follows a place and the place after that, or else waits a while.
func (db *DB) awaitEntries(ctx context.Context, place changelog.Place) ([]*changelog.Entry, changelog.Place) {
	entries, more, err := db.changes.After(ctx, place)
	if len(entries) > 0 {
		return entries, entries[len(entries)-1].Place
	}
	if errors.Is(err, changelog.ErrGone) {
		if head, err := db.changes.Head(ctx); err == nil {
			db.settings.logger.WarnContext(ctx, "broadcasts may have been missed, as the change log no longer has them")
			return nil, head
		}
	}
	var retry <-chan time.Time
	if err != nil {
		more, retry = nil, time.After(time.Second)
	}
	select {
	case <-ctx.Done():
	case <-more:
	case <-retry:
	}
	return nil, place
}
