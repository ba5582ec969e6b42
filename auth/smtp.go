package auth

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	netmail "net/mail"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"github.com/wneessen/go-mail"
)

// SMTP returns a Mailer that sends from an address through a server, given as
// smtp://user:password@host:587, or as smtps:// for TLS from the start.
// With smtp://, a server on another machine must offer STARTTLS.
func SMTP(server, from string) (Mailer, error) {
	u, err := url.Parse(server)
	if err != nil || u.Hostname() == "" || (u.Scheme != "smtp" && u.Scheme != "smtps") {
		// The text may have a password in it.
		return nil, errors.New("the SMTP server must be written as smtp://user:password@host:587, or with smtps://")
	}
	sender, err := netmail.ParseAddress(from)
	if err != nil {
		return nil, fmt.Errorf("mail needs an address to come from, and %q is none", from)
	}
	// Strict servers refuse a greeting with a machine's bare name.
	options := append(smtpOptions(u), mail.WithHELO(sender.Address[strings.LastIndex(sender.Address, "@")+1:]))
	if _, err := mail.NewClient(u.Hostname(), options...); err != nil {
		return nil, fmt.Errorf("the SMTP server: %w", err)
	}
	return func(ctx context.Context, m Message) error {
		message := mail.NewMsg()
		message.Subject(m.Subject)
		message.SetBodyString(mail.TypeTextPlain, m.Body)
		client, err := mail.NewClient(u.Hostname(), options...)
		if err != nil {
			return err
		}
		if err := errors.Join(message.From(from), message.To(m.To)); err != nil {
			return err
		}
		return client.DialAndSendWithContext(ctx, message)
	}, nil
}

func smtpOptions(u *url.URL) []mail.Option {
	port, _ := strconv.Atoi(u.Port()) // none is the scheme's own
	address, _ := netip.ParseAddr(u.Hostname())
	local := address.IsLoopback() || u.Hostname() == "localhost"

	options := []mail.Option{mail.WithPort(cmp.Or(port, 587)), mail.WithTLSPolicy(mail.TLSMandatory)}
	authentication := mail.SMTPAuthAutoDiscover
	if u.Scheme == "smtps" {
		options = []mail.Option{mail.WithPort(cmp.Or(port, 465)), mail.WithSSL()}
	} else if local {
		// A relay on this machine rarely has a certificate that can be checked.
		options = append(options, mail.WithTLSPolicy(mail.TLSOpportunistic), mail.WithTLSConfig(&tls.Config{InsecureSkipVerify: true}))
		authentication = mail.SMTPAuthPlainNoEnc
	}
	if password, ok := u.User.Password(); ok {
		options = append(options, mail.WithSMTPAuth(authentication), mail.WithUsername(u.User.Username()), mail.WithPassword(password))
	}
	return options
}
