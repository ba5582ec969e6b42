package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/coder/websocket"

	"github.com/satchel/satchel/crud"
)

// A subscriber returns the JSON of its feed's next event. The feed ends with the
// context in which it was opened.
type subscriber func() ([]byte, error)

func subscribeToEvents(ctx context.Context, url string, header http.Header) (subscriber, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	request.Header = header
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		return nil, errors.Join(errors.New(response.Status), response.Body.Close())
	}
	lines := bufio.NewReader(response.Body)
	return func() ([]byte, error) {
		for {
			line, err := lines.ReadBytes('\n')
			if data, found := bytes.CutPrefix(line, []byte("data: ")); found || err != nil {
				return data, err
			}
		}
	}, nil
}

func subscribeToSocket(ctx context.Context, url string, header http.Header) (subscriber, error) {
	conn, _, err := websocket.Dial(ctx, url, &websocket.DialOptions{HTTPHeader: header}) //nolint:bodyclose // Dial does
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = conn.CloseNow() }) // it may be closed already
	return func() ([]byte, error) {
		_, data, err := conn.Read(ctx)
		return data, err
	}, nil
}

// take returns when each of some ticks arrived. It fails unless they come once each, and in order.
func (next subscriber) take(ticks int) (arrivals []time.Time, err error) {
	for len(arrivals) < ticks {
		data, err := next()
		if err != nil {
			return nil, err
		}
		arrived := time.Now()
		var event struct {
			Type   crud.EventType
			Record struct{ Number int }
		}
		if err := json.Unmarshal(data, &event); err != nil {
			return nil, err
		}
		switch {
		case event.Type == crud.EventReady || event.Type == crud.EventPing:
		case event.Type == crud.EventCreate && event.Record.Number == len(arrivals):
			arrivals = append(arrivals, arrived)
		default:
			return nil, fmt.Errorf("a subscriber got %s in place of tick %d", data, len(arrivals))
		}
	}
	return arrivals, nil
}
