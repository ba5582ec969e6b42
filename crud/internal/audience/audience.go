// Package audience decides what one caller of a feed is told of each entry in the change log.
//
// It has no rules of access of its own. A row's copy in the log is shown if it meets the
// rules of the source from which the same caller's lists are read.
package audience

import (
	"context"
	"crypto/sha256"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"log/slog"
	"slices"

	"github.com/satchel/satchel/crud/internal/changelog"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// An Audience is one caller, with the rights that they have at the moment.
type Audience struct {
	UserID string
	Views  []View
	Log    *changelog.Log
	Logger *slog.Logger
}

// A View is a live resource as the caller may list it.
type View struct {
	Records
	Source sqlgen.Source
	// Tenant is the organisation to which the caller is confined, or "".
	Tenant string
}

// Records is what a view needs of the pipeline.
type Records interface {
	ID(row []driver.Value) string
	// JSON returns a row's record as the caller sees it, with only the fields that the row has.
	JSON(ctx context.Context, row []driver.Value, has func(*model.Field) bool) ([]byte, error)
	// Exists runs a query in the caller's organisation, and reports whether it has a result.
	Exists(ctx context.Context, query store.Statement) (bool, error)
}

// An Event is a crud.Event without its ID and its time.
type Event struct {
	Type, Resource, RecordID, Name string
	Record, Data                   json.RawMessage
}

// The values of crud.EventType that an entry can give.
const (
	typeCreate  = "create"
	typeUpdate  = "update"
	typeDelete  = "delete"
	typeMessage = "message"
	typeReload  = "reload"
)

// Subjects returns what an entry must be about for the audience to be told of it.
// They only decide who is woken, and so may cover more than the caller can see.
func (a Audience) Subjects() []changelog.Subject {
	subjects := []changelog.Subject{changelog.MessagesTo(a.UserID)}
	for _, v := range a.Views {
		m := v.Source.Model
		if tenant := m.WithRole(model.RoleTenant); tenant != nil && v.Tenant != "" {
			subjects = append(subjects, changelog.ChangesWhere(m.Table, tenant.Column, v.Tenant)...)
		} else {
			subjects = append(subjects, changelog.ChangesTo(m.Table))
		}
	}
	return subjects
}

// Events returns what the caller is told of an entry.
func (a Audience) Events(ctx context.Context, entry *changelog.Entry) (events []Event, err error) {
	if entry.Kind == changelog.KindMessage {
		message, err := entry.Message()
		if err != nil || !slices.Contains(message.To, a.UserID) {
			return nil, err
		}
		return []Event{{Type: typeMessage, Name: entry.Topic, Data: slices.Clone(message.Data)}}, nil
	}
	for _, v := range a.Views {
		table := v.Source.Model.Table
		// A server may still know the table by its old name.
		if entry.Kind == changelog.KindRenamed && (entry.Topic == table || entry.Body == table) {
			events = append(events, Event{Type: typeReload, Resource: v.Source.Model.Name})
		}
		if entry.Kind != changelog.KindChange || entry.Topic != table {
			continue
		}
		event, err := a.changeIn(ctx, v, entry)
		if errors.Is(err, errReshaped) || errors.Is(err, store.ErrUnfit) {
			event = Event{Type: typeReload}
		} else if err != nil {
			return nil, err
		}
		if event.Type != "" {
			event.Resource = v.Source.Model.Name
			events = append(events, event)
		}
	}
	return events, nil
}

var errReshaped = errors.New("the table has changed too much since the entry was written")

// changeIn returns a change as the caller sees it in a view, which is the zero event if they do not.
func (a Audience) changeIn(ctx context.Context, v View, entry *changelog.Entry) (Event, error) {
	change, err := entry.Change()
	if err != nil {
		return Event{}, err
	}
	old, err := a.visibleRow(ctx, v, entry, change.Old)
	if err != nil {
		return Event{}, err
	}
	row, err := a.visibleRow(ctx, v, entry, change.New)
	switch {
	case err != nil || (old == nil && row == nil):
		return Event{}, err
	case row == nil:
		return Event{Type: typeDelete, RecordID: v.ID(old)}, nil
	case old != nil && v.ID(old) != v.ID(row): // it has been given the key that it lacked
		return Event{Type: typeReload}, nil
	}
	record, err := v.JSON(ctx, row, func(f *model.Field) bool { return has(change.New, f) })
	if err != nil {
		// It would fail at each try, and hold up all that follows.
		a.Logger.ErrorContext(ctx, "cannot shape a change for a feed", "resource", v.Source.Model.Name, "error", err)
		return Event{Type: typeReload}, nil
	}
	if old == nil {
		return Event{Type: typeCreate, RecordID: v.ID(row), Record: record}, nil
	}
	return Event{Type: typeUpdate, RecordID: v.ID(row), Record: record}, nil
}

// has reports false for a field that has been added since an image was made.
func has(image changelog.Image, f *model.Field) bool {
	_, found := image[f.Column]
	return found
}

// visibleRow returns an image's row if the caller could list it, and otherwise nil.
func (a Audience) visibleRow(ctx context.Context, v View, entry *changelog.Entry, image changelog.Image) ([]driver.Value, error) {
	if image == nil {
		return nil, nil
	}
	kept := func(f *model.Field) (driver.Value, bool) {
		value, found := image[f.Column]
		return value.Stored, found
	}
	// Every subscriber asks, so the database gets only the rules that need it.
	rest, possible := v.Source.CheckInMemory(kept)
	if !possible {
		return nil, nil
	}
	if !rest.CanCheck(kept) || slices.ContainsFunc(rest.Model.Key, func(f *model.Field) bool { return !has(image, f) }) {
		return nil, errReshaped
	}
	row := make([]driver.Value, rest.Width)
	for _, f := range rest.Model.Fields {
		row[f.Position] = image[f.Column].Stored
	}
	if rest.Model.RowID != "" {
		row[rest.Width-1] = image[rest.Model.RowID].Stored
	}
	if len(rest.Rules) == 0 {
		return row, nil
	}
	if meets, err := a.meetsRules(ctx, v, rest, entry, row); !meets {
		return nil, err
	}
	return row, nil
}

// meetsRules asks the database, so that a rule means just what it does in a list.
// The entry keeps the answer for the other callers who ask the same.
func (a Audience) meetsRules(ctx context.Context, v View, rules sqlgen.Source, entry *changelog.Entry, row []driver.Value) (bool, error) {
	statement, err := rules.Matches(row)
	if err != nil {
		return false, err
	}
	question := sha256.Sum256(values.AppendBinary(nil, append([]driver.Value{v.Tenant, statement.SQL}, statement.Args...)))
	return entry.Verdict(string(question[:]), func() (meets bool, err error) {
		err = a.Log.Throttled(ctx, func() error {
			meets, err = v.Exists(ctx, statement)
			return err
		})
		return meets, err
	})
}
