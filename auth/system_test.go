package auth_test

import (
	"context"
	"testing"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

func TestTheSystemInAnOrganisationHasNoRightsOfAnEarlierCaller(t *testing.T) {
	a := openDesk(t, auth.Config{})
	root, ann := a.member("root@example.com", "", auth.Owner), a.member("ann@example.com", "acme", auth.Owner)
	a.member("ann@example.com", "", "guest")
	check(t, a.Grant(a.system(), auth.Grant{User: "ann@example.com", Capabilities: []string{"tags.read", auth.ManageMembers}}))

	calls := map[string]func(context.Context) error{
		"ResetLink": func(ctx context.Context) error { return second(a.ResetLink(ctx, "root@example.com")) },
		"Members":   func(ctx context.Context) error { return second(a.Members(ctx, "")) },
		"Me":        func(ctx context.Context) error { return second(a.Me(ctx)) },
		"CreateKey": func(ctx context.Context) error { return second(a.CreateKey(ctx, auth.NewKey{})) },
		"Check":     func(ctx context.Context) error { return a.Check(ctx, "tags.read") },
		"SetRole":   func(ctx context.Context) error { return a.SetRole(ctx, "", "ann@example.com", auth.Owner) },
		"SetPreference": func(ctx context.Context) error {
			return a.SetPreference(ctx, auth.Preference{Name: "view", Value: "all"})
		},
	}
	earlier := map[string]context.Context{"nobody": t.Context(), "a tenant's owner": ann, "her key": a.withKey(ann), "its owner": root}
	for who, ctx := range earlier {
		for name, call := range calls {
			err := call(crud.AsSystemIn(ctx, auth.DefaultOrganizationID))
			if crud.CodeOf(err) != crud.CodeUnauthenticated {
				t.Errorf("%s after %s: got %v, want it refused as with no caller", name, who, err)
			}
		}
	}

	caller, _ := crud.CallerFrom(crud.AsSystemIn(ann, auth.DefaultOrganizationID))
	if caller.Email != "ann@example.com" || caller.Role != "" {
		t.Errorf("got the caller %+v, want Ann with no role", caller)
	}
}

func second[T any](_ T, err error) error { return err }
