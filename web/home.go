package web

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/view"
)

const (
	chartDays     = 30
	recentChanges = 8
)

func (a *Admin) home(w http.ResponseWriter, r *http.Request) error {
	ctx := r.Context()
	v := visitOf(r)
	resources := v.resources(ctx)
	if len(resources) == 0 {
		message := view.Empty{Icon: "inbox", Title: v.T("home.nothing"), Text: v.T("home.nothing_hint")}
		return a.render(w, r, http.StatusOK, message.Title, view.Message(message))
	}
	var home view.Home
	days := lastDays(time.Now().In(v.Zone))
	for _, res := range resources {
		tile := view.Tile{Link: res.link()}
		if res.may(crud.ActionList) {
			tile.CountURL = res.url + "/_count"
		}
		made, err := res.countNew(ctx, days)
		if err == nil {
			tile.Note = v.T("home.new_lately", i18n.Count(made), i18n.Number("days", chartDays))
			home.Days = days
		} else if !isClientError(err) {
			// A table too large to be counted in time must not fail the page, which leads to the others.
			tile.Note = v.Sentence(a.publicError(w, r, err).Message)
		}
		home.Tiles = append(home.Tiles, tile)
	}
	var err error
	if home.Changes, err = a.changes(r); err != nil {
		return err
	}
	return a.render(w, r, http.StatusOK, v.T("home.title"), view.HomePage(home))
}

// lastDays returns the days of the chart, up to the one that now has in its own location.
func lastDays(now time.Time) []view.Day {
	today := model.DateOf(now).Time()
	days := make([]view.Day, chartDays)
	for i := range days {
		days[i].Date = today.AddDate(0, 0, i+1-chartDays)
	}
	return days
}

var errUndated = crud.Errorf(crud.CodeInvalidQuery, "the records do not say when they were made")

// countNew adds to each day the records that were made on it, and returns their number.
func (res resource) countNew(ctx context.Context, days []view.Day) (total int64, err error) {
	i := slices.IndexFunc(res.meta.Fields, func(f crud.FieldMeta) bool { return f.Field.Role == model.RoleCreatedAt && f.Can.Filter })
	if i < 0 {
		return 0, errUndated
	}
	made := &res.meta.Fields[i]
	page, err := res.List(ctx, query.Query{
		Where:      res.visit.onDays(made, days[0].Date, days[0].Date.AddDate(0, 0, len(days))),
		GroupBy:    []query.Group{query.By(made.Name).Per(query.Day).As(groupName)},
		Aggregates: []query.Aggregate{query.Count().As(countName)},
		TimeZone:   res.visit.Zone.String(), Limit: len(days), SkipCount: true,
	})
	for _, group := range page.Items {
		day, _ := group.Value(groupName)
		if i := slices.IndexFunc(days, func(d view.Day) bool { return d.Date.Format(time.DateOnly) == day }); i >= 0 {
			days[i].Count += sizeOf(group)
			total += sizeOf(group)
		}
	}
	return total, err
}

// activityMessages is like revisionMessages, and also names the record.
var activityMessages = map[crud.Action]string{
	crud.ActionCreate: "activity.created", crud.ActionUpdate: "activity.edited", crud.ActionDelete: "activity.deleted",
	crud.ActionRestore: "activity.restored", crud.ActionRevert: "activity.reverted", "": "activity.ran",
}

func (a *Admin) changes(r *http.Request) (changes []view.Change, err error) {
	recent, err := a.api.RecentChanges(r.Context(), recentChanges)
	for _, change := range recent {
		res, err := visitOf(r).resource(r.Context(), change.Collection.Name())
		if err != nil || !res.may(crud.ActionGet) {
			continue
		}
		messages := activityMessages
		if isLoss(change.Revision) {
			messages = map[crud.Action]string{"": "activity.lost"}
		}
		author := res.authorOf(change.Revision, messages, res.noun(), i18n.Text("record", res.titleOf(r.Context(), change.Record)))
		changes = append(changes, view.Change{Author: author, URL: res.recordURL(change.Record.ID()) + historyPath})
	}
	return changes, err
}
