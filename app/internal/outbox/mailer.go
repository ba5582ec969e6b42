package outbox

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/internal/email"
	"github.com/satchel/satchel/internal/panics"
)

// mailerTimeout bounds one call of a mailer.
const mailerTimeout = 30 * time.Second

// A Mailer is the transport of an app that has set Settings.Mailer. Each recipient gets a copy of a message's text.
type Mailer struct {
	Func auth.Mailer

	warning sync.Once
}

// Send is as for [Transport].
func (t *Mailer) Send(ctx context.Context, m email.Message, recipients []string) []error {
	// The message may be from before the app had a mailer.
	if err := checkForMailer(m); err != nil {
		return slices.Repeat([]error{email.Final(err)}, len(recipients))
	}
	failures := make([]error, len(recipients))
	for i, to := range recipients {
		failures[i] = t.call(ctx, auth.Message{To: to, Subject: m.Subject, Body: m.Text})
	}
	return failures
}

func (t *Mailer) call(ctx context.Context, m auth.Message) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, mailerTimeout)
	defer cancel()
	return panics.Catch(func() error { return t.Func(ctx, m) })
}

// warnOfHTML says once that the app's HTML reaches nobody.
func (t *Mailer) warnOfHTML(ctx context.Context, logger *slog.Logger) {
	t.warning.Do(func() {
		logger.WarnContext(ctx, "Settings.Mailer takes only text, so mail is sent without its HTML; use Settings.SMTP to send both")
	})
}

// checkForMailer refuses what a mailer cannot carry, and the text does not stand in for.
func checkForMailer(m email.Message) error {
	if len(m.Attachments) > 0 || len(m.ReplyTo) > 0 {
		return errors.New("Settings.Mailer takes only text, and so no Attachments or ReplyTo; use Settings.SMTP in its place")
	}
	return nil
}
