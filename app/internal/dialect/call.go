package dialect

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/jsonroute"
)

// A Call is one request to a dialect, and its answer.
type Call struct {
	Host
	W http.ResponseWriter
	R *http.Request
}

// Context returns the request's, which has its caller.
func (x Call) Context() context.Context { return x.R.Context() }

// Limits returns the ceilings on what the caller controls.
func (x Call) Limits() crud.Limits { return x.API.DB().Limits() }

var errVisitor = crud.Errorf(crud.CodeUnauthenticated, "sign in, or send an API key as Authorization: Bearer")

// Collection returns the resource with a name, or else the error absent. A visitor gets
// the error of a closed resource instead, and so cannot learn which names exist.
func (x Call) Collection(name string, absent error) (*crud.Collection, error) {
	c := x.API.Collection(x.Context(), name)
	if c == nil {
		x.CatchUp()
		c = x.API.Collection(x.Context(), name)
	}
	switch {
	case c != nil:
		return c, nil
	case x.API.DB().IsVisitor(x.Context()):
		return nil, errVisitor
	}
	return nil, absent
}

// Open is [Call.Collection] with the check of an action, so that a caller who may
// not take it is refused before the body is read, and learns nothing of the fields.
func (x Call) Open(name string, action crud.Action, absent error) (*crud.Collection, error) {
	c, err := x.Collection(name, absent)
	if err != nil {
		return nil, err
	}
	return c, c.Check(x.Context(), action)
}

// Metas describes the resources with which the caller can do anything. A visitor
// for whom there is none is asked to sign in.
func (x Call) Metas() (all []*crud.Meta, err error) {
	for _, c := range x.API.Collections(x.Context()) {
		meta, err := c.Meta(x.Context())
		switch {
		case err == nil:
			all = append(all, meta)
		case crud.CodeOf(err).Status() >= http.StatusInternalServerError:
			return nil, err
		}
	}
	if len(all) == 0 && x.API.DB().IsVisitor(x.Context()) {
		return nil, errVisitor
	}
	return all, nil
}

// ID returns the key with which the request's path ends.
func (x Call) ID(c *crud.Collection) crud.ID {
	return c.ParsePathSegment(path.Base(x.R.URL.EscapedPath()))
}

// IfMatch returns the version that the request expects. One that is sent empty matches nothing.
func (x Call) IfMatch() crud.Version {
	lines := x.R.Header.Values("If-Match")
	if len(lines) == 1 && lines[0] == "" {
		return `""`
	}
	return crud.Version(strings.Join(lines, ","))
}

// Params returns the URL's parameters. A malformed one is an error, as a lost filter widens a list.
func (x Call) Params() (url.Values, error) {
	params, err := url.ParseQuery(x.R.URL.RawQuery)
	if err != nil {
		return nil, query.Errorf("the query string is malformed (%v); write a semicolon as %%3B and a percent sign as %%25", err)
	}
	return params, nil
}

// Body reads the request's body, up to the limit.
func (x Call) Body() ([]byte, error) { return jsonroute.ReadBody(x.W, x.R, x.Limits().BodyBytes) }

// SetETag gives the answer the ETag of the one record that it has.
func (x Call) SetETag(record crud.Record) { x.W.Header().Set("Etag", string(record.Version())) }

// Send answers with a value as JSON.
func (x Call) Send(status int, body any) error {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(body); err != nil {
		return err
	}
	x.SendJSON(status, encoded.Bytes())
	return nil
}

// SendJSON answers with a value that has been encoded.
func (x Call) SendJSON(status int, encoded []byte) {
	x.W.Header().Set("Content-Type", "application/json")
	x.W.WriteHeader(status)
	_, _ = x.W.Write(encoded) // it fails only if the client has gone
}
