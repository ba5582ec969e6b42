package web

import (
	"context"
	"net/http"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/orgurl"
	"github.com/satchel/satchel/web/internal/view"
)

// maxOtherOrganizations is in how many of the caller's organisations a missing record is looked for.
const maxOtherOrganizations = 20

// pointElsewhere answers the refusal of a record's page with a link to the record, if the caller can
// open it in another of their organisations and not in this one. Any other error it returns.
func (a *Admin) pointElsewhere(w http.ResponseWriter, r *http.Request, name string, refusal error) error {
	ctx, code, segment := r.Context(), crud.CodeOf(refusal), r.PathValue("id")
	if r.Method != http.MethodGet || segment == "" || (code != crud.CodeNotFound && code != crud.CodeForbidden) {
		return refusal
	}
	me, err := a.auth.Me(ctx)
	if err != nil || len(me.Memberships) < 2 || a.canOpen(ctx, name, segment) {
		return refusal
	}
	for _, m := range me.Memberships[:min(len(me.Memberships), maxOtherOrganizations)] {
		if m == me.Membership {
			continue
		}
		there, err := a.auth.InOrganization(ctx, m.OrganizationID)
		if err != nil || !a.canOpen(there, name, segment) {
			continue
		}
		v, organization := visitOf(r), i18n.Text("organization", m.Organization)
		address := orgurl.Add(resourceURL(name)+"/"+segment, orgurl.Segment(m.Organization, m.OrganizationID))
		message := view.Empty{
			Icon: "building-2", Title: v.T("elsewhere.title"),
			Text: v.T("elsewhere.text", organization, i18n.Text("current", me.Organization)),
			Next: view.Link{Label: v.T("elsewhere.open", organization), URL: address},
		}
		return a.render(w, r, code.Status(), message.Title, view.Message(message))
	}
	return refusal
}

// canOpen reports whether the context's caller can read the record that a segment of a path names.
func (a *Admin) canOpen(ctx context.Context, name, segment string) bool {
	c := a.api.Collection(ctx, name)
	if c == nil {
		return false
	}
	_, err := c.Get(ctx, c.ParsePathSegment(segment), query.Query{})
	return err == nil
}
