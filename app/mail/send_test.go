package mail_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/app/internal/dbpath"
	"github.com/satchel/satchel/app/internal/outbox"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/mail"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/email/smtptest"
	"github.com/satchel/satchel/internal/testwait"
)

func TestAMessageIsSentAsItWasWrittenWhetherOrNotMailIsOn(t *testing.T) {
	t.Parallel()
	for _, smtp := range []string{"", apptest.SMTP} {
		d := start(t, app.Settings{SMTP: smtp}, nil)
		content := []byte("%PDF-\x00\xff")
		d.send(mail.Message{
			To: []string{mail.Address("Ann\" <eve@example.com>,\r\n", "ann@example.com")}, Cc: []string{"Bob <bob@example.com>"},
			Bcc: []string{"cy@example.com"}, ReplyTo: "help@example.com", Subject: "Grüße\r\nBcc: eve@example.com",
			HTML:        templ.Raw("<p>Hello\x00 <b>Ann</b></p>"),
			Attachments: []mail.Attachment{{Name: "../März", Content: content}, {Name: "empty.png"}},
		})
		clear(content)
		want := apptest.Mail{
			To: []string{"ann@example.com"}, Cc: []string{"bob@example.com"}, Bcc: []string{"cy@example.com"}, ReplyTo: "help@example.com",
			Subject: "Grüße Bcc: eve@example.com", Text: "Hello\uFFFD Ann\n", HTML: "<p>Hello\uFFFD <b>Ann</b></p>",
			Attachments: []mail.Attachment{
				{Name: ".._März", Type: "application/pdf", Content: []byte("%PDF-\x00\xff")}, {Name: "empty.png", Type: "image/png", Content: []byte{}},
			},
		}
		if got := d.SentMail(); !reflect.DeepEqual(got, []apptest.Mail{want}) {
			t.Errorf("with %q:\ngot  %#v\nwant %#v", smtp, got, want)
		}
	}
}

func TestMailOfAnUndoneTransactionIsNeverSent(t *testing.T) {
	t.Parallel()
	for _, smtp := range []string{"", apptest.SMTP} {
		d := start(t, app.Settings{SMTP: smtp}, nil)
		err := d.DB.InTx(d.system, func(ctx context.Context) error { return errors.Join(d.Mail.Send(ctx, note("ann@example.com")), io.EOF) })
		if wantError(t, err, "EOF"); len(d.SentMail())+d.count("satchel_mail") > 0 {
			t.Errorf("with %q, it was", smtp)
		}
	}
}

func TestAWrongMessageIsRefusedAtOnceWithItsCause(t *testing.T) {
	t.Parallel()
	d := start(t, app.Settings{}, nil)
	endless := templ.ComponentFunc(func(_ context.Context, w io.Writer) (err error) {
		for err == nil {
			_, err = w.Write(make([]byte, 1000))
		}
		return nil
	})
	half := mail.Attachment{Name: "a", Content: make([]byte, 5<<20+1)}
	for want, spoil := range map[string]func(*mail.Message){
		"has 0 recipients":             func(m *mail.Message) { m.To = nil },
		"has 101 recipients":           func(m *mail.Message) { m.Bcc = slices.Repeat(m.To, 100) },
		`To: "" is not one address`:    func(m *mail.Message) { m.To = []string{""} },
		`Cc: "a@b.c, d@e.f" is not`:    func(m *mail.Message) { m.Cc = []string{"a@b.c, d@e.f"} },
		`ReplyTo: "a@b.c\r\nX: y"`:     func(m *mail.Message) { m.ReplyTo = "a@b.c\r\nX: y" },
		"longer than 254 bytes":        func(m *mail.Message) { m.To = []string{strings.Repeat("a", 251) + "@b.c"} },
		"Subject has 0 characters":     func(m *mail.Message) { m.Subject = "\n" },
		"Subject has 1001 characters":  func(m *mail.Message) { m.Subject = strings.Repeat("é", 1001) },
		"Text is longer than 1 MiB":    func(m *mail.Message) { m.Text = strings.Repeat("a", 1<<20+1) },
		"HTML: it is longer":           func(m *mail.Message) { m.HTML = endless },
		"HTML: EOF":                    func(m *mail.Message) { m.HTML = templ.Raw("", io.EOF) },
		"larger than 10 MiB together":  func(m *mail.Message) { m.Attachments = []mail.Attachment{half, half} },
		"101 attachments":              func(m *mail.Message) { m.Attachments = make([]mail.Attachment, 101) },
		"the Name of an attachment":    func(m *mail.Message) { m.Attachments = make([]mail.Attachment, 1) },
		"written like application/pdf": func(m *mail.Message) { m.Attachments = []mail.Attachment{{Name: "a", Type: "a/b\r\nX: y"}} },
	} {
		m := note("ann@example.com")
		spoil(&m)
		wantError(t, d.Mail.Send(d.system, m), want)
	}
	if d.count("satchel_mail") > 0 {
		t.Error("one was stored")
	}
}

func TestEachRecipientGetsOneCopyOrIsReported(t *testing.T) {
	t.Parallel()
	d, server := startWithServer(t)
	replies := map[string]error{"busy@example.com": smtptest.Refusal(450, "Greylisted"), "gone@example.com": smtptest.Refusal(550, "Unknown")}
	server.Reply(func(_, argument string) error { return replies[argument] })
	m := note("ann@example.com", "busy@example.com")
	m.Bcc = []string{"gone@example.com", "ann@example.com"}
	d.send(m)
	wantError(t, d.TryDue(), "busy@example.com", "450", "gone@example.com", "550")

	server.Reply(nil)
	d.Advance(2 * time.Minute)
	wantError(t, d.TryDue(), "gone@example.com")
	owner := d.As(auth.Owner)
	wantIn(t, pageText(owner, mailPage+"?state=failed"), "Failed for some", "Unknown")

	check(t, queue.Of(d.Jobs).Retry(d.system, d.jobID()))
	if sent := d.SentMail(); len(sent) != 1 || len(server.Delivered) != 3 || d.count("satchel_mail_parts") > 0 {
		t.Fatalf("%d messages were sent in %d deliveries, or the content is still kept", len(sent), len(server.Delivered))
	}
	var first smtptest.Delivery
	for i, want := range []string{"ann@example.com", "busy@example.com", "gone@example.com"} {
		got := <-server.Delivered
		if i == 0 {
			first = got
		}
		if !slices.Equal(got.To, []string{want}) || string(got.Data) != string(first.Data) || strings.Contains(string(got.Data), "gone@") {
			t.Errorf("delivery %d is to %s:\n%s\nThe first was:\n%s", i, got.To, got.Data, first.Data)
		}
	}
	if from := must(headerOf(first.Data).AddressList("From"))[0]; from.Name != "Bücher & Co" || from.Address != "no-reply@desk.example.com" {
		t.Errorf("it is from %v", from)
	}
}

func TestMailIsTriedForThreeDays(t *testing.T) {
	t.Parallel()
	d, server := startWithServer(t)
	server.Reply(refusing("MAIL", 451))
	d.send(note("ann@example.com"))
	began := d.Now()
	for {
		wantError(t, d.TryDue(), "451")
		job := must(queue.Of(d.Jobs).Get(d.system, d.jobID()))
		if job.State != queue.Waiting {
			break
		}
		d.Advance(job.At.Time().Sub(d.Now()) + time.Second)
	}
	if days := d.Now().Sub(began).Hours() / 24; days < 3 || days > 3.4 {
		t.Errorf("it was tried for %.1f days", days)
	}
	wantIn(t, pageText(d.As(auth.Owner), mailPage+"?state=failed"), "A note", "451")
}

func TestTheOperatorsMistakesLoseNoMail(t *testing.T) {
	t.Parallel()
	server, db := smtptest.Start(t), dbtest.New(t)
	d := start(t, app.Settings{DB: db, SMTP: "smtp://ann:hunter22@" + server.Address}, nil)
	d.send(note("ann@example.com"))
	wantError(t, d.TryDue(), "user name and password")
	check(t, d.Close())

	d = start(t, app.Settings{DB: db}, nil)
	d.Advance(time.Hour)
	wantError(t, d.TryDue(), "--smtp")
	check(t, d.Close())

	d = start(t, app.Settings{DB: db, SMTP: server.URL}, nil)
	d.Advance(2 * time.Hour)
	if len(d.SentMail()) != 1 || len(server.Delivered) != 1 {
		t.Error("it was not sent")
	}
}

func TestHeldMailStaysWhenAServerIsNamedLaterAndGoesAfterThirtyDays(t *testing.T) {
	t.Parallel()
	db := dbtest.New(t)
	d := start(t, app.Settings{DB: db}, nil)
	d.send(note("ann@example.com"))
	check(t, d.Close())

	d = start(t, app.Settings{DB: db, SMTP: apptest.SMTP}, nil)
	for _, c := range []struct{ days, left int }{{29, 1}, {2, 0}} {
		d.Advance(time.Duration(c.days) * 24 * time.Hour)
		check(t, outbox.Of(d.Mail).Prune(d.system))
		if len(d.SentMail()) > 0 || d.count("satchel_mail") != c.left || d.count("satchel_mail_parts") != c.left {
			t.Errorf("it was sent, or there are not %d left", c.left)
		}
	}
}

func TestTheServerDecidesWhatBecomesOfACommandsMail(t *testing.T) {
	t.Parallel()
	for smtp, want := range map[string]string{"": "held", apptest.SMTP: "sent"} {
		db := dbtest.New(t)
		command := start(t, app.Settings{DB: db}, nil)
		queue.Of(command.Jobs).Stop()
		outbox.Of(command.Mail).Serves = false
		command.send(note("ann@example.com"))

		d := start(t, app.Settings{DB: db, SMTP: smtp}, nil)
		d.RunDue()
		wantIn(t, pageText(d.As(auth.Owner), mailPage+"?state="+want), "A note")
	}
}

func TestAMailerGetsTheTextAndNoPartIsDroppedInSilence(t *testing.T) {
	t.Parallel()
	got := make(chan auth.Message, 10)
	d := start(t, app.Settings{Mailer: func(_ context.Context, m auth.Message) error { got <- m; return nil }}, nil)
	m := mail.Message{To: []string{"Ann <ann@example.com>"}, Bcc: []string{"bob@example.com"}, Subject: "Hi", HTML: templ.Raw("<p>Hello</p>")}
	d.send(m)
	for _, to := range []string{"ann@example.com", "bob@example.com"} {
		if copied := testwait.Receive(t, "a copy", got); copied != (auth.Message{To: to, Subject: "Hi", Body: "Hello\n"}) {
			t.Errorf("got %+v", copied)
		}
	}
	wantIn(t, d.log.String(), "sent without its HTML")
	m.ReplyTo = "help@example.com"
	wantError(t, d.Mail.Send(d.system, m), "Settings.Mailer", "ReplyTo")
	m.ReplyTo, m.Attachments = "", []mail.Attachment{{Name: "a.txt"}}
	wantError(t, d.Mail.Send(d.system, m), "Settings.Mailer", "Attachments")
}

func TestAReadOnlyAppSendsMailFromTheDatabaseOfItsAccounts(t *testing.T) {
	t.Parallel()
	db := dbtest.New(t)
	check(t, start(t, app.Settings{DB: db}, nil).Close())
	t.Cleanup(func() { _ = os.Remove(dbpath.Accounts(db)) })
	d := start(t, app.Settings{DB: db, ReadOnly: true, SMTP: apptest.SMTP}, nil)
	owner := d.As(auth.Owner)
	d.send(note("ann@example.com"))
	d.forgot(owner.Caller.Email)
	if sent := d.SentMail(); len(sent) != 2 || !strings.Contains(sent[1].Text, "token=") {
		t.Errorf("the mail is %+v", sent)
	}
	wantIn(t, pageText(owner, mailPage+"?state=sent"), "A note")
}

func TestAMessageIsNotSentAgainBecauseTheDatabaseWasBusyAsItWent(t *testing.T) {
	t.Parallel()
	server := smtptest.Start(t)
	sending, held := make(chan struct{}, 2), make(chan struct{})
	server.Reply(func(command, _ string) error {
		if command == "DATA" {
			sending <- struct{}{}
			<-held
		}
		return nil
	})
	log := new(logBuffer)
	config := app.Config{Limits: crud.Limits{WriteWait: 500 * time.Millisecond}}
	a := apptest.Start(t, config, app.Settings{SMTP: server.URL, Logger: slog.New(slog.NewTextHandler(log, nil))}, nil)
	check(t, a.Mail.Send(t.Context(), note("ann@example.com")))
	testwait.Receive(t, "the message", sending)
	// This holds SQLite's writer, as an import would, and on PostgreSQL the message's row.
	check(t, a.DB.InTx(t.Context(), func(ctx context.Context) error {
		_, err := a.DB.Bun(ctx).ExecContext(ctx, "UPDATE satchel_mail SET tries = tries")
		close(held)
		testwait.Until(t, "a write to give up", func() bool {
			must(a.DB.Bun(ctx).ExecContext(ctx, "SELECT 1")) // an idle transaction would be rolled back
			return strings.Contains(log.String(), "cannot store how") || strings.Contains(log.String(), "a job has failed")
		})
		return err
	}))
	a.Advance(time.Hour)
	if sent := a.SentMail(); len(sent) != 1 {
		t.Errorf("the message was sent %d times", len(sent))
	}
}
