package auth_test

import (
	"bytes"
	"io"
	"mime"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"slices"
	"strings"
	"testing"

	"github.com/emersion/go-smtp"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/internal/testwait"
)

// A delivery is one SMTP session, which hands itself over when it has a message.
type delivery struct {
	done chan<- delivery
	from string
	to   []string
	data []byte
}

func (d *delivery) Mail(from string, _ *smtp.MailOptions) error { d.from = from; return nil }
func (d *delivery) Rcpt(to string, _ *smtp.RcptOptions) error   { d.to = append(d.to, to); return nil }
func (d *delivery) Reset()                                      {}
func (d *delivery) Logout() error                               { return nil }

func (d *delivery) Data(r io.Reader) (err error) {
	d.data, err = io.ReadAll(r)
	d.done <- *d
	return err
}

// serveSMTP runs a mail server on a loopback port until the test ends.
func serveSMTP(t *testing.T) (address string, delivered <-chan delivery) {
	done := make(chan delivery, 1)
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &delivery{done: done}, nil }))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return listener.Addr().String(), done
}

func TestALinkArrivesOverSMTPAndHeadersStayText(t *testing.T) {
	address, delivered := serveSMTP(t)
	const name = "Bücher\r\nBcc: eve@example.com"
	a := open(t, auth.Config{Name: name, LinkURL: "https://example.com/link", Mailer: must(auth.SMTP("smtp://"+address, "Desk <desk@example.com>"))})
	must(a.Invite(a.system(), auth.NewInvitation{Email: "bob@example.com", Role: "agent"}))

	d := testwait.Receive(t, "the message", delivered)
	message := must(mail.ReadMessage(bytes.NewReader(d.data)))
	if d.from != "desk@example.com" || !slices.Equal(d.to, []string{"bob@example.com"}) || message.Header.Get("Bcc") != "" {
		t.Errorf("the mail is from %s to %s:\n%s", d.from, d.to, d.data)
	}
	if subject := must(new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject"))); !strings.HasPrefix(subject, "You are invited to Bücher") {
		t.Errorf("the subject is %q", subject)
	}
	a.use("/accept", tokenOf(string(must(io.ReadAll(quotedprintable.NewReader(message.Body))))), password).want(200)
}

func TestSMTPFailsWithoutShowingItsPassword(t *testing.T) {
	for _, server := range []string{"ann:hunter22@localhost:25", "http://ann:hunter22@localhost", "smtp://ann:hunter22@localhost:port", "smtp://ann:hunter22@localhost:99999"} {
		if _, err := auth.SMTP(server, "desk@example.com"); err == nil || strings.Contains(err.Error(), "hunter22") {
			t.Errorf("%s gave %v", server, err)
		}
	}
	// The server has neither TLS nor accounts.
	address, _ := serveSMTP(t)
	for _, scheme := range []string{"smtp", "smtps"} {
		send := must(auth.SMTP(scheme+"://ann:hunter22@"+address, "desk@example.com"))
		if err := send(t.Context(), auth.Message{To: "bob@example.com"}); err == nil || strings.Contains(err.Error(), "hunter22") {
			t.Errorf("%s gave %v", scheme, err)
		}
	}
}
