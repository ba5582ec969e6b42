package apptest

import (
	"testing"
	"time"
)

// SetHeaderTimeout sets how long the clients of later apps wait for an answer, until the test ends.
func SetHeaderTimeout(t *testing.T, d time.Duration) {
	usual := headerTimeout
	t.Cleanup(func() { headerTimeout = usual })
	headerTimeout = d
}
