package web

import (
	"context"
	"net/http"
	"slices"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

func (a *Admin) showMembers(w http.ResponseWriter, r *http.Request) error {
	return a.renderMembers(w, r, view.Members{}, "", nil)
}

// renderMembers completes a page, and chooses a role in its form that invites.
func (a *Admin) renderMembers(w http.ResponseWriter, r *http.Request, page view.Members, role string, refusal error) error {
	ctx, org, zone := r.Context(), organizationOf(r), visitOf(r).zone
	members, err := a.auth.Members(ctx, org)
	if err != nil {
		return err
	}
	invitations, err := a.auth.Invitations(ctx, org)
	if err != nil {
		return err
	}
	roles, err := a.assignableRoles(ctx, org)
	if err != nil {
		return err
	}
	me, err := a.auth.Me(ctx)
	if err != nil {
		return err
	}
	organization, err := a.managedBy(r, me)
	if err != nil {
		return err
	}
	page.Organization, page.Query, page.Roles = organization.name, organizationQuery(r), choose(slices.Clone(roles), role)
	for _, m := range members {
		member := view.Member{Member: m, Joined: display.Time(m.JoinedAt, zone), Self: m.UserID == me.ID}
		if !member.Self && slices.ContainsFunc(roles, func(o view.Option) bool { return o.Value == m.Role }) {
			member.Roles = choose(slices.Clone(roles), m.Role)
		}
		page.Members = append(page.Members, member)
	}
	for _, i := range invitations {
		page.Invitations = append(page.Invitations, view.Invitation{Invitation: i, Expires: display.Time(i.ExpiresAt, zone)})
	}
	var status int
	page.Refusal, status = a.refusal(w, r, refusal, "email")
	return a.renderManaged(w, r, status, "Members", organization, view.MembersPage(page))
}

// assignableRoles lists the roles that the caller may give. Those that hold
// everything come last, so that a menu does not start at one.
func (a *Admin) assignableRoles(ctx context.Context, org string) ([]view.Option, error) {
	roles, err := a.auth.Roles(ctx, org)
	if err != nil {
		return nil, err
	}
	var ordinary, super []view.Option
	for _, role := range roles {
		switch err := a.auth.CheckRole(ctx, org, role.Name); {
		case isRefusal(err):
		case err != nil:
			return nil, err
		case role.Super:
			super = append(super, view.Option{Value: role.Name, Label: role.Name})
		default:
			ordinary = append(ordinary, view.Option{Value: role.Name, Label: role.Name})
		}
	}
	return append(ordinary, super...), nil
}

// membersChanged answers a write to the members, which has failed unless err is nil.
func (a *Admin) membersChanged(w http.ResponseWriter, r *http.Request, err error, message string) error {
	if err != nil {
		return a.renderMembers(w, r, view.Members{}, "", err)
	}
	return redirect(w, r, view.MembersPath+organizationQuery(r), message)
}

func (a *Admin) invite(w http.ResponseWriter, r *http.Request) error {
	sent, err := form.Receive(w, r, smallFormBytes)
	if err != nil {
		return err
	}
	wanted := auth.NewInvitation{Email: sent.Get("email"), Role: sent.Get("role"), Organization: organizationOf(r)}
	invitation, err := a.auth.Invite(r.Context(), wanted)
	switch {
	case err != nil:
		return a.renderMembers(w, r, view.Members{Email: display.Printable(wanted.Email)}, wanted.Role, err)
	case invitation.URL == "":
		return a.membersChanged(w, r, nil, "An invitation is on its way to "+invitation.Email+".")
	}
	link := view.Secret{Title: "Pass this link on to " + invitation.Email + ".", Advice: "It works once, and cannot be shown again.", Text: invitation.URL}
	return a.renderMembers(w, r, view.Members{Link: link}, wanted.Role, nil)
}

func (a *Admin) cancelInvitation(w http.ResponseWriter, r *http.Request) error {
	return a.membersChanged(w, r, a.auth.CancelInvitation(r.Context(), organizationOf(r), r.PathValue("id")), "The invitation was withdrawn.")
}

func (a *Admin) setRole(w http.ResponseWriter, r *http.Request) error {
	sent, err := form.Receive(w, r, smallFormBytes)
	if err != nil {
		return err
	}
	return a.membersChanged(w, r, a.auth.SetRole(r.Context(), organizationOf(r), r.PathValue("id"), sent.Get("role")), "The role was changed.")
}

func (a *Admin) removeMember(w http.ResponseWriter, r *http.Request) error {
	return a.membersChanged(w, r, a.auth.RemoveMember(r.Context(), organizationOf(r), r.PathValue("id")), "The member was removed.")
}
