// Package smtptest runs an SMTP server for a test, on a loopback port.
package smtptest

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

// The one account that a server has.
const (
	User     = "ann"
	Password = "correct-horse"
)

// A Server offers STARTTLS, and takes mail only from a client that has signed in over it.
type Server struct {
	// Address is its host and port, and URL has its account too.
	Address, URL string
	// Delivered has the messages that it has taken.
	Delivered chan Delivery

	offered  []string
	mu       sync.Mutex
	reply    func(command, argument string) error
	attempts []string
}

// A Delivery is a message with its envelope.
type Delivery struct {
	From string
	To   []string
	Data []byte
	// UTF8 is set if the client has claimed SMTPUTF8.
	UTF8 bool
}

// Start starts a server that offers some mechanisms, or else PLAIN. Only PLAIN and LOGIN ever succeed.
func Start(t testing.TB, mechanisms ...string) *Server {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := &Server{Address: listener.Addr().String(), Delivered: make(chan Delivery, 1000), offered: mechanisms}
	s.URL = "smtp://" + User + ":" + Password + "@" + s.Address
	if len(mechanisms) == 0 {
		s.offered = []string{sasl.Plain}
	}
	server := smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) { return &session{Server: s, conn: conn}, nil }))
	server.TLSConfig = &tls.Config{Certificates: []tls.Certificate{Certificate(t)}}
	server.EnableSMTPUTF8, server.ErrorLog = true, log.New(io.Discard, "", 0)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return s
}

// Certificate returns one that nobody trusts.
func Certificate(t testing.TB) tls.Certificate {
	t.Helper()
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	template := &x509.Certificate{DNSNames: []string{"localhost"}, NotAfter: time.Now().Add(time.Hour)}
	encoded, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		t.Fatal(err)
	}
	return tls.Certificate{Certificate: [][]byte{encoded}, PrivateKey: key}
}

// Reply has fn decide on each AUTH, MAIL, RCPT and DATA, with its mechanism, address or message. Nil accepts all.
func (s *Server) Reply(fn func(command, argument string) error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reply = fn
}

// Refusal returns a reply for the function that is given to [Server.Reply].
func Refusal(code int, text string) error { return &smtp.SMTPError{Code: code, Message: text} }

// HangUp is the reply that cuts the connection.
var HangUp = io.ErrClosedPipe

// Attempts lists the mechanisms that clients have tried.
func (s *Server) Attempts() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.attempts)
}

type session struct {
	*Server
	conn     *smtp.Conn
	signedIn bool
	delivery Delivery
}

func (s *session) decide(command, argument string) error {
	s.mu.Lock()
	reply := s.reply
	s.mu.Unlock()
	if reply == nil {
		return nil
	}
	err := reply(command, argument)
	if errors.Is(err, HangUp) {
		_ = s.conn.Conn().Close()
	}
	return err
}

func (s *session) AuthMechanisms() []string { return s.offered }

func (s *session) Auth(mechanism string) (sasl.Server, error) {
	s.mu.Lock()
	s.attempts = append(s.attempts, mechanism)
	s.mu.Unlock()
	if err := s.decide("AUTH", mechanism); err != nil {
		return nil, err
	}
	switch mechanism {
	case sasl.Plain:
		return sasl.NewPlainServer(func(_, user, password string) error { return s.check(user, password) }), nil
	case sasl.Login:
		return &login{session: s}, nil
	}
	return nil, smtp.ErrAuthFailed
}

func (s *session) check(user, password string) error {
	if user != User || password != Password {
		return smtp.ErrAuthFailed
	}
	s.signedIn = true
	return nil
}

// login is the server's side of LOGIN, which go-sasl lacks.
type login struct {
	*session
	user []byte
}

func (l *login) Next(response []byte) (challenge []byte, done bool, err error) {
	switch {
	case response == nil:
		return []byte("Username:"), false, nil
	case l.user == nil:
		l.user = response
		return []byte("Password:"), false, nil
	}
	return nil, true, l.check(string(l.user), string(response))
}

func (s *session) Mail(from string, options *smtp.MailOptions) error {
	if !s.signedIn {
		return Refusal(530, "Authentication required")
	}
	s.delivery = Delivery{From: from, UTF8: options.UTF8}
	return s.decide("MAIL", from)
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if err := s.decide("RCPT", to); err != nil {
		return err
	}
	s.delivery.To = append(s.delivery.To, to)
	return nil
}

func (s *session) Data(r io.Reader) (err error) {
	if s.delivery.Data, err = io.ReadAll(r); err != nil {
		return err
	}
	if err := s.decide("DATA", string(s.delivery.Data)); err != nil {
		return err
	}
	s.Delivered <- s.delivery
	return nil
}

func (*session) Reset()        {}
func (*session) Logout() error { return nil }
