// Package stream sends JSON events to a client for as long as it stays, as
// server-sent events or over a WebSocket.
package stream

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/coder/websocket"
)

// The time that a client gets to take what it is sent, and that which is left
// of it once the stream's context has ended.
const (
	sendTimeout = 30 * time.Second
	grace       = time.Second
)

// An Event is one line of JSON, with the ID by which a client resumes after it.
type Event struct {
	ID   string
	JSON []byte
}

// A Stream is one client's connection. It is not safe for concurrent use.
type Stream interface {
	// Send fails if the client has gone, or is too slow to take the events. It works
	// for a moment after the stream's context has ended, to send a last event.
	Send(events []Event) error
	// Gone returns a channel that is closed when the client leaves.
	Gone() <-chan struct{}
	// Close takes the HTTP status that says why the stream ends.
	Close(status int)
}

// IsWebSocket reports whether a request asks for one.
func IsWebSocket(r *http.Request) bool {
	return strings.EqualFold(r.Header.Get("Upgrade"), "websocket")
}

// Open answers a request with the kind of stream that it asks for. The caller has
// checked its origin, and must close the result. If it fails, it has answered.
func Open(ctx context.Context, w http.ResponseWriter, r *http.Request) (Stream, error) {
	if !IsWebSocket(r) {
		return openEvents(ctx, w, r), nil
	}
	conn, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true})
	if err != nil {
		return nil, err
	}
	s := &socket{conn: conn}
	s.ctx, s.cancel = afterGrace(ctx)
	s.gone = conn.CloseRead(s.ctx).Done()
	return s, nil
}

// afterGrace returns a context that ends a moment later than ctx.
func afterGrace(ctx context.Context) (context.Context, context.CancelFunc) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return later, func() {
		stop()
		cancel()
	}
}

type socket struct {
	conn   *websocket.Conn
	ctx    context.Context
	cancel context.CancelFunc
	gone   <-chan struct{}
}

func (s *socket) Send(events []Event) error {
	ctx, cancel := context.WithTimeout(s.ctx, sendTimeout)
	defer cancel()
	for _, e := range events {
		if err := s.conn.Write(ctx, websocket.MessageText, e.JSON); err != nil {
			return err
		}
	}
	return nil
}

func (s *socket) Gone() <-chan struct{} { return s.gone }

func (s *socket) Close(status int) {
	defer s.cancel()
	_ = s.conn.Close(closeCode(status), "") // the connection is closed even if the client does not answer
}

// closeCode lets a client library that reads no events tell whether to connect again.
func closeCode(status int) websocket.StatusCode {
	switch {
	case status == http.StatusServiceUnavailable:
		return websocket.StatusGoingAway
	case status >= http.StatusInternalServerError:
		return websocket.StatusInternalError
	case status >= http.StatusBadRequest:
		return websocket.StatusPolicyViolation
	}
	return websocket.StatusNormalClosure
}

type eventStream struct {
	w       http.ResponseWriter
	control *http.ResponseController
	ctx     context.Context
	cancel  context.CancelFunc
	gone    <-chan struct{}
}

func openEvents(ctx context.Context, w http.ResponseWriter, r *http.Request) *eventStream {
	s := &eventStream{w: w, control: http.NewResponseController(w), gone: r.Context().Done()}
	s.ctx, s.cancel = afterGrace(ctx)
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-store, no-transform")
	w.Header().Set("X-Accel-Buffering", "no")  // or nginx holds events back
	_ = s.control.SetReadDeadline(time.Time{}) // it fails only where there is none
	w.WriteHeader(http.StatusOK)
	return s
}

func (s *eventStream) Send(events []Event) error {
	var text []byte
	for _, e := range events {
		text = append(append(append(append(text, "id: "...), e.ID...), "\ndata: "...), e.JSON...)
		text = append(text, "\n\n"...)
	}
	if err := s.control.SetWriteDeadline(time.Now().Add(sendTimeout)); err != nil && !errors.Is(err, http.ErrNotSupported) {
		return err
	}
	interrupted := make(chan struct{})
	stop := context.AfterFunc(s.ctx, func() {
		defer close(interrupted)
		_ = s.control.SetWriteDeadline(time.Now()) // as above
	})
	defer func() {
		// The writer must not be touched once its handler has returned.
		if !stop() {
			<-interrupted
		}
	}()
	if _, err := s.w.Write(text); err != nil {
		return err
	}
	return s.control.Flush()
}

func (s *eventStream) Gone() <-chan struct{} { return s.gone }

func (s *eventStream) Close(int) { s.cancel() }
