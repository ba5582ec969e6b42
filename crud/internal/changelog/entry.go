package changelog

import (
	"database/sql/driver"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strconv"
	"sync"
	"time"
)

// A Kind says what an entry's topic and body are.
type Kind string

// The kinds.
const (
	// KindChange has a table's name and a [Change].
	KindChange Kind = "change"
	// KindMessage has a message's name and a [Message].
	KindMessage Kind = "message"
	// KindBroadcast has a topic and a [Message] that names no users.
	KindBroadcast Kind = "broadcast"
	// KindRestored has neither. The database has been put back to this point, and
	// whatever first followed it is lost.
	KindRestored Kind = "restored"
	// KindRenamed has a table's new name, and its old one as the body. Earlier entries keep the old name.
	KindRenamed Kind = "renamed"
)

// An Entry is one thing that has been committed. Readers share it, and with it
// the work of making sense of it.
type Entry struct {
	Place
	At          time.Time
	Kind        Kind
	Topic, Body string

	change  decoded[Change]
	message decoded[Message]

	mu       sync.Mutex
	verdicts map[string]bool
}

// A Change is a row before and after a write. An image is nil where there was no row.
type Change struct {
	Old Image `json:"old,omitempty"`
	New Image `json:"new,omitempty"`
}

// A Message is JSON for some users.
type Message struct {
	To   []string        `json:"to,omitempty"`
	Data json.RawMessage `json:"data"`
}

// Change returns the body of an entry of [KindChange]. It must not be changed.
func (e *Entry) Change() (Change, error) { return e.change.of(e) }

// Message returns the body of a message or a broadcast. It must not be changed.
func (e *Entry) Message() (Message, error) { return e.message.of(e) }

type decoded[T any] struct {
	once  sync.Once
	value T
	err   error
}

func (d *decoded[T]) of(e *Entry) (T, error) {
	d.once.Do(func() {
		if err := json.Unmarshal([]byte(e.Body), &d.value); err != nil {
			d.err = fmt.Errorf("entry %d of the change log: %w", e.Seq, err)
		}
	})
	return d.value, d.err
}

// Verdict returns the result of decide, such as whether a filter matches the entry. It caches
// a few results by question, so that decide need not run for each reader who asks the same.
func (e *Entry) Verdict(question string, decide func() (bool, error)) (bool, error) {
	const most = 16
	e.mu.Lock()
	verdict, known := e.verdicts[question]
	e.mu.Unlock()
	if known {
		return verdict, nil
	}
	verdict, err := decide()
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.verdicts == nil {
		e.verdicts = map[string]bool{}
	}
	if err == nil && len(e.verdicts) < most {
		e.verdicts[question] = verdict
	}
	return verdict, err
}

// An Image holds some of a row's values as they are stored, by column.
type Image map[string]Value

// A Value is a stored value whose text keeps its type and every digit.
type Value struct{ Stored driver.Value }

// MarshalText implements [encoding.TextMarshaler].
func (v Value) MarshalText() ([]byte, error) {
	switch stored := v.Stored.(type) {
	case int64:
		return strconv.AppendInt([]byte("i"), stored, 10), nil
	case float64:
		return strconv.AppendFloat([]byte("f"), stored, 'g', -1, 64), nil
	case string:
		return append([]byte("t"), stored...), nil
	case []byte:
		return base64.StdEncoding.AppendEncode([]byte("b"), stored), nil
	}
	return nil, nil
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (v *Value) UnmarshalText(text []byte) (err error) {
	v.Stored = nil
	if len(text) == 0 {
		return nil
	}
	switch rest := string(text[1:]); text[0] {
	case 'i':
		v.Stored, err = strconv.ParseInt(rest, 10, 64)
	case 'f':
		v.Stored, err = strconv.ParseFloat(rest, 64)
	case 't':
		v.Stored = rest
	case 'b':
		v.Stored, err = base64.StdEncoding.DecodeString(rest)
	default:
		err = fmt.Errorf("a value has the unknown type %q", text[0])
	}
	return err
}
