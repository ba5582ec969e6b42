package auth

import (
	"context"
	"time"

	"github.com/satchel/satchel/internal/email"
)

// SMTP returns a Mailer that sends from an address through a server, given as
// smtp://user:password@host:587, or as smtps:// for TLS from the start.
// With smtp://, a server on another machine must offer STARTTLS.
func SMTP(server, from string) (Mailer, error) {
	client, err := email.NewClient(server, from)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, m Message) error {
		to, err := email.ParseAddress(m.To)
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(ctx, mailTimeout)
		defer cancel()
		message := email.Message{ID: newID(), Date: time.Now(), To: []email.Address{to}, Subject: m.Subject, Text: m.Body}
		return client.Send(ctx, message, message.Recipients())[0]
	}, nil
}
