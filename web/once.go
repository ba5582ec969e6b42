package web

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web/internal/once"
)

// Every form acts once, however often it is sent. Handlers and templates know nothing of that: send puts
// a token into each form's address, and it is taken out of each request here. A form counts as having
// acted if its handler redirects, and a repeat then gets the same redirect.

const (
	// browserCookie is random. Without it a token, which a proxy may log, opens no receipt.
	browserCookie  = "satchel_browser"
	browserSeconds = 365 * 24 * 60 * 60
	// sentCookie tells the script the token of the form that was last accepted, whose draft it can forget.
	sentCookie = "satchel_sent"

	// graceTime is how long a form is carried on after its sender has hung up, as
	// browsers do at a second click. Stopping at once could leave it half done.
	graceTime = 5 * time.Second
)

// takeMark moves the mark of a request's form from its address to its visit.
func takeMark(r *http.Request) *http.Request {
	query, mark := once.Cut(r.URL.RawQuery)
	if mark.Token == "" {
		return r
	}
	// A script of an app's may send one form many times, and mean each.
	mode := r.Header.Get("Sec-Fetch-Mode")
	if v := visitOf(r); v.admin.receipts != nil && r.Method == http.MethodPost && (mode == "" || mode == "navigate" || isHtmx(r)) {
		v.mark = mark
	}
	return withQuery(r, query)
}

// withQuery returns a copy of a request with another query, which its visit then has too.
func withQuery(r *http.Request, query string) *http.Request {
	v := visitOf(r)
	v.url, _, _ = strings.Cut(v.url, "?")
	if query != "" {
		v.url += "?" + query
	}
	r = r.Clone(r.Context())
	r.URL.RawQuery = query
	return r
}

// stamp gives the forms of an answer their marks.
func stamp(w http.ResponseWriter, r *http.Request, status int, page []byte) []byte {
	v := visitOf(r)
	var about once.Page
	if !isHtmx(r) {
		about.URL = v.withOrganization(v.url)
		if cookieValue(r, browserCookie) == "" {
			setCookie(w, browserCookie, once.NewToken(), browserSeconds)
		}
	}
	if status >= http.StatusBadRequest {
		about.Refused = v.mark.Token
	}
	return once.Stamp(page, about)
}

// receiptKey returns the key of the receipt for a request's form. It is the
// same after the sign-in has ended or changed, which the form itself may have caused.
func receiptKey(r *http.Request) once.Key {
	v := visitOf(r)
	return once.KeyOf("form", cookieValue(r, browserCookie), r.Header.Get("Authorization"), v.mark.Token, v.url)
}

// actOnce passes a form on to h, unless it has acted already.
func actOnce(h Handler) Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		v := visitOf(r)
		if v.mark.Token == "" {
			return h(w, r)
		}
		claim := v.admin.receipts.ClaimHere
		if _, signedIn := crud.CallerFrom(r.Context()); signedIn {
			claim = v.admin.receipts.Claim
		}
		receipt, turn, err := claim(r.Context(), receiptKey(r))
		if turn == nil {
			return v.admin.answerWithoutActing(w, r, receipt, err)
		}
		return v.admin.carryOut(w, r, h, turn)
	}
}

// carryOut calls h, and ends the turn with a receipt if that redirects.
func (a *Admin) carryOut(w http.ResponseWriter, r *http.Request, h Handler, turn once.Turn) error {
	lasting := context.WithoutCancel(r.Context())
	ctx, cancel := context.WithCancel(lasting)
	defer cancel()
	defer context.AfterFunc(r.Context(), func() { time.AfterFunc(graceTime, cancel) })()
	r = r.WithContext(context.WithValue(ctx, senderKey{}, r.Context()))
	body := once.Watch(r)
	defer func() {
		var receipt *once.Receipt
		if location := cmp.Or(w.Header().Get("Location"), w.Header().Get("HX-Redirect")); location != "" {
			receipt = &once.Receipt{Content: body.Content(a.formBytes()), Location: location, Cookies: w.Header().Values("Set-Cookie")}
		}
		// If this fails the claim stays, and a repeat is told that the outcome is unknown.
		if err := turn(lasting, receipt); err != nil {
			a.logger.LogAttrs(lasting, slog.LevelWarn, "cannot note how a form has ended", slog.String("error", err.Error()))
		}
	}()
	return h(&formAnswer{ResponseWriter: w, token: visitOf(r).mark.Token}, r)
}

// senderKey is that of the context which ends when the sender of a form hangs up.
type senderKey struct{}

// withoutGrace returns a request that is cancelled as soon as its sender hangs up. It is for a handler that this undoes.
func withoutGrace(r *http.Request) *http.Request {
	if sender, ok := r.Context().Value(senderKey{}).(context.Context); ok {
		return r.WithContext(sender)
	}
	return r
}

// A formAnswer sets [sentCookie] unless it is a refusal, in whichever way its handler writes it.
type formAnswer struct {
	http.ResponseWriter
	token string
	begun bool
}

func (a *formAnswer) WriteHeader(status int) {
	if !a.begun && status < http.StatusBadRequest {
		cookie := &http.Cookie{Name: sentCookie, Value: a.token, Path: Prefix, SameSite: http.SameSiteLaxMode}
		cookie.MaxAge = int(once.Lifetime.Seconds())
		http.SetCookie(a, cookie)
	}
	a.begun = true
	a.ResponseWriter.WriteHeader(status)
}

func (a *formAnswer) Write(p []byte) (int, error) {
	if !a.begun {
		a.WriteHeader(http.StatusOK)
	}
	return a.ResponseWriter.Write(p)
}

// Flush implements [http.Flusher], which an app's handler may ask for.
func (a *formAnswer) Flush() {
	a.begun = true
	_ = http.NewResponseController(a.ResponseWriter).Flush() // it fails only if the client has gone
}

func (a *formAnswer) Unwrap() http.ResponseWriter { return a.ResponseWriter }
