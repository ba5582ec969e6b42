package email_test

import (
	"bufio"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/internal/email"
	"github.com/satchel/satchel/internal/email/smtptest"
	"github.com/satchel/satchel/internal/testwait"
)

// A reading is what testdata/server.py has made of a message.
type reading struct {
	Envelope, Headers, Defects []string
	To                         [][2]string
	Subject, ID, Date          string
	Text, HTML                 string
	Files                      []email.Attachment
	LongestLine                int
}

// startPython runs aiosmtpd, which asks for STARTTLS and takes only LOGIN.
func startPython(t *testing.T) (url string, next func() reading) {
	pythons := []string{"/usr/bin/python3", "python3"}
	found := slices.IndexFunc(pythons, func(python string) bool { return exec.Command(python, "-c", "import aiosmtpd").Run() == nil })
	if found < 0 {
		t.Skip("neither /usr/bin/python3 nor the python3 on PATH can import aiosmtpd")
	}
	certificate, path := smtptest.Certificate(t), filepath.Join(t.TempDir(), "server.pem")
	blocks := slices.Concat(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(certificate.PrivateKey))}))
	if err := os.WriteFile(path, blocks, 0o600); err != nil {
		t.Fatal(err)
	}
	server := exec.CommandContext(testwait.Context(t), pythons[found], "testdata/server.py", path)
	server.Stderr = t.Output()
	output := bufio.NewReader(must(server.StdoutPipe()))
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Wait() }) // the context has killed it
	port := strings.TrimSpace(must(output.ReadString('\n')))
	return "smtp://ann:p%40ss@127.0.0.1:" + port, func() (r reading) {
		if err := json.Unmarshal(must(output.ReadBytes('\n')), &r); err != nil {
			t.Fatal(err)
		}
		return r
	}
}

func TestAnotherServerAndParserReadWhatWasWritten(t *testing.T) {
	url, next := startPython(t)
	sender := must(email.NewClient(url, "Desk <desk@example.com>"))
	for written, read := range map[string]string{
		"Plain":                         "Plain",
		"Zoë, 山田 👩‍⚕️":                  "Zoë, 山田 👩‍⚕️",
		"Hi\r\nBcc: eve@example.com":    "Hi Bcc: eve@example.com",
		`a" <eve@example.com>, "b\; c=`: `a" <eve@example.com>, "b\; c=`,
		"=?utf-8?q?=0D=0Aeve?=":         "=?utf-8?q?=0D=0Aeve?=",
		"two  spaces":                   "two  spaces",
	} {
		binary := slices.Repeat([]byte("\x00\xff\r\n.\r\n"), 100)
		m := email.Message{
			ID: "42", Date: time.Date(2027, 1, 2, 3, 4, 5, 0, time.UTC), Subject: strings.Repeat(written, 30),
			To:  []email.Address{{Name: email.Line(written), Mailbox: "bob@example.com"}, must(email.ParseAddress(`"c y"@example.com`))},
			Bcc: []email.Address{{Mailbox: "dee@example.com"}}, ReplyTo: []email.Address{{Mailbox: "help@example.com"}},
			Text: "Grüße\n.\n" + strings.Repeat("long ", 500), HTML: `<p title="é">`,
			Attachments: []email.Attachment{{Name: written, Type: "application/pdf", Content: binary}},
		}
		if err := errors.Join(sender.Send(testwait.Context(t), m, m.Recipients())...); err != nil {
			t.Fatal(err)
		}
		got := next()
		want := reading{
			Envelope: []string{"bob@example.com", `"c y"@example.com`, "dee@example.com"}, Defects: []string{},
			Headers: []string{"Date", "Message-ID", "From", "To", "Reply-To", "Subject", "MIME-Version", "Content-Type"},
			To:      [][2]string{{read, "bob@example.com"}, {"", `"c y"@example.com`}},
			Subject: strings.Repeat(read, 30), ID: "<42@example.com>", Date: "2027-01-02T03:04:05+00:00", Text: m.Text, HTML: m.HTML,
			Files: []email.Attachment{{Name: read, Type: "application/pdf", Content: binary}}, LongestLine: min(got.LongestLine, 120),
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got  %.300v\nwant %.300v", got, want)
		}
	}
	// This server lacks SMTPUTF8.
	if got := sendTo(testwait.Context(t), sender, "zoë@example.com", "bob@example.com"); !email.IsFinal(got[0]) || got[1] != nil {
		t.Errorf("the outcomes are %q", got)
	}
}
