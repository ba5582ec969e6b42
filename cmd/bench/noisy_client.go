package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
)

// A noisyClient has one connection, and asks for compressed answers.
type noisyClient struct{ *client }

func newNoisyClient(url, key string) noisyClient {
	c := newClient(url, key)
	c.http.Timeout = 0
	return noisyClient{c}
}

// repeat sends a noise's requests until ctx ends. It heeds no Retry-After. It fails for
// any answer but the usual one or 503, as a mistaken request would cost the server nothing.
func (c noisyClient) repeat(ctx context.Context, one noise, first int, run *neighbourRun) error {
	defer c.http.CloseIdleConnections()
	for n := first; ; n += connections {
		status, start, err := c.send(ctx, one.request(n))
		_, cutOff := errors.AsType[*net.OpError](err)
		switch {
		case ctx.Err() != nil:
			return nil
		case status == one.answer:
			run.served.Add(1)
		case status == http.StatusServiceUnavailable, cutOff: // a refusal closes a connection whose body is still coming
			run.refused.Add(1)
		default:
			return errors.Join(fmt.Errorf("%s: got status %d: %s", one.name, status, start), err)
		}
	}
}

// send returns the status of the answer, and the start of its body.
func (c noisyClient) send(ctx context.Context, r noisyRequest) (status int, start []byte, err error) {
	header := http.Header{}
	if !r.unread {
		header.Set("Accept-Encoding", "gzip")
	}
	if r.keyed {
		header.Set("Idempotency-Key", rand.Text())
	}
	err = c.client.send(ctx, r.line, header, r.body, func(response *http.Response) (err error) {
		if r.unread && response.StatusCode == http.StatusOK {
			<-ctx.Done()
		}
		if start, err = io.ReadAll(io.LimitReader(response.Body, 300)); err != nil {
			return err
		}
		status = response.StatusCode
		_, err = io.Copy(io.Discard, response.Body)
		return err
	})
	return status, start, err
}
