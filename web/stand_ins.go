package web

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/view"
)

// This file has the words that stand in for keys which no ordinary list resolves:
// those of authors, of records in the trash, and of records that are gone or out of sight.

// trashField returns the name of the field that marks the records in the trash, or "" if the caller cannot read that.
func (res resource) trashField() string {
	for _, f := range res.meta.Fields {
		if f.Field.Role == model.RoleDeletedAt && f.Can.Read {
			return f.Name
		}
	}
	return ""
}

// withTrash widens a query to the trash, if the caller may look there, so that [resource.markTrashed] can tell its records.
func (res resource) withTrash(q query.Query) query.Query {
	if !res.mayRestore() {
		return q
	}
	q.Deleted = query.WithDeleted
	if name := res.trashField(); name != "" && len(q.Select) > 0 && !slices.Contains(q.Select, name) {
		q.Select = append(q.Select, name)
	}
	return q
}

// markTrashed returns a record's label, which says so if the record is in the trash.
func (res resource) markTrashed(record crud.Record, label string) string {
	if at, _ := record.Value(res.trashField()); at != nil {
		return res.visit.T("stand_in.trashed", i18n.Text("label", label))
	}
	return label
}

// addUnavailable gives words to those of some keys that have no link, and that would tell a person nothing.
func (v *visit) addUnavailable(links map[string]view.Link, keys []string) {
	for _, key := range keys {
		if _, found := links[key]; !found && uuid.Validate(key) == nil {
			links[key] = view.Link{Label: v.T("stand_in.unavailable")}
		}
	}
}

// showAuthors shows users' ids as their addresses, where the caller may know those.
func (res resource) showAuthors(ctx context.Context, ids []model.Value, shown []display.Value) {
	caller, _ := crud.CallerFrom(ctx)
	// The history names the organisation's authors to all who can see it.
	if res.meta.History {
		ctx = crud.AsSystem(ctx)
	}
	members, err := res.visit.admin.auth.Members(ctx, caller.OrganizationID)
	emails, unknown := map[string]string{caller.UserID: caller.Email}, "stand_in.no_member"
	if err != nil {
		unknown = "stand_in.someone"
	}
	for _, member := range members {
		emails[member.UserID] = member.Email
	}
	for i, value := range ids {
		switch id := new(model.Field).Format(value); {
		case id == "":
			shown[i] = display.Value{Text: res.visit.T("history.system"), Style: display.Absent}
		case emails[id] != "":
			shown[i] = display.Value{Text: emails[id], Style: display.Plain}
		default:
			shown[i] = display.Value{Text: res.visit.T(unknown), Style: display.Absent}
		}
	}
}
