package middleware

import (
	"bufio"
	"errors"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// A writer writes through the wrapper that a layer has made. For what that
// cannot do, it turns to the writer that the layer was given.
type writer struct {
	http.ResponseWriter
	// above is that writer, or nil for the outermost.
	above *writer
	// begun is set once the status has been written, and passedOn if the wrapper has passed it to above.
	begun, passedOn atomic.Bool

	// mu keeps the writer from being used after its handler has returned. A layer
	// such as [http.TimeoutHandler] leaves the handlers below it running.
	mu    sync.RWMutex
	ended bool
}

func (w *writer) WriteHeader(status int) {
	w.send(func() { w.ResponseWriter.WriteHeader(status) })
	if status >= http.StatusOK || status == http.StatusSwitchingProtocols {
		w.begun.Store(true)
	}
}

func (w *writer) Write(p []byte) (n int, err error) {
	w.send(func() { n, err = w.ResponseWriter.Write(p) })
	w.begun.Store(true)
	return n, err
}

// send calls write, and notes whether that has begun the answer above.
func (w *writer) send(write func()) {
	waiting := w.above != nil && !w.above.begun.Load()
	write()
	if waiting && w.above.begun.Load() {
		w.passedOn.Store(true)
	}
}

// isHeldBack reports whether the wrapper has kept the status to itself. Going round
// such a wrapper would send a status that it has not chosen, or none.
func (w *writer) isHeldBack() bool { return w.begun.Load() && !w.passedOn.Load() }

// FlushError is what [http.ResponseController] flushes with.
func (w *writer) FlushError() error {
	if !w.begun.Load() {
		w.WriteHeader(http.StatusOK)
	}
	if w.isHeldBack() {
		return http.NewResponseController(w.ResponseWriter).Flush()
	}
	return w.control((*http.ResponseController).Flush)
}

// Flush implements [http.Flusher].
func (w *writer) Flush() { _ = w.FlushError() } // a Flusher has no way to fail

// Hijack implements [http.Hijacker].
func (w *writer) Hijack() (conn net.Conn, buffer *bufio.ReadWriter, err error) {
	if w.isHeldBack() {
		return http.NewResponseController(w.ResponseWriter).Hijack()
	}
	err = w.control(func(c *http.ResponseController) error {
		conn, buffer, err = c.Hijack()
		return err
	})
	return conn, buffer, err
}

func (w *writer) SetReadDeadline(deadline time.Time) error {
	return w.control(func(c *http.ResponseController) error { return c.SetReadDeadline(deadline) })
}

func (w *writer) SetWriteDeadline(deadline time.Time) error {
	return w.control(func(c *http.ResponseController) error { return c.SetWriteDeadline(deadline) })
}

// Unwrap lets [http.ResponseController] find the wrapper's other methods.
func (w *writer) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// control does something to the wrapper, or to the writer above if the wrapper does not support it.
func (w *writer) control(do func(*http.ResponseController) error) error {
	err := do(http.NewResponseController(w.ResponseWriter))
	if w.above == nil || !errors.Is(err, http.ErrNotSupported) {
		return err
	}
	w.above.mu.RLock()
	defer w.above.mu.RUnlock()
	if w.above.ended {
		return err
	}
	return do(http.NewResponseController(w.above))
}

func (w *writer) end() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.ended = true
}
