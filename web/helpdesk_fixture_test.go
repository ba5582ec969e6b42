package web_test

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/satchel/satchel/internal/testwait"
)

// helpdeskProgram builds the example app, which as a command cannot be imported.
var helpdeskProgram = sync.OnceValues(func() (string, error) {
	dir, err := os.MkdirTemp("", "helpdesk-")
	if err != nil {
		return "", err
	}
	atExit = append(atExit, func() { _ = os.RemoveAll(dir) })
	program := filepath.Join(dir, "helpdesk")
	if output, err := exec.Command("go", "build", "-o", program, "../cmd/helpdesk").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, output)
	}
	return program, nil
})

const deskPassword = "a long password"

// A desk is the example app, running with its samples.
type desk struct {
	t                *testing.T
	program, db, url string
}

func serveHelpdesk(t *testing.T, flags ...string) *desk {
	t.Helper()
	testwait.SkipIfShort(t, "drives a browser")
	if _, err := exec.LookPath("chromium"); err != nil {
		t.Skip("this test needs chromium on the PATH")
	}
	program, err := helpdeskProgram()
	must(t, err)
	d := &desk{t: t, program: program, db: newDatabase(t, "")}
	server := exec.CommandContext(t.Context(), program, append([]string{"serve", "--db", d.db, "--addr", "127.0.0.1:0"}, flags...)...)
	greeting, err := server.StdoutPipe()
	must(t, err)
	must(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() }) // the end of the test kills it

	address := regexp.MustCompile(`http://127\.0\.0\.1:\d+`)
	testwait.Call(t, "the help desk to start", func() {
		for lines := bufio.NewScanner(greeting); d.url == "" && lines.Scan(); {
			d.url = address.FindString(lines.Text())
		}
	})
	if d.url == "" {
		t.Fatal("the help desk did not start")
	}
	return d
}

// add makes the user role@example.com a member of an organisation, with that role.
func (d *desk) add(role, organization string) (email string) {
	d.t.Helper()
	email = role + "@example.com"
	command := exec.CommandContext(testwait.Context(d.t), d.program, "user", "add", email, "--role", role, "--org", organization, "--password-stdin", "--db", d.db)
	command.Stdin = strings.NewReader(deskPassword)
	if output, err := command.CombinedOutput(); err != nil {
		d.t.Fatalf("%v: %s", err, output)
	}
	return email
}

// as returns a tab in which a new user with a role has signed in.
func (d *desk) as(role string) *tab {
	d.t.Helper()
	return newTab(d.t, d.url).signIn(d.add(role, "default"), deskPassword)
}
