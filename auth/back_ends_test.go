package auth_test

import (
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

func TestNamesMatchAndSortAlikeInAnyDatabase(t *testing.T) {
	path := filepath.Join(t.TempDir(), "source.db")
	openAt(t, path, auth.Config{})
	for kind, a := range map[string]accounts{"new": open(t, auth.Config{}), "copied": openAt(t, dbtest.From(t, path), auth.Config{})} {
		must(a.AddOrganization(a.system(), "École"))
		must(a.AddOrganization(a.system(), "école"))
		want := []string{"a-z@example.com", "a1@example.com", "a_b@example.com", "ab@example.com"}
		for _, email := range want {
			a.member(email, "ÉCOLE", "agent")
		}
		var got []string
		for _, member := range must(a.Members(a.system(), "École")) {
			got = append(got, member.Email)
		}
		if others := must(a.Members(a.system(), "école")); !slices.Equal(got, want) || len(others) > 0 {
			t.Errorf("in a %s database the members are %q and %v, want %q and none", kind, got, others, want)
		}
	}
}

func TestConcurrentSavesOfOnePreferenceAllSucceed(t *testing.T) {
	a := open(t, auth.Config{})
	ctx := a.member("ann@example.com", "", "agent")
	var group sync.WaitGroup
	for i := range 32 {
		group.Go(func() {
			if err := a.SetPreference(ctx, auth.Preference{Topic: "views", Name: "mine", Value: strconv.Itoa(i)}); err != nil {
				t.Error(err)
			}
		})
	}
	testwait.Call(t, "the saves", group.Wait)
	if stored := must(a.Preferences(ctx, "views")); len(stored) != 1 {
		t.Errorf("the preferences are %v, want one", stored)
	}
}
