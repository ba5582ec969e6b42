package web

import (
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

func (a *Admin) showSetup(w http.ResponseWriter, r *http.Request) error {
	if err := a.auth.CheckSetup(r.Context(), r.URL.Query().Get("token")); err != nil {
		return a.refuseLink(w, r, err)
	}
	return a.render(w, r, http.StatusOK, visitOf(r).T("signin.setup_title"), view.Setup(view.Credentials{Action: visitOf(r).url}))
}

func (a *Admin) setUp(w http.ResponseWriter, r *http.Request, sent form.Submission) error {
	if err := checkRepeat(sent); err != nil {
		return a.retryCredentials(w, r, visitOf(r).T("signin.setup_title"), view.Setup, a.credentials(r, sent.Get("email")), err)
	}
	caller, err := a.auth.Setup(r.Context(), r.URL.Query().Get("token"), sent.Get("email"), sent.Get("password"))
	if err != nil {
		return a.retryCredentials(w, r, visitOf(r).T("signin.setup_title"), view.Setup, a.credentials(r, sent.Get("email")), err)
	}
	return a.signInAs(w, r, caller)
}

func (a *Admin) showSignIn(w http.ResponseWriter, r *http.Request) error {
	if _, signedIn := crud.CallerFrom(r.Context()); signedIn {
		return redirect(w, r, destination(r))
	}
	c := a.credentials(r, "")
	if r.URL.Query().Has(endedParam) {
		c.Hint = visitOf(r).T("signin.ended")
	}
	return a.render(w, r, http.StatusOK, visitOf(r).T("signin.title"), view.SignIn(c))
}

func (a *Admin) signIn(w http.ResponseWriter, r *http.Request, sent form.Submission) error {
	if err := a.auth.SignIn(w, r, auth.Credentials{Email: sent.Get("email"), Password: sent.Get("password")}); err != nil {
		return a.retryCredentials(w, r, visitOf(r).T("signin.title"), view.SignIn, a.credentials(r, sent.Get("email")), err)
	}
	return redirect(w, r, destination(r))
}

func (a *Admin) signOut(w http.ResponseWriter, r *http.Request) error {
	if err := a.auth.SignOut(w, r); err != nil {
		return err
	}
	return redirect(w, r, view.SignInPath)
}

// signInAs signs a caller in, and sends them where they were going.
func (a *Admin) signInAs(w http.ResponseWriter, r *http.Request, caller crud.Caller) error {
	if err := a.auth.SignInAs(w, r, caller); err != nil {
		return err
	}
	return redirect(w, r, destination(r))
}

// credentials returns the state of a sign-in form, with the address that was typed, if any.
func (a *Admin) credentials(r *http.Request, email string) view.Credentials {
	policy := a.auth.SignUpPolicy()
	return view.Credentials{
		Action: visitOf(r).url, Email: display.Printable(email),
		CanReset: a.auth.CanMail(), CanSignUp: policy != auth.SignUp{}, NamesOrganization: policy.OwnOrganization,
	}
}

// checkRepeat checks a form that asks for a new password twice.
func checkRepeat(sent form.Submission) error {
	if sent.Get("password") != sent.Get("repeat") {
		return crud.FieldError("repeat", "differs") // its sentence in inputProblems does not quote this
	}
	return nil
}

// retryCredentials shows a page again, with what was wrong.
func (a *Admin) retryCredentials(
	w http.ResponseWriter, r *http.Request, title string, page func(view.Credentials) templ.Component, c view.Credentials, err error,
) error {
	var status int
	c.FormErrors, status = a.formErrors(w, r, err, "email", "password", "repeat", "org")
	return a.render(w, r, status, title, page(c))
}

// endedParam makes the sign-in page say that a form was not saved.
const endedParam = "ended"

// signInURL returns the sign-in page that leads back to the page that r asks for.
func signInURL(r *http.Request) string {
	next := visitOf(r).url
	// A write, or a part of a page, need not have a page at its own address.
	if r.Method != http.MethodGet || isHtmx(r) {
		next = insideAdmin(r.Referer(), Prefix)
	}
	params := url.Values{}
	if next = visitOf(r).withOrganization(next); next != Prefix {
		params.Set("next", next)
	}
	if visitOf(r).mark.Token != "" {
		params.Set(endedParam, "true")
	}
	return withParams(view.SignInPath, params)
}

// destination returns where to go after signing in.
func destination(r *http.Request) string { return insideAdmin(r.URL.Query().Get("next"), Prefix) }

// insideAdmin returns the path and query of a URL that a client has sent, unless
// they would lead out of the admin.
func insideAdmin(sent, otherwise string) string {
	next, err := url.Parse(sent)
	if err != nil || next.Path != path.Clean(next.Path) || !strings.HasPrefix(next.Path, Prefix+"/") {
		return otherwise
	}
	return next.RequestURI()
}
