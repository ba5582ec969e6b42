package email_test

import (
	"bytes"
	"mime"
	"net/mail"
	"testing"

	"github.com/satchel/satchel/internal/email"
)

func FuzzUsersTextStaysTextInHeaders(f *testing.F) {
	f.Add("Hello\r\nBcc: eve@example.com", `"Ann \"A\"" <ann@example.com>`)
	f.Add("=?utf-8?b?QQ==?= \xff", `Zoë <"z o"@bücher.example>`)
	f.Add("", "=?utf-8?q?a=0D=0Ab?= <a@[127.0.0.1]>")
	f.Fuzz(func(t *testing.T, subject, to string) {
		address, err := email.ParseAddress(to)
		if err != nil {
			return
		}
		if again, err := email.ParseAddress(address.String()); again != address {
			t.Errorf("%s is read as %s, %v", address, again, err)
		}
		encoded := email.Message{ID: "1", To: []email.Address{address}, Subject: subject}.Encode(email.Address{Mailbox: "desk@example.com"})
		header := must(mail.ReadMessage(bytes.NewReader(encoded))).Header
		recipients := must(header.AddressList("To"))
		read := must(new(mime.WordDecoder).DecodeHeader(header.Get("Subject")))
		if len(header) > 8 || len(recipients) != 1 || recipients[0].Name != address.Name || read != email.Line(subject) {
			t.Errorf("the message is %s", encoded)
		}
	})
}
