package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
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

// A client makes the requests that wrk does not.
type client struct {
	http *http.Client
	url  string
	// header goes with every call, and with wrk's requests.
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
	header := c.header.Clone()
	if call.version != "" {
		header.Set("If-Match", call.version)
	}
	err = c.send(ctx, call.method+" "+call.path, header, strings.NewReader(call.body), func(response *http.Response) error {
		version = response.Header.Get("Etag")
		answer, err := io.ReadAll(response.Body)
		if err != nil {
			return err
		}
		if response.StatusCode/100 != 2 {
			return fmt.Errorf("%s: %s", response.Status, bytes.TrimSpace(answer))
		}
		return call.check(answer)
	})
	if err != nil {
		return "", fmt.Errorf("%s %s: %w", call.method, call.path, err)
	}
	return version, nil
}

// send makes a request such as "GET /api/posts" with the client's key, and calls use with the response.
func (c *client) send(ctx context.Context, line string, header http.Header, body io.Reader, use func(*http.Response) error) error {
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(ctx, method, c.url+path, body)
	if err != nil {
		return err
	}
	request.Header["Authorization"] = c.header["Authorization"]
	maps.Copy(request.Header, header)
	response, err := c.http.Do(request)
	if err != nil {
		return err
	}
	return errors.Join(use(response), response.Body.Close())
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
