package web

import (
	"context"
	"net/http"
	"slices"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

func (a *Admin) showMembers(w http.ResponseWriter, r *http.Request) error {
	return a.renderMembers(w, r, view.Members{}, "", nil)
}

// renderMembers completes a page, and chooses a role in its form that invites.
func (a *Admin) renderMembers(w http.ResponseWriter, r *http.Request, page view.Members, role string, refusal error) error {
	ctx, org := r.Context(), organizationOf(r)
	members, err := a.auth.Members(ctx, org)
	if err != nil {
		return err
	}
	if page.Invitations, err = a.auth.Invitations(ctx, org); err != nil {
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
	page.Organization, page.Query = organization.name, organizationQuery(r)
	page.Roles = form.Choose(slices.Clone(roles), role)
	for _, m := range members {
		member := view.Member{Member: m, Self: m.UserID == me.ID}
		if !member.Self && slices.ContainsFunc(roles, func(o view.Option) bool { return o.Value == m.Role }) {
			member.Roles = form.Choose(slices.Clone(roles), m.Role)
		}
		page.Members = append(page.Members, member)
	}
	var status int
	page.FormErrors, status = a.formErrors(w, r, refusal, "email", "role")
	return a.renderManaged(w, r, status, "member.title", "member.title_of", organization, view.MembersPage(page, visitOf(r).Locale))
}

// assignableRoles lists the roles that the caller may give. Those that hold
// everything come last, so that none of them is a menu's default.
func (a *Admin) assignableRoles(ctx context.Context, org string) ([]view.Option, error) {
	roles, err := a.auth.Roles(ctx, org)
	if err != nil {
		return nil, err
	}
	var ordinary, super []view.Option
	for _, role := range roles {
		err := a.auth.CheckRole(ctx, org, role.Name)
		switch {
		case isClientError(err):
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
func (a *Admin) membersChanged(w http.ResponseWriter, r *http.Request, err error, messageID string) error {
	if err != nil {
		// The input "role" is the invitation's, and not a member's.
		return a.renderMembers(w, r, view.Members{}, "", atInputs(err, map[string]string{"role": "new_role"}))
	}
	return notify(w, r, view.MembersPath+organizationQuery(r), messageID)
}

func (a *Admin) invite(w http.ResponseWriter, r *http.Request, sent form.Submission) error {
	wanted := auth.NewInvitation{Email: sent.Get("email"), Role: sent.Get("role"), Organization: organizationOf(r)}
	invitation, err := a.auth.Invite(i18n.WithMailLanguage(r.Context(), r.Header.Get("Accept-Language")), wanted)
	if err != nil {
		return a.renderMembers(w, r, view.Members{Email: display.Printable(wanted.Email)}, wanted.Role, err)
	}
	v := visitOf(r)
	email := i18n.Text("email", invitation.Email)
	if invitation.URL == "" {
		return notify(w, r, view.MembersPath+organizationQuery(r), "member.invited", email)
	}
	link := Secret{Title: v.T("member.pass_link_on", email), Advice: v.T("member.link_works_once"), Text: invitation.URL}
	return RedirectWithSecret(w, r, view.MembersPath+organizationQuery(r), link)
}

func (a *Admin) cancelInvitation(w http.ResponseWriter, r *http.Request) error {
	err := a.auth.CancelInvitation(r.Context(), organizationOf(r), r.PathValue("id"))
	return a.membersChanged(w, r, err, "member.withdrawn")
}

func (a *Admin) setRole(w http.ResponseWriter, r *http.Request, sent form.Submission) error {
	err := a.auth.SetRole(r.Context(), organizationOf(r), r.PathValue("id"), sent.Get("role"))
	return a.membersChanged(w, r, err, "member.role_changed")
}

func (a *Admin) removeMember(w http.ResponseWriter, r *http.Request) error {
	err := a.auth.RemoveMember(r.Context(), organizationOf(r), r.PathValue("id"))
	return a.membersChanged(w, r, err, "member.removed")
}
