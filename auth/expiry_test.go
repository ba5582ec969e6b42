package auth_test

import (
	"testing"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

func TestAttemptsAreCountedAfreshInEachWindow(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	a.guess(9, "192.0.2.1", "ann@example.com")
	a.expire("satchel_attempts")
	a.guess(10, "192.0.2.1", "ann@example.com")
	wantCode(t, a.signInFrom("192.0.2.1", "ann@example.com", password), crud.CodeRateLimited)
}

func TestOnlyWhatHasExpiredIsDeleted(t *testing.T) {
	a := open(t, auth.Config{})
	ann := a.owner("ann@example.com")
	tables := []string{"satchel_sign_ins", "satchel_links", "satchel_attempts"}
	use := func(email string) {
		check(t, a.signInFrom("192.0.2.1", "ann@example.com", password))
		a.guess(1, "192.0.2.1", email)
		must(a.Invite(crud.WithCaller(t.Context(), ann), auth.NewInvitation{Email: email, Role: auth.Owner}))
	}
	use("bob@example.com")
	for _, table := range tables {
		a.expire(table)
	}
	use("cy@example.com")

	check(t, a.DeleteExpired(t.Context()))
	// A wrong guess counts for its client, for its account, and for the two together.
	// Ann's account has a count of its own, which her sign-in has put back to 0, and so have her invitations.
	for i, want := range []int64{1, 1, 5} {
		if left := must(a.db.Bun(t.Context()).NewSelect().Table(tables[i]).Count(t.Context())); left != want {
			t.Errorf("%s has %d rows, want %d", tables[i], left, want)
		}
	}
}
