package apptest

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// A Client calls an app as one user, or as a visitor. It follows no redirects, and
// fails the test if an answer has not begun after five minutes.
type Client struct {
	// Caller and Password are the user's, and zero for a visitor.
	Caller   crud.Caller
	Password string

	app       *App
	header    http.Header
	unchecked bool
}

// Context returns a context in which typed calls are the client's.
func (c *Client) Context() context.Context {
	if c.Caller.UserID == "" {
		return c.app.t.Context()
	}
	return crud.WithCaller(c.app.t.Context(), c.Caller)
}

// With returns a client that also sends a header.
func (c *Client) With(header, value string) *Client {
	other := *c
	other.header = c.header.Clone()
	other.header.Set(header, value)
	return &other
}

// Header returns the headers that the client sends, for a request that it cannot
// make itself, such as one that opens a feed.
func (c *Client) Header() http.Header { return c.header.Clone() }

// WithKey returns a client that sends a new API key of the same user's. If
// capabilities are given, the key is limited to them.
func (c *Client) WithKey(capabilities ...string) *Client {
	c.app.t.Helper()
	key, err := c.app.Auth.CreateKey(c.Context(), auth.NewKey{Capabilities: capabilities})
	if err != nil {
		c.app.t.Fatalf("cannot create a key: %v", err)
	}
	other := c.With("Authorization", "Bearer "+key.Secret)
	other.Caller.KeyID = key.ID
	return other
}

// Get sends a GET request.
func (c *Client) Get(path string) *Response {
	c.app.t.Helper()
	return c.Do(http.MethodGet, path, nil)
}

// Post sends a POST request, as [Client.Do] does.
func (c *Client) Post(path string, body any) *Response {
	c.app.t.Helper()
	return c.Do(http.MethodPost, path, body)
}

// Patch sends a PATCH request, as [Client.Do] does.
func (c *Client) Patch(path string, body any) *Response {
	c.app.t.Helper()
	return c.Do(http.MethodPatch, path, body)
}

// Put sends a PUT request, as [Client.Do] does.
func (c *Client) Put(path string, body any) *Response {
	c.app.t.Helper()
	return c.Do(http.MethodPut, path, body)
}

// Delete sends a DELETE request.
func (c *Client) Delete(path string) *Response {
	c.app.t.Helper()
	return c.Do(http.MethodDelete, path, nil)
}

// Do sends a request. A body that is a string or a []byte is sent as it is, nil
// is none, and any other is encoded as JSON.
func (c *Client) Do(method, path string, body any) *Response {
	t := c.app.t
	t.Helper()
	r := &Response{t: t, request: method + " " + path}
	if err := c.send(r, method, path, body); err != nil {
		t.Fatalf("%s: %v", r.request, err)
	}
	return r
}

func (c *Client) send(r *Response, method, path string, body any) error {
	content, err := encode(body)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(c.app.t.Context(), method, c.app.URL+path, bytes.NewReader(content))
	if err != nil {
		return err
	}
	request.Header = c.header.Clone()
	if body != nil && request.Header.Get("Content-Type") == "" {
		request.Header.Set("Content-Type", "application/json")
	}
	caller := c.callerContext(request)
	answer, err := c.app.client.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = answer.Body.Close() }() // it has been read to its end
	r.Status, r.Header = answer.StatusCode, answer.Header
	if r.Body, err = io.ReadAll(answer.Body); err != nil {
		return err
	}
	c.conform(caller, request, r)
	return nil
}

func encode(body any) ([]byte, error) {
	switch body := body.(type) {
	case nil:
		return nil, nil
	case string:
		return []byte(body), nil
	case []byte:
		return body, nil
	}
	return json.Marshal(body)
}
