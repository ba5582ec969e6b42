package guard

import (
	"net/http"
	"time"
)

// AllowLongAnswer lifts the server's time limits, for work that grows with the database.
func AllowLongAnswer(w http.ResponseWriter) {
	control := http.NewResponseController(w)
	// These fail only on a writer that has no deadlines.
	_ = control.SetReadDeadline(time.Time{})
	_ = control.SetWriteDeadline(time.Time{})
}
