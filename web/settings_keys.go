package web

import (
	"net/http"
	"strconv"
	"time"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// keyForm returns the page of keys with its form filled in.
func keyForm(v *visit, name, scope, days string) view.Keys {
	scopes := []view.Option{{Label: v.T("api_key.scope_all")}, {Value: "*.read", Label: v.T("api_key.scope_read")}}
	lifetimes := []view.Option{{Label: v.T("api_key.expires_never")}}
	for _, n := range []int{7, 30, 90} {
		lifetimes = append(lifetimes, view.Option{Value: strconv.Itoa(n), Label: v.T("api_key.expires_in_days", i18n.Count(n))})
	}
	lifetimes = append(lifetimes, view.Option{Value: "365", Label: v.T("api_key.expires_in_a_year")})
	return view.Keys{Name: display.Printable(name), Scopes: form.Choose(scopes, scope), Lifetimes: form.Choose(lifetimes, days)}
}

func (a *Admin) showKeys(w http.ResponseWriter, r *http.Request) error {
	return a.renderKeys(w, r, keyForm(visitOf(r), "", "", ""), nil)
}

func (a *Admin) renderKeys(w http.ResponseWriter, r *http.Request, page view.Keys, refusal error) (err error) {
	if page.Keys, err = a.auth.Keys(r.Context()); err != nil {
		return err
	}
	me, err := a.auth.Me(r.Context())
	if err != nil {
		return err
	}
	page.ReadOnly, page.DocsURL = me.ReadOnly, a.docsPath
	refusal = atInputs(refusal, map[string]string{"expires_at": "days", "capabilities": "scope"})
	var status int
	page.FormErrors, status = a.formErrors(w, r, refusal, "name", "days", "scope")
	return a.renderSettings(w, r, status, visitOf(r).T("api_key.title"), view.KeysPage(page, visitOf(r).Locale))
}

func (a *Admin) createKey(w http.ResponseWriter, r *http.Request, sent form.Submission) error {
	v := visitOf(r)
	wanted := auth.NewKey{Name: sent.Get("name")}
	filled := keyForm(v, sent.Get("name"), sent.Get("scope"), sent.Get("days"))
	if scope := sent.Get("scope"); scope != "" {
		wanted.Capabilities = []string{scope}
	}
	if text := sent.Get("days"); text != "" {
		days, err := strconv.ParseUint(text, 10, 16)
		if err != nil {
			return a.renderKeys(w, r, filled, crud.FieldError("days", v.T("field.integer")))
		}
		wanted.ExpiresAt = new(time.Now().AddDate(0, 0, int(days)))
	}
	key, err := a.auth.CreateKey(r.Context(), wanted)
	if err != nil {
		return a.renderKeys(w, r, filled, err)
	}
	return RedirectWithSecret(w, r, view.KeysPath, Secret{Title: v.T("api_key.created"), Advice: v.T("api_key.copy_now"), Text: key.Secret})
}

func (a *Admin) revokeKey(w http.ResponseWriter, r *http.Request) error {
	if err := a.auth.RevokeKey(r.Context(), r.PathValue("id")); err != nil {
		return a.renderKeys(w, r, keyForm(visitOf(r), "", "", ""), err)
	}
	return notify(w, r, view.KeysPath, "api_key.revoked")
}
