package crud

import (
	"context"
	"database/sql/driver"
	"errors"
	"slices"

	"github.com/satchel/satchel/crud/internal/changelog"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// An audience is what one caller may be told of, for the moment.
type audience struct {
	userID string
	views  []liveView
}

// A liveView is a live resource as one caller may list it.
type liveView struct {
	*Collection
	access access
	rows   sqlgen.Source
}

// audience refuses a resource that the caller has named and may not follow, and
// otherwise leaves it out.
func (f *Feed) audience(ctx context.Context) (audience, error) {
	caller, _ := CallerFrom(ctx)
	found, all := audience{userID: caller.UserID}, f.api.Collections(ctx)
	if f.api.db.settings.readOnly {
		return found, Errorf(CodeMethodNotAllowed, "a read-only database has no feed of changes")
	}
	for _, c := range all {
		named := slices.Contains(f.resources, c.Name())
		if !named && (len(f.resources) > 0 || !c.live) {
			continue
		}
		if a, err := c.authorizeFeed(ctx); err == nil {
			found.views = append(found.views, liveView{Collection: c, access: a, rows: c.source(a, query.WithoutDeleted)})
		} else if named || !isRefusal(err) {
			return found, err
		}
	}
	if len(found.views) == 0 && f.api.db.IsVisitor(ctx) {
		return found, errUnauthenticated
	}
	for _, name := range f.resources {
		if !slices.ContainsFunc(all, func(c *Collection) bool { return c.Name() == name }) {
			return found, Errorf(CodeNotFound, "there is no resource %.80q", name)
		}
	}
	return found, nil
}

// eventsOf returns what the caller is told of an entry, without IDs and times.
func (to audience) eventsOf(ctx context.Context, entry *changelog.Entry) (events []Event, err error) {
	if entry.Kind == changelog.KindMessage {
		message, err := entry.Message()
		if err != nil || !slices.Contains(message.To, to.userID) {
			return nil, err
		}
		return []Event{{Type: EventMessage, Name: entry.Topic, Data: slices.Clone(message.Data)}}, nil
	}
	for _, v := range to.views {
		if entry.Kind != changelog.KindChange || entry.Topic != v.model.Table {
			continue
		}
		event, err := v.eventOf(ctx, entry)
		if errors.Is(err, errReshaped) || errors.Is(err, store.ErrUnfit) {
			event = Event{Type: EventReload}
		} else if err != nil {
			return nil, err
		}
		if event.Resource = v.Name(); event.Type != "" {
			events = append(events, event)
		}
	}
	return events, nil
}

var errReshaped = errors.New("the table has changed too much since the entry was written")

// eventOf returns a change as the caller sees it, which is the zero event if they do not.
func (v liveView) eventOf(ctx context.Context, entry *changelog.Entry) (Event, error) {
	change, err := entry.Change()
	if err != nil {
		return Event{}, err
	}
	old, err := v.seen(ctx, entry, change.Old)
	if err != nil {
		return Event{}, err
	}
	row, err := v.seen(ctx, entry, change.New)
	switch {
	case err != nil || (old == nil && row == nil):
		return Event{}, err
	case row == nil:
		return Event{Type: EventDelete, RecordID: v.idOf(old)}, nil
	}
	event := Event{Type: EventUpdate, RecordID: v.idOf(row)}
	if old == nil {
		event.Type = EventCreate
	}
	record, err := v.record(ctx, row, v.shapeOf(change.New))
	if err != nil {
		// It would fail at each try, and hold up all that follows.
		v.db.settings.logger.ErrorContext(ctx, "cannot shape a change for a feed", "resource", v.Name(), "error", err)
		return Event{Type: EventReload}, nil
	}
	event.Record = record.appendJSON(nil)
	return event, nil
}

// shapeOf leaves out the fields that have been added since an image was made.
func (v liveView) shapeOf(image changelog.Image) *shape {
	whole := v.wholeShape(v.rows)
	if hasAll(image, whole.fields) {
		return whole
	}
	return (&shape{presented: whole.presented}).add(slices.DeleteFunc(slices.Clone(whole.fields), func(f *model.Field) bool { return !has(image, f) })...)
}

func has(image changelog.Image, f *model.Field) bool {
	_, found := image[f.Column]
	return found
}

func hasAll(image changelog.Image, fields []*model.Field) bool {
	return !slices.ContainsFunc(fields, func(f *model.Field) bool { return !has(image, f) })
}

// seen returns an image's row if the caller could list it, and otherwise nil.
func (v liveView) seen(ctx context.Context, entry *changelog.Entry, image changelog.Image) ([]driver.Value, error) {
	if image == nil {
		return nil, nil
	}
	kept := func(f *model.Field) (driver.Value, bool) {
		value, found := image[f.Column]
		return value.Stored, found
	}
	// Every subscriber asks, so the database gets only the rules that need it.
	rest, admitted := v.rows.Prejudge(kept)
	if !admitted {
		return nil, nil
	}
	if !hasAll(image, v.model.Key) || !rest.CanJudge(kept) {
		return nil, errReshaped
	}
	row := make([]driver.Value, v.table.Width)
	for _, f := range v.model.Fields {
		row[f.Position] = image[f.Column].Stored
	}
	if len(rest.Rules) == 0 {
		return row, nil
	}
	admitted, err := v.admits(v.access.enter(ctx), rest, entry, row)
	if !admitted {
		return nil, err
	}
	return row, nil
}

// admits asks the database, so that a rule means just what it does in a list.
func (v liveView) admits(ctx context.Context, rules sqlgen.Source, entry *changelog.Entry, row []driver.Value) (bool, error) {
	statement, err := rules.Admits(row)
	if err != nil {
		return false, err
	}
	question := keyedHash(nil, values.AppendBinary(nil, append([]driver.Value{tenantOf(ctx), statement.SQL}, statement.Args...)))
	return entry.Verdict(string(question), func() (admitted bool, err error) {
		err = v.db.changes.Sparingly(ctx, func() error {
			found, err := v.db.store.Lookup(ctx, statement)
			admitted = len(found.Values) > 0
			return err
		})
		return admitted, err
	})
}
