package web

import (
	"bytes"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/orgurl"
	"github.com/satchel/satchel/web/internal/view"
)

// serve answers a handler's error with a page.
func (a *Admin) serve(h Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := h(w, r); err != nil {
			a.fail(w, r, err)
		}
	})
}

// private serves a page to those who have signed in, and asks others to.
func private(h Handler) Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if _, signedIn := crud.CallerFrom(r.Context()); !signedIn {
			return redirect(w, r, signInURL(r), "")
		}
		return h(w, r)
	}
}

var errNoSuchPage = crud.Errorf(crud.CodeNotFound, "there is no such page")

func noSuchPage(http.ResponseWriter, *http.Request) error { return errNoSuchPage }

// isHtmx reports whether a request is for a part of a page that is open.
func isHtmx(r *http.Request) bool { return r.Header.Get("HX-Request") != "" }

// render answers with a page in the frame that suits the caller, or to htmx with
// the content alone. If it fails, it has written nothing.
func (a *Admin) render(w http.ResponseWriter, r *http.Request, status int, title string, content templ.Component) error {
	if !isHtmx(r) {
		content = a.frame(w, r, title, content)
	}
	return send(w, r, status, content)
}

// send answers with HTML, whose links and forms it keeps in the visit's organisation.
func send(w http.ResponseWriter, r *http.Request, status int, content templ.Component) error {
	var page bytes.Buffer
	if err := content.Render(r.Context(), &page); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = w.Write(orgurl.AddToHTML(page.Bytes(), visitOf(r).organization)) // it fails only if the client has gone
	return nil
}

// fail answers with a page that says what went wrong.
func (a *Admin) fail(w http.ResponseWriter, r *http.Request, err error) {
	e := a.explain(w, r, err)
	status := e.Code.Status()
	message := view.Empty{
		Icon: "circle-alert", Title: display.Label(http.StatusText(status)), Text: display.Sentence(e.Error()),
		Next: view.Link{Label: "Go to the start", URL: Prefix},
	}
	if err := a.render(w, r, status, message.Title, view.Message(message)); err != nil {
		http.Error(w, e.Message, status)
	}
}

// explain returns what the caller may be told of err, and logs the rest.
func (a *Admin) explain(w http.ResponseWriter, r *http.Request, err error) *crud.Error {
	e := *crud.ErrorOf(err).In(r.Header.Get("Accept-Language"))
	if e.RetryAfter > 0 || e.Code == crud.CodeUnavailable {
		w.Header().Set("Retry-After", strconv.Itoa(1+int(e.RetryAfter.Seconds())))
	}
	if isRefusal(err) || r.Context().Err() != nil {
		return &e
	}
	id := w.Header().Get("X-Request-Id")
	if id != "" {
		e.Message += " (request " + id + ")"
	}
	a.logger.LogAttrs(r.Context(), slog.LevelError, "request failed", slog.String("request_id", id),
		slog.String("method", r.Method), slog.String("path", r.URL.Path), slog.String("error", err.Error()))
	return &e
}

// isRefusal reports whether err is an answer to what was asked, and no failure.
func isRefusal(err error) bool {
	return err != nil && crud.CodeOf(err).Status() < http.StatusInternalServerError
}

// unlessRefused is for the parts of a page that it can do without.
func unlessRefused(err error) error {
	if isRefusal(err) {
		return nil
	}
	return err
}

// refusal says what is wrong with a form of the admin's own, which has some inputs,
// and returns the status to show it with. A nil error is no refusal.
func (a *Admin) refusal(w http.ResponseWriter, r *http.Request, err error, inputs ...string) (refusal view.Refusal, status int) {
	if err == nil {
		return refusal, http.StatusOK
	}
	e := a.explain(w, r, err)
	refusal.Errors = map[string][]string{}
	var others []string
	for _, name := range slices.Sorted(maps.Keys(e.Fields)) {
		fault := display.Sentence(display.Label(name) + " " + e.Fields[name])
		if slices.Contains(inputs, name) {
			refusal.Errors[name] = []string{fault}
		} else {
			others = append(others, fault)
		}
	}
	if refusal.Message = strings.Join(others, " "); len(e.Fields) == 0 {
		refusal.Message = display.Sentence(e.Message)
	}
	return refusal, e.Code.Status()
}
