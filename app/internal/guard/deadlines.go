package guard

import (
	"io"
	"log/slog"
	"net/http"
	"time"
)

// The time limits on slow clients.
const (
	headerTimeout = 10 * time.Second
	bodyTimeout   = time.Minute
	answerTimeout = 2 * time.Minute
	idleTimeout   = 2 * time.Minute
)

// NewServer returns a server with time limits on slow clients.
func NewServer(handler http.Handler, logger *slog.Logger) *http.Server {
	return &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
		ReadHeaderTimeout: headerTimeout, ReadTimeout: bodyTimeout, WriteTimeout: answerTimeout, IdleTimeout: idleTimeout,
	}
}

// AllowLongAnswer lifts the server's time limits, for work that grows with the database.
func AllowLongAnswer(w http.ResponseWriter) { setDeadlines(w, time.Time{}, time.Time{}) }

// setDeadlines does nothing to a writer that has no deadlines.
func setDeadlines(w http.ResponseWriter, read, write time.Time) {
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(read)
	_ = control.SetWriteDeadline(write)
}

// renewalBytes is how much of a body must arrive for its sender to get more time.
const renewalBytes = 64 << 10

// A renewingBody renews a request's time limits for as long as it keeps arriving, so
// that a large upload can take a slow line, and a stalled one is still cut off.
type renewingBody struct {
	io.ReadCloser
	w http.ResponseWriter
	// received counts the bytes since the last renewal.
	received int
}

// withRenewedDeadlines must be given a copy of the server's request, whose body it replaces.
func withRenewedDeadlines(w http.ResponseWriter, r *http.Request) *http.Request {
	if r.ContentLength < 0 || r.ContentLength > renewalBytes {
		r.Body = &renewingBody{ReadCloser: r.Body, w: w}
	}
	return r
}

func (b *renewingBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.received += n
	// At the body's end the server lifts the limit on reading, and it must stay so.
	if b.received >= renewalBytes && err == nil {
		b.received = 0
		now := time.Now()
		setDeadlines(b.w, now.Add(bodyTimeout), now.Add(answerTimeout))
	}
	return n, err
}
