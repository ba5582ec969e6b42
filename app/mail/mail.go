// Package mail sends an app's mail.
//
//	err := a.Mail.Send(ctx, mail.Message{To: []string{visit.Email}, Subject: "Tomorrow", HTML: reminder(visit)})
//
// A message is stored with the context's transaction, and a job then hands it to the SMTP server that the
// operator has named. If they have named none, it is held for the admin's page of mail, and never sent.
package mail

import (
	"context"
	"fmt"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/app/internal/outbox"
	"github.com/satchel/satchel/internal/email"
)

// A Message is mail from the app. Its sender is the operator's choice.
type Message struct {
	// To, Cc and Bcc have 1 to 100 addresses together, each written as "ann@example.com" or
	// as "Ann <ann@example.com>". Use [Address] for a name that comes from a user.
	To, Cc, Bcc []string
	// ReplyTo, unless it is empty, is the address for answers.
	ReplyTo string
	// Subject has 1 to 1,000 characters. Its line breaks become spaces.
	Subject string
	// Text and HTML are two forms of the body, of at most 1 MiB each. Without Text, it is derived from HTML.
	Text string
	HTML templ.Component
	// Attachments has at most 100 files, of 10 MiB together.
	Attachments []Attachment
}

// An Attachment is a file in a [Message].
type Attachment struct {
	// Name, such as "invoice.pdf", has 1 to 255 bytes.
	Name string
	// Type is its media type, such as "application/pdf". The default goes by Name, or else by Content.
	Type    string
	Content []byte
}

// Address joins a name and an address for a [Message]. Whatever the name has in it, it stays a name.
// One of more than 200 characters is cut.
func Address(name, address string) string {
	return email.Address{Name: fmt.Sprintf("%.200s", email.Line(name)), Mailbox: address}.String()
}

type engine = outbox.Handle //nolint:unused // it hides the field's name

// A Service is an app's mail, as package app makes it. It is safe for concurrent use.
type Service struct {
	engine //nolint:unused // outbox.Of reaches it
}

// Send checks and renders a message, and stores it in the outbox. Inside a transaction, as in a hook, it is sent only if
// that commits. Send does not wait for the mail server. What fails later is tried again for three days, unless the server has
// refused it for good, and shows in the log and in the admin.
//
// The message belongs to the context's organisation, whose owners can see its subject and its recipients.
// While there is no way to send mail, they can read all of it.
func (s *Service) Send(ctx context.Context, m Message) error {
	return outbox.Of(s).Send(ctx, m.draft())
}

// Frame returns a whole page for [Message.HTML], with content under the app's name and colour, as account mail has them.
func (s *Service) Frame(content templ.Component) templ.Component { return outbox.Of(s).Frame(content) }

func (m Message) draft() outbox.Draft {
	d := outbox.Draft{To: m.To, Cc: m.Cc, Bcc: m.Bcc, ReplyTo: m.ReplyTo, Subject: m.Subject, Text: m.Text, HTML: m.HTML}
	for _, a := range m.Attachments {
		d.Attachments = append(d.Attachments, email.Attachment(a))
	}
	return d
}
