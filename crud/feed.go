package crud

import (
	"context"
	"crypto/hmac"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/changelog"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/panics"
)

// An Event is one thing that a [Feed] tells.
type Event struct {
	// ID resumes a feed after the event, for the same user in the same organisation.
	ID   string    `json:"id"`
	Type EventType `json:"type"`
	// At is when a change was made, or a message sent.
	At time.Time `json:"at,omitzero"`

	// Resource and RecordID say what has changed. Record is as it was after the
	// change, in the shape that the caller may see. A deletion has none.
	Resource string          `json:"resource,omitempty"`
	RecordID ID              `json:"record_id,omitempty"`
	Record   json.RawMessage `json:"record,omitempty"`

	// Name and Data are those of a [Message].
	Name string          `json:"name,omitempty"`
	Data json.RawMessage `json:"data,omitempty"`

	// Error says why a feed ends, unless it has done what was asked.
	Error *Error `json:"error,omitempty"`
}

// An EventType says what an [Event] tells.
type EventType string

// The types of event. To a caller, a record is also created when it enters their
// scope or comes back from the trash, and deleted when it goes the other way.
const (
	EventCreate  EventType = "create"
	EventUpdate  EventType = "update"
	EventDelete  EventType = "delete"
	EventMessage EventType = "message"
	// EventReload says that changes have been missed, to the event's resource or
	// else to any. What the caller holds must be read again. The feed goes on.
	EventReload EventType = "reload"

	// Over HTTP a feed opens with EventReady, shows that it lives with EventPing,
	// and closes with EventEnd.
	EventReady EventType = "ready"
	EventPing  EventType = "ping"
	EventEnd   EventType = "end"
)

// FeedOptions choose what a [Feed] tells.
type FeedOptions struct {
	// Resources names live resources that the caller may list. None means all of them.
	Resources []string
	// After is the ID of the last event that the caller has had. Without one, the
	// feed starts at the present.
	After string
}

// A Feed is one caller's view of the committed changes to live resources, and of
// the messages to that caller: each once, and in the same order on every replica.
// It holds nothing that must be closed, and is not safe for concurrent use.
type Feed struct {
	api       *API
	resources []string
	// owner is the user and organisation that the feed's IDs are signed for. With another's
	// ID, a caller could read what records held before they were following.
	owner string
	place changelog.Place
	// lost is set if changes have been missed, until an [EventReload] has said so.
	lost bool
	more <-chan struct{}
	// subjects is what the caller could be told of at the last read. wait is nil unless [Feed.More] is waiting for those.
	subjects []changelog.Subject
	wait     *changelog.Wait
}

// Feed opens a feed for the context's caller.
func (api *API) Feed(ctx context.Context, options FeedOptions) (*Feed, error) {
	caller, _ := CallerFrom(ctx)
	owner := caller.UserID + " " + caller.OrganizationID
	f := &Feed{api: api, resources: slices.Clone(options.Resources), owner: owner, more: changelog.Ready}
	audience, err := f.audience(ctx)
	if err != nil {
		return nil, err
	}
	f.subjects = audience.Subjects()
	if f.place, err = api.db.changes.Head(ctx); err != nil {
		return nil, err
	}
	if options.After != "" {
		if err := f.resume(options.After); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// resume moves the feed to an ID's place, if that is its own and still in the log.
func (f *Feed) resume(id string) error {
	number, _, found := strings.Cut(id, "-")
	seq, err := strconv.ParseUint(number, 10, 63)
	if err != nil || !found {
		return query.Errorf("%.80q is not the id of an event; leave it out to start at the present", id)
	}
	place, err := f.api.db.changes.Find(int64(seq))
	f.lost = !hmac.Equal([]byte(id), []byte(f.idOf(place)))
	if !f.lost {
		f.place = place
	}
	return err
}

// ID resumes the feed after all that [Feed.Read] has returned or passed over.
func (f *Feed) ID() string {
	if f.lost {
		return "0-lost" // whoever resumes with it still gets the reload
	}
	return f.idOf(f.place)
}

func (f *Feed) idOf(p changelog.Place) string {
	const signatureBytes = 10
	place := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(p.Seq)), uint64(p.Mark))
	return strconv.FormatInt(p.Seq, 10) + "-" + hex.EncodeToString(keyedHash(f.api.db.eventKey, place, []byte(f.owner))[:signatureBytes])
}

// Read returns the next events, or none if the feed has reached the present. It
// uses the rights that the context's caller has now. After an error the feed is
// where it was, so nothing is lost by trying again.
func (f *Feed) Read(ctx context.Context) (events []Event, err error) {
	// Scopes and presenters are the app's code, and a feed may have no request to contain their panics.
	err = panics.Catch(func() error {
		events, err = f.read(ctx)
		return err
	})
	return events, err
}

func (f *Feed) read(ctx context.Context) ([]Event, error) {
	if err := f.skipOthers(ctx); err != nil {
		return nil, err
	}
	log := f.api.db.changes
	for !f.lost {
		entries, more, err := log.After(ctx, f.place)
		f.more = more
		if errors.Is(err, changelog.ErrGone) {
			f.lost = true
			break
		}
		if err != nil || len(entries) == 0 {
			return nil, err
		}
		if events, err := f.eventsOf(ctx, entries); err != nil || len(events) > 0 {
			return events, err
		}
	}
	head, err := log.Head(ctx)
	if err != nil {
		return nil, err
	}
	f.place, f.lost, f.more = head, false, changelog.Ready
	return []Event{{ID: f.ID(), Type: EventReload}}, nil
}

// eventsOf turns entries into the caller's events, and moves past them.
func (f *Feed) eventsOf(ctx context.Context, entries []*changelog.Entry) (events []Event, err error) {
	audience, err := f.audience(ctx)
	if err != nil {
		return nil, err
	}
	f.subjects = audience.Subjects()
	place := f.place
	for _, entry := range entries {
		if entry.Kind == changelog.KindRestored {
			place = entry.Place
			events = append(events, Event{ID: f.idOf(place), Type: EventReload})
			continue
		}
		told, err := audience.Events(ctx, entry)
		if err != nil {
			return nil, err
		}
		for i, event := range told {
			// Whoever resumes between the events of one entry must not miss the later ones.
			if i == len(told)-1 {
				place = entry.Place
			}
			events = append(events, Event{
				ID: f.idOf(place), Type: EventType(event.Type), At: entry.At, Resource: event.Resource,
				RecordID: event.RecordID, Record: event.Record, Name: event.Name, Data: event.Data,
			})
		}
		place = entry.Place
	}
	f.place = place
	return events, nil
}

// More returns a channel that is closed when [Feed.Read] may have more to tell.
// Ask for it anew after each read.
//
// Changes to other resources, or to the records of other organisations, leave it
// open. If the caller gains a resource meanwhile, the next read tells of its
// changes; the channel is closed after a minute at the latest.
func (f *Feed) More() <-chan struct{} {
	if f.wait == nil && !f.lost {
		f.wait = f.api.db.changes.Await(f.place, f.subjects)
	}
	if f.wait == nil {
		return f.more
	}
	return f.wait.Done()
}

// endWait returns the place up to which no entry has been about the feed's subjects.
func (f *Feed) endWait() changelog.Place {
	if f.wait == nil {
		return f.place
	}
	passed := f.wait.End()
	f.wait = nil
	return passed
}

// skipOthers moves the feed past the entries that it has slept through, unless
// the caller may now be told of other things than it was waiting for.
func (f *Feed) skipOthers(ctx context.Context) error {
	passed := f.endWait()
	if passed == f.place {
		return nil
	}
	audience, err := f.audience(ctx)
	if err != nil {
		return err
	}
	subjects := audience.Subjects()
	if slices.Equal(subjects, f.subjects) {
		f.place = passed
	}
	f.subjects = subjects
	return nil
}
