package email

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/wneessen/go-mail/smtp"
)

// mechanisms lists the ways to sign in, as they are tried. The connection is encrypted or stays on this machine,
// so the plain ones come first: many servers offer the others, but keep their passwords in a form that those cannot check.
var mechanisms = []string{"PLAIN", "LOGIN", "SCRAM-SHA-256", "SCRAM-SHA-1", "SCRAM-SHA-256-PLUS", "SCRAM-SHA-1-PLUS", "CRAM-MD5", "NTLM"}

// open returns a session that is ready for a message.
func (c *Client) open(ctx context.Context) (*session, error) {
	s, err := c.connect(ctx)
	if err == nil && c.account != nil {
		s, err = c.signIn(s)
	}
	if err != nil {
		return nil, err
	}
	s.limit(time.Time{})
	return s, nil
}

// signIn tries each mechanism that the server offers. A refusal ends a session, so the one that it returns may be another.
func (c *Client) signIn(s *session) (*session, error) {
	_, offer := s.Extension("AUTH")
	usable := c.usable(strings.Fields(strings.ToUpper(offer)))
	if len(usable) == 0 {
		s.close()
		return nil, fmt.Errorf("there is a password for the mail server, but it takes none of %s", strings.Join(mechanisms, ", "))
	}
	var first error
	for i, name := range usable {
		if i > 0 {
			var err error
			if s, err = c.connect(s.ctx); err != nil {
				return nil, first // a server may shut out a client whose password it has refused
			}
		}
		err := s.Auth(c.mechanism(s, name))
		if err == nil {
			c.proven.Store(name)
			return s, nil
		}
		s.hangUp()
		first = cmp.Or(first, s.setback("the user name and password", err))
	}
	return nil, first
}

// usable returns the mechanisms that both sides know. The one that last worked is the first, as servers count failures.
func (c *Client) usable(offered []string) (names []string) {
	for _, name := range mechanisms {
		switch {
		case !slices.Contains(offered, name):
		case c.proven.Load() == name:
			names = slices.Insert(names, 0, name)
		default:
			names = append(names, name)
		}
	}
	return names
}

func (c *Client) mechanism(s *session, name string) smtp.Auth {
	user := c.account.Username()
	password, _ := c.account.Password()
	channel, _ := s.TLSConnectionState() // without TLS, the mechanisms that bind to it fail
	switch name {
	case "PLAIN":
		return smtp.PlainAuth("", user, password, c.host, c.local)
	case "LOGIN":
		return smtp.LoginAuth(user, password, c.host, c.local)
	case "SCRAM-SHA-256":
		return smtp.ScramSHA256Auth(user, password)
	case "SCRAM-SHA-1":
		return smtp.ScramSHA1Auth(user, password)
	case "SCRAM-SHA-256-PLUS":
		return smtp.ScramSHA256PlusAuth(user, password, &channel)
	case "SCRAM-SHA-1-PLUS":
		return smtp.ScramSHA1PlusAuth(user, password, &channel)
	case "CRAM-MD5":
		return smtp.CRAMMD5Auth(user, password)
	default:
		return smtp.NTLMAuth(user, password, "")
	}
}
