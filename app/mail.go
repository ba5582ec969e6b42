package app

import (
	"cmp"
	"context"
	"net"
	"net/url"

	"github.com/satchel/satchel/app/internal/outbox"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/mail"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/email"
	"github.com/satchel/satchel/internal/pagekit"
)

// title is the app's name as people read it.
func (a *App) title() string { return cmp.Or(a.config.Admin.Title, a.config.Name) }

// mailTransport returns nil if the operator has named no way to send mail.
func (a *App) mailTransport() (outbox.Transport, error) {
	s := a.settings
	if s.Mailer != nil {
		return &outbox.Mailer{Func: s.Mailer}, nil
	}
	if s.SMTP == "" {
		return nil, nil
	}
	host := "localhost"
	if base, err := url.Parse(s.origin()); err == nil && net.ParseIP(base.Hostname()) == nil {
		host = base.Hostname()
	}
	client, err := email.NewClient(s.SMTP, cmp.Or(s.MailFrom, "no-reply@"+host))
	if err != nil {
		return nil, err
	}
	client.From.Name = cmp.Or(client.From.Name, email.Line(a.title()))
	return client, nil
}

// openMail keeps the outbox with the accounts. Those of a read-only app are in another database, which then has a queue for mail alone.
func (a *App) openMail(accounts *crud.DB, transport outbox.Transport) error {
	box := &outbox.Outbox{
		DB: accounts, Queue: queue.Of(a.Jobs), Logger: a.Logger, Transport: transport, Serves: a.serves,
		Title: a.title(), Color: cmp.Or(a.config.Admin.Color, pagekit.DefaultColor),
	}
	if a.settings.ReadOnly {
		box.Queue = queue.New(accounts, a.Logger)
	}
	a.Mail = new(mail.Service)
	return box.Attach(a.Mail, a.Auth)
}

// addMailPage gives way to a page of the app's own that has the name.
func (a *App) addMailPage() {
	if err := a.Admin.AddPage(outbox.Of(a.Mail).Page("mail", a.DB)); err != nil {
		a.AddPage(outbox.Of(a.Mail).Page("satchel-mail", a.DB))
	}
}

// startMail follows the start of the queue, so that Close sends account mail before it stops that.
func (a *App) startMail(ctx context.Context) error {
	box := outbox.Of(a.Mail)
	work := background.NewGroup(a.Logger, bridge.Background(box.DB))
	a.onClose(work.Stop)
	work.Repeat(background.Chore("delete old mail", box.Prune))
	if a.settings.ReadOnly {
		work.Repeat(background.Chore("delete old jobs", box.Queue.Prune))
		a.onClose(box.Queue.Stop)
		if err := box.Queue.Start(ctx); err != nil {
			return err
		}
	}
	a.onClose(box.Flush)
	return nil
}
