package web

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/orgurl"
	"github.com/satchel/satchel/web/internal/view"
)

// A notice tells the page after a redirect how a write ended. It travels in a
// cookie, which is signed so that nobody can put words of their own on a page.
const (
	noticeCookie  = "satchel_notice"
	noticeSeconds = 60
	// maxNoticeBytes keeps the cookie within what browsers store.
	maxNoticeBytes = 2800
	maxNoticeText  = 400
)

// redirect sends the browser to a page.
func redirect(w http.ResponseWriter, r *http.Request, url string) error {
	return redirectWith(w, r, url, view.Notice{})
}

// notify sends the browser to a page, which shows a message of the catalogue.
func notify(w http.ResponseWriter, r *http.Request, url, id string, parts ...i18n.Part) error {
	return redirectWith(w, r, url, view.Notice{Text: visitOf(r).T(id, parts...)})
}

func redirectWith(w http.ResponseWriter, r *http.Request, url string, n view.Notice) error {
	v := visitOf(r)
	// After signing in or accepting an invitation, the organisation is that of the new sign-in.
	if orgurl.Belongs(r.URL.Path) {
		url = v.withOrganization(url)
	}
	if n.Text != "" {
		// The next page to show the notice may be in another tab, and so of another organisation.
		n.UndoURL = v.withOrganization(n.UndoURL)
		if err := v.admin.leaveNotice(w, n); err != nil {
			return err
		}
	}
	sendTo(w, r, url)
	return nil
}

// sendTo sends the browser to an address as it stands.
func sendTo(w http.ResponseWriter, r *http.Request, url string) {
	// htmx would follow a redirect itself, and put the whole page inside this one.
	if isHtmx(r) {
		w.Header().Set("HX-Redirect", url)
		w.WriteHeader(http.StatusNoContent)
		return
	}
	http.Redirect(w, r, url, http.StatusSeeOther)
}

func (a *Admin) leaveNotice(w http.ResponseWriter, n view.Notice) error {
	n.Text = display.Shorten(n.Text, maxNoticeText)
	if len(n.Text)+len(n.UndoURL) > maxNoticeBytes {
		n.UndoURL = ""
	}
	var content strings.Builder
	encoder := json.NewEncoder(&content)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(n); err != nil {
		return err
	}
	text := base64.RawURLEncoding.EncodeToString([]byte(content.String()))
	setCookie(w, noticeCookie, text+"."+a.signNotice(text), noticeSeconds)
	return nil
}

// takeNotice returns the notice that is waiting, once.
func (a *Admin) takeNotice(w http.ResponseWriter, r *http.Request) (n view.Notice) {
	text, signature, found := strings.Cut(cookieValue(r, noticeCookie), ".")
	if !found {
		return n
	}
	setCookie(w, noticeCookie, "", -1)
	content, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || !hmac.Equal([]byte(signature), []byte(a.signNotice(text))) || json.Unmarshal(content, &n) != nil {
		return view.Notice{}
	}
	return n
}

func (a *Admin) signNotice(text string) string {
	mac := hmac.New(sha256.New, a.api.DB().Secret("admin notices"))
	mac.Write([]byte(text))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

func setCookie(w http.ResponseWriter, name, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{Name: name, Value: value, Path: Prefix, MaxAge: maxAge, HttpOnly: true, SameSite: http.SameSiteLaxMode})
}

func cookieValue(r *http.Request, name string) string {
	if cookie, err := r.Cookie(name); err == nil {
		return cookie.Value
	}
	return ""
}
