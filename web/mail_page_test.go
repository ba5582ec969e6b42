package web_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/mail"
	"github.com/satchel/satchel/internal/email/smtptest"
)

const (
	mailPage  = "/admin/_pages/mail"
	firstMail = ".mail-link"
)

func (o *tour) tourMail(v *visitor) {
	o.open(v, mailPage)
	m := mail.Message{To: []string{"zza@zz.zz"}, Cc: []string{"zzb@zz.zz"}, Subject: "Zzsubject", HTML: templ.Raw("zzbody")}
	must(o.t, o.Mail.Send(o.owner.Context(), m))
	_ = o.TryDue() // other parts of the tour have jobs fail
	o.open(v, attr(o.check(200, v.open(mailPage)).having("class", "mail-link"), "href"))
	o.check(404, v.open(mailPage+"/zznone"))
}

func walkMail(t *testing.T) {
	held := serve(t, app.Settings{}, nil)
	m := mail.Message{
		To: []string{"Zoë Müller <zoe@example.com>"}, Cc: []string{strings.Repeat("long", 15) + "@example.com"}, ReplyTo: "help@example.com",
		Subject: "Your visit tomorrow at 9:30", HTML: held.Mail.Frame(templ.Raw("<p>Dear Zoë,</p><p>We look forward to seeing you.</p>")),
		Attachments: []mail.Attachment{{Name: "visit.ics"}, {Name: "How to find us.pdf"}},
	}
	must(t, held.Mail.Send(t.Context(), m))
	i := inspect(held.browse().open(mailPage))
	i.check("mail-held")
	i.goTo(firstMail)
	i.check("mail-message")

	server := smtptest.Start(t)
	server.Reply(func(_, argument string) error {
		if strings.HasPrefix(argument, "long") {
			return smtptest.Refusal(550, "The email account that you tried to reach does not exist. Please check the address for typing errors.")
		}
		return nil
	})
	sending := serve(t, app.Settings{SMTP: server.URL}, nil)
	must(t, sending.Mail.Send(t.Context(), mail.Message{To: m.To, Subject: strings.Repeat("A long subject. ", 12)}))
	must(t, sending.Mail.Send(t.Context(), m))
	_ = sending.TryDue() // the page shows the failure
	i = inspect(sending.browse().open(mailPage))
	i.check("mail-states")
	i.goTo(firstMail)
	i.check("mail-failed")
}

func TestHeldMailRunsNoScriptAndLoadsNothingInTheBrowser(t *testing.T) {
	var requests atomic.Int32
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	defer elsewhere.Close()
	s := serve(t, app.Settings{}, nil)
	html := fmt.Sprintf(`<p>Hello</p><img src="%s/a"><style>@import "%[1]s/b"; p { background: url(%[1]s/c) }</style>
		<script src="%[1]s/d"></script><script>document.querySelector("p").textContent = "Changed"</script>
		<meta http-equiv="refresh" content="0; url=%[1]s/e"><link rel="stylesheet" href="%[1]s/f">`, elsewhere.URL)
	must(t, s.Mail.Send(t.Context(), mail.Message{To: []string{"ann@example.com"}, Subject: "Hi", HTML: templ.Raw(html)}))

	b := s.browse().open(mailPage).goTo(firstMail)
	equal(t, "the text, opened alone", b.open(b.path()+"/html").text("p"), "Hello")
	equal(t, "the requests to another site", requests.Load(), 0)
}
