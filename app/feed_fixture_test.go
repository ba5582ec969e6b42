package app_test

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
)

func liveNotes(a *app.App) error {
	a.Mount("/notes", crud.NewResource[Note](a.DB, crud.WithLive(), crud.WithHooks(crud.Hooks[Note]{
		AfterCreate: func(_ context.Context, n *Note) error {
			if n.Title == "doomed" {
				return crud.FieldError("title", "is doomed")
			}
			return nil
		},
	})))
	return nil
}

// A follower returns the next event of a feed, or the error that has ended its connection.
type follower func() (crud.Event, error)

// A transport opens a feed until ctx ends. A refusal is a statusError.
type transport func(ctx context.Context, url string, header http.Header) (follower, error)

var transports = map[string]transport{"events": followEvents, "WebSocket": followSocket}

type statusError int

func (e statusError) Error() string { return fmt.Sprint("status ", int(e)) }

func bearer(token string) http.Header { return http.Header{"Authorization": {"Bearer " + token}} }

func followEvents(ctx context.Context, url string, header http.Header) (follower, error) {
	request := must(http.NewRequestWithContext(ctx, http.MethodGet, url, nil))
	request.Header = header
	answer, err := http.DefaultClient.Do(request) //nolint:bodyclose // it ends with ctx
	if err != nil {
		return nil, err
	} else if answer.StatusCode != http.StatusOK {
		return nil, statusError(answer.StatusCode)
	}
	lines := bufio.NewReader(answer.Body)
	return func() (e crud.Event, err error) {
		fields := map[string]string{}
		for line := ""; line != "\n"; {
			if line, err = lines.ReadString('\n'); err != nil {
				return e, err
			}
			name, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), ": ")
			fields[name] = value
		}
		if err = json.Unmarshal([]byte(fields["data"]), &e); err == nil && e.ID != fields["id"] {
			err = fmt.Errorf("the event %s is sent with the id %q", fields["data"], fields["id"])
		}
		return e, err
	}, nil
}

func followSocket(ctx context.Context, url string, header http.Header) (follower, error) {
	conn, answer, err := websocket.Dial(ctx, url, &websocket.DialOptions{HTTPHeader: header}) //nolint:bodyclose // Dial does
	if err != nil && answer != nil {
		return nil, statusError(answer.StatusCode)
	} else if err != nil {
		return nil, err
	}
	conn.SetReadLimit(-1)
	context.AfterFunc(ctx, func() { _ = conn.CloseNow() })
	return func() (e crud.Event, err error) {
		if err := wsjson.Read(ctx, conn, &e); err != nil {
			return e, errors.Join(err, ctx.Err())
		}
		return e, nil
	}, nil
}

// told returns the next event in a few words.
func (next follower) told() string {
	e, err := next()
	var note Note
	_ = json.Unmarshal(e.Record, &note) // some events have none
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return "nothing before the deadline"
	case err != nil:
		return "closed"
	case e.Type == crud.EventPing:
		return next.told()
	case e.Error != nil:
		return fmt.Sprint(e.Type, " ", e.Error.Code)
	}
	return strings.TrimSpace(fmt.Sprint(e.Type, " ", note.Title, e.Name))
}

func (next follower) want(t *testing.T, events ...string) {
	t.Helper()
	for _, want := range events {
		if got := next.told(); got != want {
			t.Errorf("the feed told %q, want %q", got, want)
			return
		}
	}
}
