package web_test

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"

	"github.com/satchel/satchel/internal/testwait"
)

// A bidi is a session of WebDriver BiDi, the protocol by which Firefox is driven.
type bidi struct {
	conn *websocket.Conn

	mu      sync.Mutex
	lastID  int
	waiting map[int]chan bidiMessage
	// faults holds the errors in the console of each tab.
	faults map[string][]string
}

// A bidiMessage is an answer, or without an ID an entry of the console.
type bidiMessage struct {
	ID             int
	Result         json.RawMessage
	Error, Message string
	Params         struct {
		Level, Text string
		Source      struct{ Context string }
	}
}

type params = map[string]any

// firefoxProgram returns "" if there is none.
func firefoxProgram() string {
	for _, name := range []string{"firefox-esr", "firefox"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return ""
}

// Without names to look up, Firefox reaches only the tests' servers.
const firefoxPreferences = `user_pref("network.dns.disabled", true);
user_pref("browser.newtab.preload", false);
user_pref("dom.ipc.processPrelaunch.enabled", false);
user_pref("accessibility.tabfocus", 7);
`

// firefox starts the browser that the tests of [TestInFirefox] share.
var firefox = sync.OnceValues(func() (*bidi, error) {
	profile, err := os.MkdirTemp("", "firefox-")
	if err != nil {
		return nil, err
	}
	atExit = append(atExit, func() { _ = os.RemoveAll(profile) })
	if err := os.WriteFile(filepath.Join(profile, "user.js"), []byte(firefoxPreferences), 0o600); err != nil {
		return nil, err
	}
	program := exec.Command(firefoxProgram(), "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0")
	program.Env = append(os.Environ(), "HOME="+profile, "TZ=UTC", "LC_ALL=C.UTF-8")
	output, err := program.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := program.Start(); err != nil {
		return nil, err
	}
	atExit = append(atExit, func() {
		_ = program.Process.Kill()
		_ = program.Wait() // it has been killed
	})
	ctx, cancel := context.WithTimeout(context.Background(), testwait.Limit)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = program.Process.Kill() })()

	address := regexp.MustCompile(`ws://127\.0\.0\.1:\d+`)
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if url := address.FindString(lines.Text()); url != "" {
			go func() { _, _ = io.Copy(io.Discard, output) }()
			return newSession(ctx, url+"/session")
		}
	}
	return nil, errors.New("the browser did not start")
})

func newSession(ctx context.Context, url string) (*bidi, error) {
	conn, _, err := websocket.Dial(ctx, url, nil) //nolint:bodyclose // Dial closes it
	if err != nil {
		return nil, err
	}
	conn.SetReadLimit(-1)
	s := &bidi{conn: conn, waiting: map[int]chan bidiMessage{}, faults: map[string][]string{}}
	go s.listen()
	wanted := params{"alwaysMatch": params{"unhandledPromptBehavior": params{"default": "accept"}}}
	if err := s.call("session.new", params{"capabilities": wanted}, nil); err != nil {
		return nil, err
	}
	return s, s.call("session.subscribe", params{"events": []string{"log.entryAdded"}}, nil)
}

func (s *bidi) listen() {
	for {
		var m bidiMessage
		if wsjson.Read(context.Background(), s.conn, &m) != nil {
			return
		}
		s.mu.Lock()
		if answer, ok := s.waiting[m.ID]; ok {
			answer <- m
			delete(s.waiting, m.ID)
		} else if m.Params.Level == "error" {
			s.faults[m.Params.Source.Context] = append(s.faults[m.Params.Source.Context], m.Params.Text)
		}
		s.mu.Unlock()
	}
}

// call sends a command, and decodes its answer into result unless that is nil.
func (s *bidi) call(method string, arguments params, result any) error {
	ctx, cancel := context.WithTimeout(context.Background(), testwait.Limit)
	defer cancel()
	answer := make(chan bidiMessage, 1)
	s.mu.Lock()
	s.lastID++
	id := s.lastID
	s.waiting[id] = answer
	s.mu.Unlock()
	if err := wsjson.Write(ctx, s.conn, params{"id": id, "method": method, "params": arguments}); err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		return fmt.Errorf("%s: %w", method, ctx.Err())
	case m := <-answer:
		if m.Error != "" {
			return fmt.Errorf("%s: %s: %s", method, m.Error, m.Message)
		}
		if result == nil {
			return nil
		}
		return json.Unmarshal(m.Result, result)
	}
}

func (s *bidi) faultsOf(tab string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.faults[tab]
}
