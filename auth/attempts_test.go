package auth_test

import (
	"fmt"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

// signInFrom tries a password from a client's address.
func (a accounts) signInFrom(address, email, password string) error {
	r := withCookie(nil)
	r.RemoteAddr = address + ":1234"
	return a.SignIn(httptest.NewRecorder(), r, auth.Credentials{Email: email, Password: password})
}

func (a accounts) guess(times int, address, email string) {
	a.t.Helper()
	for range times {
		wantCode(a.t, a.signInFrom(address, email, "a guess"), crud.CodeUnauthenticated)
	}
}

func TestOneClientRunsOutOfGuessesBeforeTheAccountDoes(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	for _, email := range []string{"ann@example.com", "unknown@example.com"} {
		a.guess(10, "192.0.2.1", email)
		if got := a.call("", "POST /login", object("email", " "+email, "password", password)).want(429); got.Header().Get("Retry-After") == "" {
			t.Error("there is no Retry-After")
		}
	}
	check(t, a.signInFrom("192.0.2.2", "ann@example.com", password))

	wantCode(t, openAt(t, a.path, auth.Config{}).signInFrom("192.0.2.1", "ann@example.com", password), crud.CodeRateLimited)
	a.expire("satchel_attempts")
	check(t, a.signInFrom("192.0.2.1", "ann@example.com", password))
}

func TestGuessesFromManyClientsCloseTheAccountUntilItHasANewPassword(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	for client := range 3 {
		a.guess(10, fmt.Sprint("192.0.2.", client), "ann@example.com")
	}
	wantCode(t, a.signInFrom("192.0.2.9", "ann@example.com", password), crud.CodeRateLimited)

	check(t, a.ResetPassword(t.Context(), tokenOf(must(a.ResetLink(a.system(), "ann@example.com"))), "a new password"))
	check(t, a.signInFrom("192.0.2.1", "ann@example.com", "a new password"))
}

func TestAnIPv6NetworkIsOneClientWhateverAccountsItTries(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	for i := range 40 {
		a.guess(1, fmt.Sprintf("[2001:db8::%x]", i), fmt.Sprintf("user%d@example.com", i))
	}
	wantCode(t, a.signInFrom("[2001:db8::ffff]", "ann@example.com", password), crud.CodeRateLimited)
	check(t, a.signInFrom("[2001:db8:0:1::1]", "ann@example.com", password))
}

func TestRightPasswordsAreNotCountedAndBuyNoGuessesAtOthers(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	a.owner("eve@example.com")
	a.guess(10, "192.0.2.1", "ann@example.com")
	for range 41 {
		check(t, a.signInFrom("192.0.2.1", "eve@example.com", password))
	}
	wantCode(t, a.signInFrom("192.0.2.1", "ann@example.com", "a guess"), crud.CodeRateLimited)
}

func TestEveryWayToTryAPasswordIsLimited(t *testing.T) {
	a := openDesk(t, auth.Config{})
	a.owner("ann@example.com")
	bearer := a.login("ann@example.com").AccessToken
	link := must(a.Invite(a.system(), auth.NewInvitation{Email: "ann@example.com", Role: "agent", Organization: "acme"})).URL
	for range 5 {
		a.call(bearer, "POST /password", object("current_password", "a guess", "password", "a new password")).want(400)
		a.call("", "POST /accept", object("token", tokenOf(link), "password", "a guess")).want(401)
	}
	a.call(bearer, "POST /password", object("current_password", password, "password", "a new password")).want(429)
	a.call("", "POST /accept", object("token", tokenOf(link), "password", password)).want(429)
}

func TestConcurrentGuessesStopAtTheLimit(t *testing.T) {
	a := open(t, auth.Config{})
	a.owner("ann@example.com")
	var group sync.WaitGroup
	var tried atomic.Int32
	for range 30 {
		group.Go(func() {
			if crud.CodeOf(a.signInFrom("192.0.2.1", "ann@example.com", "a guess")) != crud.CodeRateLimited {
				tried.Add(1)
			}
		})
	}
	testwait.Call(t, "the guesses", group.Wait)
	if tried.Load() != 10 {
		t.Errorf("%d guesses were tried", tried.Load())
	}
}

func TestConcurrentHashesWaitTheirTurnAndAtLastAreRefused(t *testing.T) {
	a := open(t, auth.Config{})
	turns, resume := a.StallHashes()
	if turns > 4 {
		t.Errorf("%d hashes can run at once", turns)
	}
	const tooMany = 3
	results := make(chan error)
	for i := range auth.MaxWaitingHashes + tooMany {
		go func() {
			results <- a.signInFrom(fmt.Sprint("192.0.2.", i), fmt.Sprintf("user%d@example.com", i), password)
		}()
	}
	for range tooMany {
		wantCode(t, testwait.Receive(t, "a sign-in", results), crud.CodeUnavailable)
	}
	resume()
	for range auth.MaxWaitingHashes {
		wantCode(t, testwait.Receive(t, "a sign-in", results), crud.CodeUnauthenticated)
	}
}

func TestStrangersCanHaveLittleMailSent(t *testing.T) {
	a := open(t, auth.Config{Mailer: newOutbox().send})
	forgot := func(email string) answer { return a.call("", "POST /forgot", object("email", email)) }
	for range 5 {
		forgot("ann@example.com").want(204)
	}
	forgot("ann@example.com").want(429)
	for i := range 15 {
		forgot(fmt.Sprintf("user%d@example.com", i)).want(204)
	}
	forgot("bob@example.com").want(429)
}
