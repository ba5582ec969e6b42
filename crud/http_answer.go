package crud

import (
	"crypto/rand"
	"encoding/json"
	"log/slog"
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/jsonstream"
)

// requestIDHeader is the header of an answer that ties it to the log.
const requestIDHeader = "X-Request-Id"

// WriteError answers a request with the error envelope, as [ErrorOf] describes
// err. What the caller is not told goes to the log, with the request's id.
func (db *DB) WriteError(w http.ResponseWriter, r *http.Request, err error) {
	e := db.ReportError(w, r, err)
	encoded, _ := json.Marshal(map[string]*Error{"error": e}) // it holds only strings
	writeJSON(w, e.Code.Status(), encoded)
}

// ReportError is [DB.WriteError] for a route with an envelope of its own. It logs
// and sets headers, and returns what the status and the body are to tell.
func (db *DB) ReportError(w http.ResponseWriter, r *http.Request, err error) *Error {
	e := *ErrorOf(err).In(r.Header.Get("Accept-Language"))
	header := w.Header()
	setErrorHeaders(header, r, &e)
	if status := e.Code.Status(); status >= http.StatusInternalServerError && r.Context().Err() == nil {
		if header.Get(requestIDHeader) == "" {
			header.Set(requestIDHeader, rand.Text())
		}
		id := header.Get(requestIDHeader)
		e.Message += " (request " + id + ")"
		db.settings.logger.LogAttrs(r.Context(), slog.LevelError, "request failed", slog.String("request_id", id),
			slog.String("method", r.Method), slog.String("path", r.URL.Path), slog.String("error", rootCause(err).Error()))
	}
	return &e
}

// setErrorHeaders adds those that RFC 9110 and RFC 6750 ask of a status.
func setErrorHeaders(header http.Header, r *http.Request, e *Error) {
	const challenge = `Bearer realm="api"`
	scheme, _, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	switch bearer := strings.EqualFold(scheme, "Bearer"); {
	case e.Code == CodeUnauthenticated && bearer:
		header.Set("WWW-Authenticate", challenge+`, error="invalid_token"`)
	case e.Code == CodeUnauthenticated:
		header.Set("WWW-Authenticate", challenge)
	case e.Code == CodeForbidden && bearer:
		header.Set("WWW-Authenticate", challenge+`, error="insufficient_scope"`)
	case e.Code == CodeMethodNotAllowed && header["Allow"] == nil:
		header.Set("Allow", "") // the route has no other method to offer
	case e.Code == CodeUnavailable || e.Code == CodeRateLimited:
		header.Set("Retry-After", strconv.Itoa(max(1, int(math.Ceil(e.RetryAfter.Seconds())))))
	}
}

// rootCause unwraps the errors that were written for callers, down to the one that the log should have.
func rootCause(err error) error {
	for {
		e, ok := err.(*Error) //nolint:errorlint // what wraps an Error may say more
		if !ok || e.cause == nil {
			return err
		}
		err = e.cause
	}
}

// writeJSON sends JSON that has been encoded.
func writeJSON(w http.ResponseWriter, status int, encoded []byte) {
	jsonstream.Send(w, status, func(dst []byte, _ *jsonstream.Stream) []byte { return append(dst, encoded...) })
}
