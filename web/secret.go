package web

import (
	"net/http"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web/internal/once"
	"github.com/satchel/satchel/web/internal/view"
)

// A Secret is a key or a link that is shown only once, to be copied.
type Secret struct {
	// Title says what it is, and Advice what to do with it.
	Title, Advice string
	Text          string
}

// RedirectWithSecret is [Redirect] to a page of the admin that shows a secret, once and to
// the caller alone. Until then the secret is in the database, encrypted, for at most ten minutes.
// A request that comes from no form of a page, such as a program's, gets the secret in its answer.
func RedirectWithSecret(w http.ResponseWriter, r *http.Request, url string, secret Secret) error {
	a := visitOf(r).admin
	if visitOf(r).mark.Token == "" {
		return a.render(w, r, http.StatusOK, secret.Title, view.ShownOnce(view.Secret(secret)))
	}
	caller, _ := crud.CallerFrom(r.Context())
	ticket, err := a.receipts.KeepSecret(r.Context(), caller.UserID, view.Secret(secret))
	if err != nil {
		// What the secret is for has been made, so this is the only chance to show it.
		_ = a.publicError(w, r, err) // for the log
		return a.render(w, r, http.StatusOK, secret.Title, view.ShownOnce(view.Secret(secret)))
	}
	return redirect(w, r, once.AddTicket(url, ticket))
}

// takeTicket moves the ticket of a secret from the end of a request's address to its visit.
func takeTicket(r *http.Request) *http.Request {
	query, ticket, found := once.CutTicket(r.URL.RawQuery)
	if !found || r.Method != http.MethodGet {
		return r
	}
	visitOf(r).ticket = ticket
	return withQuery(r, query)
}

// withSecret puts the secret that a page is to show above its content, unless it has been placed already.
func withSecret(w http.ResponseWriter, r *http.Request, content templ.Component) templ.Component {
	v := visitOf(r)
	if v.ticket == "" || v.admin.receipts == nil {
		return content
	}
	caller, _ := crud.CallerFrom(r.Context())
	secret, err := v.admin.receipts.TakeSecret(r.Context(), caller.UserID, v.ticket)
	v.ticket = ""
	switch {
	case err != nil:
		return templ.Join(view.Warning(v.ErrorSentence(v.admin.publicError(w, r, err))), content)
	case secret == nil:
		return templ.Join(view.Warning(v.T("secret.gone")), content)
	}
	return templ.Join(view.ShownOnce(*secret), content)
}
