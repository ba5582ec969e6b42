package changelog

import (
	"time"

	"github.com/satchel/satchel/crud/internal/store"
)

// longestWait ends a wait that nothing else has. So one that is abandoned holds no
// memory, and its reader can find out that it now cares about other subjects.
const longestWait = time.Minute

// A Subject is a kind of entry that a reader waits for: the messages to a user, or
// the changes to a table.
type Subject struct {
	user, table string
	// column, if it is set, narrows the changes to the rows that have value in it, before or after.
	// Those whose entries lack the column are filed under the value "".
	column, value string
}

// MessagesTo is the subject of the messages to a user.
func MessagesTo(userID string) Subject { return Subject{user: userID} }

// ChangesTo is the subject of all changes to a table.
func ChangesTo(table string) Subject { return Subject{table: table} }

// ChangesWhere returns the subjects of the changes to those rows of a table that
// have a value in a column, or may have.
func ChangesWhere(table, column, value string) []Subject {
	return []Subject{{table: table, column: column, value: value}, {table: table, column: column}}
}

// A Wait is a reader who has caught up, and sleeps through the entries
// that are about none of its subjects.
type Wait struct {
	tail     *tail
	subjects []Subject
	done     chan struct{}
	expiry   *time.Timer
	// passed is set when done is closed.
	passed Place
}

// Await starts a wait at a place. It returns nil unless that is the latest that the
// log knows of. The caller must not change subjects afterwards.
func (l *Log) Await(from Place, subjects []Subject) *Wait {
	t := &l.tail
	t.mu.Lock()
	defer t.mu.Unlock()
	if from != t.last() {
		return nil
	}
	w := &Wait{tail: t, subjects: subjects, done: make(chan struct{})}
	w.expiry = time.AfterFunc(longestWait, func() { w.End() })
	t.waits.add(w)
	return w
}

// Done returns a channel that is closed when the wait has ended.
func (w *Wait) Done() <-chan struct{} { return w.done }

// End ends the wait, if no entry has. It returns the place up to which no entry
// was about its subjects, so that the reader need not look at those.
func (w *Wait) End() Place {
	w.tail.mu.Lock()
	defer w.tail.mu.Unlock()
	w.tail.waits.end(w, w.tail.last())
	return w.passed
}

// waits is the waits that have not ended. The tail's lock guards it, and the zero value has none.
type waits struct {
	all       map[*Wait]bool
	bySubject map[Subject]map[*Wait]bool
	// columns holds those by which any wait has narrowed a table. There are few.
	columns map[string]bool
}

func (ws *waits) add(w *Wait) {
	if ws.all == nil {
		ws.all, ws.bySubject, ws.columns = map[*Wait]bool{}, map[Subject]map[*Wait]bool{}, map[string]bool{}
	}
	ws.all[w] = true
	for _, s := range w.subjects {
		if ws.bySubject[s] == nil {
			ws.bySubject[s] = map[*Wait]bool{}
		}
		ws.bySubject[s][w] = true
		if s.column != "" {
			ws.columns[s.column] = true
		}
	}
}

func (ws *waits) end(w *Wait, passed Place) {
	if !ws.all[w] {
		return
	}
	delete(ws.all, w)
	for _, s := range w.subjects {
		delete(ws.bySubject[s], w)
		if len(ws.bySubject[s]) == 0 {
			delete(ws.bySubject, s)
		}
	}
	w.expiry.Stop()
	w.passed = passed
	close(w.done)
}

func (ws *waits) endAll(passed Place) {
	for w := range ws.all {
		ws.end(w, passed)
	}
}

// wake ends the waits that an entry concerns. passed is the place before the entry.
func (ws *waits) wake(e *Entry, passed Place) {
	if len(ws.all) == 0 {
		return
	}
	subjects, known := ws.subjectsOf(e)
	if !known {
		ws.endAll(passed)
		return
	}
	for _, s := range subjects {
		for w := range ws.bySubject[s] {
			ws.end(w, passed)
		}
	}
}

// subjectsOf returns what an entry is about, or false if it may concern anyone.
func (ws *waits) subjectsOf(e *Entry) (subjects []Subject, known bool) {
	switch e.Kind {
	case KindBroadcast:
		return nil, true
	case KindMessage:
		message, err := e.Message()
		for _, userID := range message.To {
			subjects = append(subjects, MessagesTo(userID))
		}
		return subjects, err == nil
	case KindChange:
		change, err := e.Change()
		return ws.subjectsOfChange(e.Topic, change), err == nil
	}
	return nil, false
}

func (ws *waits) subjectsOfChange(table string, change Change) []Subject {
	subjects := []Subject{ChangesTo(table)}
	for _, image := range []Image{change.Old, change.New} {
		if image == nil {
			continue
		}
		for column := range ws.columns {
			subjects = append(subjects, Subject{table: table, column: column, value: store.Text(image[column].Stored)})
		}
	}
	return subjects
}
