package web

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// A gridEdit is what a user has changed in a grid. It has only the boxes that they
// touched, so other people's changes stay.
type gridEdit struct {
	// ticked and unticked have capabilities by role, in order.
	ticked, unticked map[string][]string
	// added is the role that the boxes of a new column are named for, and name is what to call it when it is saved.
	added, name string
}

func readGridEdit(sent form.Submission) gridEdit {
	held, was := sent.All("held"), sent.All("was")
	added, name := sent.Get("added"), roleName(sent.Get("name"))
	return gridEdit{ticked: cellsOnlyIn(held, was), unticked: cellsOnlyIn(was, held), added: added, name: name}
}

// cellsOnlyIn returns, by role, the capabilities of the cells that are not among others.
func cellsOnlyIn(cells, others []string) map[string][]string {
	byRole := map[string][]string{}
	for _, cell := range slices.Sorted(slices.Values(form.Without(cells, others))) {
		role, capability, _ := strings.Cut(cell, " ")
		byRole[role] = append(byRole[role], capability)
	}
	return byRole
}

// leavesTicked reports whether a box is ticked after the edit, given whether it was before.
func (e gridEdit) leavesTicked(role, capability string, was bool) bool {
	_, ticked := slices.BinarySearch(e.ticked[role], capability)
	_, unticked := slices.BinarySearch(e.unticked[role], capability)
	return ticked || (was && !unticked)
}

func (a *Admin) saveRoles(w http.ResponseWriter, r *http.Request) error {
	if err := a.auth.Check(r.Context(), auth.ManageRoles); err != nil {
		return err
	}
	sent, err := form.Receive(w, r, a.formBytes())
	if err != nil {
		return err
	}
	g, err := a.loadGrid(r)
	if err != nil {
		return err
	}
	edit := readGridEdit(sent)
	if err := a.applyEdit(r.Context(), g, edit); err != nil {
		return a.renderRoles(w, r, g, edit, err)
	}
	if gone := g.rolesGone(r); len(gone) > 0 {
		names := i18n.Text("roles", strings.Join(gone, ", "))
		return notify(w, r, view.RolesPath+organizationQuery(r), "role.saved_and_gone", i18n.Count(len(gone)), names)
	}
	return notify(w, r, view.RolesPath+organizationQuery(r), "role.saved")
}

// rolesGone names the grid's roles that no longer exist: a role lasts only while it has a grant or a member.
func (g grid) rolesGone(r *http.Request) (names []string) {
	left, err := g.auth.Roles(r.Context(), organizationOf(r))
	if err != nil {
		return nil // the caller may just have given up the right to see them
	}
	for _, role := range g.roles {
		if !slices.ContainsFunc(left, func(other auth.RoleGrants) bool { return other.Name == role.Name }) {
			names = append(names, role.Name)
		}
	}
	return names
}

// checkAdded refuses a new role that could not be stored.
func (g grid) checkAdded(edit gridEdit) error {
	switch {
	case edit.added == "":
	case edit.name == "":
		return crud.FieldError("name", g.locale.T("field.required"))
	case edit.name != edit.added && g.has(edit.name):
		return crud.FieldError("name", g.locale.T("role.name_taken"))
	case len(edit.ticked[edit.added]) == 0:
		return crud.FieldError("added", g.locale.T("role.needs_a_tick"))
	}
	return nil
}

// applyEdit makes all of an edit's changes, or none.
func (a *Admin) applyEdit(ctx context.Context, g grid, edit gridEdit) error {
	if err := g.checkAdded(edit); err != nil {
		return err
	}
	kept, revoked := g.splitPatterns(edit.unticked)
	return bridge.InAccountsTx(ctx, a.auth, func(ctx context.Context) error {
		if err := g.grantTicked(ctx, edit); err != nil {
			return err
		}
		for _, grant := range kept {
			if err := a.auth.Grant(ctx, grant); err != nil {
				return err
			}
		}
		for _, grant := range revoked {
			if err := a.auth.Revoke(ctx, grant); err != nil {
				return err
			}
		}
		return nil
	})
}

func (g grid) grantTicked(ctx context.Context, edit gridEdit) error {
	for _, role := range slices.Sorted(maps.Keys(edit.ticked)) {
		grant := auth.Grant{Organization: g.organization.param, Role: role, Capabilities: edit.ticked[role]}
		if role == edit.added {
			grant.Role = edit.name
		}
		err := g.auth.Grant(ctx, grant)
		if err == nil {
			continue
		}
		if fault, badName := crud.ErrorOf(err).Fields["role"]; badName && role == edit.added {
			return crud.FieldError("name", fault)
		}
		return err
	}
	return nil
}

// capabilitiesPerGrant is below the limit for one grant. With many tables, * covers more than that.
const capabilitiesPerGrant = 500

// splitPatterns returns the grants to revoke so that roles lose some capabilities,
// and those to make first so that they keep the rest of each revoked pattern.
func (g grid) splitPatterns(lost map[string][]string) (kept, revoked []auth.Grant) {
	for _, role := range g.roles {
		patterns := slices.DeleteFunc(slices.Clone(role.Granted), func(pattern string) bool {
			return !slices.ContainsFunc(lost[role.Name], func(capability string) bool { return auth.Covers(pattern, capability) })
		})
		if len(patterns) == 0 {
			continue
		}
		rest := slices.DeleteFunc(slices.Clone(g.offered), func(capability string) bool {
			stays := covers(patterns, capability) && !slices.Contains(lost[role.Name], capability)
			return !stays || !g.mine[capability] || g.lacks(role.Name, capability)
		})
		for some := range slices.Chunk(rest, capabilitiesPerGrant) {
			kept = append(kept, auth.Grant{Organization: g.organization.param, Role: role.Name, Capabilities: some})
		}
		// The caller's own role comes last, as it may lose what the other changes need.
		at := 0
		if role.Name == g.myRole {
			at = len(revoked)
		}
		revoked = slices.Insert(revoked, at, auth.Grant{Organization: g.organization.param, Role: role.Name, Capabilities: patterns})
	}
	return kept, revoked
}
