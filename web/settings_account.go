package web

import (
	"net/http"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

func (a *Admin) showAccount(w http.ResponseWriter, r *http.Request) error {
	return a.renderAccount(w, r, nil)
}

func (a *Admin) renderAccount(w http.ResponseWriter, r *http.Request, refusal error) error {
	me, err := a.auth.Me(r.Context())
	if err != nil {
		return err
	}
	signIns, err := a.auth.SignIns(r.Context())
	if err != nil {
		return err
	}
	why, status := a.formErrors(w, r, refusal, "current_password", "password", "repeat")
	page := view.Account{
		FormErrors: why, Email: me.Email, Unverified: !me.Verified, CanMail: a.auth.CanMail(), ReadOnly: me.ReadOnly, SignIns: signIns,
	}
	return a.renderSettings(w, r, status, visitOf(r).T("account.title"), view.AccountPage(page, visitOf(r).Locale))
}

// accountChanged answers a write to the account, which has failed unless err is nil.
func (a *Admin) accountChanged(w http.ResponseWriter, r *http.Request, err error, messageID string) error {
	if err != nil {
		return a.renderAccount(w, r, err)
	}
	return notify(w, r, view.AccountPath, messageID)
}

func (a *Admin) changePassword(w http.ResponseWriter, r *http.Request, sent form.Submission) error {
	if err := checkRepeat(sent); err != nil {
		return a.renderAccount(w, r, err)
	}
	err := a.auth.ChangePassword(r, sent.Get("current_password"), sent.Get("password"))
	// The change ends this sign-in too, so a new one is started, though never for a caller with an API key.
	if caller, _ := crud.CallerFrom(r.Context()); err == nil && caller.KeyID == "" {
		err = a.auth.SignInAs(w, r, caller)
	}
	return a.accountChanged(w, r, err, "account.password_changed")
}

func (a *Admin) sendVerification(w http.ResponseWriter, r *http.Request) error {
	return a.accountChanged(w, r, a.auth.SendVerification(r), "account.confirmation_sent")
}

func (a *Admin) endSignIn(w http.ResponseWriter, r *http.Request) error {
	return a.accountChanged(w, r, a.auth.EndSignIn(r.Context(), r.PathValue("id")), "account.sign_in_ended")
}

func (a *Admin) signOutEverywhere(w http.ResponseWriter, r *http.Request) error {
	if err := a.auth.SignOutEverywhere(r.Context()); err != nil {
		return err
	}
	return a.signOut(w, r)
}
