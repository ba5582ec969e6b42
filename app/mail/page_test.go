package mail_test

import (
	"fmt"
	"html"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/mail"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/web"
)

func withEveryPart() mail.Message {
	m := note("ann@example.com")
	m.HTML = templ.Raw(`<link rel="preconnect" href="https://elsewhere.invalid"><style>p > a { color: red }</style><p><a href="/x">The private words</a>`)
	m.Attachments = []mail.Attachment{{Name: "März.js", Content: []byte("The private words")}}
	return m
}

func TestWithoutAServerAnOwnerReadsTheMailAndIsToldThatNoneWasSent(t *testing.T) {
	t.Parallel()
	d := start(t, app.Settings{}, nil)
	d.send(withEveryPart())
	owner := d.As(auth.Owner)
	wantIn(t, pageText(owner, mailPage), "No mail is sent", "A note", "Held, not sent")
	wantIn(t, d.log.String(), "mail is held")
	path := latest(owner)
	wantIn(t, pageText(owner, path), "was not sent", "The private words", "März.js")

	preview := owner.Get(path + "/html").Want(200)
	wantIn(t, preview.Header.Get("Content-Security-Policy"), "sandbox allow-popups allow-popups-to-escape-sandbox; default-src 'none';")
	if want := `<style>p > a { color: red }</style><p><a target="_blank" href="/x">The private words</a>`; string(preview.Body) != want {
		t.Errorf("the preview is %s", preview.Body)
	}
	file := owner.Get(path + "/attachments/2").Want(200)
	wantIn(t, fmt.Sprint(file.Header, string(file.Body)), "application/octet-stream", "attachment; filename*=utf-8''M%C3%A4rz.js", "private words")
	for _, wrong := range []string{"/attachments/1", "/attachments/3", "/attachments/x", "%00"} {
		owner.Get(path + wrong).Want(404)
	}
}

func TestMailIsSeenOnlyInItsOrganisation(t *testing.T) {
	t.Parallel()
	d := start(t, app.Settings{}, nil)
	home, abroad := d.As(auth.Owner), d.AsIn("acme", auth.Owner)
	d.send(withEveryPart())
	check(t, d.Mail.Send(abroad.Context(), withEveryPart()))
	if latest(home) == latest(abroad) || latest(home) == "" || latest(abroad) == "" {
		t.Fatalf("they see %q and %q", latest(home), latest(abroad))
	}
	for _, part := range []string{"", "/html", "/attachments/2"} {
		home.Get(latest(abroad) + part).Want(404)
		abroad.Get(latest(home) + part).Want(404)
	}
}

func TestWithAServerThePageHasStatesAndErrorsButNoContent(t *testing.T) {
	t.Parallel()
	d, server := startWithServer(t)
	server.Reply(refusing("DATA", 451))
	d.send(withEveryPart())
	wantError(t, d.TryDue(), "451")
	owner := d.As(auth.Owner)
	wantIn(t, pageText(owner, mailPage), "Will be tried again", "Not now")
	path := latest(owner)
	if text := pageText(owner, path); strings.Contains(text, "private words") || strings.Contains(text, "März") {
		t.Errorf("the page is %s", text)
	}
	owner.Get(path + "/html").Want(404)
	owner.Get(path + "/attachments/2").Want(404)

	check(t, queue.Of(d.Jobs).Cancel(d.system, d.jobID()))
	wantIn(t, pageText(owner, mailPage), "Cancelled")
}

func TestOlderMailIsOnTheNextPage(t *testing.T) {
	t.Parallel()
	d := start(t, app.Settings{}, nil)
	for i := range 51 {
		d.send(mail.Message{To: []string{"ann@example.com"}, Subject: fmt.Sprint("Number ", i, ".")})
	}
	owner := d.As(auth.Owner)
	first := pageText(owner, mailPage)
	second := pageText(owner, html.UnescapeString(regexp.MustCompile(`/admin/[^"]*before=[^"]*`).FindString(first)))
	if strings.Count(first, "Number ") != 50 || strings.Count(second, "Number ") != 1 || !strings.Contains(second, "Number 0.") {
		t.Errorf("the second page is %s", second)
	}
}

func TestAnAppKeepsItsOwnPageNamedMail(t *testing.T) {
	t.Parallel()
	d := start(t, app.Settings{}, func(a *app.App) error {
		own := func(w http.ResponseWriter, r *http.Request) error {
			return web.Render(w, r, 200, "Letters", templ.NopComponent)
		}
		a.AddPage(web.Page{Name: "mail", Title: "Letters", Routes: map[string]web.Handler{"GET /": own}})
		return nil
	})
	d.send(note("ann@example.com"))
	owner := d.As(auth.Owner)
	wantIn(t, pageText(owner, mailPage), "<title>Letters")
	wantIn(t, pageText(owner, messagePath.FindString(pageText(owner, "/admin/_pages/satchel-mail"))), "The private words")
}
