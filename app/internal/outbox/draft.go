package outbox

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"path"
	"strings"
	"unicode/utf8"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/internal/email"
)

// The limits on a message. Encoding adds a third, which keeps the largest within what mail services take.
const (
	maxRecipients      = 100 // every server must take as many
	maxSubject         = 1000
	maxBodyBytes       = 1 << 20
	maxAttachments     = 100
	maxAttachmentBytes = 10 << 20
	maxNameBytes       = 255
)

// A Draft is a mail.Message: mail as an app has written it.
type Draft struct {
	To, Cc, Bcc            []string
	ReplyTo, Subject, Text string
	HTML                   templ.Component
	Attachments            []email.Attachment
}

// render checks a draft, and returns it as a new message.
func (o *Outbox) render(ctx context.Context, d Draft) (m email.Message, err error) {
	m = email.Message{ID: newID(), Date: o.now(), Subject: email.Line(d.Subject)}
	if err := d.address(&m); err != nil {
		return m, err
	}
	if length := utf8.RuneCountInString(m.Subject); length == 0 || length > maxSubject {
		return m, fmt.Errorf("its Subject has %d characters, and must have 1 to %d", length, maxSubject)
	}
	if m.Text, m.HTML, err = d.bodies(ctx); err != nil {
		return m, err
	}
	if m.Attachments, err = checkAttachments(d.Attachments); err != nil {
		return m, err
	}
	if _, plain := o.Transport.(*Mailer); plain {
		return m, checkForMailer(m)
	}
	return m, nil
}

func (d Draft) address(m *email.Message) error {
	if count := len(d.To) + len(d.Cc) + len(d.Bcc); count == 0 || count > maxRecipients {
		return fmt.Errorf("it has %d recipients, and must have 1 to %d", count, maxRecipients)
	}
	var faults []error
	parse := func(field string, texts ...string) (all []email.Address) {
		for _, text := range texts {
			address, err := email.ParseAddress(text)
			if err != nil {
				faults = append(faults, fmt.Errorf("%s: %w", field, err))
			}
			all = append(all, address)
		}
		return all
	}
	m.To, m.Cc, m.Bcc = parse("To", d.To...), parse("Cc", d.Cc...), parse("Bcc", d.Bcc...)
	if d.ReplyTo != "" {
		m.ReplyTo = parse("ReplyTo", d.ReplyTo)
	}
	return errors.Join(faults...)
}

func (d Draft) bodies(ctx context.Context) (text, html string, err error) {
	if len(d.Text) > maxBodyBytes {
		return "", "", fmt.Errorf("its Text is longer than %d MiB", maxBodyBytes>>20)
	}
	text = validText(d.Text)
	if d.HTML == nil {
		return text, "", nil
	}
	var rendered boundedBuffer
	if err := d.HTML.Render(ctx, &rendered); err != nil || rendered.err != nil {
		return "", "", fmt.Errorf("its HTML: %w", cmp.Or(rendered.err, err))
	}
	html = validText(rendered.content.String())
	if text == "" {
		text = textOf(html)
	}
	return text, html, nil
}

// validText returns text that is the UTF-8 which its part claims to be, and has no NUL, which some servers refuse.
func validText(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
}

// A boundedBuffer stops a template that would go on past maxBodyBytes.
type boundedBuffer struct {
	content bytes.Buffer
	err     error
}

func (b *boundedBuffer) Write(p []byte) (int, error) {
	if b.content.Len()+len(p) > maxBodyBytes {
		b.err = fmt.Errorf("it is longer than %d MiB", maxBodyBytes>>20)
		return 0, b.err
	}
	return b.content.Write(p)
}

var withoutFolders = strings.NewReplacer("/", "_", `\`, "_")

func checkAttachments(given []email.Attachment) (checked []email.Attachment, err error) {
	if len(given) > maxAttachments {
		return nil, fmt.Errorf("it has %d attachments, and the limit is %d", len(given), maxAttachments)
	}
	size := 0
	for _, a := range given {
		if size += len(a.Content); size > maxAttachmentBytes {
			return nil, fmt.Errorf("its attachments are larger than %d MiB together; send a link instead", maxAttachmentBytes>>20)
		}
		a.Name = withoutFolders.Replace(email.Line(a.Name))
		if a.Name == "" || len(a.Name) > maxNameBytes {
			return nil, fmt.Errorf("the Name of an attachment must have 1 to %d bytes, which %.60q has not", maxNameBytes, a.Name)
		}
		if a.Type, err = typeOf(a); err != nil {
			return nil, err
		}
		a.Content = append([]byte{}, a.Content...) // the caller may use theirs again, and nil would be stored as NULL
		checked = append(checked, a)
	}
	return checked, nil
}

func typeOf(a email.Attachment) (string, error) {
	written := cmp.Or(a.Type, mime.TypeByExtension(path.Ext(a.Name)), http.DetectContentType(a.Content))
	name, parameters, err := mime.ParseMediaType(written)
	major, _, whole := strings.Cut(name, "/")
	switch {
	case err != nil || !whole || len(written) > maxNameBytes:
		return "", fmt.Errorf("the Type of the attachment %q must be written like application/pdf, not %.60q", a.Name, written)
	case major == "multipart" || major == "message":
		return "application/octet-stream", nil // RFC 2045 allows these no base64
	}
	return mime.FormatMediaType(name, parameters), nil
}
