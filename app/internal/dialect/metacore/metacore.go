// Package metacore serves resources in the wire format of Metacore's dynamic
// CRUD, lookup and metadata routes.
package metacore

import (
	"errors"
	"net/http"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
)

// New returns the dialect's server.
func New(host dialect.Host, prefix string) *dialect.Server {
	return &dialect.Server{Host: host, Prefix: prefix, Failure: failure, Routes: map[string]dialect.Handler{
		"GET /dynamic/{model}":         on(crud.ActionList, list),
		"POST /dynamic/{model}":        on(crud.ActionCreate, create),
		"GET /dynamic/{model}/{id}":    onRecord(crud.ActionGet, get),
		"PUT /dynamic/{model}/{id}":    onRecord(crud.ActionUpdate, update),
		"DELETE /dynamic/{model}/{id}": onRecord(crud.ActionDelete, remove),

		"GET /options/{model}": withMeta(options),
		"GET /search/{model}":  on(crud.ActionList, search),

		"GET /metadata/table/{model}": withMeta(sendMetadata(tableOf)),
		"GET /metadata/modal/{model}": withMeta(sendMetadata(modalOf)),
		"GET /metadata/all":           allMetadata,
	}}
}

// An envelope is the body of every answer.
type envelope struct {
	Success bool      `json:"success"`
	Message string    `json:"message,omitempty"`
	Type    string    `json:"type,omitempty"`
	Data    any       `json:"data,omitempty"`
	Meta    *pageMeta `json:"meta,omitempty"`
}

var (
	errNoModel  = crud.Errorf(crud.CodeNotFound, "model not found in registry")
	errNoRecord = crud.Errorf(crud.CodeNotFound, "record not found")
	errBadID    = crud.Errorf(crud.CodeInvalidRequest, "invalid id")
	errBadBody  = crud.Errorf(crud.CodeInvalidRequest, "invalid body")
	// errBadMetadata is the app's fault, and Metacore has a status for it that we have no code for.
	errBadMetadata = crud.Errorf(crud.CodeInvalidRequest, "metadata invalid")
)

func failure(err error, public *crud.Error) (status int, body any) {
	status = public.Code.Status()
	message := public.Error()
	switch {
	case errors.Is(err, errBadMetadata):
		status, message = http.StatusUnprocessableEntity, err.Error()
	case public.Code == crud.CodeUnauthenticated:
		message = "not authenticated"
	case public.Code == crud.CodeForbidden:
		message = "permission denied: " + message
	case public.Code == crud.CodeValidationFailed || public.Code == crud.CodeInvalidQuery:
		message = "invalid input: " + message
	case public.Code == crud.CodeInternal:
		message = "dynamic: " + message
	}
	return status, envelope{Message: message}
}

func on(action crud.Action, serve func(dialect.Call, *crud.Collection) error) dialect.Handler {
	return func(x dialect.Call) error {
		c, err := x.Open(x.R.PathValue("model"), action, errNoModel)
		if err != nil {
			return err
		}
		return serve(x, c)
	}
}

func onRecord(action crud.Action, serve func(dialect.Call, *crud.Collection, crud.ID) error) dialect.Handler {
	return on(action, func(x dialect.Call, c *crud.Collection) error {
		id := x.ID(c)
		if key := c.Model().Key; len(key) == 1 {
			if _, err := key[0].Parse(id); err != nil {
				return errBadID
			}
		}
		err := serve(x, c, id)
		if crud.CodeOf(err) == crud.CodeNotFound {
			return errNoRecord
		}
		return err
	})
}

// withMeta is for the routes that a caller may use if they may take any action on the resource.
func withMeta(serve func(dialect.Call, *crud.Collection, *crud.Meta) error) dialect.Handler {
	return func(x dialect.Call) error {
		c, err := x.Collection(x.R.PathValue("model"), errNoModel)
		if err != nil {
			return err
		}
		meta, err := c.Meta(x.Context())
		if err != nil {
			return err
		}
		return serve(x, c, meta)
	}
}
