//go:debug x509usefallbackroots=1

package auth_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/internal/testwait"
)

// trustedTLS has a certificate for localhost, which is the only one that this process trusts.
var trustedTLS = sync.OnceValue(func() *tls.Config {
	key := ed25519.NewKeyFromSeed([]byte(rand.Text() + rand.Text())[:ed25519.SeedSize])
	template := &x509.Certificate{DNSNames: []string{"localhost"}, NotAfter: time.Now().Add(time.Hour)}
	encoded, roots := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)), x509.NewCertPool()
	roots.AddCert(must(x509.ParseCertificate(encoded)))
	x509.SetFallbackRoots(roots)
	return &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{encoded}, PrivateKey: key}}}
})

// A submission is a session with a server that has accounts. It tells how its client signed in.
type submission struct {
	*delivery
	conn     *smtp.Conn
	signedIn chan<- string
}

func (submission) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s submission) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		_, encrypted := s.conn.TLSConnectionState()
		s.signedIn <- fmt.Sprint(user, " ", password, " from ", s.conn.Hostname(), " ", encrypted)
		return nil
	}), nil
}

func TestAPasswordGoesToAnotherMachineOnlyOverTLS(t *testing.T) {
	// In capitals, the name counts as that of another machine.
	for _, c := range []struct {
		scheme, host string
		offersTLS    bool
		want         string
	}{
		{"smtp", "localhost", false, "ann p@ss from example.com false"},
		{"smtp", "127.0.0.1", true, "ann p@ss from example.com true"},
		{"smtp", "LOCALHOST", true, "ann p@ss from example.com true"},
		{"smtps", "localhost", true, "ann p@ss from example.com true"},
		{"smtp", "LOCALHOST", false, ""},
		{"smtps", "127.0.0.1", true, ""}, // the certificate is for another name
	} {
		delivered, signedIn := make(chan delivery, 1), make(chan string, 1)
		server := smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) {
			return submission{delivery: &delivery{done: delivered}, conn: conn, signedIn: signedIn}, nil
		}))
		listener := must(net.Listen("tcp", "127.0.0.1:0"))
		if server.AllowInsecureAuth = true; c.scheme == "smtps" {
			listener = tls.NewListener(listener, trustedTLS())
		} else if c.offersTLS {
			server.TLSConfig = trustedTLS()
		}
		go func() { _ = server.Serve(listener) }()

		url := fmt.Sprintf("%s://ann:p%%40ss@%s:%d", c.scheme, c.host, listener.Addr().(*net.TCPAddr).Port)
		err := must(auth.SMTP(url, "desk@example.com"))(testwait.Context(t), auth.Message{To: "bob@example.com", Subject: "Hello"})
		close(signedIn)
		if got := <-signedIn; got != c.want || (err == nil) != (c.want != "") || (len(delivered) == 1) != (err == nil) {
			t.Errorf("%s: signed in as %q, with %d delivered and %v; want %q", url, got, len(delivered), err, c.want)
		}
		_ = server.Close()
	}
}
