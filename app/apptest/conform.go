package apptest

import (
	"context"
	"errors"
	"net/http"

	"github.com/satchel/satchel/apidocs"
)

// Unchecked returns a client whose answers need not be as the app's OpenAPI
// document says. Those of other clients must, on the routes that it has.
func (c *Client) Unchecked() *Client {
	other := *c
	other.unchecked = true
	return &other
}

// callerContext returns the context in which the app will serve a request. Call it
// before sending the request, which may revoke its own credentials.
func (c *Client) callerContext(request *http.Request) context.Context {
	if ctx, err := c.app.Auth.Identify(request); err == nil {
		return ctx
	}
	return request.Context()
}

// conform fails the test unless an answer is as the caller's OpenAPI document says.
func (c *Client) conform(caller context.Context, request *http.Request, r *Response) {
	if c.unchecked {
		return
	}
	doc, err := c.app.Docs.SharedDocument(caller)
	if err == nil {
		err = apidocs.Check(doc, request, r.Status, r.Header, r.Body)
	} else if r.Status >= http.StatusInternalServerError {
		return // what failed the request has failed the document too
	}
	if err != nil && !errors.Is(err, apidocs.ErrNotDescribed) {
		c.app.t.Errorf("%s departs from the OpenAPI document: %v\n"+
			"Describe a route of your own with App.Docs, or use Client.Unchecked.\n%.2000s", r.request, err, r.Body)
	}
}
