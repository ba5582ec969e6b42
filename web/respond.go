package web

import (
	"bytes"
	"context"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/orgurl"
	"github.com/satchel/satchel/web/internal/view"
)

// serve answers a handler's error with a page.
func (a *Admin) serve(h Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = takeTicket(takeMark(r))
		if err := h(w, r); err != nil {
			a.fail(w, r, err)
		}
	})
}

// smallFormBytes bounds the forms that hold no record.
const smallFormBytes = 16 << 10

// withForm reads a small form, and hands it to h.
func withForm(h func(http.ResponseWriter, *http.Request, form.Submission) error) Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		sent, err := form.Receive(w, r, smallFormBytes)
		if err != nil {
			return err
		}
		return h(w, r, sent)
	}
}

// private serves a page to those who have signed in, and asks others to. Its forms act once.
func private(h Handler) Handler {
	h = actOnce(h)
	return func(w http.ResponseWriter, r *http.Request) error {
		if _, signedIn := crud.CallerFrom(r.Context()); !signedIn {
			return visitOf(r).admin.askToSignIn(w, r)
		}
		return h(w, r)
	}
}

func errNoSuchPage(ctx context.Context) error {
	return pagekit.Error(ctx, crud.CodeNotFound, "error.no_such_page")
}

func noSuchPage(_ http.ResponseWriter, r *http.Request) error { return errNoSuchPage(r.Context()) }

// isHtmx reports whether a request is for a part of a page that is open.
func isHtmx(r *http.Request) bool { return r.Header.Get("HX-Request") != "" }

// render answers with a page in the frame that suits the caller, or to htmx with
// the content alone. If it fails, it has written nothing.
func (a *Admin) render(w http.ResponseWriter, r *http.Request, status int, title string, content templ.Component) error {
	if !isHtmx(r) {
		content = a.frame(w, r, title, withSecret(w, r, content))
	}
	return send(w, r, status, content)
}

// send answers with HTML, whose links and forms it keeps in the visit's organisation, and whose forms act once.
func send(w http.ResponseWriter, r *http.Request, status int, content templ.Component) error {
	var page bytes.Buffer
	if err := content.Render(r.Context(), &page); err != nil {
		return err
	}
	finished := stamp(w, r, status, orgurl.AddToHTML(page.Bytes(), visitOf(r).organization))
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = w.Write(finished) // it fails only if the client has gone
	return nil
}

// statusTitles has the title of the error page for each status that a [crud.Code] can have.
var statusTitles = map[int]string{
	400: "status.bad_request", 401: "status.unauthorized", 403: "status.forbidden", 404: "status.not_found",
	405: "status.method_not_allowed", 409: "status.conflict", 412: "status.precondition_failed", 413: "status.too_large",
	416: "status.invalid_range", 428: "status.precondition_required", 429: "status.too_many_requests",
	500: "status.internal_error", 503: "status.unavailable",
}

// fail answers with a page that says what went wrong.
func (a *Admin) fail(w http.ResponseWriter, r *http.Request, err error) {
	e := a.publicError(w, r, err)
	v, status := visitOf(r), e.Code.Status()
	message := view.Empty{
		Icon: "circle-alert", Title: v.T(statusTitles[status]), Text: v.ErrorSentence(e),
		Next: view.Link{Label: v.T("error.go_to_start"), URL: Prefix},
	}
	if err := a.render(w, r, status, message.Title, view.Message(message)); err != nil {
		http.Error(w, e.Message, status)
	}
}

// publicError returns what the caller may be told of err, and logs the rest.
func (a *Admin) publicError(w http.ResponseWriter, r *http.Request, err error) *crud.Error {
	// The problems of fields exist in more languages than the pages do, so on an English page they follow the browser.
	language := visitOf(r).Language
	if language.Code() == i18n.English.Code() {
		language = i18n.Match(r.Header.Get("Accept-Language")).ForStaff(language.Locale())
	}
	e := *crud.ErrorOf(err)
	problems := bridge.FieldMessages(&e)
	e.Fields = map[string]string{}
	for name, problem := range problems {
		e.Fields[name] = problem.In(language)
	}
	if e.RetryAfter > 0 || e.Code == crud.CodeUnavailable {
		w.Header().Set("Retry-After", strconv.Itoa(1+int(e.RetryAfter.Seconds())))
	}
	if isClientError(err) || r.Context().Err() != nil {
		return &e
	}
	id := w.Header().Get("X-Request-Id")
	if id != "" {
		e.Message = visitOf(r).T("error.with_request_id", i18n.Text("problem", e.Message), i18n.Text("id", id))
	}
	a.logger.LogAttrs(r.Context(), slog.LevelError, "request failed", slog.String("request_id", id),
		slog.String("method", r.Method), slog.String("path", r.URL.Path), slog.String("error", err.Error()))
	return &e
}

// isClientError reports whether err has a status below 500: the request is at fault, and not the server.
func isClientError(err error) bool {
	return err != nil && crud.CodeOf(err).Status() < http.StatusInternalServerError
}

// ignoreClientError is for the parts of a page that it can do without.
func ignoreClientError(err error) error {
	if isClientError(err) {
		return nil
	}
	return err
}

// inputProblems has the sentence for a problem with each input of the admin's own forms.
var inputProblems = map[string]string{
	"email": "input.email", "password": "input.password", "current_password": "input.current_password", "repeat": "input.repeat",
	"name": "input.name", "org": "input.organization", "role": "input.role", "days": "input.days",
	"scope": "input.scope", "added": "input.new_role",
}

// formErrors says what is wrong with one of the admin's own forms, and returns the status to
// show it with. The problems of the named inputs go beside them. For a nil error there is nothing to say.
func (a *Admin) formErrors(w http.ResponseWriter, r *http.Request, err error, inputs ...string) (view.FormErrors, int) {
	if err == nil {
		return view.FormErrors{}, http.StatusOK
	}
	v, e := visitOf(r), a.publicError(w, r, err)
	if len(e.Fields) == 0 {
		return view.FormErrors{Message: v.Sentence(e.Message)}, e.Code.Status()
	}
	byInput := map[string][]string{}
	var others []string
	for _, name := range slices.Sorted(maps.Keys(e.Fields)) {
		sentence := v.FieldProblem(display.Label(name), e.Fields[name])
		if id, ok := inputProblems[name]; ok {
			sentence = v.Sentence(v.T(id, i18n.Text("problem", e.Fields[name])))
		}
		if slices.Contains(inputs, name) {
			byInput[name] = []string{sentence}
		} else {
			others = append(others, sentence)
		}
	}
	return view.FormErrors{Message: strings.Join(others, " "), Errors: byInput}, e.Code.Status()
}
