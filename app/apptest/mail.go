package apptest

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/internal/outbox"
	"github.com/satchel/satchel/app/mail"
	"github.com/satchel/satchel/internal/email"
)

// SMTP is a value for [app.Settings.SMTP] that turns mail on with no server: every message counts as sent.
// One-time links are then mailed, and so are in [App.SentMail], rather than handed over.
const SMTP = "smtp://apptest.invalid"

// A Mail is a message that the app has sent.
type Mail struct {
	// To, Cc, Bcc and ReplyTo have bare addresses, without names.
	To, Cc, Bcc []string
	ReplyTo     string
	Subject     string
	// Text is derived from HTML if the app has given none.
	Text, HTML  string
	Attachments []mail.Attachment
}

// SentMail calls [App.RunDue], and returns all the mail that the app has sent since it started, as it
// was written. That includes what it has held for want of a mail server, but not what a server or a mailer has refused.
func (a *App) SentMail() []Mail {
	a.t.Helper()
	// A read-only app runs no jobs, but has a queue for mail alone.
	if !a.Settings().ReadOnly {
		a.RunDue()
	} else if err := outbox.Of(a.Mail).Queue.Drain(a.t.Context()); err != nil {
		a.t.Fatalf("cannot wait for the mail: %v", err)
	}
	return a.sent.list()
}

// A mailLog keeps messages by their IDs, which sort by time.
type mailLog struct {
	mu   sync.Mutex
	byID map[string]email.Message
}

func (l *mailLog) watch(a *app.App) {
	l.byID = map[string]email.Message{}
	box := outbox.Of(a.Mail)
	box.Watch = l.add
	if settings := a.Settings(); settings.SMTP == SMTP && settings.Mailer == nil {
		box.Transport = nowhere{}
	}
}

func (l *mailLog) add(m email.Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.byID[m.ID] = m
}

func (l *mailLog) list() (all []Mail) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(l.byID)) {
		m := l.byID[id]
		sent := Mail{To: mailboxes(m.To), Cc: mailboxes(m.Cc), Bcc: mailboxes(m.Bcc), Subject: m.Subject, Text: m.Text, HTML: m.HTML}
		if len(m.ReplyTo) > 0 {
			sent.ReplyTo = m.ReplyTo[0].Mailbox
		}
		for _, file := range m.Attachments {
			sent.Attachments = append(sent.Attachments, mail.Attachment(file))
		}
		all = append(all, sent)
	}
	return all
}

func mailboxes(addresses []email.Address) (all []string) {
	for _, a := range addresses {
		all = append(all, a.Mailbox)
	}
	return all
}

// nowhere is the transport that takes every message.
type nowhere struct{}

func (nowhere) Send(_ context.Context, _ email.Message, recipients []string) []error {
	return make([]error, len(recipients))
}
