package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
)

// requestTimeout is the longest that an answer may take before the benchmark fails.
const requestTimeout = 20 * time.Second

// A call is one request, and the test of its answer.
type call struct {
	method, path, body string
	// version is sent as If-Match.
	version string
	check   func(answer []byte) error
}

// A client makes the calls that are not timed.
type client struct {
	http *http.Client
	url  string
	// header goes with every request, wrk's too.
	header http.Header
}

func newClient(url, key string) *client {
	header := http.Header{"Content-Type": {"application/json"}}
	if key != "" {
		header.Set("Authorization", "Bearer "+key)
	}
	return &client{
		http: &http.Client{Transport: &http.Transport{DisableCompression: true}, Timeout: requestTimeout},
		url:  url, header: header,
	}
}

// do makes a call, checks its answer, and returns the answer's ETag.
func (c *client) do(ctx context.Context, call call) (version string, err error) {
	request, err := http.NewRequestWithContext(ctx, call.method, c.url+call.path, strings.NewReader(call.body))
	if err != nil {
		return "", err
	}
	request.Header = c.header.Clone()
	if call.version != "" {
		request.Header.Set("If-Match", call.version)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return "", err
	}
	answer, err := io.ReadAll(response.Body)
	if err := errors.Join(err, response.Body.Close()); err != nil {
		return "", fmt.Errorf("%s %s: %w", call.method, call.path, err)
	}
	if response.StatusCode/100 != 2 {
		return "", fmt.Errorf("%s %s: %s: %s", call.method, call.path, response.Status, bytes.TrimSpace(answer))
	}
	if err := call.check(answer); err != nil {
		return "", fmt.Errorf("%s %s: %w", call.method, call.path, err)
	}
	return response.Header.Get("Etag"), nil
}

// send makes a request whose body may be large, and of any type. The caller must close the response's body.
func (c *client) send(ctx context.Context, method, path string, body io.Reader) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.url+path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", c.header.Get("Authorization"))
	return c.http.Do(request)
}

// expect returns a check that decodes an answer, which may have no field that T lacks.
func expect[T any](check func(got T) error) func([]byte) error {
	return func(answer []byte) error {
		decoder := json.NewDecoder(bytes.NewReader(answer))
		decoder.DisallowUnknownFields()
		var got T
		if err := decoder.Decode(&got); err != nil {
			return err
		}
		return check(got)
	}
}

// contains returns a check that an answer has some text.
func contains(text string) func([]byte) error {
	return func(answer []byte) error {
		if !bytes.Contains(answer, []byte(text)) {
			return fmt.Errorf("got %.200s, which lacks %q", answer, text)
		}
		return nil
	}
}
