package auth_test

import (
	"testing"
	"time"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

func TestSigningInLeavesOthersCached(t *testing.T) {
	a := open(t, auth.Config{})
	ann, bob := a.owner("ann@example.com"), a.owner("bob@example.com")
	key := a.key(ann.Email)
	time.Sleep(200 * time.Millisecond) // the signals of those changes empty the caches once more
	a.who(withBearer(key))
	must(a.Authorize(t.Context(), ann, crud.Capability{Resource: "notes", Verb: "read"}))

	a.refresh(a.login(bob.Email).RefreshToken).want(200)
	first := a.signIn(bob, nil)
	if got := a.Cached(); got != [2]int{1, 1} {
		t.Errorf("%d callers and %d callers' rights are cached, want one of each", got[0], got[1])
	}

	a.who(withCookie(first))
	a.signIn(bob, first)
	if got := a.Cached()[0]; got != 1 {
		t.Errorf("%d callers are cached once a cookie has been replaced, want 1", got)
	}
}
