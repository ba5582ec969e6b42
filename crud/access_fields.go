package crud

import (
	"context"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/model"
)

func isGuarded(f *model.Field) bool { return f.ReadWith != "" || f.WriteWith != "" }

// restrict notes in a the fields for which its caller lacks a capability.
func (c *Collection) restrict(ctx context.Context, a access) (access, error) {
	for _, f := range c.guarded {
		reads, err := c.holds(ctx, a.identity, f.ReadWith)
		if err != nil {
			return access{}, err
		} else if !reads {
			a.withheld = append(a.withheld, f)
			continue
		}
		writes, err := c.holds(ctx, a.identity, f.WriteWith)
		if err != nil {
			return access{}, err
		} else if !writes {
			a.locked = append(a.locked, f)
		}
	}
	return a, nil
}

// holds reports whether a caller has the capability that a field names, if it names one.
func (c *Collection) holds(ctx context.Context, id identity, name string) (bool, error) {
	authorizer := c.db.authorizer.Load()
	if name == "" || authorizer == nil || id.system {
		return true, nil
	} else if !id.signedIn {
		return false, nil
	}
	return (*authorizer)(ctx, id.caller, c.capability(name))
}

// requireHeld asks for a capability even if its action is [Public].
func (c *Collection) requireHeld(ctx context.Context, a access, verb string) error {
	switch held, err := c.holds(ctx, a.identity, verb); {
	case err != nil || held:
		return err
	case !a.signedIn:
		return errUnauthenticated
	}
	return Errorf(CodeForbidden, "missing capability %q", c.capability(verb).String())
}

// capability reads a verb of the collection's, or a whole name.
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

// knows reports whether a field exists for the call, if only to be written.
func (a access) knows(f *model.Field) bool {
	return a.unrestricted() || (!f.Hidden && !slices.Contains(a.withheld, f))
}

// sends reports whether the caller has the capabilities to change a field.
func (a access) sends(f *model.Field) bool { return a.knows(f) && !slices.Contains(a.locked, f) }

// screen makes the entries for withheld fields unknown ones, even to a write model.
func (a access) screen(entries []draft.Entry) []draft.Entry {
	for i, e := range entries {
		entries[i].Unknown = slices.ContainsFunc(a.withheld, func(f *model.Field) bool { return f.Name == e.Name })
	}
	return entries
}

// checkLocked refuses a draft in which the caller has changed a locked field.
// Sending what the field shows, or would get anyway, is no change. Sending what
// it never shows is one, or the answer would confirm a guess.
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
	return Errorf(CodeForbidden, "missing capability %q, which is needed to set %s", c.capability(f.WriteWith).String(), f.Name)
}
