package email

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/wneessen/go-mail/smtp"
)

// greetingTimeout bounds connecting and signing in. The context alone bounds the rest, which takes as long as the message is large.
const greetingTimeout = 30 * time.Second

// A Client sends mail from one address through one server. It is safe for concurrent use.
type Client struct {
	From Address

	host, address string
	// tlsFirst is set for smtps://, and local for a server on this machine that is reached without it.
	tlsFirst, local bool
	// account is nil unless there is a password.
	account *url.Userinfo
	// proven names the mechanism by which the client last signed in.
	proven atomic.Value
}

// NewClient returns a client for a server that is written as smtp://user:password@host:587, or with smtps://.
func NewClient(server, from string) (*Client, error) {
	// The text may have a password in it, so no error quotes it.
	errForm := errors.New("the SMTP server must be written as smtp://user:password@host:587, or with smtps://")
	u, err := url.Parse(server)
	if err != nil || u.Hostname() == "" {
		return nil, errForm
	}
	usualPort, known := map[string]string{"smtp": "587", "smtps": "465"}[u.Scheme]
	port := cmp.Or(u.Port(), usualPort)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil || !known {
		return nil, errForm
	}
	c := &Client{host: u.Hostname(), address: net.JoinHostPort(u.Hostname(), port), tlsFirst: u.Scheme == "smtps"}
	if c.From, err = ParseAddress(from); err != nil {
		return nil, fmt.Errorf("mail needs an address to come from, and %q is none", from)
	}
	ip, _ := netip.ParseAddr(c.host) // a name is no loopback address
	c.local = !c.tlsFirst && (ip.IsLoopback() || c.host == "localhost")
	if _, has := u.User.Password(); has {
		c.account = u.User
	}
	return c, nil
}

// Send offers a message to the server, for some of its recipients. It returns why the server has
// not taken it for each of them, in their order, and nil for those for whom it has. See [IsFinal].
//
// If the connection fails just as the message ends, the server may have taken it all the same.
func (c *Client) Send(ctx context.Context, m Message, recipients []string) []error {
	s, err := c.open(ctx)
	if err != nil {
		return slices.Repeat([]error{err}, len(recipients))
	}
	defer s.close()
	failures := make([]error, len(recipients))
	err = c.transmit(s, m, recipients, failures)
	for i := range failures {
		failures[i] = cmp.Or(failures[i], err)
	}
	return failures
}

// transmit notes in refusals which recipients the server refuses. The error that it returns holds for all the others.
func (c *Client) transmit(s *session, m Message, recipients []string, refusals []error) error {
	sender := wireForm(c.From.Mailbox)
	takesUTF8, _ := s.Extension("SMTPUTF8")
	// A message that claims the extension without need may bounce at a later server that lacks it.
	s.SkipSMTPUTF8(!m.needsUTF8(c.From))
	if err := s.Mail("<" + sender + ">"); err != nil {
		return s.refusal("the sender "+sender, err)
	}
	for i, recipient := range recipients {
		if !takesUTF8 && !isASCII(wireForm(recipient)) {
			refusals[i] = Final(errors.New("the mail server takes no address with other than ASCII before its @"))
			continue
		}
		if err := s.Rcpt("<" + wireForm(recipient) + ">"); err != nil {
			refusals[i] = s.refusal(aRecipient, err)
		}
	}
	if !slices.Contains(refusals, nil) {
		return nil
	}
	if err := s.data(m.Encode(c.From)); err != nil {
		return s.refusal("the message", err)
	}
	return nil
}

func (m Message) needsUTF8(from Address) bool {
	all := slices.Concat(m.To, m.Cc, m.Bcc, m.ReplyTo, []Address{from})
	return slices.ContainsFunc(all, func(a Address) bool { return !isASCII(wireForm(a.Mailbox)) })
}

// A session is a connection to the server. It is cut when its context ends.
type session struct {
	*smtp.Client
	ctx     context.Context
	conn    net.Conn
	unwatch func() bool
}

// connect returns a session that is encrypted, unless the server is on this machine and offers no TLS.
func (c *Client) connect(ctx context.Context) (*session, error) {
	conn, err := (&net.Dialer{Timeout: greetingTimeout}).DialContext(ctx, "tcp", c.address)
	if err != nil {
		return nil, fmt.Errorf("cannot reach the mail server: %w", err)
	}
	s := &session{ctx: ctx, conn: conn, unwatch: context.AfterFunc(ctx, func() { _ = conn.Close() })}
	s.limit(time.Now().Add(greetingTimeout))
	if err := c.greet(s); err != nil {
		s.hangUp()
		return nil, s.setback("the connection", err)
	}
	return s, nil
}

var errNoTLS = errors.New("it does not offer STARTTLS, which a server on another machine must")

func (c *Client) greet(s *session) (err error) {
	// A relay on this machine rarely has a certificate that can be checked.
	config := &tls.Config{ServerName: c.host, InsecureSkipVerify: c.local}
	conn := s.conn
	if c.tlsFirst {
		conn = tls.Client(conn, config)
	}
	if s.Client, err = smtp.NewClient(conn, c.host); err != nil {
		return err
	}
	// Strict servers refuse a greeting with a machine's bare name.
	if err := s.Hello(c.From.domain()); err != nil || c.tlsFirst {
		return err
	}
	if offered, _ := s.Extension("STARTTLS"); offered {
		return s.StartTLS(config)
	}
	if !c.local {
		return errNoTLS
	}
	return nil
}

func (s *session) data(message []byte) error {
	w, err := s.Data()
	if err != nil {
		return err
	}
	if _, err := w.Write(message); err != nil {
		return err
	}
	return w.Close()
}

// limit sets the connection's deadline. That fails only on one that is closed, as the next read then says.
func (s *session) limit(deadline time.Time) { _ = s.conn.SetDeadline(deadline) }

// close says goodbye. What the server has taken by then, it keeps whatever it answers.
func (s *session) close() {
	s.limit(time.Now().Add(time.Second))
	_ = s.Quit()
	s.hangUp()
}

func (s *session) hangUp() {
	s.unwatch()
	_ = s.conn.Close()
}
