package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/satchel/satchel/internal/testwait"
)

// asSatchel is the variable that makes the test binary the command itself, which saves linking that.
const asSatchel = "SATCHEL_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asSatchel) != "" {
		main()
		return
	}
	m.Run()
}

const helloPage = `package main

import (
	"github.com/satchel/satchel/app"
)

templ hello() {
	<p>Hello</p>
}

func addHello(a *app.App) error {
	a.Handle("GET /hello", templ.Handler(hello()))
	return setup(a)
}
`

// checkDev edits a real app while "satchel dev" serves it, and ends that with Ctrl-C.
func checkDev(t *testing.T, dir, binary string) {
	temp, log := t.TempDir(), filepath.Join(t.TempDir(), "log")
	edit := func(old, replacement string) {
		source, err := os.ReadFile(filepath.Join(dir, "main.go"))
		check(t, err)
		check(t, os.WriteFile(filepath.Join(dir, "main.go"), []byte(strings.Replace(string(source), old, replacement, 1)), 0o600))
	}
	var said []byte
	await := func(pattern string) (match []string) {
		t.Helper()
		testwait.Until(t, pattern, func() bool {
			said, _ = os.ReadFile(log)
			match = regexp.MustCompile(pattern).FindStringSubmatch(string(said))
			return match != nil
		})
		return match
	}
	terminal, err := os.Create(log)
	check(t, err)
	defer func() {
		t.Logf("%s", said)
		check(t, terminal.Close())
	}()
	run(t, dir, binary, "user", "add", "ann@example.com", "--role", "owner", "--password-stdin", "--db", "dev.db")
	check(t, os.WriteFile(filepath.Join(dir, "hello.templ"), []byte(helloPage), 0o600))
	edit("config, setup", "config, addHello")

	command := exec.CommandContext(t.Context(), os.Args[0], "--db", "dev.db", "dev", "--addr", "127.0.0.1:0")
	command.Dir, command.Stdout, command.Stderr = dir, terminal, terminal
	command.Env = append(os.Environ(), asSatchel+"=1", "TMPDIR="+temp, "CGO_ENABLED=0", "GOWORK=off")
	check(t, command.Start())
	url := await(`serving at (\S+),`)[1]
	tokens := call(t, "", "POST", url+"/api/_auth/login", `{"email": "ann@example.com", "password": "correct horse"}`, "access_token")
	token := regexp.MustCompile(`"access_token":"(.*?)"`).FindStringSubmatch(tokens)[1]
	call(t, token, "POST", url+"/api/notes", `{"title": "Milk", "body": "Two pints"}`, "Two pints")

	check(t, os.WriteFile(filepath.Join(dir, "hello.templ"), []byte(strings.Replace(helloPage, "<p>Hello", "<p>Goodbye", 1)), 0o600))
	await(`(?s)hello.templ has changed.*serving at`)
	call(t, token, "GET", url+"/hello", "", "<p>Goodbye</p>")

	edit("Done  bool", "Done  string")
	await(`(?s)schema apply.*does not start; the last good build still serves`)
	call(t, token, "GET", url+"/api/notes", "", "Two pints")

	check(t, errors.Join(command.Process.Signal(os.Interrupt), command.Process.Signal(os.Interrupt)))
	testwait.Call(t, "dev to stop", func() { err = command.Wait() })
	check(t, err)
	if changes := strings.Count(string(said), "has changed"); changes != 2 {
		t.Errorf("it has seen %d changes, want 2", changes)
	}
	// Templ has left Satchel's own generated files alone.
	run(t, dir, "git", "diff", "--no-index", "--stat", "--exit-code", "--diff-filter=M", copyPath+"/web", filepath.Join(checkout(t), "web"))
	// A server that stops cleanly removes its log and its locks.
	beside, _ := filepath.Glob(filepath.Join(dir, "*.db-*"))
	if left, _ := os.ReadDir(temp); len(left)+len(beside) > 0 {
		t.Errorf("it has left %v and %v", left, beside)
	}
}
