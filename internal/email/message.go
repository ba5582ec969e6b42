// Package email writes mail as MIME, and hands it to an SMTP server.
package email

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"mime/multipart"
	"mime/quotedprintable"
	"net/textproto"
	"slices"
	"time"
)

// A Message is mail that is ready to be sent. Its sender is the [Client]'s.
type Message struct {
	// ID makes the Message-ID unique.
	ID                   string
	Date                 time.Time
	To, Cc, Bcc, ReplyTo []Address
	Subject              string
	// HTML, unless it is empty, is an alternative to Text.
	Text, HTML  string
	Attachments []Attachment
}

// An Attachment is a file in a message. Its Type is well formed.
type Attachment struct {
	Name, Type string
	Content    []byte
}

// Recipients returns each address that the message is for, once.
func (m Message) Recipients() (all []string) {
	for _, a := range slices.Concat(m.To, m.Cc, m.Bcc) {
		if !slices.Contains(all, a.Mailbox) {
			all = append(all, a.Mailbox)
		}
	}
	return all
}

// Encode returns the message as it is sent. No header names its Bcc.
func (m Message) Encode(from Address) []byte {
	var b bytes.Buffer
	writeHeader(&b, "Date", m.Date.Format(time.RFC1123Z))
	writeHeader(&b, "Message-ID", "<"+m.ID+"@"+from.domain()+">")
	writeHeader(&b, "From", addressWords([]Address{from})...)
	writeHeader(&b, "To", addressWords(m.To)...)
	if len(m.To)+len(m.Cc) == 0 {
		writeHeader(&b, "To", "undisclosed-recipients:;")
	}
	writeHeader(&b, "Cc", addressWords(m.Cc)...)
	writeHeader(&b, "Reply-To", addressWords(m.ReplyTo)...)
	writeHeader(&b, "Subject", textWords(m.Subject)...)
	writeHeader(&b, "MIME-Version", "1.0")
	body := m.body()
	writeHeader(&b, "Content-Type", body.header["Content-Type"]...)
	writeHeader(&b, "Content-Transfer-Encoding", body.header["Content-Transfer-Encoding"]...)
	b.WriteString("\r\n")
	b.Write(body.content)
	return b.Bytes()
}

// A part is an encoded body. It is made in memory, where no write fails.
type part struct {
	header  textproto.MIMEHeader
	content []byte
}

func (m Message) body() part {
	body := textPart("text/plain", m.Text)
	if m.HTML != "" {
		body = joinParts("alternative", []part{body, textPart("text/html", m.HTML)})
	}
	if len(m.Attachments) == 0 {
		return body
	}
	parts := []part{body}
	for _, a := range m.Attachments {
		parts = append(parts, filePart(a))
	}
	return joinParts("mixed", parts)
}

func textPart(mediaType, text string) part {
	var b bytes.Buffer
	w := quotedprintable.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	header := textproto.MIMEHeader{"Content-Type": {mediaType + "; charset=utf-8"}, "Content-Transfer-Encoding": {"quoted-printable"}}
	return part{header, b.Bytes()}
}

func filePart(a Attachment) part {
	const bytesInLine = 57
	var content []byte
	for line := range slices.Chunk(a.Content, bytesInLine) {
		content = append(base64.StdEncoding.AppendEncode(content, line), "\r\n"...)
	}
	header := textproto.MIMEHeader{
		"Content-Type":              {a.Type},
		"Content-Disposition":       {"attachment;\r\n " + fileNameParameter(a.Name)},
		"Content-Transfer-Encoding": {"base64"},
	}
	return part{header, content}
}

func joinParts(subtype string, parts []part) part {
	var b bytes.Buffer
	w := multipart.NewWriter(&b)
	for _, p := range parts {
		content, _ := w.CreatePart(p.header)
		_, _ = content.Write(p.content)
	}
	_ = w.Close()
	return part{textproto.MIMEHeader{"Content-Type": {fmt.Sprintf("multipart/%s;\r\n boundary=%s", subtype, w.Boundary())}}, b.Bytes()}
}
