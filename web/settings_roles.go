package web

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/view"
)

// memberCapabilities has the labels of the capabilities over an organisation's members and roles.
var memberCapabilities = map[string]string{
	auth.ReadMembers: "capability.read_members", auth.ManageMembers: "capability.manage_members",
	auth.ManageRoles: "capability.manage_roles",
}

// verbLabels has the labels of Satchel's own verbs. The others are an app's actions.
var verbLabels = map[string]string{
	"read": "capability.read", "create": "capability.create", "update": "capability.update", "delete": "capability.delete",
	"purge": "capability.purge", "manage": "capability.manage",
}

// A grid is one organisation's roles as they are stored, and what the caller may do with them.
type grid struct {
	auth         *auth.Service
	locale       display.Locale
	organization managedOrganization
	roles        []auth.RoleGrants
	// offered lists the capabilities that the organisation has a use for, and mine has the caller's.
	offered []string
	mine    map[string]bool
	myRole  string
	// inEffect has what each role of a foreign organisation holds. Its own grant of *
	// does not reach the resources that all share, while the caller's grants do.
	inEffect map[string]map[string]bool
}

func (a *Admin) loadGrid(r *http.Request) (g grid, err error) {
	ctx := r.Context()
	g = grid{auth: a.auth, locale: visitOf(r).Locale}
	if g.roles, err = a.auth.Roles(ctx, organizationOf(r)); err != nil {
		return g, err
	}
	me, err := a.auth.Me(ctx)
	if err != nil {
		return g, err
	}
	if g.organization, err = a.managedBy(r, me); err != nil {
		return g, err
	}
	g.myRole = me.Role
	g.offered = a.auth.OfferedCapabilities(g.asRole(ctx, auth.Owner))
	if g.mine, err = g.heldBy(ctx); err != nil || !g.organization.foreign {
		return g, err
	}
	g.inEffect = map[string]map[string]bool{}
	for _, role := range g.roles {
		if g.inEffect[role.Name], err = g.heldBy(g.asRole(ctx, role.Name)); err != nil {
			return g, err
		}
	}
	return g, nil
}

// asRole returns a context in which to ask what a role holds. It is not for acting in.
func (g grid) asRole(ctx context.Context, role string) context.Context {
	return crud.WithCaller(ctx, crud.Caller{OrganizationID: g.organization.id, Role: role})
}

// heldBy says of each offered capability whether the context's caller holds it.
func (g grid) heldBy(ctx context.Context) (map[string]bool, error) {
	held := map[string]bool{}
	for _, capability := range g.offered {
		refusal := g.auth.Check(ctx, capability)
		if err := ignoreClientError(refusal); err != nil {
			return nil, err
		}
		held[capability] = refusal == nil
	}
	return held, nil
}

// lacks reports whether a role of a foreign organisation is without a capability, whatever its grants say.
func (g grid) lacks(role, capability string) bool {
	return g.organization.foreign && !g.inEffect[role][capability]
}

func (g grid) has(role string) bool {
	return slices.ContainsFunc(g.roles, func(stored auth.RoleGrants) bool { return stored.Name == role })
}

// freeName returns a name like a role's that no role has.
func (g grid) freeName(taken string) string {
	for n := 2; ; n++ {
		if name := taken + "-" + strconv.Itoa(n); !g.has(name) {
			return name
		}
	}
}

// roleName turns what was typed into a role's name: lower case, with hyphens for spaces.
func roleName(typed string) string {
	return strings.ToLower(strings.Join(strings.Fields(display.Printable(typed)), "-"))
}

func (a *Admin) showRoles(w http.ResponseWriter, r *http.Request) error {
	g, err := a.loadGrid(r)
	if err != nil {
		return err
	}
	added := roleName(r.URL.Query().Get("role"))
	if g.has(added) {
		// The column is added all the same, so that the name can be corrected at its field.
		edit := gridEdit{added: g.freeName(added), name: added}
		return a.renderRoles(w, r, g, edit, crud.FieldError("name", g.locale.T("role.name_taken")))
	}
	return a.renderRoles(w, r, g, gridEdit{added: added, name: added}, nil)
}

// renderRoles shows a grid with an edit that has not been saved, and why if it was refused.
func (a *Admin) renderRoles(w http.ResponseWriter, r *http.Request, g grid, edit gridEdit, refusal error) error {
	why, status := a.formErrors(w, r, refusal, "name", "added")
	if faults := why.Errors["added"]; faults != nil {
		why.Errors["name"] = faults // the name is the new role's only field
	}
	page := view.Roles{
		FormErrors: why, Organization: g.organization.name, OrganizationParam: g.organization.param,
		Action: view.RolesPath + organizationQuery(r), Editable: g.mine[auth.ManageRoles], Unsaved: refusal != nil,
	}
	if edit.added != "" && !g.has(edit.added) {
		page.Added, page.AddedName = edit.added, edit.name
	}
	for _, name := range append(slices.Sorted(maps.Keys(edit.ticked)), edit.added) {
		if name != "" && !g.has(name) {
			g.roles = append(g.roles, auth.RoleGrants{Name: name})
		}
	}
	for _, role := range g.roles {
		page.Names = append(page.Names, role.Name)
	}
	page.Groups = g.groups(r, edit)
	return a.renderManaged(w, r, status, "role.title", "role.title_of", g.organization, view.RolesPage(page))
}

func (g grid) groups(r *http.Request, edit gridEdit) (groups []view.CapabilityGroup) {
	places := map[string]int{}
	for _, capability := range g.offered {
		granted := slices.ContainsFunc(g.roles, func(role auth.RoleGrants) bool { return covers(role.Granted, capability) })
		// A capability that neither the caller nor any role holds may belong to another organisation, so it is not shown.
		if !g.mine[capability] && !granted {
			continue
		}
		title, label := nameCapability(r, capability)
		if _, started := places[title]; !started {
			places[title] = len(groups)
			groups = append(groups, view.CapabilityGroup{Title: title})
		}
		row := view.CapabilityRow{Label: label}
		for _, role := range g.roles {
			cell := g.cell(role, capability)
			cell.Ticked = edit.leavesTicked(role.Name, capability, cell.Held)
			row.Cells = append(row.Cells, cell)
		}
		group := &groups[places[title]]
		group.Rows = append(group.Rows, row)
	}
	return groups
}

func (g grid) cell(role auth.RoleGrants, capability string) view.CapabilityCell {
	granted := covers(role.Granted, capability)
	cell := view.CapabilityCell{Value: role.Name + " " + capability, Label: role.Name + ": " + capability, Held: granted}
	switch {
	case g.lacks(role.Name, capability):
		cell.Held = false
	case g.organization.foreign && granted:
		// Those who run the installation can grant even an owner more, and revoke it, so the cell stays editable.
	case role.Super:
		cell.Held, cell.Fixed = true, g.locale.T("role.holds_everything")
	case covers(role.Declared, capability):
		cell.Held, cell.Fixed = true, g.locale.T("role.given_by_app")
	case !g.mine[auth.ManageRoles] || !g.mine[capability]:
		cell.Fixed = g.locale.T("role.not_yours_to_change")
	}
	return cell
}

// nameCapability returns the title of a capability's group, and its own label.
func nameCapability(r *http.Request, capability string) (title, label string) {
	v := visitOf(r)
	if id, ok := memberCapabilities[capability]; ok {
		return v.T("capability.people"), v.T(id)
	}
	dot := strings.LastIndexByte(capability, '.')
	name, verb := capability[:dot], capability[dot+1:]
	label = cmp.Or(v.T(verbLabels[verb]), display.Label(verb))
	if name == "_jobs" {
		return v.T("job_page.title"), label
	}
	if capability == auth.ManageWebhooks {
		return v.T("webhook_page.title"), label
	}
	if capability == auth.ReadMail {
		return v.T("mail_page.title"), label
	}
	if res, err := v.resource(r.Context(), name); err == nil {
		return res.meta.Title, label
	}
	return display.Label(name), label
}

func covers(patterns []string, capability string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool { return auth.Covers(pattern, capability) })
}
