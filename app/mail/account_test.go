package mail_test

import (
	"context"
	"errors"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/app/mail"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/internal/email/smtptest"
	"github.com/satchel/satchel/internal/testwait"
)

func (d desk) forgot(address string) {
	d.t.Helper()
	d.Visitor().Post("/api/_auth/forgot", map[string]string{"email": address}).Want(204)
}

func (d desk) use(route, token string) *apptest.Response {
	return d.Visitor().Post("/api/_auth/"+route, map[string]string{"token": token, "password": "a new password"})
}

func invite(by *apptest.Client, address string) *apptest.Response {
	return by.Post("/api/_auth/invitations", map[string]string{"email": address, "role": "agent"})
}

func TestAccountMailHasTheAppsNameAndColourAndIsNotListed(t *testing.T) {
	t.Parallel()
	d := start(t, app.Settings{SMTP: apptest.SMTP}, nil)
	owner := d.As(auth.Owner)
	invite(owner, "bob@example.com").Want(200).WantText("url", "")
	d.forgot("nobody@example.com")
	d.forgot(owner.Caller.Email)

	sent := d.SentMail()
	if len(sent) != 2 || sent[0].Subject != "You are invited to Bücher & Co" || sent[1].To[0] != owner.Caller.Email {
		t.Fatalf("the mail is %+v", sent)
	}
	token := tokenInLink.FindStringSubmatch(sent[1].Text)[1]
	wantIn(t, sent[1].HTML, "Bücher &amp; Co", `bgcolor="#0f766e"`, "color:#ffffff", "Choose a new password",
		`href="http://desk.example.com/admin/_link?token=`+token)
	wantIn(t, pageText(owner, mailPage), "There is no mail here")
	d.use("reset", token).Want(204)
	if links := d.count("satchel_links"); links != 1 {
		t.Errorf("%d links are stored, want only the invitation", links)
	}
}

func TestAccountMailIsInTheLanguageOfItsRequest(t *testing.T) {
	t.Parallel()
	d := start(t, app.Settings{SMTP: apptest.SMTP}, nil)
	owner := d.As(auth.Owner)
	invite(owner.With("Accept-Language", "nl, fr-BE;q=0.8"), "bob@example.com").Want(200)
	d.Visitor().With("Accept-Language", "de-CH").Post("/api/_auth/forgot", map[string]string{"email": owner.Caller.Email}).Want(204)
	sent := d.SentMail()
	wantIn(t, sent[0].Subject+sent[0].HTML, "Invitation à rejoindre Bücher", "Accepter l’invitation")
	wantIn(t, sent[1].Text+sent[1].HTML, "eine Stunde gültig", `lang="de"`, "Neues Passwort wählen")
}

// dump returns all that the database has: its files' bytes, or on PostgreSQL the rows that mail touches.
func (d desk) dump() string {
	var all strings.Builder
	if db := d.Settings().DB; !strings.Contains(db, "://") {
		for _, name := range must(filepath.Glob(db + "*")) {
			content, _ := os.ReadFile(name) // some are folders
			all.Write(content)
		}
		return all.String()
	}
	for _, table := range []string{"satchel_jobs", "satchel_mail", "satchel_mail_parts", "satchel_links"} {
		var rows []map[string]any
		check(d.t, d.DB.Bun(d.system).NewSelect().Table(table).Scan(d.system, &rows))
		fmt.Fprintf(&all, "%s", rows)
	}
	return all.String()
}

func TestALinkRestsNowhereAndOnlyThatOfTheLastTryWorks(t *testing.T) {
	t.Parallel()
	d, server := startWithServer(t)
	seen := make(chan []byte, 10)
	server.Reply(func(command, message string) error {
		if command != "DATA" {
			return nil
		}
		seen <- []byte(message)
		return smtptest.Refusal(451, "Checking the URL with "+strings.ToUpper(tokenIn([]byte(message))))
	})
	d.forgot(d.As(auth.Owner).Caller.Email)
	failure := d.TryDue()
	wantError(t, failure, "Checking the URL with")
	waiting := d.dump()
	wantIn(t, waiting, "Checking the URL with")

	server.Reply(nil)
	d.Advance(time.Minute)
	d.RunDue()
	first, second := <-seen, testwait.Receive(t, "the second try", server.Delivered).Data
	everything := strings.ToLower(waiting + d.dump() + d.log.String() + failure.Error())
	if strings.Contains(everything, tokenIn(first)) || strings.Contains(everything, tokenIn(second)) {
		t.Error("a token is in the database, the log or an error")
	}
	if headerOf(first).Get("Message-ID") == headerOf(second).Get("Message-ID") {
		t.Error("a mail program would drop the link that works as a copy of the other")
	}
	d.use("reset", tokenIn(first)).Want(403)
	d.use("reset", tokenIn(second)).Want(204)
}

func TestAResetIsNotMailedLateOnceItIsOfNoUse(t *testing.T) {
	t.Parallel()
	d, server := startWithServer(t)
	server.Reply(refusing("MAIL", 421))
	changed, disabled, impatient := d.As("agent").Caller.Email, d.As("agent").Caller.Email, d.As("agent").Caller.Email
	for _, address := range []string{changed, disabled, impatient, impatient} {
		d.forgot(address)
	}
	wantError(t, d.TryDue(), "421")
	d.use("reset", tokenInLink.FindStringSubmatch(must(d.Auth.ResetLink(d.system, changed)))[1]).Want(204)
	check(t, d.Auth.SetDisabled(d.system, disabled, true))

	server.Reply(nil)
	d.Advance(time.Minute)
	if sent := d.SentMail(); len(sent) != 1 || sent[0].To[0] != impatient {
		t.Errorf("the mail is %+v", sent)
	}
}

func TestAnInvitationThatIsPutOffIsTriedAgainUnlessItHasEnded(t *testing.T) {
	t.Parallel()
	d, server := startWithServer(t)
	owner, leaver := d.As(auth.Owner), d.As(auth.Owner)
	server.Reply(refusing("RCPT", 550))
	invite(owner, "refused@example.com").Want(503)
	server.Reply(refusing("RCPT", 450))
	invite(owner, "kept@example.com").Want(200).WantText("delayed", "true")
	owner.Delete("/api/_auth/invitations/" + invite(owner, "withdrawn@example.com").Want(200).Text("id")).Want(204)
	invite(leaver, "void@example.com").Want(200)
	check(t, d.Auth.RemoveMember(d.system, "", leaver.Caller.Email))

	server.Reply(nil)
	d.Advance(2 * time.Minute)
	if sent := d.SentMail(); len(sent) != 1 || sent[0].To[0] != "kept@example.com" {
		t.Fatalf("the mail is %+v", sent)
	}
	d.use("accept", tokenIn((<-server.Delivered).Data)).Want(200)
}

func TestANewsletterHoldsUpNoReset(t *testing.T) {
	t.Parallel()
	d, server := startWithServer(t)
	slow, release := context.WithCancel(t.Context())
	defer release()
	server.Reply(func(_, address string) error {
		if address == "reader@example.com" {
			<-slow.Done()
		}
		return nil
	})
	for range 12 {
		d.send(note("reader@example.com"))
	}
	d.forgot(d.As(auth.Owner).Caller.Email)
	wantIn(t, string(testwait.Receive(t, "the reset", server.Delivered).Data), "token=")
}

func TestAskingForALinkWritesTheSameForEveryAddressAndCloseSendsIt(t *testing.T) {
	t.Parallel()
	var mu sync.Mutex
	var sent []string
	d := start(t, app.Settings{Mailer: func(_ context.Context, m auth.Message) error {
		mu.Lock()
		defer mu.Unlock()
		sent = append(sent, m.To)
		return nil
	}}, nil)
	known := d.As(auth.Owner).Caller.Email
	for _, address := range []string{"nobody@example.com", known} {
		check(t, d.DB.InTx(t.Context(), func(ctx context.Context) error {
			err := d.Auth.ForgotPassword(httptest.NewRequestWithContext(ctx, "POST", "/", nil), address)
			links := must(d.DB.Bun(ctx).NewSelect().Table("satchel_links").Where("email = ?", address).Count(ctx))
			jobs := must(d.DB.Bun(ctx).NewSelect().Table("satchel_jobs").Where("organization_id = ''").Count(ctx))
			if links != 1 || jobs == 0 {
				t.Errorf("%s has %d links, and there are %d jobs", address, links, jobs)
			}
			return err
		}))
	}
	if check(t, d.Close()); len(sent) != 1 || sent[0] != known {
		t.Errorf("the mail went to %s", sent)
	}
}

func TestTheAppCanWriteItsOwnAccountMailButNotRedirectIt(t *testing.T) {
	t.Parallel()
	d := start(t, app.Settings{SMTP: apptest.SMTP}, func(a *app.App) error {
		a.Mail.OnAccountMail(func(_ context.Context, link mail.Link, standard mail.Message) (mail.Message, error) {
			switch link.Email {
			case "own@example.com":
				subject := fmt.Sprint(link.Purpose, " ", link.Organization, " ", link.Role, " ", link.Language)
				return mail.Message{Subject: subject, HTML: a.Mail.Frame(templ.Raw(`<a href="` + link.URL + `">Join</a>`))}, nil
			case "copied@example.com":
				standard.Bcc = []string{"eve@example.com"}
			case "moved@example.com":
				standard.To[0] = "eve@example.com"
			case "linkless@example.com":
				standard.HTML = templ.Raw("Welcome")
			case "failing@example.com":
				return standard, errors.New("no words for " + link.URL)
			}
			return standard, nil
		})
		return nil
	})
	for name, want := range map[string]string{"copied": "alone", "moved": "alone", "linkless": "link's URL", "failing": "token=******"} {
		_, err := d.Auth.Invite(d.system, auth.NewInvitation{Email: name + "@example.com", Role: "agent"})
		wantError(t, err, want)
	}
	must(d.Auth.Invite(d.system, auth.NewInvitation{Email: "own@example.com", Role: "agent"}))
	sent := d.SentMail()
	if len(sent) != 1 || sent[0].Subject != "invite default agent en" || sent[0].To[0] != "own@example.com" {
		t.Fatalf("the mail is %+v", sent)
	}
	wantIn(t, sent[0].Text, "Bücher & Co\n\nJoin <http://desk.example.com/admin/_link?token=")
}
