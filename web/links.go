package web

import (
	"net/http"
	"net/url"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

func (a *Admin) showSignUp(w http.ResponseWriter, r *http.Request) error {
	c := a.credentials(r, "")
	if !c.CanSignUp {
		return errNoSuchPage(r.Context())
	}
	if _, known := mailedSteps[r.URL.Query().Get("step")]; known && a.auth.CanMail() {
		return a.showSendAgain(w, r, r.URL.Query().Get("step"), r.URL.Query().Get("email"), nil)
	}
	return a.render(w, r, http.StatusOK, visitOf(r).T("signin.signup_title"), view.SignUp(c))
}

// mailedSteps has the title and the text of each page that offers to mail a sign-up's link again.
var mailedSteps = map[string]struct{ title, text string }{
	"sent":   {"mailed_link.check_email", "mailed_link.sent_to_finish"},
	"resent": {"mailed_link.check_email", "mailed_link.sent_again"},
	"lost":   {"signin.send_again_title", "signin.forgot_hint"},
}

func redirectToMailed(w http.ResponseWriter, r *http.Request, step, email string) error {
	return redirect(w, r, view.SignUpPath+"?step="+step+"&email="+url.QueryEscape(email))
}

func (a *Admin) showSendAgain(w http.ResponseWriter, r *http.Request, step, email string, refusal error) error {
	v, c := visitOf(r), a.credentials(r, email)
	title := v.T(mailedSteps[step].title)
	page := func(c view.Credentials) templ.Component { return view.SendAgain(c, title, v.T(mailedSteps[step].text)) }
	c.Action = view.SignUpPath
	return a.retryCredentials(w, r, title, page, c, refusal)
}

func (a *Admin) sendAgain(w http.ResponseWriter, r *http.Request, email string) error {
	if err := a.auth.ResendSignUp(r, email); err != nil {
		return a.showSendAgain(w, r, "lost", email, err)
	}
	return redirectToMailed(w, r, "resent", email)
}

func (a *Admin) signUp(w http.ResponseWriter, r *http.Request, sent form.Submission) error {
	if sent.Get("again") != "" {
		return a.sendAgain(w, r, sent.Get("email"))
	}
	given := auth.Credentials{Email: sent.Get("email"), Password: sent.Get("password"), Organization: sent.Get("org")}
	typed := a.credentials(r, given.Email)
	typed.Organization = given.Organization
	if err := checkRepeat(sent); err != nil {
		return a.retryCredentials(w, r, visitOf(r).T("signin.signup_title"), view.SignUp, typed, err)
	}
	if err := a.auth.SignUp(r, given); err != nil {
		return a.retryCredentials(w, r, visitOf(r).T("signin.signup_title"), view.SignUp, typed, err)
	}
	if a.auth.CanMail() {
		return redirectToMailed(w, r, "sent", given.Email)
	}
	if err := a.auth.SignIn(w, r, given); err != nil {
		return err
	}
	return redirect(w, r, Prefix)
}

func (a *Admin) showForgot(w http.ResponseWriter, r *http.Request) error {
	return a.render(w, r, http.StatusOK, visitOf(r).T("signin.forgot_title"), view.Forgot(a.credentials(r, "")))
}

func (a *Admin) forgot(w http.ResponseWriter, r *http.Request, sent form.Submission) error {
	if err := a.auth.ForgotPassword(r, sent.Get("email")); err != nil {
		return a.retryCredentials(w, r, visitOf(r).T("signin.forgot_title"), view.Forgot, a.credentials(r, sent.Get("email")), err)
	}
	return redirectToDone(w, r, "asked")
}

// doneMessages has the title and the text of the page that follows each step, by the step's name.
var doneMessages = map[string]struct{ title, text string }{
	"asked":    {"mailed_link.check_email", "mailed_link.sent_if_known"},
	"verified": {"mailed_link.verified", "mailed_link.thanks"},
	"reset":    {"mailed_link.password_changed", "mailed_link.use_new_password"},
}

func redirectToDone(w http.ResponseWriter, r *http.Request, step string) error {
	return redirect(w, r, view.LinkPath+"?done="+step)
}

// showDone answers with a page that says that a step is done, and links to signing in.
func (a *Admin) showDone(w http.ResponseWriter, r *http.Request, titleID, textID string) error {
	v := visitOf(r)
	next := view.Link{Label: v.T("mailed_link.continue"), URL: view.SignInPath}
	message := view.Empty{Icon: "circle-check", Title: v.T(titleID), Text: v.T(textID), Next: next}
	return a.render(w, r, http.StatusOK, message.Title, view.Message(message))
}

// linkOf returns the link that a request is for, and what its page must ask.
func (a *Admin) linkOf(r *http.Request) (auth.Link, view.LinkUse, error) {
	link, err := a.auth.Link(r.Context(), r.URL.Query().Get("token"))
	if err != nil {
		return link, view.LinkUse{}, err
	}
	caller, _ := crud.CallerFrom(r.Context())
	v := visitOf(r)
	use := view.LinkUse{AsksNew: !link.HasAccount, AsksCurrent: caller.Email != link.Email}
	switch link.Purpose {
	case auth.PurposeInvite:
		if link.Organization == auth.DefaultOrganization {
			link.Organization = a.title
		}
		use.Title = v.T("mailed_link.invitation_title", i18n.Text("organization", link.Organization))
		use.Hint = v.T("mailed_link.invitation_hint", i18n.Text("role", link.Role))
		use.Button = v.T("mailed_link.accept")
	case auth.PurposeVerify:
		use.Title, use.Hint, use.Button = v.T("mailed_link.verify_title"), v.T("mailed_link.verify_hint"), v.T("mailed_link.verify")
	case auth.PurposeReset:
		use = view.LinkUse{
			Title: v.T("mailed_link.reset_title"), Hint: v.T("mailed_link.reset_hint"), Button: v.T("mailed_link.reset"), AsksNew: true,
		}
		if link.RevokesKeys > 0 {
			use.Warning = v.T("mailed_link.revokes_keys", i18n.Count(link.RevokesKeys))
		}
	default:
		err = errNoSuchPage(r.Context())
	}
	return link, use, err
}

// refuseLink answers for a one-time link that has been used, has expired or is void. Any other error it returns.
func (a *Admin) refuseLink(w http.ResponseWriter, r *http.Request, err error) error {
	if crud.CodeOf(err) != crud.CodeForbidden {
		return err
	}
	v := visitOf(r)
	message := view.Empty{
		Icon: "link", Title: v.T("mailed_link.dead_title"), Text: v.T("mailed_link.dead"),
		Next: view.Link{Label: v.T("mailed_link.continue"), URL: view.SignInPath},
	}
	return a.render(w, r, http.StatusForbidden, message.Title, view.Message(message))
}

func (a *Admin) showLink(w http.ResponseWriter, r *http.Request) error {
	if done, ok := doneMessages[r.URL.Query().Get("done")]; ok {
		return a.showDone(w, r, done.title, done.text)
	}
	link, use, err := a.linkOf(r)
	if err != nil {
		return a.refuseLink(w, r, err)
	}
	return a.render(w, r, http.StatusOK, use.Title, view.UseLink(use, a.credentials(r, link.Email)))
}

func (a *Admin) useLink(w http.ResponseWriter, r *http.Request) error {
	link, use, err := a.linkOf(r)
	if err != nil {
		return a.refuseLink(w, r, err)
	}
	sent, err := form.Receive(w, r, smallFormBytes)
	if err != nil {
		return err
	}
	page := func(c view.Credentials) templ.Component { return view.UseLink(use, c) }
	if err := checkRepeat(sent); use.AsksNew && err != nil {
		return a.retryCredentials(w, r, use.Title, page, a.credentials(r, link.Email), err)
	}
	if err := a.redeemLink(w, r, link.Purpose, sent.Get("password")); err != nil {
		return a.retryCredentials(w, r, use.Title, page, a.credentials(r, link.Email), err)
	}
	return nil
}

// redeemLink does what a link is for, and answers if that succeeds.
func (a *Admin) redeemLink(w http.ResponseWriter, r *http.Request, purpose auth.Purpose, password string) error {
	token := r.URL.Query().Get("token")
	switch purpose {
	case auth.PurposeInvite:
		member, err := a.auth.AcceptInvitation(r, token, password)
		if err != nil {
			return err
		}
		return a.signInAs(w, r, member)
	case auth.PurposeVerify:
		if err := a.auth.VerifyAddress(r, token, password); err != nil {
			return err
		}
		return redirectToDone(w, r, "verified")
	}
	if err := a.auth.ResetPassword(r.Context(), token, password); err != nil {
		return err
	}
	return redirectToDone(w, r, "reset")
}
