package testwait_test

import (
	"fmt"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/satchel/satchel/internal/testwait"
)

// recorder keeps the message with which a test would have failed.
type recorder struct {
	testing.TB
	failure string
}

func (r *recorder) Fatalf(format string, args ...any) {
	r.failure = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func TestAWaitEndsWithItsEventOrFailsAtTheLimit(t *testing.T) {
	waits := map[string]func(testing.TB, <-chan int){
		"Until":   func(t testing.TB, c <-chan int) { testwait.Until(t, "the bus", func() bool { return len(c) > 0 }) },
		"Receive": func(t testing.TB, c <-chan int) { testwait.Receive(t, "the bus", c) },
		"Call":    func(t testing.TB, c <-chan int) { testwait.Call(t, "the bus", func() { <-c }) },
	}
	for name, wait := range waits {
		for delay, want := range map[time.Duration]string{119 * time.Second: "", 121 * time.Second: "waited 2m0s for the bus"} {
			synctest.Test(t, func(t *testing.T) {
				waiter, event := &recorder{TB: t}, make(chan int, 1)
				ended := false
				go func() {
					defer func() { ended = true }()
					wait(waiter, event)
				}()
				time.Sleep(delay)
				event <- 1
				time.Sleep(time.Second)
				synctest.Wait()
				if !ended || waiter.failure != want {
					t.Errorf("%s for an event after %v: ended is %t and the failure %q, want %q", name, delay, ended, waiter.failure, want)
				}
			})
		}
	}
}
