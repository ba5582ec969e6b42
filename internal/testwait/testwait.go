// Package testwait puts a deadline on what a test waits for, so that a fault fails
// that test with the name of what never came, and does not hang the whole run.
//
// Like t.Fatal, the functions that fail a test must be called from its own goroutine.
package testwait

import (
	"context"
	"net/http"
	"testing"
	"time"
)

// Limit is how long any wait may take. It is far more than a busy machine needs, as
// it is no test of speed.
const Limit = 2 * time.Minute

// Client is an HTTP client that gives up on an answer, with its body, after [Limit].
var Client = &http.Client{Timeout: Limit}

// Until calls holds every few milliseconds until it reports true.
func Until(t testing.TB, what string, holds func() bool) {
	t.Helper()
	deadline := time.Now().Add(Limit)
	for !holds() {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", Limit, what)
		}
		time.Sleep(5 * time.Millisecond)
	}
}

// Receive returns the next value of c, or the zero value if c is closed.
func Receive[T any](t testing.TB, what string, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(Limit):
		t.Fatalf("waited %v for %s", Limit, what)
	}
	return value
}

// Call calls a function that blocks, such as the Wait of a [sync.WaitGroup], in a
// goroutine of its own, and waits for it to return.
func Call(t testing.TB, what string, blocks func()) {
	t.Helper()
	returned := make(chan struct{})
	go func() {
		defer close(returned)
		blocks()
	}()
	Receive(t, what, returned)
}

// Context returns a context that ends with the test, or after [Limit].
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Limit)
	t.Cleanup(cancel)
	return ctx
}

// SkipIfShort skips a slow test under go test -short. The reason completes "this test…".
func SkipIfShort(t testing.TB, reason string) {
	t.Helper()
	if testing.Short() {
		t.Skip("skipped by -short: this test " + reason)
	}
}
