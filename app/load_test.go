package app_test

import (
	"compress/gzip"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/internal/testwait"
)

// stalling serves a route that reads its body, says so, and waits to be let go.
func stalling(t *testing.T, config app.Config, settings app.Settings) (a *apptest.App, arrived chan struct{}, letGo func()) {
	arrived, proceed := make(chan struct{}), make(chan struct{})
	a = apptest.Start(t, config, settings, func(a *app.App) error {
		a.HandlePublic("POST /stall", http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			_, _ = r.Body.Read(make([]byte, 1))
			arrived <- struct{}{}
			_, _ = io.Copy(io.Discard, r.Body)
			arrived <- struct{}{}
			<-proceed
		}))
		return notes(a)
	})
	return a, arrived, sync.OnceFunc(func() { close(proceed) })
}

// eventually repeats a request until it gets a status, as the end of another may lag behind its answer.
func eventually(t *testing.T, status int, request func() *apptest.Response) {
	t.Helper()
	testwait.Until(t, fmt.Sprint("the status ", status), func() bool { return request().Status == status })
}

func TestOverloadIsRefusedAndSlowClientsAreNoLoad(t *testing.T) {
	a, arrived, letGo := stalling(t, app.Config{}, app.Settings{MaxRequests: 1})
	defer letGo()
	slow := must(net.Dial("tcp", strings.TrimPrefix(a.URL, "http://")))
	defer func() { check(t, slow.Close()) }()
	ready := func() *apptest.Response { return a.Visitor().Get("/readyz") }

	must(fmt.Fprint(slow, "POST /stall HTTP/1.1\r\nHost: test\r\nContent-Length: 2\r\n\r\nx"))
	testwait.Receive(t, "the handler to read what was sent", arrived)
	eventually(t, 200, ready)
	must(fmt.Fprint(slow, "y"))
	testwait.Receive(t, "the handler to read what was sent", arrived)
	if wait := ready().Want(503).Header.Get("Retry-After"); wait == "" {
		t.Error("there is no Retry-After")
	}
	a.Visitor().Get("/healthz").Want(200)
	letGo()
	eventually(t, 200, ready)
}

func TestLargeAnswersAreCompressedForThoseWhoAsk(t *testing.T) {
	owner := apptest.New(t, notes).As("owner")
	record := owner.Post("/api/notes", `{"title": "long", "body": "`+strings.Repeat("word ", 2000)+`"}`).Header.Get("Location")
	for _, test := range []struct{ path, accepted, want string }{
		{"/api/notes", "br, gzip", "gzip"}, {"/admin/notes", "gzip;q=0.5", "gzip"},
		{"/api/notes", "gzip;q=0", ""}, {"/api/notes", "identity", ""}, {"/api/notes?select=id", "gzip", ""}, {record, "gzip", ""},
	} {
		got := owner.Unchecked().With("Accept-Encoding", test.accepted).Get(test.path).Want(200)
		if coding := got.Header.Get("Content-Encoding"); coding != test.want {
			t.Errorf("%s for %q has the coding %q", test.path, test.accepted, coding)
		} else if coding != "" && !strings.Contains(string(must(io.ReadAll(must(gzip.NewReader(strings.NewReader(string(got.Body))))))), "long") {
			t.Errorf("%s does not unpack to the note", test.path)
		}
	}
}

func TestMetricsCountRequestsForAKeyThatMayDoNothingElse(t *testing.T) {
	scraper := apptest.New(t, notes).As("owner").WithKey("_metrics.read")
	scraper.Get("/api/notes").Want(403)
	const want = `satchel_request_duration_seconds_count{access="read",area="api",status="403"} 1`
	// A request is counted after its answer.
	testwait.Until(t, "the request to be counted", func() bool { return strings.Contains(string(scraper.Get("/metrics").Want(200).Body), want) })
	apptest.Start(t, app.Config{}, app.Settings{PublicMetrics: true}, nil).Visitor().Get("/metrics").Want(200)
}

func TestAPanicInTheMiddleOfAnAnswerCutsItsConnectionAlone(t *testing.T) {
	a := apptest.New(t, func(a *app.App) error {
		a.HandlePublic("/half", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			_ = http.NewResponseController(w).Flush()
			panic("halfway")
		}))
		return nil
	})
	half, err := testwait.Client.Get(a.URL + "/half")
	check(t, err)
	defer func() { check(t, half.Body.Close()) }()
	_, err = io.ReadAll(half.Body)
	wantError(t, err, "unexpected EOF")
	a.Visitor().Get("/readyz").Want(200)
}

// The certificate is in the folder already, so no authority is asked for one.
func TestDomainIsServedOverTLSAndNoOtherName(t *testing.T) {
	const domain = "notes.test"
	key, dir := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), t.TempDir()
	template := &x509.Certificate{DNSNames: []string{domain}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(1, 0, 0)}
	certificate := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	check(t, os.WriteFile(filepath.Join(dir, domain), append(pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: must(x509.MarshalECPrivateKey(key))}),
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})...), 0o600))

	p := notesProgram(t)
	s := p.serve("--domain", domain, "--cert-dir", dir)
	if s.url != "https://"+domain {
		t.Errorf("the app says that it is at %s", s.url)
	}
	addr, roots := regexp.MustCompile(`addr=(\S+)`).FindStringSubmatch(s.stderr.String())[1], x509.NewCertPool()
	roots.AddCert(must(x509.ParseCertificate(certificate)))
	client := &http.Client{Transport: &http.Transport{ForceAttemptHTTP2: true, TLSClientConfig: &tls.Config{ServerName: domain, RootCAs: roots}}}
	client.Timeout = testwait.Limit
	defer client.CloseIdleConnections()
	answer, err := client.Get("https://" + addr + "/healthz")
	check(t, err)
	if check(t, answer.Body.Close()); answer.ProtoMajor != 2 || answer.Header.Get("Strict-Transport-Security") == "" {
		t.Errorf("got %s with %v", answer.Proto, answer.Header)
	}
	_, err = tls.DialWithDialer(&net.Dialer{Timeout: testwait.Limit}, "tcp", addr, &tls.Config{ServerName: "other.test", RootCAs: roots})
	wantError(t, err, "remote error")
	_, err = p.try("serve", "--addr", "127.0.0.1:0", "--domain", "https://"+domain)
	wantError(t, err, "is not a domain")
}
