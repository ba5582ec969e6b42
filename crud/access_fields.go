package crud

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
)

func isGuarded(f *model.Field) bool { return f.ReadWith != "" || f.WriteWith != "" }

// restrictFields returns the access with the fields for which its caller lacks a capability.
func (c *Collection) restrictFields(ctx context.Context, a access) (access, error) {
	for _, f := range c.guarded {
		reads, err := c.holds(ctx, a.identity, f.ReadWith)
		if err != nil {
			return access{}, err
		}
		if !reads {
			a.withheld = append(a.withheld, f)
			continue
		}
		writes, err := c.holds(ctx, a.identity, f.WriteWith)
		if err != nil {
			return access{}, err
		}
		if !writes {
			a.locked = append(a.locked, f)
		}
	}
	return a, nil
}

// holds reports whether a caller has a capability. Everyone has the one named "".
func (c *Collection) holds(ctx context.Context, id identity, name string) (bool, error) {
	authorizer := c.db.authorizer.Load()
	if name == "" || authorizer == nil || id.system {
		return true, nil
	}
	if !id.signedIn {
		return false, nil
	}
	return (*authorizer)(ctx, id.caller, c.capability(name))
}

// requireHeld asks for a capability even if its action is [Public].
func (c *Collection) requireHeld(ctx context.Context, id identity, verb string) error {
	held, err := c.holds(ctx, id, verb)
	switch {
	case err != nil || held:
		return err
	case !id.signedIn:
		return errUnauthenticated
	}
	return catalogueError(CodeForbidden, i18n.New("write_error.capability", i18n.Text("name", strconv.Quote(c.capability(verb).String()))))
}

// capability returns the one for a verb of this collection, or for a whole name such as "payroll.manage".
func (c *Collection) capability(name string) Capability {
	resource, verb, whole := strings.Cut(name, ".")
	if !whole {
		resource, verb = c.Name(), name
	}
	return Capability{Resource: resource, Verb: verb, Tenant: c.tenant != nil}
}

// sees reports whether the call may be shown a field.
func (a access) sees(f *model.Field) bool {
	return a.unrestricted() || (f.Visible() && !slices.Contains(a.withheld, f))
}

func (a access) seesAll(fields []*model.Field) bool {
	return !slices.ContainsFunc(fields, func(f *model.Field) bool { return !a.sees(f) })
}

// knows reports whether the call may be told that a field exists. It may be write-only.
func (a access) knows(f *model.Field) bool {
	return a.unrestricted() || (!f.Hidden && !slices.Contains(a.withheld, f))
}

// sends reports whether the caller has the capabilities to change a field.
func (a access) sends(f *model.Field) bool { return a.knows(f) && !slices.Contains(a.locked, f) }

// markWithheld marks the entries for withheld fields as unknown, so that even a write model refuses them.
func (a access) markWithheld(entries []draft.Entry) []draft.Entry {
	for i, e := range entries {
		entries[i].Unknown = fieldNamed(a.withheld, e.Name) != nil
	}
	return entries
}

// checkLocked refuses a draft in which the caller has changed a locked field.
// Sending a visible field's present value, or a new record's default, is no change. For a
// write-only field any value is one, or the answer would confirm a guess.
func (c *Collection) checkLocked(a access, d *draft.Draft, byCaller func(*model.Field) bool) error {
	for _, f := range a.locked {
		same := (f.Visible() && !d.Changed(f)) || (d.IsNew() && d.IsDefault(f))
		if byCaller(f) && !same {
			return c.lockedError(f)
		}
	}
	return nil
}

func (c *Collection) lockedError(f *model.Field) error {
	name := strconv.Quote(c.capability(f.WriteWith).String())
	return catalogueError(CodeForbidden, i18n.New("write_error.locked_field", i18n.Text("name", name), i18n.Text("field", f.Name)))
}
