package app_test

import (
	"bytes"
	"context"
	"database/sql"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

type Note struct {
	crud.Base
	Title string `json:"title" validate:"required,max=200" crud:"search,sort"`
	Body  string `json:"body" crud:"search"`
	Done  bool   `json:"done" crud:"filter"`
}

func notes(a *app.App) error {
	a.Mount("/notes", crud.NewResource[Note](a.DB))
	return nil
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

const shop = `
	CREATE TABLE Customer (Id INTEGER PRIMARY KEY, Name TEXT, Card TEXT);
	CREATE TABLE Secret (Id INTEGER PRIMARY KEY);
	CREATE VIEW Cards AS SELECT Card AS Number FROM Customer;
	CREATE VIEW Totals AS SELECT count(*) AS Customers FROM Customer;
	INSERT INTO Customer VALUES (1, 'Bjørn runs', '4111'), (2, 'Ann', '5500');`

// shopFile returns the path of a database that another program has made.
func shopFile(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "shop.sqlite")
	db := must(sql.Open("sqlite", path))
	must(db.Exec(shop))
	check(t, db.Close())
	return path
}

// shopDatabase is shopFile on either back end.
func shopDatabase(t *testing.T) string {
	t.Helper()
	t.Setenv("SATCHEL_BACKUP_DIR", t.TempDir())
	return dbtest.From(t, shopFile(t))
}

func filesIn(dir string) (names []string) {
	for _, entry := range must(os.ReadDir(dir)) {
		names = append(names, entry.Name())
	}
	return names
}

// An output is what a running command has written so far.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// A program is an app's command line, with one database.
type program struct {
	t      *testing.T
	config app.Config
	setup  func(*app.App) error
	db     string
}

func notesProgram(t *testing.T) program {
	t.Chdir(t.TempDir()) // the files that go with a URL are in the working folder
	return program{t: t, config: app.Config{Name: "notes"}, setup: notes, db: dbtest.New(t)}
}

// notesInFile is notesProgram for what only a SQLite file does.
func notesInFile(t *testing.T) program {
	return program{t: t, config: app.Config{Name: "notes"}, setup: notes, db: filepath.Join(t.TempDir(), "notes.db")}
}

func stockProgram(t *testing.T, db string) program {
	return program{t: t, config: app.Config{Name: "satchel", Existing: true}, db: db}
}

const password = "correct horse"

// try runs a command with the password on its standard input.
func (p program) try(args ...string) (stdout string, err error) {
	var out bytes.Buffer
	err = app.Run(testwait.Context(p.t), p.config, p.setup, append(args, "--db", p.db), strings.NewReader(password+"\n"), &out, io.Discard)
	return out.String(), err
}

func (p program) run(args ...string) string {
	p.t.Helper()
	out, err := p.try(args...)
	check(p.t, err)
	return out
}

// ownerKey adds an owner, and returns their API key.
func (p program) ownerKey() string {
	p.t.Helper()
	p.run("user", "add", "owner@example.com", "--role", "owner", "--password-stdin")
	return strings.TrimSpace(p.run("key", "create", "owner@example.com"))
}

// A server is the command serve while it runs.
type server struct {
	t              *testing.T
	url            string
	stdout, stderr output
	// stop ends the command as a signal would, and returns its result.
	stop func() error
}

var apiLine = regexp.MustCompile(`API: +(\S+)/api/`)

func (p program) serve(flags ...string) *server {
	p.t.Helper()
	s, ended := &server{t: p.t}, make(chan error, 1)
	ctx, cancel := context.WithCancel(p.t.Context())
	go func() {
		ended <- app.Run(ctx, p.config, p.setup, append([]string{"--db", p.db, "--addr", "127.0.0.1:0"}, flags...), nil, &s.stdout, &s.stderr)
	}()
	s.stop = sync.OnceValue(func() error {
		cancel()
		return testwait.Receive(p.t, "the server to stop", ended)
	})
	p.t.Cleanup(func() { check(p.t, s.stop()) })
	var match []string
	testwait.Until(p.t, "the server to start", func() bool {
		match = apiLine.FindStringSubmatch(s.stdout.String())
		return match != nil || len(ended) > 0
	})
	if match == nil {
		p.t.Fatalf("the server did not start: %v", s.stop())
	}
	s.url = match[1]
	return s
}

// call sends a request, with an API key unless that is empty.
func (s *server) call(key, method, path, body string) (status int, answer string) {
	request := must(http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body)))
	if key != "" {
		request.Header.Set("Authorization", "Bearer "+key)
	}
	response, err := testwait.Client.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

// want sends a request, and checks the status and parts of the answer.
func (s *server) want(key, method, path, body string, status int, parts ...string) string {
	s.t.Helper()
	got, answer := s.call(key, method, path, body)
	if got != status {
		s.t.Errorf("%s %s: got %d %s, want %d", method, path, got, answer, status)
	}
	for _, part := range parts {
		if !strings.Contains(answer, part) {
			s.t.Errorf("%s %s: got %s, want it to have %s", method, path, answer, part)
		}
	}
	return answer
}
