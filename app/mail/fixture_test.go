package mail_test

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"mime/quotedprintable"
	netmail "net/mail"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/app/mail"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/email/smtptest"
)

const mailPage = "/admin/_pages/mail"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantIn(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in %s", part, text)
		}
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want %q", parts)
	}
	wantIn(t, err.Error(), parts...)
}

// A logBuffer is safe for concurrent use.
type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

type desk struct {
	*apptest.App
	t      *testing.T
	log    *logBuffer
	system context.Context
}

func start(t *testing.T, settings app.Settings, setup func(*app.App) error) desk {
	t.Helper()
	log := new(logBuffer)
	settings.Logger = slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	settings.BaseURL = "http://desk.example.com"
	config := app.Config{Name: "desk"}
	config.Admin.Title, config.Admin.Color = "Bücher & Co", "#0f766e"
	return desk{App: apptest.Start(t, config, settings, setup), t: t, log: log, system: crud.AsSystem(t.Context())}
}

func startWithServer(t *testing.T) (desk, *smtptest.Server) {
	t.Helper()
	server := smtptest.Start(t)
	return start(t, app.Settings{SMTP: server.URL}, nil), server
}

// refusing answers a command with a code.
func refusing(command string, code int) func(string, string) error {
	return func(c, _ string) error {
		if c == command {
			return smtptest.Refusal(code, "Not now")
		}
		return nil
	}
}

func note(to ...string) mail.Message {
	return mail.Message{To: to, Subject: "A note", Text: "The private words"}
}

func (d desk) send(m mail.Message) {
	d.t.Helper()
	check(d.t, d.Mail.Send(d.system, m))
}

func (d desk) count(table string) int {
	return int(must(d.DB.Bun(d.system).NewSelect().Table(table).Count(d.system)))
}

// jobID returns the ID of the only job.
func (d desk) jobID() (id int64) {
	check(d.t, d.DB.Bun(d.system).NewSelect().Table("satchel_jobs").Column("id").Scan(d.system, &id))
	return id
}

var messagePath = regexp.MustCompile(`/admin/[^"]*mail/[0-9a-f-]{36}`)

// latest returns the path of the first message that a client's page lists.
func latest(c *apptest.Client) string { return messagePath.FindString(pageText(c, mailPage)) }

func pageText(c *apptest.Client, path string) string { return string(c.Get(path).Want(200).Body) }

func headerOf(data []byte) netmail.Header {
	return must(netmail.ReadMessage(bytes.NewReader(data))).Header
}

var tokenInLink = regexp.MustCompile(`token=(\w+)`)

// tokenIn returns the token in a message as it was sent.
func tokenIn(data []byte) string {
	body, _ := io.ReadAll(quotedprintable.NewReader(bytes.NewReader(data[bytes.Index(data, []byte("text/plain;"))+len("text/plain; charset=utf-8"):])))
	return string(tokenInLink.FindSubmatch(body)[1])
}
